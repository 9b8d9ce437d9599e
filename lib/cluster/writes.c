#include "cluster/writes.h"

#include <stddef.h>

static uint32_t tag_of(uint32_t key_hash, enum ringmc_write_stage stage)
{
    return key_hash + (uint32_t)stage;
}

/* What one write adds to its slot. */
static uint64_t share_of(uint32_t tag)
{
    return (uint64_t)tag << 32 | 1;
}

void ringmc_writes_mark(struct ringmc_writes *writes, struct ringmc_write_mark *mark,
                        uint32_t key_hash, enum ringmc_write_stage stage)
{
    if (stage == mark->stage) {
        return;
    }
    /* The new stage first, so that the write is never in neither. */
    if (stage != RINGMC_WRITE_NONE) {
        const uint32_t tag = tag_of(key_hash, stage);
        writes->slots[tag % RINGMC_WRITE_SLOTS] += share_of(tag);
    }
    if (mark->stage != RINGMC_WRITE_NONE && mark->era == writes->era) {
        const uint32_t tag = tag_of(key_hash, mark->stage);
        writes->slots[tag % RINGMC_WRITE_SLOTS] -= share_of(tag);
    }
    *mark = (struct ringmc_write_mark){stage, writes->era};
}

static bool may_have_tag(const struct ringmc_writes *writes, uint32_t tag)
{
    const uint64_t slot = writes->slots[tag % RINGMC_WRITE_SLOTS];
    return slot == share_of(tag) || (uint32_t)slot > 1;
}

bool ringmc_writes_may_have(const struct ringmc_writes *writes, uint32_t key_hash,
                            enum ringmc_write_stage from)
{
    return (from == RINGMC_WRITE_ASKING && may_have_tag(writes, tag_of(key_hash, from))) ||
           may_have_tag(writes, tag_of(key_hash, RINGMC_WRITE_SPREADING));
}

void ringmc_writes_forget(struct ringmc_writes *writes)
{
    writes->era++;
    for (size_t i = 0; i < RINGMC_WRITE_SLOTS; i++) {
        writes->slots[i] = 0;
    }
}

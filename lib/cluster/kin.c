#include "cluster/kin.h"

#include <sys/mman.h>

struct ringmc_kin_slot {
    _Atomic uint64_t cleaned_through; /* a time of the parent's journal */
    _Atomic int64_t flushing_until;
};

/* Only pages that are written take memory. */
enum {
    SLOT_COUNT = 65536,
    TABLE_SIZE = SLOT_COUNT * sizeof(struct ringmc_kin_slot)
};

void ringmc_kin_expect_children(struct ringmc_kin *kin)
{
    if (!kin->children) {
        void *table =
            mmap(NULL, TABLE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        kin->children = table != MAP_FAILED ? table : NULL;
    }
}

static void unmap(struct ringmc_kin_slot *table)
{
    if (table) {
        (void)munmap(table, TABLE_SIZE);
    }
}

void ringmc_kin_become_child(struct ringmc_kin *kin)
{
    unmap(kin->siblings);
    *kin = (struct ringmc_kin){.siblings = kin->children};
}

void ringmc_kin_release(struct ringmc_kin *kin)
{
    unmap(kin->siblings);
    unmap(kin->children);
}

static struct ringmc_kin_slot *slot_of(struct ringmc_kin_slot *table,
                                       const struct ringmc_server *server)
{
    return table && server->id < SLOT_COUNT ? &table[server->id] : NULL;
}

static void learn(struct ringmc_server *server, uint64_t cleaned_through)
{
    if (cleaned_through > server->recovery.cleaned_by_kin) {
        server->recovery.cleaned_by_kin = cleaned_through;
        ringmc_journal_forget(&server->journal, cleaned_through);
    }
}

void ringmc_kin_compare_notes(const struct ringmc_kin *kin, struct ringmc_server *server)
{
    const struct ringmc_kin_slot *children = slot_of(kin->children, server);
    struct ringmc_kin_slot *siblings = slot_of(kin->siblings, server);
    const uint64_t inherited = server->recovery.inherited;
    if (children) {
        learn(server, children->cleaned_through);
    }
    if (!siblings || inherited == 0) {
        return;
    }
    /* Beyond the fork, our clock and the parent's count different things. */
    uint64_t cleaned = siblings->cleaned_through;
    learn(server, cleaned < inherited ? cleaned : inherited);
    if (!server->journal.is_dirty) {
        while (cleaned < inherited &&
               !atomic_compare_exchange_weak(&siblings->cleaned_through, &cleaned, inherited)) {
        }
        server->recovery.inherited = 0;
    }
}

bool ringmc_kin_claim_flush(const struct ringmc_kin *kin, struct ringmc_server *server, int64_t now,
                            int64_t until)
{
    const bool is_inherited = server->journal.all_last <= server->recovery.inherited;
    struct ringmc_kin_slot *slot = slot_of(is_inherited ? kin->siblings : NULL, server);
    int64_t claimed = slot ? slot->flushing_until : 0;
    return !slot || (now >= claimed &&
                     atomic_compare_exchange_strong(&slot->flushing_until, &claimed, until));
}

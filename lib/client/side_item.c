#include "client/side_item.h"

#include "ring/hash.h"

#include <inttypes.h>
#include <stdio.h>

void ringmc_side_key_init(struct ringmc_side_key *side, const char *kind, const void *key,
                          size_t key_len)
{
    uint32_t words[RINGMC_MD5_WORDS];
    ringmc_md5_words(key, key_len, words);
    (void)snprintf(side->text, sizeof side->text,
                   "ringmc:%s:%08" PRIx32 "%08" PRIx32 "%08" PRIx32 "%08" PRIx32, kind,
                   __builtin_bswap32(words[0]), __builtin_bswap32(words[1]),
                   __builtin_bswap32(words[2]), __builtin_bswap32(words[3]));
}

ringmc_entry *ringmc_side_add(ringmc_batch *batch, ringmc_op op, const struct ringmc_side_key *side,
                              bool is_journaled)
{
    ringmc_entry *entry = ringmc_batch_add(batch, op, side->text, strlen(side->text));
    if (entry) {
        entry->request.command.is_side_item = true;
        entry->request.command.is_transient = !is_journaled;
    }
    return entry;
}

/* A server started with -C has no CAS values. */
ringmc_op ringmc_removal_op(uint64_t cas)
{
    return cas != 0 ? RINGMC_OP_CAS : RINGMC_OP_DELETE;
}

/* A cas that expires at once is the classic way to delete on a condition. */
void ringmc_entry_set_removal(ringmc_entry *entry, uint64_t cas)
{
    if (cas != 0) {
        ringmc_entry_set_cas(entry, cas);
        ringmc_entry_set_expiry(entry, 1);
    }
}

#include "client/lease.h"

#include "base/clock.h"
#include "base/hash.h"
#include "ring/hash.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

void ringmc_lease_init(struct ringmc_lease *lease, const void *key, size_t key_len)
{
    uint32_t words[RINGMC_MD5_WORDS];
    ringmc_md5_words(key, key_len, words);
    (void)snprintf(lease->key, sizeof lease->key,
                   "ringmc:lease:%08" PRIx32 "%08" PRIx32 "%08" PRIx32 "%08" PRIx32,
                   __builtin_bswap32(words[0]), __builtin_bswap32(words[1]),
                   __builtin_bswap32(words[2]), __builtin_bswap32(words[3]));
    const uint64_t caller = ringmc_mix((uint64_t)getpid()) ^ (uintptr_t)lease;
    lease->token = ringmc_mix(ringmc_mix(caller) + (uint64_t)ringmc_now());
    lease->may_hold = false;
}

static ringmc_entry *begin(const struct ringmc_lease *lease, ringmc_batch *batch, ringmc_op op)
{
    ringmc_batch_clear(batch);
    return ringmc_batch_add(batch, op, lease->key, strlen(lease->key));
}

static bool is_ours(const struct ringmc_lease *lease, ringmc_batch *batch, uint64_t *cas)
{
    const ringmc_entry *entry = begin(lease, batch, RINGMC_OP_GETS);
    (void)ringmc_batch_run(batch, NULL);
    const ringmc_item *item = ringmc_entry_item(entry);
    *cas = item ? ringmc_item_cas(item) : 0;
    return item && ringmc_item_value_len(item) == sizeof lease->token &&
           memcmp(ringmc_item_value(item), &lease->token, sizeof lease->token) == 0;
}

ringmc_status ringmc_lease_take(struct ringmc_lease *lease, ringmc_batch *batch, uint32_t lease_s,
                                ringmc_error *error)
{
    uint64_t cas = 0;
    if (lease->may_hold) {
        lease->may_hold = false;
        return is_ours(lease, batch, &cas) ? RINGMC_OK : RINGMC_NOT_STORED;
    }
    ringmc_entry *entry = begin(lease, batch, RINGMC_OP_ADD);
    ringmc_entry_set_value(entry, &lease->token, sizeof lease->token);
    /* The server's clock ticks in whole seconds, so the first may be nearly over. */
    ringmc_entry_set_ttl_s(entry, lease_s + (lease_s < UINT32_MAX));
    const ringmc_status status = ringmc_batch_run(batch, error);
    lease->may_hold = status == RINGMC_EUNCERTAIN;
    if (status == RINGMC_EUNCERTAIN) {
        return RINGMC_NOT_STORED;
    }
    return status < 0 ? status : ringmc_entry_status(entry);
}

void ringmc_lease_give_up(const struct ringmc_lease *lease, ringmc_batch *batch)
{
    uint64_t cas = 0;
    if (!is_ours(lease, batch, &cas)) {
        return;
    }
    /* A cas that expires at once is the classic way to delete on a condition. */
    ringmc_entry *entry = begin(lease, batch, cas != 0 ? RINGMC_OP_CAS : RINGMC_OP_DELETE);
    if (cas != 0) {
        ringmc_entry_set_cas(entry, cas);
        ringmc_entry_set_expiry(entry, 1);
    }
    (void)ringmc_batch_run(batch, NULL);
}

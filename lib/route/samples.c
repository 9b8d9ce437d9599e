#include "route/samples.h"

#include "base/hash.h"
#include "base/memory.h"

enum {
    HITS_PER_CHECK = 200,
    ENTRIES_WORTH_A_ROUND = 10000,
    LARGE_BATCHES_PER_SAMPLING = 8,
    REMEMBERED = 8192,
    /* The low bits of a fingerprint. */
    CHECKED = 1,
    REPAIRED = 2
};

uint32_t ringmc_samples_weight(struct ringmc_samples *samples, size_t entries, int64_t now)
{
    if (entries < HITS_PER_CHECK || entries >= ENTRIES_WORTH_A_ROUND) {
        return 1;
    }
    samples->draws = ringmc_mix(samples->draws + (uint64_t)now);
    return samples->draws % LARGE_BATCHES_PER_SAMPLING == 0 ? LARGE_BATCHES_PER_SAMPLING : 0;
}

bool ringmc_samples_draw(struct ringmc_samples *samples, uint32_t weight, uint32_t checks,
                         int64_t now)
{
    if (samples->hits_left > weight) {
        samples->hits_left -= weight;
        return false;
    }
    const uint32_t usual = HITS_PER_CHECK * checks;
    const bool is_first = samples->hits_left == 0;
    samples->draws = ringmc_mix(samples->draws + (uint64_t)now);
    samples->hits_left = (uint32_t)(samples->draws % usual) + (is_first ? 1 : usual / 2);
    return !is_first;
}

static bool add(struct ringmc_samples *samples, const ringmc_allocator *allocator,
                const struct ringmc_request *request, const struct ringmc_server *server,
                uint32_t marks)
{
    if (!samples->checked) {
        samples->checked = ringmc_allocate_zeroed(allocator, REMEMBERED, sizeof *samples->checked);
    }
    if (!samples->checked) {
        return true;
    }
    const uint64_t key = ringmc_hash_bytes(request->command.key, request->command.key_len);
    const uint64_t hash = ringmc_mix(key + ((uint64_t)server->gaps.era << 32 | server->id));
    const uint32_t fingerprint = (uint32_t)(hash >> 32) | CHECKED | REPAIRED;
    uint32_t *slot = &samples->checked[hash % REMEMBERED];
    const bool is_new = (*slot | REPAIRED) != fingerprint || (*slot & marks) != marks;
    if (is_new) {
        *slot = (fingerprint & ~(uint32_t)REPAIRED) | marks;
    }
    return is_new;
}

bool ringmc_samples_add(struct ringmc_samples *samples, const ringmc_allocator *allocator,
                        const struct ringmc_request *request, const struct ringmc_server *server)
{
    return add(samples, allocator, request, server, CHECKED);
}

bool ringmc_samples_add_repaired(struct ringmc_samples *samples, const ringmc_allocator *allocator,
                                 const struct ringmc_request *request,
                                 const struct ringmc_server *server)
{
    return add(samples, allocator, request, server, CHECKED | REPAIRED);
}

void ringmc_samples_release(struct ringmc_samples *samples, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, samples->checked);
}

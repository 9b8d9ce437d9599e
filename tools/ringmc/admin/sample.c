/*
 * A server lists keys in the order of its own hash table, which has nothing to do with placement,
 * so the first few thousand are a fair sample of that server. Servers hold different numbers of
 * keys, so each sampled key is weighted by how much of its server was left unread.
 */
#include "admin/sample.h"

#include "admin/load.h"
#include "admin/spool.h"
#include "progress.h"

#include <math.h>
#include <stdlib.h>

enum {
    KEYS_PER_SERVER = 5000,
    KEYS_PER_GLANCE = 1024 /* at the clock, for progress */
};

struct sampled_key {
    uint8_t length;
    char bytes[LONGEST_KEY];
};

/* What one server has given. */
struct draw {
    const char *address;
    struct bytes prefix;
    size_t seen; /* in any namespace */
    size_t count;
    struct sampled_key keys[KEYS_PER_SERVER];
};

void sample_add_candidate(struct sample *sample, const struct invocation *invocation,
                          const char *dialect, bool flips_namespace)
{
    struct candidate candidate = {.dialect = dialect};
    ringmc_error error;
    if (pool_map_init(&candidate.map, invocation, dialect, invocation->servers, &error) !=
        RINGMC_OK) {
        if (invocation->flags[FLAG_VERBOSE] && !flips_namespace) {
            complain("%s is left out: %s", dialect, error.message);
        }
        pool_map_release(&candidate.map);
        return;
    }
    if (flips_namespace) {
        const bool was_hashed = *candidate.map.hashed_prefix != '\0';
        candidate.map.hashed_prefix = was_hashed ? "" : invocation_setting(invocation, "namespace");
        candidate.extra_option = was_hashed ? "--hash-namespace=off" : "--hash-namespace=on";
    }
    sample->candidates =
        must_have(reallocarray(sample->candidates, sample->candidate_count + 1, sizeof candidate));
    sample->candidates[sample->candidate_count++] = candidate;
}

static bool draw_key(void *data, const ringmc_key_info *info)
{
    struct draw *draw = data;
    const struct bytes prefix = draw->prefix;
    if (draw->seen++ % KEYS_PER_GLANCE == 0) {
        progress_show("sampling %s: %zu keys", draw->address, draw->count);
    }
    if (info->key_len > prefix.length && info->key_len <= LONGEST_KEY &&
        memcmp(info->key, prefix.start, prefix.length) == 0) {
        struct sampled_key *key = &draw->keys[draw->count++];
        key->length = (uint8_t)(info->key_len - prefix.length);
        memcpy(key->bytes, info->key + prefix.length, key->length);
    }
    return draw->count < KEYS_PER_SERVER;
}

static void score_key(struct sample *sample, struct bytes key, size_t server, double weight)
{
    struct candidate *candidates = sample->candidates;
    sample->key_count++;
    sample->total += weight;
    sample->held[server] += weight;
    for (size_t i = 0; i < sample->candidate_count; i++) {
        struct pool_map *map = &candidates[i].map;
        pool_map_locate(map, key);
        candidates[i].explains_last = pool_map_rank(map, server) < map->copies;
        candidates[i].explained += candidates[i].explains_last ? weight : 0;
        for (size_t copy = 0; copy < map->copies; copy++) {
            candidates[i].sent[map->holders[copy]] += weight;
        }
    }
    for (size_t i = 0; i < sample->candidate_count; i++) {
        for (size_t j = 0; candidates[i].explains_last && j < sample->candidate_count; j++) {
            candidates[i].wins[j] += !candidates[j].explains_last;
        }
    }
}

static enum exit_status sample_server(struct sample *sample, const struct invocation *invocation,
                                      size_t index, struct draw *draw, const ringmc_entry *stats)
{
    ringmc_error error;
    const ringmc_status status =
        ringmc_client_list_keys(invocation->client, index, draw_key, draw, &error);
    if (status != RINGMC_OK && status != RINGMC_ECANCELED) {
        return complain_of_listing(invocation, index, status, &error);
    }
    const double items = status == RINGMC_ECANCELED && stats ? stat_of(stats, "curr_items") : 0;
    const double weight = fmax(1, items / fmax(1, (double)draw->seen));
    for (size_t i = 0; i < draw->count; i++) {
        score_key(sample, (struct bytes){draw->keys[i].bytes, draw->keys[i].length}, index, weight);
    }
    return STATUS_DONE;
}

enum exit_status sample_take(struct sample *sample, const struct invocation *invocation,
                             const char *prefix)
{
    const size_t count = ringmc_servers_count(invocation->servers);
    sample->held = must_have(calloc(count, sizeof *sample->held));
    for (size_t i = 0; i < sample->candidate_count; i++) {
        sample->candidates[i].sent = must_have(calloc(count, sizeof(double)));
        sample->candidates[i].wins = must_have(calloc(sample->candidate_count, sizeof(size_t)));
    }
    /* A server that fails here fails its listing too, and is named then. */
    ringmc_batch *stats = must_have(ringmc_batch_new(invocation->client));
    (void)ringmc_batch_add_per_server(stats, RINGMC_OP_STATS, NULL, NULL);
    (void)ringmc_batch_run(stats, NULL);

    enum exit_status status = STATUS_DONE;
    struct draw *draw = must_have(malloc(sizeof *draw));
    for (size_t i = 0; i < count; i++) {
        draw->address = ringmc_servers_address(invocation->servers, i);
        draw->prefix = bytes_of(prefix);
        draw->seen = draw->count = 0;
        status = higher_status(
            status, sample_server(sample, invocation, i, draw, ringmc_batch_entry(stats, i)));
    }
    progress_clear();
    free(draw);
    ringmc_batch_free(stats);
    return status;
}

double sample_share(const struct sample *sample, const struct candidate *candidate)
{
    return sample->total > 0 ? candidate->explained / sample->total : 1;
}

double sample_luck(const struct sample *sample, const struct candidate *candidate)
{
    double luck = 0;
    for (size_t i = 0; sample->total > 0 && i < ringmc_ring_count(candidate->map.ring); i++) {
        luck += sample->held[i] / sample->total * candidate->sent[i] / sample->total;
    }
    return luck;
}

void sample_release(struct sample *sample)
{
    for (size_t i = 0; i < sample->candidate_count; i++) {
        pool_map_release(&sample->candidates[i].map);
        free(sample->candidates[i].sent);
        free(sample->candidates[i].wins);
    }
    free(sample->candidates);
    free(sample->held);
}

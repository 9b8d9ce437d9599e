#include "ring/points.h"

#include "base/error.h"
#include "base/memory.h"

#include <inttypes.h>
#include <string.h>

enum {
    PLAIN_POINTS = 100,
    KETAMA_POINTS = 160,
    KETAMA_DIGESTS = KETAMA_POINTS / RINGMC_MD5_WORDS,
    MAX_DIGITS = 10
};

/* The nodes among which the points are shared out. */
struct pool {
    uint32_t count;
    uint64_t weight;
};

static struct pool count_pool(const ringmc_ring *ring, const bool *ejected)
{
    struct pool pool = {0};
    for (uint32_t i = 0; i < ring->count; i++) {
        if (!ejected || !ejected[i]) {
            pool.count++;
            pool.weight += ring->nodes[i].weight;
        }
    }
    return pool;
}

/* Ejected nodes have a say in this, so an ejection never changes the rule. */
static struct ringmc_point_rule choose_rule(const ringmc_ring *ring)
{
    const struct ringmc_dialect *dialect = ring->settings.dialect;
    if (dialect->plain_if_unweighted && count_pool(ring, NULL).weight == ring->count) {
        return (struct ringmc_point_rule){RINGMC_QUOTA_100, RINGMC_POINTS_KEY_HASH};
    }
    return dialect->points;
}

/* Each cast is a rounding that the peer makes, and decides where keys go. */
static uint32_t quota_of(enum ringmc_quota quota, uint32_t weight, struct pool pool,
                         uint32_t points_per_weight)
{
    const float share = (float)weight / (float)pool.weight;
    switch (quota) {
    case RINGMC_QUOTA_NONE:
        break;
    case RINGMC_QUOTA_100:
        return PLAIN_POINTS;
    case RINGMC_QUOTA_160:
        return KETAMA_POINTS;
    case RINGMC_QUOTA_SHARE_FLOAT:
        return RINGMC_MD5_WORDS *
               (uint32_t)(float)((float)(share * (float)KETAMA_DIGESTS) * (float)pool.count);
    case RINGMC_QUOTA_SHARE_DOUBLE:
        return RINGMC_MD5_WORDS * (uint32_t)(float)((double)share * KETAMA_DIGESTS * pool.count);
    case RINGMC_QUOTA_SHARE_EXACT:
        return (uint32_t)((double)weight * KETAMA_POINTS * pool.count / (double)pool.weight);
    case RINGMC_QUOTA_OWN_WEIGHT:
        return weight * points_per_weight;
    }
    return 0;
}

/* Returns the number of digits. */
static size_t write_decimal(char *out, uint32_t number)
{
    size_t digits = 1;
    for (uint32_t rest = number; rest >= 10; rest /= 10) {
        digits++;
    }
    for (size_t i = digits; i > 0; i--, number /= 10) {
        out[i - 1] = (char)('0' + number % 10);
    }
    return digits;
}

/* Returns how many of `words` are points. */
static uint32_t hash_label(const ringmc_ring *ring, enum ringmc_point_hash hash, const char *text,
                           size_t length, uint32_t words[RINGMC_MD5_WORDS])
{
    ringmc_plain_hash_fn *key_hash = ring->settings.dialect->key_hash;
    if (hash == RINGMC_POINTS_SHA1) {
        words[0] = ringmc_hash_sha1(text, length);
    } else if (hash == RINGMC_POINTS_KEY_HASH && ring->settings.point_hash) {
        words[0] = ring->settings.point_hash(ring->settings.point_hash_data, text, length);
    } else if (hash == RINGMC_POINTS_MD5 || key_hash == ringmc_hash_md5) {
        ringmc_md5_words(text, length, words);
    } else {
        words[0] = key_hash(text, length);
    }
    return hash == RINGMC_POINTS_MD5 ? RINGMC_MD5_WORDS : 1;
}

static void hash_points(const ringmc_ring *ring, enum ringmc_point_hash hash, const char *label,
                        uint32_t *positions, uint32_t quota)
{
    char text[RINGMC_MAX_NODE_NAME + 1 + MAX_DIGITS];
    size_t stem = strlen(label);
    memcpy(text, label, stem + 1);
    text[stem++] = hash == RINGMC_POINTS_SHA1 ? ':' : '-';
    for (uint32_t number = 0, made = 0; made < quota; number++) {
        uint32_t words[RINGMC_MD5_WORDS];
        const size_t length = stem + write_decimal(text + stem, number);
        const uint32_t count = hash_label(ring, hash, text, length, words);
        for (uint32_t i = 0; i < count && made < quota; i++) {
            positions[made++] = words[i] ^ ring->mirror;
        }
    }
}

static bool wins_tie(const void *data, uint32_t a, uint32_t b)
{
    const ringmc_ring *ring = data;
    const enum ringmc_tie tie = ring->settings.dialect->tie;
    if (tie != RINGMC_TIE_LABEL) {
        return tie == RINGMC_TIE_FIRST ? a < b : a > b;
    }
    const size_t a_len = strlen(ring->nodes[a].label);
    const size_t b_len = strlen(ring->nodes[b].label);
    return a_len != b_len ? a_len < b_len : strcmp(ring->nodes[a].label, ring->nodes[b].label) < 0;
}

static bool build_circle(ringmc_ring *ring, enum ringmc_point_hash hash, const uint32_t *quotas,
                         uint32_t total)
{
    const ringmc_allocator *allocator = &ring->settings.allocator;
    uint32_t *positions = ringmc_allocate(allocator, total, sizeof *positions);
    if (!positions) {
        return false;
    }
    for (uint32_t node = 0, used = 0; node < ring->count; used += quotas[node++]) {
        hash_points(ring, hash, ring->nodes[node].label, positions + used, quotas[node]);
    }
    const struct ringmc_unsorted_points points = {positions, quotas,   ring->count,
                                                  total,     wins_tie, ring};
    const bool built = ringmc_circle_build(&ring->circle, &points, allocator);
    ringmc_release(allocator, positions);
    return built;
}

static void measure_spans(ringmc_ring *ring)
{
    const struct ringmc_circle *circle = &ring->circle;
    uint64_t covered = 0;
    for (uint32_t point = 0; point <= circle->count; point++) {
        const uint64_t end = (uint64_t)circle->positions[point] + 1;
        ring->nodes[circle->owners[point]].span += end - covered;
        covered = end;
    }
}

ringmc_status ringmc_ring_place_points(ringmc_ring *ring, const bool *ejected, ringmc_error *error)
{
    const struct ringmc_ring_settings *settings = &ring->settings;
    const struct ringmc_point_rule rule = choose_rule(ring);
    if (rule.quota == RINGMC_QUOTA_NONE) {
        for (uint32_t i = 0; i < ring->count; i++) {
            ring->nodes[i].span = ringmc_positions_congruent(i, ring->count);
        }
        return RINGMC_OK;
    }
    const struct pool pool = count_pool(ring, settings->dialect->recomputes ? ejected : NULL);
    if (rule.quota == RINGMC_QUOTA_OWN_WEIGHT &&
        pool.weight > RINGMC_MAX_POINTS / settings->points_per_weight) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "a total weight of %" PRIu64 " at %" PRIu32 " points each is over the "
                           "limit of %d points: lower the weights or the option 'points'",
                           pool.weight, settings->points_per_weight, RINGMC_MAX_POINTS);
    }
    uint32_t *quotas = ringmc_allocate_zeroed(&settings->allocator, ring->count, sizeof *quotas);
    if (!quotas) {
        return RINGMC_FAIL_NOMEM(error);
    }
    uint32_t total = 0;
    for (uint32_t i = 0; i < ring->count; i++) {
        if (!ejected || !ejected[i]) {
            quotas[i] =
                quota_of(rule.quota, ring->nodes[i].weight, pool, settings->points_per_weight);
            total += quotas[i];
            ring->count_with_points += quotas[i] > 0;
        }
    }
    const bool built = build_circle(ring, rule.hash, quotas, total);
    ringmc_release(&settings->allocator, quotas);
    if (!built) {
        return RINGMC_FAIL_NOMEM(error);
    }
    measure_spans(ring);
    return RINGMC_OK;
}

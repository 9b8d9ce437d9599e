#include "rings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void require_at(bool holds, const char *condition, const char *file, int line)
{
    if (!holds) {
        ck_abort_msg("%s:%d: not true: %s", file, line, condition);
    }
}

ringmc_options *options_with(const char *dialect, const char *name, const char *value)
{
    ringmc_options *options = ringmc_options_new(NULL);
    assert_ok(ringmc_options_set(options, "dialect", dialect, NULL));
    if (value) {
        assert_ok(ringmc_options_set(options, name, value, NULL));
    }
    return options;
}

ringmc_status try_ring(const char *list, ringmc_options *options, ringmc_ring **ring,
                       ringmc_error *error)
{
    ringmc_servers *servers = NULL;
    ringmc_error cause;
    if (ringmc_servers_parse(list, strlen(list), NULL, &servers, &cause) != RINGMC_OK) {
        ck_abort_msg("%s", cause.message);
    }
    const ringmc_status status = ringmc_ring_from_servers(servers, options, ring, error);
    ringmc_servers_free(servers);
    ringmc_options_free(options);
    return status;
}

ringmc_ring *ring_with(const char *list, ringmc_options *options)
{
    ringmc_ring *ring = NULL;
    ringmc_error error;
    if (try_ring(list, options, &ring, &error) != RINGMC_OK) {
        ck_abort_msg("%s", error.message);
    }
    return ring;
}

ringmc_ring *ring_of(const char *list, const char *dialect)
{
    return ring_with(list, options_with(dialect, NULL, NULL));
}

ringmc_ring *numbered_ring(size_t count, const uint32_t *weights, ringmc_options *options)
{
    static char names[RINGMC_MAX_SERVERS][32];
    static ringmc_node nodes[RINGMC_MAX_SERVERS];
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(names[i], sizeof names[i], "node%zu", i);
        nodes[i] = (ringmc_node){names[i], weights ? weights[i] : 1};
    }
    ringmc_ring *ring = NULL;
    assert_ok(ringmc_ring_new(nodes, count, options, &ring, NULL));
    ringmc_options_free(options);
    return ring;
}

uint32_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*state >> 32);
}

struct key random_key(uint64_t *state)
{
    struct key key = {.length = 16};
    for (size_t i = 0; i < key.length; i++) {
        key.text[i] = (char)('a' + next_random(state) % 26);
    }
    return key;
}

void assert_sampled(size_t hits, size_t samples, double fraction)
{
    const double expected = fraction * (double)samples;
    const double slack = fraction > 0 ? 5 * sqrt(expected * (1 - fraction)) + 1 : 0;
    if (fabs((double)hits - expected) > slack) {
        ck_abort_msg("%zu of %zu is far from the expected %.1f", hits, samples, expected);
    }
}

uint32_t position_as_hash(void *data, const void *key, size_t key_len)
{
    (void)data;
    uint32_t position = 0;
    require(key_len == sizeof position);
    memcpy(&position, key, sizeof position);
    return position;
}

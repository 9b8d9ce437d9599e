#include "storm/homes.h"

const char *part_of(const struct pool *pool, size_t first, size_t count)
{
    const char *list = pool->servers[first].endpoint.address;
    for (size_t i = first + 1; i < first + count; i++) {
        list = textf("%s,%s", list, pool->servers[i].endpoint.address);
    }
    return list;
}

size_t home_of(const char *list, const char *key, size_t nth)
{
    ringmc_servers *servers = NULL;
    ringmc_ring *ring = NULL;
    size_t homes[8];
    assert_ok(ringmc_servers_parse(TEXT(list), NULL, &servers, NULL));
    assert_ok(ringmc_ring_from_servers(servers, NULL, &ring, NULL));
    require(nth < ringmc_ring_successors(ring, TEXT(key), COUNT_OF(homes), homes));
    ringmc_ring_free(ring);
    ringmc_servers_free(servers);
    return homes[nth];
}

void assert_text_at(const char *actual, const char *expected, const char *file, int line)
{
    if (actual && expected ? strcmp(actual, expected) != 0 : actual != expected) {
        ck_abort_msg("%s:%d: found %.60s, not %.60s", file, line, actual ? actual : "no item",
                     expected ? expected : "no item");
    }
}

void assert_lifetime_at(int64_t actual_s, int64_t given_s, const char *file, int line)
{
    /* A server's clock is up to two seconds behind, which shows in a lifetime past 30 days. */
    const bool fits = given_s < 0
                          ? actual_s == -1
                          : actual_s <= given_s + 2 && actual_s > given_s - PATIENCE_MS / 1000;
    if (!fits) {
        ck_abort_msg("%s:%d: %lld s are left of %lld", file, line, (long long)actual_s,
                     (long long)given_s);
    }
}

void set_numbered(ringmc_client *client, size_t count, const char *prefix)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < count; i++) {
        add_entry(batch, RINGMC_OP_SET, textf("key:%zu", i), textf("%s:%zu", prefix, i));
    }
    assert_ok(ringmc_batch_run(batch, NULL));
    ringmc_batch_free(batch);
}

void assert_numbered(ringmc_client *client, size_t count, const char *prefix)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < count; i++) {
        add_entry(batch, RINGMC_OP_GET, textf("key:%zu", i), NULL);
    }
    (void)ringmc_batch_run(batch, NULL);
    for (size_t i = 0; i < count; i++) {
        const char *value = textf("%s:%zu", prefix, i);
        assert_hit(ringmc_batch_entry(batch, i), value);
    }
    ringmc_batch_free(batch);
}

static bool is_back(ringmc_client *client, size_t server)
{
    (void)try_get(client, "idle", NULL);
    return metric_of(client, server, RINGMC_METRIC_UP) == 1 &&
           metric_of(client, server, RINGMC_METRIC_JOURNAL) == 0;
}

void await_clean_return(ringmc_client *client, size_t server)
{
    wait_until(is_back(client, server));
}

/* The journal of keys that changed while a server was out: its size, and what happens past it. */
#include "failover/scene.h"

#include <stdio.h>

enum {
    CAP = 100,
    OVER_CAP = 150
};

#define CAPPED "journal-max", "100"

static uint64_t journal_of(struct scene *scene, size_t server)
{
    return metric_of(scene->client, server, RINGMC_METRIC_JOURNAL);
}

/* Every `stride`th number below `count` is a key. The group gives them all one owner. */
static void run_on_group(ringmc_batch *batch, const char *group, ringmc_op op, size_t count,
                         size_t stride)
{
    for (size_t next = 0; next < count;) {
        ringmc_batch_clear(batch);
        for (size_t i = 0; i < 20000 && next < count; i++, next += stride) {
            char key[32];
            (void)snprintf(key, sizeof key, "%zu", next);
            ringmc_entry_set_group(add_entry(batch, op, key, "v"), TEXT(group));
        }
        assert_ok(ringmc_batch_run(batch, NULL));
    }
}

START_TEST(the_default_journal_holds_over_a_million_keys)
{
    enum {
        KEYS = 1050000,
        STRIDE = 50 /* the server has an old item for one key in so many */
    };
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    const struct server *owner = &scene->pool->servers[0];
    const char *group = key_on(scene->client, 0, 0);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_group(batch, group, RINGMC_OP_SET, KEYS, STRIDE);
    server_put(owner, "untouched", "v");
    begin_outage(scene, 0, REFUSING);
    await_ejection(scene, 0);
    run_on_group(batch, group, RINGMC_OP_DELETE, KEYS, 1);
    ck_assert_uint_eq(journal_of(scene, 0), KEYS);

    end_outage(scene, 0, REFUSING);
    assert_ok(ringmc_client_upkeep(scene->client, LONG_PATIENCE_MS, NULL));
    ck_assert_uint_eq(server_stat(owner, "delete_hits"), KEYS / STRIDE);
    ck_assert_uint_eq(server_stat(owner, "curr_items"), 1);
    ck_assert_uint_eq(journal_of(scene, 0), 0);
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

static void set_keys(struct scene *scene, size_t count, const char *value)
{
    for (size_t i = 0; i < count; i++) {
        set_text(scene->client, key_on(scene->client, 0, i), value);
    }
}

/* Server 0 has "old" for its first keys, and is out while `changed` of them become "new". */
static struct scene *change_while_out(const char *const *settings, size_t changed)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .relayed = true, .settings = settings});
    set_keys(scene, OVER_CAP + 1, "old");
    begin_outage(scene, 0, REFUSING);
    set_keys(scene, changed, "new");
    return scene;
}

static void end_and_clean(struct scene *scene)
{
    end_outage(scene, 0, REFUSING);
    await_calm(scene);
}

START_TEST(a_journal_that_is_just_full_loses_nothing)
{
    struct scene *scene = change_while_out(ARGS(CAPPED, "flush-on-overflow", "on"), CAP);
    set_keys(scene, CAP, "newer"); /* a key counts once */
    ck_assert_uint_eq(journal_of(scene, 0), CAP);
    end_and_clean(scene);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_uint_eq(count_events(scene, i, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
        ck_assert_uint_eq(server_stat(&scene->pool->servers[i], "cmd_flush"), 0);
    }
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "curr_items"), OVER_CAP + 1 - CAP);
    scene_stop(scene);
}
END_TEST

START_TEST(an_overflow_is_told_once_an_outage_and_flushes_nothing)
{
    struct scene *scene = change_while_out(ARGS(CAPPED), OVER_CAP);
    ck_assert_uint_eq(journal_of(scene, 0), CAP);
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW), 1);
    assert_contains(nth_event(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW, 0).cause, "journal-max");
    end_and_clean(scene);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "cmd_flush"), 0);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[1], "cmd_flush"), 0);
    for (size_t i = 0; i < CAP; i++) {
        assert_fresh(scene->client, key_on(scene->client, 0, i), "new");
    }
    ck_assert_pstr_eq(get_text(scene->client, key_on(scene->client, 0, OVER_CAP)), "old");

    begin_outage(scene, 0, REFUSING);
    set_keys(scene, CAP + 1, "newer");
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW), 2);
    scene_stop(scene);
}
END_TEST

START_TEST(flush_on_overflow_leaves_nothing_stale)
{
    struct scene *scene = change_while_out(ARGS(CAPPED, "flush-on-overflow", "on"), OVER_CAP);
    end_and_clean(scene);
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW), 1);
    for (size_t i = 0; i < OVER_CAP; i++) {
        assert_fresh(scene->client, key_on(scene->client, 0, i), "new");
    }

    /* An outage that fits the journal needs no flush again. */
    begin_outage(scene, 0, REFUSING);
    set_keys(scene, 1, "newer");
    end_and_clean(scene);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "cmd_flush"), 1);
    scene_stop(scene);
}
END_TEST

START_TEST(journal_bytes_caps_what_an_outage_holds)
{
    enum {
        KEYS = 20000,
        CAP_BYTES = 64 * 1024,
        SHORTEST_KEY = 5
    };
    struct scene *scene = scene_start((struct staging){
        .servers = 2,
        .relayed = true,
        .settings = ARGS("journal-bytes", textf("%d", CAP_BYTES), "flush-on-overflow", "on"),
    });
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "old");
    const uint64_t owned = server_stat(&scene->pool->servers[0], "curr_items");
    begin_outage(scene, 0, REFUSING);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "new");
    ck_assert_uint_lt(journal_of(scene, 0), owned);
    ck_assert_uint_le((journal_of(scene, 0) + journal_of(scene, 1)) * SHORTEST_KEY, CAP_BYTES);
    assert_contains(nth_event(scene, 0, RINGMC_EVENT_JOURNAL_OVERFLOW, 0).cause, "journal-bytes");

    end_and_clean(scene);
    run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        if (ringmc_entry_status(entry) != RINGMC_MISS) {
            assert_hit(entry, "new");
        }
    }
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(a_clean_up_that_is_cut_short_is_taken_up_again)
{
    enum {
        KEYS = 5000
    };
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "old");
    begin_outage(scene, 0, REFUSING);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "new");
    const uint64_t changed = journal_of(scene, 0);
    end_outage(scene, 0, REFUSING);
    relay_trickle(scene->relays[0], 20, 10); /* so that it cannot end before it is cut short */
    wait_until((nudge(scene), journal_of(scene, 0) < changed));
    ck_assert(!is_up(scene, 0));

    begin_outage(scene, 0, REFUSING);
    const size_t probes = count_events(scene, 0, RINGMC_EVENT_PROBING);
    wait_until((nudge(scene), count_events(scene, 0, RINGMC_EVENT_PROBING) > probes));
    end_outage(scene, 0, REFUSING);
    await_return(scene, 0);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "curr_items"), 0);
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_READMITTED), 1);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_default_journal_holds_over_a_million_keys);
    tcase_add_test(tests, a_journal_that_is_just_full_loses_nothing);
    tcase_add_test(tests, an_overflow_is_told_once_an_outage_and_flushes_nothing);
    tcase_add_test(tests, flush_on_overflow_leaves_nothing_stale);
    tcase_add_test(tests, journal_bytes_caps_what_an_outage_holds);
    tcase_add_test(tests, a_clean_up_that_is_cut_short_is_taken_up_again);
}

/* Every classic command in batches, in every flavour. */
#include "client/checks.h"
#include "client/rig.h"

#include <stdlib.h>

/* The life of one key. `read` is what a hit holds, and `number` what a counter comes to. */
static const struct step {
    ringmc_op op;
    ringmc_status status;
    const char *value;
    const char *read;
    uint64_t number;
} life[] = {
    {RINGMC_OP_GET, RINGMC_MISS, NULL, NULL, 0},
    {RINGMC_OP_GATS, RINGMC_MISS, NULL, NULL, 0},
    {RINGMC_OP_REPLACE, RINGMC_NOT_STORED, "1", NULL, 0},
    {RINGMC_OP_APPEND, RINGMC_NOT_STORED, "1", NULL, 0},
    {RINGMC_OP_CAS, RINGMC_MISS, "1", NULL, 0},
    {RINGMC_OP_INCR, RINGMC_MISS, NULL, NULL, 0},
    {RINGMC_OP_TOUCH, RINGMC_MISS, NULL, NULL, 0},
    {RINGMC_OP_ADD, RINGMC_OK, "2", NULL, 0},
    {RINGMC_OP_ADD, RINGMC_NOT_STORED, "3", NULL, 0},
    {RINGMC_OP_GET, RINGMC_OK, NULL, "2", 0},
    {RINGMC_OP_GET, RINGMC_OK, NULL, "2", 0},
    {RINGMC_OP_REPLACE, RINGMC_OK, "4", NULL, 0},
    {RINGMC_OP_APPEND, RINGMC_OK, "5", NULL, 0},
    {RINGMC_OP_PREPEND, RINGMC_OK, "3", NULL, 0},
    {RINGMC_OP_GETS, RINGMC_OK, NULL, "345", 0},
    {RINGMC_OP_INCR, RINGMC_OK, NULL, NULL, 346},
    {RINGMC_OP_GAT, RINGMC_OK, NULL, "346", 0},
    {RINGMC_OP_DECR, RINGMC_OK, NULL, NULL, 345},
    {RINGMC_OP_CAS, RINGMC_CHANGED, "6", NULL, 0},
    {RINGMC_OP_SET, RINGMC_OK, "", NULL, 0},
    {RINGMC_OP_TOUCH, RINGMC_OK, NULL, NULL, 0},
    {RINGMC_OP_GATS, RINGMC_OK, NULL, "", 0},
    {RINGMC_OP_DELETE, RINGMC_OK, NULL, NULL, 0},
    {RINGMC_OP_DELETE, RINGMC_MISS, NULL, NULL, 0},
};

enum {
    KEYS = 40
};

static void check_step(const ringmc_entry *entry, const struct step *step, const char *key)
{
    assert_entry(entry, step->status);
    if (step->read) {
        assert_hit(entry, step->read);
        const bool has_cas = step->op == RINGMC_OP_GETS || step->op == RINGMC_OP_GATS;
        require((ringmc_item_cas(ringmc_entry_item(entry)) != 0) == has_cas);
    } else {
        require(ringmc_entry_item(entry) == NULL);
    }
    require(ringmc_entry_counter(entry) == step->number);
    require(strcmp(ringmc_entry_message(entry), ringmc_status_text(step->status)) == 0);
    size_t length = 0;
    const char *kept = ringmc_entry_key(entry, &length);
    require(length == strlen(key) && memcmp(kept, key, length) == 0);
}

/* Twice, as a batch can be run again and each key ends as it began. */
static void live_lives(const struct rig *rig, const char *group)
{
    for (size_t i = 0; i < COUNT_OF(life) * KEYS; i++) {
        const struct step *step = &life[i / KEYS];
        ringmc_entry *entry = add_entry(rig->batch, step->op, textf("k%zu", i % KEYS), step->value);
        if (group) {
            ringmc_entry_set_group(entry, TEXT(group));
        }
    }
    ck_assert_uint_eq(ringmc_batch_count(rig->batch), COUNT_OF(life) * KEYS);
    for (int run = 0; run < 2; run++) {
        assert_ok(ringmc_batch_run(rig->batch, NULL));
        for (size_t i = 0; i < COUNT_OF(life) * KEYS; i++) {
            const ringmc_entry *entry = ringmc_batch_entry(rig->batch, i);
            const char *key = textf("k%zu", i % KEYS);
            check_step(entry, &life[i / KEYS], key);
            const size_t owner = route_of(rig->client, group ? group : key);
            assert_contains(ringmc_entry_server(entry), rig->pool->servers[owner].endpoint.address);
        }
    }
}

START_TEST(every_command_in_one_batch)
{
    struct rig rig = rig_start(_i, 3, NULL, NULL);
    live_lives(&rig, NULL);
    rig_stop(&rig);
}
END_TEST

START_TEST(every_command_in_a_namespace_and_a_group)
{
    const char *const hashings[] = {"on", "off"};
    for (size_t i = 0; i < COUNT_OF(hashings); i++) {
        struct rig rig =
            rig_start(_i, 3, NULL, ARGS("namespace", "app:", "hash-namespace", hashings[i]));
        live_lives(&rig, NULL);
        ringmc_batch_clear(rig.batch);
        live_lives(&rig, "user:7");
        rig_stop(&rig);
    }
}
END_TEST

START_TEST(a_group_keeps_its_keys_on_one_server)
{
    struct rig rig = rig_start(_i, 3, NULL, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        char group[] = "user:7";
        ringmc_entry_set_group(add_entry(rig.batch, RINGMC_OP_SET, textf("k%zu", i), "v"),
                               TEXT(group));
        memset(group, 'x', strlen(group));
    }
    ringmc_entry *empty = add_entry(rig.batch, RINGMC_OP_SET, "empty", "v");
    ringmc_entry_set_group(empty, "", 0);
    assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_EKEY);
    assert_contains(ringmc_entry_message(empty), "group");
    for (size_t i = 0; i < rig.pool->count; i++) {
        ck_assert_uint_eq(stat_of(rig.client, i, "curr_items"),
                          i == route_of(rig.client, "user:7") ? KEYS : 0);
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(the_namespace_is_hashed_only_if_asked)
{
    struct rig rig = rig_start(_i, 3, NULL, NULL);
    const char *list = rig.pool->list;
    ringmc_client *on = rig_client(&rig, list, ARGS("namespace", "a:", "hash-namespace", "on"));
    ringmc_client *off = rig_client(&rig, list, ARGS("namespace", "b:", "hash-namespace", "off"));
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = textf("k%zu", i);
        set_text(on, key, "v");
        ck_assert_pstr_eq(get_text(rig.client, textf("a:%s", key)), "v");
        set_text(off, key, "w");
        ringmc_entry_set_group(add_entry(rig.batch, RINGMC_OP_GET, textf("b:%s", key), NULL),
                               TEXT(key));
    }
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    for (size_t i = 0; i < KEYS; i++) {
        assert_hit(ringmc_batch_entry(rig.batch, i), "w");
    }
    ringmc_client_free(on);
    ringmc_client_free(off);
    rig_stop(&rig);
}
END_TEST

START_TEST(entries_carry_their_arguments)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    ringmc_entry_set_flags(add_entry(rig.batch, RINGMC_OP_SET, "n", "10"), UINT32_MAX);
    ringmc_entry *up = add_entry(rig.batch, RINGMC_OP_INCR, "n", NULL);
    ringmc_entry *down = add_entry(rig.batch, RINGMC_OP_DECR, "n", NULL);
    ringmc_entry_set_delta(up, 50);
    ringmc_entry_set_delta(down, 18);
    const ringmc_entry *read = add_entry(rig.batch, RINGMC_OP_GETS, "n", NULL);
    assert_entry(read, RINGMC_EINVAL);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    ck_assert_uint_eq(ringmc_entry_counter(up), 60);
    ck_assert_uint_eq(ringmc_entry_counter(down), 42);
    assert_hit(read, "42");
    ck_assert_uint_eq(ringmc_item_flags(ringmc_entry_item(read)), UINT32_MAX);

    const uint64_t cas = ringmc_item_cas(ringmc_entry_item(read));
    ringmc_batch_clear(rig.batch);
    ringmc_entry_set_cas(add_entry(rig.batch, RINGMC_OP_CAS, "n", "first"), cas);
    ringmc_entry_set_cas(add_entry(rig.batch, RINGMC_OP_CAS, "n", "second"), cas);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    assert_entry(ringmc_batch_entry(rig.batch, 0), RINGMC_OK);
    assert_entry(ringmc_batch_entry(rig.batch, 1), RINGMC_CHANGED);
    ck_assert_pstr_eq(get_text(rig.client, "n"), "first");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_second_run_replaces_the_results)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    ck_assert_ptr_null(ringmc_batch_entry(rig.batch, 0));

    const ringmc_entry *count = add_entry(rig.batch, RINGMC_OP_INCR, "n", NULL);
    const ringmc_entry *read = add_entry(rig.batch, RINGMC_OP_GET, "n", NULL);
    set_text(rig.client, "n", "text");
    assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_ENOTNUMBER);
    assert_hit(read, "text");

    set_text(rig.client, "n", "1");
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    ck_assert_uint_eq(ringmc_entry_counter(count), 3);
    ck_assert_str_eq(ringmc_entry_message(count), ringmc_status_text(RINGMC_OK));
    assert_hit(read, "3");

    assert_ok(ringmc_delete(rig.client, TEXT("n"), NULL));
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    ck_assert_uint_eq(ringmc_entry_counter(count), 0);
    assert_entry(read, RINGMC_MISS);
    ck_assert_ptr_null(ringmc_entry_item(read));
    rig_stop(&rig);
}
END_TEST

/* memcached hangs up on a gat line of more than 2048 bytes. */
START_TEST(long_runs_of_reads_keep_the_connection)
{
    enum {
        READS = 3000
    };
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const char *keys[READS];
    for (size_t i = 0; i < READS; i++) {
        keys[i] = textf("%0250zu", i);
        if (i % 3 != 0) {
            add_entry(rig.batch, RINGMC_OP_SET, keys[i], keys[i]);
        }
    }
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    const ringmc_op ops[] = {RINGMC_OP_GET, RINGMC_OP_GETS, RINGMC_OP_GAT, RINGMC_OP_GATS};
    for (size_t op = 0; op < COUNT_OF(ops); op++) {
        ringmc_batch_clear(rig.batch);
        for (size_t i = 0; i < READS; i++) {
            add_entry(rig.batch, ops[op], keys[i], NULL);
        }
        assert_ok(ringmc_batch_run(rig.batch, NULL));
        for (size_t i = 0; i < READS; i++) {
            if (i % 3 != 0) {
                assert_hit(ringmc_batch_entry(rig.batch, i), keys[i]);
            } else {
                assert_entry(ringmc_batch_entry(rig.batch, i), RINGMC_MISS);
            }
        }
    }
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    rig_stop(&rig);
}
END_TEST

START_TEST(version_and_stats_come_from_each_server)
{
    struct rig rig = rig_start(_i, 3, NULL, NULL);
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_VERSION, NULL, NULL));
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_STATS, NULL, NULL));
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_STATS, "settings", NULL));
    ck_assert_uint_eq(ringmc_batch_count(rig.batch), 9);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    for (size_t i = 0; i < 3; i++) {
        const struct server *server = &rig.pool->servers[i];
        const char *texts[3];
        for (size_t part = 0; part < 3; part++) {
            const ringmc_entry *entry = ringmc_batch_entry(rig.batch, part * 3 + i);
            ck_assert_str_eq(ringmc_entry_server(entry), server->endpoint.address);
            texts[part] = textf("\n%s", ringmc_item_value(ringmc_entry_item(entry)));
        }
        assert_contains(texts[1], textf("\nversion %s\n", texts[0] + 1));
        assert_contains(texts[1], textf("\npid %d\n", (int)server->process.pid));
        assert_contains(texts[2], textf("\ntcpport %d\n", server->endpoint.port));
        ck_assert_uint_gt(ringmc_entry_round_trip_us(ringmc_batch_entry(rig.batch, i)), 0);
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(flush_empties_every_server_in_its_turn)
{
    struct rig rig = rig_start(_i, 3, NULL, NULL);
    for (size_t i = 0; i < 3; i++) {
        add_entry(rig.batch, RINGMC_OP_SET, key_on(rig.client, i, 0), "before");
    }
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_FLUSH, NULL, NULL));
    add_entry(rig.batch, RINGMC_OP_SET, "later", "after");
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    for (size_t i = 0; i < 3; i++) {
        ck_assert_ptr_null(get_text(rig.client, key_on(rig.client, i, 0)));
    }
    ck_assert_pstr_eq(get_text(rig.client, "later"), "after");
    rig_stop(&rig);
}
END_TEST

START_TEST(misused_operations_are_refused)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_GET, NULL, NULL), RINGMC_EINVAL);
    assert_status(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_FLUSH, "5", NULL),
                  RINGMC_EINVAL);
    assert_status(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_STATS, "x\r\nflush_all", NULL),
                  RINGMC_EINVAL);
    ck_assert_uint_eq(ringmc_batch_count(rig.batch), 0);

    add_entry(rig.batch, RINGMC_OP_FLUSH, "k", NULL);
    add_entry(rig.batch, (ringmc_op)31, "k", NULL);
    ringmc_entry_set_value(add_entry(rig.batch, RINGMC_OP_SET, "k", NULL), NULL, 5);
    ringmc_entry_set_cas(add_entry(rig.batch, RINGMC_OP_SET, "k", "v"), 7);
    ringmc_entry_set_delta(add_entry(rig.batch, RINGMC_OP_TOUCH, "k", NULL), 7);
    ringmc_entry_set_value(add_entry(rig.batch, RINGMC_OP_INCR, "k", NULL), "7", 1);
    assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_EINVAL);
    for (size_t i = 0; i < ringmc_batch_count(rig.batch); i++) {
        assert_entry(ringmc_batch_entry(rig.batch, i), RINGMC_EINVAL);
    }
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_BYTES_SENT), 0);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_position_places_an_entry_beside_others_that_are_hashed)
{
    struct rig rig = rig_start(OVER_TEXT, 3, NULL, ARGS("dialect", "libmemcached-modula"));
    const char *key = key_on(rig.client, 0, 0);
    ringmc_entry_set_position(add_entry(rig.batch, RINGMC_OP_SET, key, "placed"), 5);
    ringmc_entry *hashed = add_entry(rig.batch, RINGMC_OP_SET, key, "hashed");
    ringmc_entry_set_position(hashed, 1);
    ringmc_entry_set_group(hashed, TEXT(key));
    for (int run = 0; run < 2; run++) {
        assert_ok(ringmc_batch_run(rig.batch, NULL));
        ck_assert_pstr_eq(server_item(&rig.pool->servers[0], key).value, "hashed");
        ck_assert_ptr_null(server_item(&rig.pool->servers[1], key).value);
        ck_assert_pstr_eq(server_item(&rig.pool->servers[2], key).value, "placed");
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(verbosity_takes_only_a_level)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_VERBOSITY, NULL, NULL),
                  RINGMC_EINVAL);
    assert_status(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_VERBOSITY, "1 noreply", NULL),
                  RINGMC_EINVAL);
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_VERBOSITY, "1", NULL));
    assert_status(ringmc_batch_run(rig.batch, NULL),
                  rig_is_binary(&rig) ? RINGMC_ENOTSUP : RINGMC_OK);
    ringmc_batch_clear(rig.batch);
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_STATS, "settings", NULL));
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    assert_contains(ringmc_item_value(ringmc_entry_item(ringmc_batch_entry(rig.batch, 0))),
                    rig_is_binary(&rig) ? "\nverbosity 0\n" : "\nverbosity 1\n");
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    add_flavoured_test(tests, every_command_in_one_batch);
    add_flavoured_test(tests, every_command_in_a_namespace_and_a_group);
    add_flavoured_test(tests, a_group_keeps_its_keys_on_one_server);
    add_flavoured_test(tests, the_namespace_is_hashed_only_if_asked);
    add_flavoured_test(tests, entries_carry_their_arguments);
    add_flavoured_test(tests, a_second_run_replaces_the_results);
    add_slow_flavoured_test(tests, long_runs_of_reads_keep_the_connection);
    add_flavoured_test(tests, version_and_stats_come_from_each_server);
    add_flavoured_test(tests, flush_empties_every_server_in_its_turn);
    add_flavoured_test(tests, misused_operations_are_refused);
    tcase_add_test(tests, a_position_places_an_entry_beside_others_that_are_hashed);
    add_test_of_flavours(tests, verbosity_takes_only_a_level, OVER_TEXT, OVER_BINARY);
}

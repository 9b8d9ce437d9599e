/* Neither a killed server nor closed connections fail a call. */
#include "failover/crew.h"
#include "failover/scene.h"
#include "support/thread.h"

enum {
    DEAD = 1,
    BATCH_KEYS = 12000,
    CONNECTIONS = 20
};

static const struct {
    ringmc_op op;
    ringmc_status expected;
} first_calls[] = {
    {RINGMC_OP_GET, RINGMC_MISS},   {RINGMC_OP_SET, RINGMC_OK},   {RINGMC_OP_DELETE, RINGMC_MISS},
    {RINGMC_OP_TOUCH, RINGMC_MISS}, {RINGMC_OP_GAT, RINGMC_MISS}, {RINGMC_OP_ADD, RINGMC_OK},
    {RINGMC_OP_INCR, RINGMC_MISS},
};

static void call_on_dead_server(int row, bool was_connected)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    const char *key = key_on(scene->client, DEAD, 0);
    if (was_connected) {
        set_text(scene->client, key, "1");
    }
    begin_outage(scene, DEAD, KILLED);

    ringmc_batch *batch = ringmc_batch_new(scene->client);
    const ringmc_entry *entry = add_entry(batch, first_calls[row].op, key, "2");
    assert_ok(ringmc_batch_run(batch, NULL));
    assert_entry(entry, first_calls[row].expected);
    ck_assert_str_ne(ringmc_entry_server(entry), scene->addresses[DEAD]);
    ck_assert_pstr_eq(get_text(scene->client, key),
                      first_calls[row].expected == RINGMC_OK ? "2" : NULL);
    ck_assert_uint_eq(count_events(scene, DEAD, RINGMC_EVENT_EJECTED), 1);
    ck_assert_uint_eq(metric_of(scene->client, DEAD, RINGMC_METRIC_TIMEOUTS), 0);
    ringmc_batch_free(batch);
    scene_stop(scene);
}

START_TEST(a_new_clients_first_call_moves)
{
    call_on_dead_server(_i, false);
}
END_TEST

START_TEST(a_call_on_an_open_connection_moves)
{
    call_on_dead_server(_i, true);
}
END_TEST

START_TEST(one_call_passes_over_several_dead_servers)
{
    struct scene *scene = scene_start((struct staging){.servers = 4});
    for (size_t i = 0; i < 3; i++) {
        begin_outage(scene, i, KILLED);
    }
    const char *key = key_on(scene->client, 0, 0);
    set_text(scene->client, key, "v");
    ck_assert_pstr_eq(server_item(&scene->pool->servers[3], key).value, "v");
    scene_stop(scene);
}
END_TEST

static void *kill_once_it_answers(void *data)
{
    struct scene *scene = data;
    wait_until(metric_of(scene->client, DEAD, RINGMC_METRIC_REQUESTS) > 0);
    begin_outage(scene, DEAD, KILLED);
    relay_close_all(scene->relays[DEAD]);
    return NULL;
}

START_TEST(a_kill_in_the_middle_of_a_batch_fails_no_entry)
{
    struct scene *scene = scene_start((struct staging){.servers = 3, .relayed = true});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    for (size_t i = 0; i < BATCH_KEYS; i++) {
        const char *key = textf("key:%zu", i);
        add_entry(batch, RINGMC_OP_SET, key, "first");
        add_entry(batch, i % 2 ? RINGMC_OP_SET : RINGMC_OP_DELETE, key, "second");
        add_entry(batch, RINGMC_OP_GET, key, NULL);
    }
    /* So slow that the batch cannot end before the kill. */
    relay_trickle(scene->relays[DEAD], 61, 10);
    const pthread_t killer = start_background_thread(kill_once_it_answers, scene);
    assert_ok(ringmc_batch_run(batch, NULL));
    pthread_join(killer, NULL);

    size_t lost = 0;
    for (size_t i = 0; i < BATCH_KEYS; i++) {
        const ringmc_entry *read = ringmc_batch_entry(batch, 3 * i + 2);
        if (i % 2 == 0) {
            assert_entry(read, RINGMC_MISS);
        } else if (ringmc_entry_status(read) == RINGMC_MISS) {
            lost++;
        } else {
            assert_hit(read, "second");
        }
    }
    ck_assert_uint_le(lost, 1); /* the kill may come between a key's write and its read */
    ck_assert_uint_eq(count_events(scene, DEAD, RINGMC_EVENT_EJECTED), 1);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(no_thread_has_a_call_fail)
{
    struct scene *scene = scene_start((struct staging){.servers = 4});
    struct crew *crew = crew_start(scene->client, 6);
    for (size_t dead = 0; dead < 3; dead++) {
        crew_await_round(crew);
        begin_outage(scene, dead, KILLED);
    }
    crew_await_round(crew);
    crew_stop(crew);
    for (size_t i = 0; i < 4; i++) {
        ck_assert_uint_eq(count_events(scene, i, RINGMC_EVENT_EJECTED), i < 3);
    }
    scene_stop(scene);
}
END_TEST

static void *read_one(void *data)
{
    const struct scene *scene = data;
    assert_ok(try_get(scene->client, "k", NULL));
    return NULL;
}

/* The relay holds the requests until all have come, so each needs a connection of its own. */
static void read_at_once(struct scene *scene, void (*meanwhile)(struct relay *relay))
{
    struct relay *relay = scene->relays[0];
    pthread_t threads[CONNECTIONS];
    relay_cut(relay);
    for (size_t i = 0; i < CONNECTIONS; i++) {
        threads[i] = start_background_thread(read_one, scene);
    }
    wait_until(relay_counts(relay).held_bytes == CONNECTIONS * strlen("get k\r\n"));
    if (meanwhile) {
        meanwhile(relay);
    }
    relay_pass(relay);
    for (size_t i = 0; i < CONNECTIONS; i++) {
        pthread_join(threads[i], NULL);
    }
}

static void (*const closers[])(struct relay *relay) = {relay_close_all, relay_reset_all};

START_TEST(twenty_connections_closed_at_once_eject_nothing)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    server_put(&scene->pool->servers[0], "k", "v");
    read_at_once(scene, closers[_i]); /* new connections */
    read_at_once(scene, NULL);
    read_at_once(scene, closers[_i]); /* busy ones that have served */
    read_at_once(scene, NULL);
    for (size_t round = 0; round < 3; round++) {
        const size_t accepted = relay_counts(scene->relays[0]).accepted;
        closers[_i](scene->relays[0]); /* idle ones */
        read_at_once(scene, NULL);
        ck_assert_uint_eq(relay_counts(scene->relays[0]).accepted, accepted + CONNECTIONS);
    }
    ck_assert_uint_eq(scene->event_count, 0);
    scene_stop(scene);
}
END_TEST

START_TEST(a_restart_between_two_calls_ejects_nothing)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    for (size_t round = 0; round < 5; round++) {
        ck_assert_pstr_eq(get_text(scene->client, "k"), NULL);
        set_text(scene->client, "k", "v");
        restart_server(&scene->pool->servers[0]);
    }
    ck_assert_uint_eq(scene->event_count, 0);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_new_clients_first_call_moves, first_calls);
    add_table_test(tests, a_call_on_an_open_connection_moves, first_calls);
    tcase_add_test(tests, one_call_passes_over_several_dead_servers);
    tcase_add_test(tests, a_kill_in_the_middle_of_a_batch_fails_no_entry);
    tcase_add_test(tests, no_thread_has_a_call_fail);
    add_table_test(tests, twenty_connections_closed_at_once_eject_nothing, closers);
    tcase_add_test(tests, a_restart_between_two_calls_ejects_nothing);
}

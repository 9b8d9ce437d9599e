/* Reads restore the copies that a server has lost. */
#include "scenes/scene.h"

#include <string.h>

enum {
    SERVERS = 4,
    KEYS = 300,
    FLAGS = 7,
    LIFETIME_S = 5000
};

/* Rolling restarts */

static const struct reader {
    const char *options;
    ringmc_op op;
    size_t batch;
    size_t calls_per_client; /* 0: one client makes them all */
} readers[] = {
    {"", RINGMC_OP_GET, 1, 0},
    {"", RINGMC_OP_GET, KEYS, 0},
    {"", RINGMC_OP_GETS, 1, 0},
    {"", RINGMC_OP_GETS, 30, 0},
    {"", RINGMC_OP_INSPECT, 1, 0},
    {"", RINGMC_OP_GAT, 1, 0},
    {"", RINGMC_OP_GATS, 30, 0},
    {"", RINGMC_OP_TOUCH, 1, 0},
    {"loop", RINGMC_OP_GET, 1, 0},
    {"loop", RINGMC_OP_GET, 30, 0},
    {"replicas=3", RINGMC_OP_GET, 1, 0},
    {"replicas=3", RINGMC_OP_GETS, KEYS, 0},
    {"hedge=off", RINGMC_OP_GET, 1, 0},
    {"load-factor=1.1", RINGMC_OP_GET, 1, 0},
    {"protocol=binary", RINGMC_OP_GET, 1, 0},
    {"protocol=binary", RINGMC_OP_GETS, KEYS, 0},
    {"protocol=binary loop", RINGMC_OP_GAT, 30, 0},
    {"journal=shared", RINGMC_OP_GET, 1, 0},
    {"journal=shared loop", RINGMC_OP_GETS, 30, 0},
    {"", RINGMC_OP_GET, 1, 1},
    {"", RINGMC_OP_GET, 1, 10},
    {"", RINGMC_OP_GET, 30, 1},
    {"replicas=3", RINGMC_OP_GET, 1, 1},
    {"protocol=binary", RINGMC_OP_GET, 1, 1},
    {"journal=shared", RINGMC_OP_GET, 1, 1},
};

static bool sets_lifetime(ringmc_op op)
{
    return op == RINGMC_OP_GAT || op == RINGMC_OP_GATS || op == RINGMC_OP_TOUCH;
}

static size_t call_for_keys(ringmc_client *client, ringmc_op op, size_t first, size_t count)
{
    size_t hits = 0;
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = first; i < first + count; i++) {
        ringmc_entry *entry =
            add_entry(batch, op, text("k%zu", i), op == RINGMC_OP_SET ? "v" : NULL);
        if (op == RINGMC_OP_SET) {
            ringmc_entry_set_flags(entry, FLAGS);
        }
        if (op == RINGMC_OP_SET || sets_lifetime(op)) {
            ringmc_entry_set_ttl_s(entry, LIFETIME_S);
        }
    }
    assert_ok(run(client, batch));
    for (size_t i = 0; i < count; i++) {
        hits += ringmc_entry_status(ringmc_batch_entry(batch, i)) == RINGMC_OK;
    }
    ringmc_batch_free(batch);
    return hits;
}

static void read_all(ringmc_client *client, const struct reader *reader, const char *options)
{
    ringmc_client *own = NULL;
    for (size_t i = 0; i < KEYS / reader->batch; i++) {
        if (reader->calls_per_client > 0 && i % reader->calls_per_client == 0) {
            if (own) {
                free_client(own);
            }
            own = new_client("0123", options);
        }
        ck_assert_uint_eq(
            call_for_keys(own ? own : client, reader->op, i * reader->batch, reader->batch),
            reader->batch);
    }
    if (own) {
        free_client(own);
    }
}

/* Returns their number. */
static size_t check_copies(int64_t expiry_s)
{
    size_t copies = 0;
    for (size_t i = 0; i < (size_t)KEYS * SERVERS; i++) {
        struct mc_item item;
        if (item_held_by(i % SERVERS, text("k%zu", i / SERVERS), &item)) {
            copies++;
            ck_assert_uint_eq(item.flags, FLAGS);
            ck_assert_int_ge(item.expires_s, expiry_s - 2);
            ck_assert_int_le(item.expires_s, expiry_s + 2);
        }
    }
    return copies;
}

START_TEST(keys_that_are_read_survive_a_rolling_restart)
{
    const struct reader *reader = &readers[_i];
    const char *options = text("replicas=2 %s", reader->options);
    scene_begin(SERVERS);
    ringmc_client *client = new_client("0123", options);
    ck_assert_uint_eq(call_for_keys(client, RINGMC_OP_SET, 0, KEYS), KEYS);
    int64_t expiry_s = sim_unix_time() + LIFETIME_S;
    const size_t copies = check_copies(expiry_s);
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_kill(server(i));
        /* The client notices every other outage. */
        if (i % 2 == 1) {
            (void)nudge(client, i);
        }
        rest(client, 10 * SIM_SECOND);
        sim_server_restart(server(i));
        await_return(client, i);
        expiry_s = sets_lifetime(reader->op) ? sim_unix_time() + LIFETIME_S : expiry_s;
        read_all(client, reader, options);
        ck_assert_uint_eq(check_copies(expiry_s), copies);
    }
    scene_end();
}
END_TEST

static size_t count_copies(void)
{
    size_t copies = 0;
    for (size_t i = 0; i < (size_t)KEYS * SERVERS; i++) {
        struct mc_item item;
        copies += item_held_by(i % SERVERS, text("k%zu", i / SERVERS), &item);
    }
    return copies;
}

static void roll_restarts(ringmc_client *client, void (*read)(ringmc_client *client))
{
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_restart(server(i));
        rest(client, 10 * SIM_SECOND);
        read(client);
        ck_assert_uint_eq(count_copies(), (size_t)2 * KEYS);
    }
}

/* As pages do: the keys that all of them need, which are soon whole again, and then their own. */
static void serve_pages(ringmc_client *client)
{
    (void)client;
    for (size_t i = 20; i < KEYS; i++) {
        ringmc_client *page = new_client("0123", "replicas=2");
        ck_assert_uint_eq(call_for_keys(page, RINGMC_OP_GET, 0, 20), 20);
        ck_assert_uint_eq(call_for_keys(page, RINGMC_OP_GET, i, 1), 1);
        free_client(page);
    }
}

START_TEST(so_do_those_that_new_clients_read_after_common_ones)
{
    scene_begin(SERVERS);
    ringmc_client *client = new_client("0123", "replicas=2");
    write_keys(client, KEYS, "v");
    roll_restarts(client, serve_pages);
    scene_end();
}
END_TEST

static void read_singly(ringmc_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        ck_assert_uint_eq(call_for_keys(client, RINGMC_OP_GET, i, 1), 1);
    }
}

static const int64_t far_round_trips[] = {30 * SIM_MS, 80 * SIM_MS, 200 * SIM_MS};

START_TEST(so_do_those_of_a_slow_server)
{
    for (size_t slow = 0; slow < SERVERS; slow++) {
        scene_begin(SERVERS);
        ringmc_client *client = new_client("0123", "replicas=2");
        path_to(slow)->latency = far_round_trips[_i] / 2;
        write_keys(client, KEYS, "v");
        read_singly(client);
        roll_restarts(client, read_singly);
        scene_end();
    }
}
END_TEST

static void count_and_read(ringmc_client *client)
{
    read_singly(client);
    ck_assert_uint_eq(call_for_keys(client, RINGMC_OP_INCR, 0, KEYS), KEYS);
    read_singly(client);
}

START_TEST(so_do_counters)
{
    scene_begin(SERVERS);
    ringmc_client *client = new_client("0123", "replicas=2");
    write_keys(client, KEYS, "0");
    count_and_read(client);
    roll_restarts(client, count_and_read);
    ck_assert_uint_eq(read_keys(client, KEYS, "5"), KEYS);
    scene_end();
}
END_TEST

START_TEST(a_check_that_was_given_up_is_made_again)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "replicas=2");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "v"));
    evict(1, key);
    client = new_client("01", "replicas=2");
    struct trap trap = {.part = key, .delay = 100 * SIM_MS, .most = 1};
    set_trap(1, &trap);
    assert_value(client, key, "v");
    ck_assert_str_eq(held_by(1, key), "(miss)");
    rest(client, 2 * SIM_SECOND);
    assert_value(client, key, "v");
    ck_assert_str_eq(held_by(1, key), "v");
    scene_end();
}
END_TEST

/* An item that the first server lacks */

static const struct {
    const char *options;
    bool lacks_meta;
} pools[] = {
    {"", false},
    {"", true},
    {"protocol=binary", false},
    {"protocol=binary", true},
    {"replicas=3 loop", false},
    {"replicas=3", true},
};

static const struct {
    const char *argument;
    const char *after;
    ringmc_op op;
    ringmc_status status;
} commands[] = {
    {NULL, "50", RINGMC_OP_GET, RINGMC_OK},        {NULL, "50", RINGMC_OP_GETS, RINGMC_OK},
    {NULL, "50", RINGMC_OP_GAT, RINGMC_OK},        {NULL, "50", RINGMC_OP_GATS, RINGMC_OK},
    {NULL, "50", RINGMC_OP_TOUCH, RINGMC_OK},      {"7", "50", RINGMC_OP_ADD, RINGMC_NOT_STORED},
    {"7", "7", RINGMC_OP_REPLACE, RINGMC_OK},      {"7", "7", RINGMC_OP_CAS, RINGMC_OK},
    {"7", "507", RINGMC_OP_APPEND, RINGMC_OK},     {NULL, "51", RINGMC_OP_INCR, RINGMC_OK},
    {NULL, "(miss)", RINGMC_OP_DELETE, RINGMC_OK},
};

START_TEST(every_command_finds_the_last_copy)
{
    scene_begin(3);
    for (size_t i = 0; i < 3; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->lacks_meta = pools[_i].lacks_meta;
    }
    ringmc_client *client = new_client("012", text("replicas=2 %s", pools[_i].options));
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const char *key = key_on(client, 0);
        assert_ok(set(client, key, "50"));
        evict(0, key);
        if (strcmp(held_by(1, key), held_by(2, key)) == 0) {
            evict(1 + i % 2, key);
        }
        assert_status(call(client, commands[i].op, key, commands[i].argument), commands[i].status);
        assert_value(client, key, commands[i].after);
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, keys_that_are_read_survive_a_rolling_restart, readers);
    tcase_add_test(tests, so_do_those_that_new_clients_read_after_common_ones);
    add_table_test(tests, so_do_those_of_a_slow_server, far_round_trips);
    tcase_add_test(tests, so_do_counters);
    tcase_add_test(tests, a_check_that_was_given_up_is_made_again);
    add_table_test(tests, every_command_finds_the_last_copy, pools);
}

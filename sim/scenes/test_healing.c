/* Reads restore the copies that a server has lost, and never an item that should be gone. */
#include "scenes/scene.h"

#include <string.h>

enum {
    SERVERS = 4,
    KEYS = 300,
    FLAGS = 7,
    LIFETIME_S = 5000
};

static struct mc_bytes bytes_of(const char *key)
{
    return (struct mc_bytes){key, strlen(key)};
}

static void evict(size_t index, const char *key)
{
    ck_assert(mc_server_evict(sim_server_memcached(server(index)), bytes_of(key)));
}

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
        if (mc_server_peek(sim_server_memcached(server(i % SERVERS)),
                           bytes_of(text("k%zu", i / SERVERS)), sim_unix_time(), &item)) {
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

START_TEST(a_check_that_was_given_up_is_made_again)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "replicas=2");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "v"));
    sim_server_restart(server(1));
    rest(client, SIM_SECOND);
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

/* Races with another process */

static const struct {
    ringmc_op op;
    const char *argument;
    const char *after;
} writes[] = {
    {RINGMC_OP_DELETE, NULL, "(miss)"},
    {RINGMC_OP_SET, "new", "new"},
    {RINGMC_OP_REPLACE, "new", "new"},
    {RINGMC_OP_INCR, NULL, "51"},
};

static struct race {
    struct sim_process *process;
    ringmc_client *writer;
    const char *key;
    size_t write;
    size_t lacking;
    bool has_written;
} race;

static void write_in_race(void *data)
{
    (void)data;
    (void)sim_enter(race.process);
    assert_ok(call(race.writer, writes[race.write].op, race.key, writes[race.write].argument));
    race.has_written = true;
}

/* Returns the reader. */
static ringmc_client *begin_race(const char *options, size_t servers)
{
    const char *list = text("%.*s", (int)servers, "0123");
    scene_begin(servers);
    race.has_written = false;
    race.process = sim_process_new();
    struct sim_process *home = sim_enter(race.process);
    race.writer = new_client(list, text("replicas=2 %s", options));
    do {
        race.key = key_on(race.writer, 0);
        assert_ok(set(race.writer, race.key, "50"));
    } while (strcmp(held_by(1, race.key), "50") != 0);
    (void)sim_enter(home);
    return new_client(list, text("replicas=2 %s", options));
}

static void assert_nothing_old(void)
{
    for (size_t i = 0; i < 2; i++) {
        assert_value_or_miss_at(held_by(i, race.key), race.key, writes[race.write].after, __FILE__,
                                __LINE__);
    }
}

static void write_during_repair(const char *options)
{
    ringmc_client *reader = begin_race(options, 2);
    evict(race.lacking, race.key);
    begin_pause(50 * SIM_MS, write_in_race, NULL);
    (void)get(reader, race.key);
    end_pause();
    if (race.has_written) {
        assert_nothing_old();
    }
    scene_end();
}

static const char *const protocols[] = {"protocol=text", "protocol=binary"};

START_TEST(a_write_at_any_step_of_a_repair_stands)
{
    for (race.write = 0; race.write < COUNT_OF(writes); race.write++) {
        for (race.lacking = 0; race.lacking < 2; race.lacking++) {
            pause_at_each_step(write_during_repair, protocols[_i]);
        }
    }
}
END_TEST

START_TEST(a_repair_between_the_halves_of_a_write_undoes_neither)
{
    for (size_t i = 0; i < 2 * COUNT_OF(writes); i++) {
        race.write = i / 2;
        ringmc_client *reader = begin_race(protocols[_i], 2);
        sim_path(race.process, server(i % 2))->latency = 20 * SIM_MS;
        struct sim_fiber *writer = sim_spawn(race.process, write_in_race, NULL);
        while (!sim_has_ended(writer)) {
            (void)get(reader, race.key);
            (void)call(reader, RINGMC_OP_GETS, race.key, NULL);
        }
        assert_nothing_old();
        scene_end();
    }
}
END_TEST

static void cut_off_writer(size_t index)
{
    sim_path(race.process, server(index))->is_cut[SIM_UP] = true;
}

START_TEST(a_copy_that_a_delete_could_not_reach_does_not_spread)
{
    race.write = 0;
    ringmc_client *reader = begin_race(protocols[_i], 3);
    cut_off_writer(1);
    sim_join(sim_spawn(race.process, write_in_race, NULL));
    sim_sleep(60 * SIM_SECOND);
    (void)get(reader, race.key);
    (void)call(reader, RINGMC_OP_GETS, race.key, NULL);
    ck_assert_str_eq(held_by(1, race.key), "50");
    ck_assert_str_eq(held_by(0, race.key), "(miss)");
    scene_end();
}
END_TEST

/* The one server that knew of the write forgets it, before the reader's next poll is due. */
START_TEST(with_a_shared_journal_it_does_not_even_after_a_restart)
{
    for (race.write = 0; race.write < COUNT_OF(writes); race.write++) {
        ringmc_client *reader =
            begin_race(text("%s journal=shared journal-interval=20s", protocols[_i]), SERVERS);
        assert_value(reader, race.key, "50");
        cut_off_writer(1);
        sim_join(sim_spawn(race.process, write_in_race, NULL));
        free_client(race.writer);
        sim_server_restart(server(0));
        (void)get(reader, race.key);
        keep_calling(reader, 21 * SIM_SECOND);
        assert_value_or_miss(reader, race.key, writes[race.write].after);
        scene_end();
    }
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, keys_that_are_read_survive_a_rolling_restart, readers);
    tcase_add_test(tests, a_check_that_was_given_up_is_made_again);
    add_table_test(tests, every_command_finds_the_last_copy, pools);
    add_table_test(tests, a_write_at_any_step_of_a_repair_stands, protocols);
    add_table_test(tests, a_repair_between_the_halves_of_a_write_undoes_neither, protocols);
    add_table_test(tests, a_copy_that_a_delete_could_not_reach_does_not_spread, protocols);
    add_table_test(tests, with_a_shared_journal_it_does_not_even_after_a_restart, protocols);
}

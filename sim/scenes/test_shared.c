/* journal=shared, one sentence of its promise at a time. test_fleet.c mixes them. */
#include "scenes/scene.h"

#include <string.h>

enum {
    KEYS = 400,
    SERVERS = 5
};

#define INTERVAL SIM_SECOND
#define NOTICE "ringmc:journal:1"

static const char *way;
static const char *pool;

static void begin(const char *options)
{
    scene_begin(SERVERS + 2);
    way = options;
    pool = "01234";
}

/* In a new process, which the calling fiber stays in. */
static ringmc_client *start(const char *options)
{
    (void)sim_enter(sim_process_new());
    return new_client(pool, text("journal=shared %s %s", way, options));
}

static void cut(size_t index, bool is_cut)
{
    path_to(index)->is_cut[SIM_UP] = is_cut;
    path_to(index)->is_cut[SIM_DOWN] = is_cut;
}

static void store_old(void)
{
    ringmc_client *loader = start("");
    write_keys(loader, 2 * KEYS, "old");
    free_client(loader);
}

/* The first half of the keys. Freeing a client sends nothing, so it is as good as a kill. */
static void change_and_die(ringmc_client *writer)
{
    write_keys(writer, KEYS, "new");
    free_client(writer);
}

static void assert_none_stale(ringmc_client *reader)
{
    read_keys(reader, KEYS, "new");
}

static void assert_rest_hit(ringmc_client *reader)
{
    for (size_t i = KEYS; i < 2 * KEYS; i++) {
        assert_value(reader, text("k%zu", i), "old");
    }
}

static uint64_t commands(void)
{
    uint64_t count = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        count += sim_server_counts(server(i))->commands;
    }
    return count;
}

static void collect_own_key(void *keys, const struct mc_item *item)
{
    if (item->key.length >= strlen(NOTICE) && memcmp(item->key.data, NOTICE, strlen(NOTICE)) == 0) {
        *(const char **)keys =
            text("%s%.*s ", *(const char **)keys, (int)item->key.length, item->key.data);
    }
}

/* Those of the journal's items on a server whose keys have `part`. Returns how many there were. */
static size_t evict_matching(size_t index, const char *part)
{
    struct mc_server *memcached = sim_server_memcached(server(index));
    const char *keys = "";
    size_t count = 0;
    mc_server_each(memcached, sim_unix_time(), collect_own_key, &keys);
    for (size_t length; (length = strcspn(keys, " ")) > 0; keys += length + 1) {
        count += strstr(text("%.*s", (int)length, keys), part) &&
                 mc_server_evict(memcached, (struct mc_bytes){keys, length});
    }
    return count;
}

static size_t flushes;

static void count_flush(void *context, const struct mc_event *event)
{
    (void)context;
    flushes += event->verb == MC_FLUSH;
}

static void count_flushes(void)
{
    flushes = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_observe(server(i), count_flush, NULL);
    }
}

/* Each server has its turn, as some are keepers. */
START_TEST(a_writer_dies_during_an_outage)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin(ways[_i]);
        store_old();
        ringmc_client *idle = start("");
        struct sim_process *idle_process = sim_this_process();
        assert_value(idle, "k0", "old");
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        sim_server_refuse(server(lost), false);
        sim_sleep(INTERVAL);

        ringmc_client *reader = start("");
        assert_none_stale(reader);
        assert_rest_hit(reader);
        ck_assert_uint_eq(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
        (void)sim_enter(idle_process);
        assert_none_stale(idle);
        assert_rest_hit(idle);
        scene_end();
    }
}
END_TEST

START_TEST(without_sharing_it_leaves_stale_values)
{
    begin("journal=local");
    store_old();
    sim_server_refuse(server(0), true);
    change_and_die(start(""));
    sim_server_refuse(server(0), false);
    ringmc_client *reader = start("");
    size_t stale = 0;
    for (size_t i = 0; i < KEYS; i++) {
        stale += strcmp(get(reader, text("k%zu", i)), "old") == 0;
    }
    ck_assert_uint_gt(stale, KEYS / 10);
    scene_end();
}
END_TEST

enum {
    KILLED,
    RESTARTED,
    CUT_OFF_TOO,
    FROZEN,
    SECOND_FAULTS
};

START_TEST(any_other_server_is_lost_too)
{
    for (size_t pair = 0; pair < SERVERS * (SERVERS - 1); pair++) {
        const size_t first = pair % SERVERS;
        const size_t second = (first + 1 + pair / SERVERS) % SERVERS;
        begin("");
        store_old();
        ringmc_client *active = start("");
        struct sim_process *active_process = sim_this_process();
        ringmc_client *writer = start("");
        cut(first, true);
        cut(second, _i == CUT_OFF_TOO);
        write_keys(writer, KEYS, "new");
        free_client(writer);
        if (_i == KILLED) {
            sim_server_kill(server(second));
        } else if (_i == RESTARTED) {
            sim_server_restart(server(second));
        } else if (_i == FROZEN) {
            sim_server_freeze(server(second));
        }
        sim_sleep(INTERVAL);
        (void)sim_enter(active_process);
        assert_none_stale(active);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

static bool is_over;

static void call_steadily(void *client)
{
    while (!is_over) {
        (void)get(client, "steady");
        sim_sleep(3 * SIM_MS);
    }
}

static struct sim_fiber *keep_active(ringmc_client *client)
{
    is_over = false;
    return sim_spawn(sim_this_process(), call_steadily, client);
}

static void let_go(struct sim_fiber *fiber)
{
    is_over = true;
    sim_join(fiber);
}

/* Whenever in the reader's cycle of polls the write comes, and whichever keepers it reaches. */
START_TEST(an_active_reader_learns_within_the_interval)
{
    for (size_t pair = 0; pair < SERVERS * SERVERS; pair++) {
        begin("timeout=20ms");
        ringmc_client *reader = start("");
        struct sim_process *reader_process = sim_this_process();
        const char *key = key_on(reader, pair % SERVERS);
        assert_ok(set(reader, key, "old"));
        struct sim_fiber *fiber = keep_active(reader);
        sim_sleep(2 * INTERVAL + _i * INTERVAL / 4);
        ringmc_client *writer = start("");
        cut(pair % SERVERS, true);
        cut(pair / SERVERS, true);
        ck_assert_int_ge(delete_key(writer, key), 0);
        sim_sleep(INTERVAL);
        (void)sim_enter(reader_process);
        assert_miss(reader, key);
        ck_assert_uint_eq(events(reader, RINGMC_EVENT_EJECTED), 0);
        let_go(fiber);
        scene_end();
    }
}
END_TEST

/* At each age of the outage. */
START_TEST(a_cut_off_client_sees_others_writes_at_the_stand_in)
{
    for (int64_t age = 0; age < 4 * INTERVAL; age += INTERVAL / 3) {
        begin(ways[_i]);
        ringmc_client *other = start("");
        struct sim_process *other_process = sim_this_process();
        const char *key = key_on(other, 1);
        struct sim_fiber *fiber = keep_active(other);
        ringmc_client *cut_off = start("");
        struct sim_process *cut_off_process = sim_this_process();
        cut(1, true);
        assert_miss(cut_off, key);
        keep_calling(cut_off, age);
        assert_ok(set(cut_off, key, "old"));
        (void)sim_enter(other_process);
        assert_ok(set(other, key, "new"));
        let_go(fiber);
        free_client(other);
        sim_sleep(INTERVAL);
        (void)sim_enter(cut_off_process);
        assert_value_or_miss(cut_off, key, "new");
        ck_assert_int_ne(call(cut_off, RINGMC_OP_APPEND, key, "er"), RINGMC_EDOWN);
        assert_value_or_miss(cut_off, key, "newer");
        scene_end();
    }
}
END_TEST

START_TEST(stand_ins_serve_all_processes)
{
    begin(ways[_i]);
    ringmc_client *first = start("");
    const char *key = key_on(first, 1);
    const char *counter = key_on(first, 1);
    take_out(first, 1);
    keep_calling(first, 3 * INTERVAL);
    assert_ok(set(first, key, "v"));
    assert_ok(call(first, RINGMC_OP_ADD, counter, "1"));
    free_client(first);
    sim_sleep(60 * SIM_SECOND);
    ringmc_client *second = start("");
    assert_value(second, key, "v");
    assert_status(call(second, RINGMC_OP_ADD, key, "other"), RINGMC_NOT_STORED);
    assert_ok(call(second, RINGMC_OP_INCR, counter, NULL));
    assert_ok(call(second, RINGMC_OP_CAS, key, "w"));
    assert_value(second, counter, "2");
    assert_value(second, key, "w");
    scene_end();
}
END_TEST

static const ringmc_op needs_item[] = {RINGMC_OP_GET,   RINGMC_OP_GETS,    RINGMC_OP_GAT,
                                       RINGMC_OP_TOUCH, RINGMC_OP_REPLACE, RINGMC_OP_APPEND,
                                       RINGMC_OP_INCR,  RINGMC_OP_INSPECT, RINGMC_OP_INVALIDATE};

/* Its writer died before the owner came back, so nobody recalled it. */
START_TEST(a_copy_from_the_last_outage_is_not_read)
{
    begin("");
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);
    assert_ok(set(client, key, "1"));
    free_client(client);
    sim_server_refuse(server(1), false);
    client = start("");
    keep_calling(client, 10 * INTERVAL);
    assert_ok(set(client, key, "2"));
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);

    ringmc_client *reader = start("");
    const ringmc_op op = needs_item[_i];
    const bool has_value = op == RINGMC_OP_REPLACE || op == RINGMC_OP_APPEND;
    ck_assert_int_gt(call(reader, op, key, has_value ? "3" : NULL), RINGMC_OK);
    assert_miss(reader, key);
    assert_ok(call(reader, RINGMC_OP_ADD, key, "4"));
    assert_value(reader, key, "4");
    scene_end();
}
END_TEST

enum {
    AT_ONCE,
    AFTER_THE_RECALL,
    WITH_EVICTED_PAGES,
    AFTERMATHS
};

/* A server comes back, and is then taken off the list, so that its stand-ins become the owners. */
START_TEST(a_copy_from_the_last_outage_does_not_become_the_item)
{
    begin("");
    ringmc_client *client = start("");
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);
    write_keys(client, KEYS, "old");
    free_client(client);
    sim_server_refuse(server(1), false);
    client = start("");
    keep_calling(client, 2 * INTERVAL);
    for (size_t i = 0; _i == WITH_EVICTED_PAGES && i < SERVERS; i++) {
        (void)evict_matching(i, ":page:");
    }
    keep_calling(client, _i == AT_ONCE ? 0 : 10 * INTERVAL);
    change_and_die(client);
    pool = "0234";
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

START_TEST(a_cut_off_client_keeps_its_items_beside_others_that_clean)
{
    begin(ways[_i]);
    struct sim_fiber *fiber = keep_active(start(""));
    ringmc_client *cut_off = start("");
    const char *key = key_on(cut_off, 1);
    cut(1, true);
    assert_miss(cut_off, key);
    keep_calling(cut_off, 3 * INTERVAL);
    assert_ok(set(cut_off, key, "v"));
    keep_calling(cut_off, 20 * INTERVAL);
    assert_value(cut_off, key, "v");
    let_go(fiber);
    scene_end();
}
END_TEST

/* The writer is new, so it learns only within its call that the first stand-in has failed. */
START_TEST(a_stand_in_that_was_passed_over_is_cleaned_too)
{
    for (size_t lost = 2; lost < SERVERS; lost++) {
        begin("");
        ringmc_client *client = start("");
        take_out(client, 1);
        keep_calling(client, 3 * INTERVAL);
        write_keys(client, KEYS, "old");
        free_client(client);
        client = start("");
        assert_miss(client, "none");
        sim_server_refuse(server(lost), true);
        change_and_die(client);
        sim_server_refuse(server(lost), false);
        sim_sleep(INTERVAL);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

START_TEST(an_item_from_before_a_scale_out_is_not_read_at_a_stand_in)
{
    begin(ways[_i]);
    store_old();
    pool = "012345";
    change_and_die(start(""));
    sim_server_kill(server(5));
    ringmc_client *reader = start("");
    assert_none_stale(reader);
    keep_calling(reader, 3 * INTERVAL);
    assert_none_stale(reader);
    scene_end();
}
END_TEST

static const char *const later_pools[] = {"012345", "0123456", "0156", "0234", "0256"};

/* Some of these keep none of the keepers but the one whose record it is. */
START_TEST(a_record_outlasts_a_change_of_list)
{
    for (size_t lost = 0; lost < 3; lost++) {
        begin("");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        pool = later_pools[_i];
        const char *previous = text("previous=%s", list_of("01234"));
        ringmc_client *meanwhile = start(previous);
        keep_calling(meanwhile, 100 * SIM_SECOND);
        free_client(meanwhile);
        sim_server_refuse(server(lost), false);
        ringmc_client *reader = start(previous);
        assert_none_stale(reader);
        assert_rest_hit(reader);
        scene_end();
    }
}
END_TEST

START_TEST(a_list_is_rolled_back)
{
    begin(ways[_i]);
    store_old();
    ringmc_client *writer = start("");
    set_servers(writer, "01256", NULL);
    change_and_die(writer);
    sim_sleep(INTERVAL);
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

START_TEST(a_healthy_pool_costs_three_requests_an_interval_and_no_wait)
{
    enum {
        INTERVALS = 200,
        LATENCY = 20 * SIM_MS
    };
    begin(_i ? "loop" : "");
    store_old();
    ringmc_client *client = start("");
    for (size_t i = 0; i < SERVERS; i++) {
        path_to(i)->latency = LATENCY;
    }
    write_keys(client, KEYS, "v");
    keep_calling(client, 2 * INTERVAL);
    const uint64_t before = commands();
    uint64_t calls = 0;
    for (const int64_t end = sim_now() + INTERVALS * INTERVAL; sim_now() < end; calls++) {
        const int64_t began = sim_now();
        assert_ok(
            call(client, calls % 2 ? RINGMC_OP_GET : RINGMC_OP_SET, "k1", calls % 2 ? NULL : "v"));
        ck_assert_int_lt(sim_now() - began, 2 * LATENCY + 2 * SIM_MS);
    }
    ck_assert_uint_le(commands() - before - calls, 3 * INTERVALS + 1);
    scene_end();
}
END_TEST

START_TEST(all_is_as_before_after_an_outage)
{
    begin(ways[_i]);
    ringmc_client *client = start("");
    take_out(client, 1);
    write_keys(client, KEYS, "v");
    bring_back(client, 1);
    keep_calling(client, 10 * INTERVAL);
    assert_ok(ringmc_client_upkeep(client, 100, NULL));
    for (size_t i = 0; i < SERVERS; i++) {
        ck_assert_ptr_null(strstr(held_by(i, NOTICE), "server"));
        ck_assert_uint_eq(evict_matching(i, ":page:"), 0);
    }
    scene_end();
}
END_TEST

START_TEST(short_lived_processes_clean_once)
{
    begin("");
    store_old();
    sim_server_freeze(server(1));
    change_and_die(start(""));
    sim_server_thaw(server(1));
    sim_sleep(INTERVAL);
    const uint64_t before = sim_server_counts(server(1))->commands;
    for (size_t i = 0; i < 40; i++) {
        ringmc_client *client = start("");
        assert_miss(client, "none");
        free_client(client);
    }
    ck_assert_uint_le(sim_server_counts(server(1))->commands - before, KEYS);
    assert_none_stale(start("journal=local"));
    scene_end();
}
END_TEST

START_TEST(a_long_record_is_cleaned_in_parts)
{
    enum {
        MANY = 12000
    };
    begin("");
    pool = "01";
    ringmc_client *client = start("");
    const char *changed = key_on(client, 1);
    const char *unchanged = key_on(client, 1);
    assert_ok(set(client, changed, "old"));
    assert_ok(set(client, unchanged, "old"));
    take_out(client, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < MANY; i++) {
        add_entry(batch, RINGMC_OP_DELETE, text("%0240zu", i), NULL);
    }
    for (size_t round = 0; round < 4; round++) {
        assert_ok(run(client, batch));
    }
    ringmc_batch_free(batch);
    assert_ok(set(client, changed, "new"));
    free_client(client);
    sim_server_refuse(server(1), false);

    ringmc_client *reader = start("deadline=10ms");
    assert_miss(reader, changed);
    keep_calling(reader, 5 * INTERVAL);
    ck_assert_str_eq(held_by(1, changed), "(miss)");
    assert_value(reader, unchanged, "old");
    ck_assert_uint_eq(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    scene_end();
}
END_TEST

static const char *const evicted_parts[] = {":page:", NOTICE};

START_TEST(an_evicted_record_is_an_overflow)
{
    const bool flushes_then = _i % 2;
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin(flushes_then ? "flush-on-overflow=on" : "");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        for (size_t i = 0; i < SERVERS; i++) {
            (void)(i != lost && evict_matching(i, evicted_parts[_i / 2]));
        }
        sim_server_refuse(server(lost), false);
        ringmc_client *reader = start("");
        assert_miss(reader, "none");
        ck_assert_uint_gt(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
        if (flushes_then) {
            assert_none_stale(reader);
            assert_none_stale(start(""));
        }
        scene_end();
    }
}
END_TEST

static void make_one_call(void)
{
    ringmc_client *client = start("");
    assert_miss(client, "none");
    free_client(client);
}

/* No process lives to see both the record and its loss. */
START_TEST(keepers_that_lose_a_record_in_turn_are_an_overflow)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin("flush-on-overflow=on");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        for (size_t i = 1; i < SERVERS; i++) {
            sim_server_restart(server((lost + i) % SERVERS));
            make_one_call();
            sim_sleep(3 * INTERVAL);
        }
        sim_server_refuse(server(lost), false);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

START_TEST(a_record_that_was_cleaned_is_not_missed_later)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin("flush-on-overflow=on");
        count_flushes();
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        sim_server_restart(server((lost + 1) % SERVERS));
        make_one_call();
        sim_server_refuse(server(lost), false);
        for (size_t i = 0; i < 2 * SERVERS; i++) {
            sim_sleep(3 * INTERVAL);
            make_one_call();
            sim_server_restart(server(i % SERVERS));
        }
        ck_assert_uint_eq(flushes, 0);
        scene_end();
    }
}
END_TEST

START_TEST(keepers_that_are_back_get_the_record_before_their_next_probe)
{
    for (size_t pair = 0; pair < SERVERS * (SERVERS - 1); pair++) {
        const size_t owner = pair % SERVERS;
        const size_t back = (owner + 1 + pair / SERVERS) % SERVERS;
        begin("retry=60s");
        ringmc_client *writer = start("");
        const char *key = key_on(writer, owner);
        assert_ok(set(writer, key, "old"));
        take_out(writer, owner);
        take_out(writer, back);
        sim_server_refuse(server(back), false);
        sim_sleep(INTERVAL);
        assert_ok(set(writer, key, "new"));
        free_client(writer);
        sim_server_kill(
            server((back + 1) % SERVERS == owner ? (back + 2) % SERVERS : (back + 1) % SERVERS));
        sim_server_refuse(server(owner), false);
        assert_value_or_miss(start(""), key, "new");
        scene_end();
    }
}
END_TEST

/* Its caller takes it that nothing is cached. */
START_TEST(a_change_that_finds_nothing_on_the_stand_in_is_recorded)
{
    static const ringmc_op changes[] = {RINGMC_OP_INVALIDATE, RINGMC_OP_REPLACE, RINGMC_OP_INCR};
    begin("");
    ringmc_client *writer = start("");
    const char *key = key_on(writer, 1);
    assert_ok(set(writer, key, "1"));
    take_out(writer, 1);
    const ringmc_op op = changes[_i];
    ck_assert_int_gt(call(writer, op, key, op == RINGMC_OP_REPLACE ? "2" : NULL), RINGMC_OK);
    free_client(writer);
    sim_server_refuse(server(1), false);
    assert_miss(start(""), key);
    scene_end();
}
END_TEST

static void work_through_outage(void *unused)
{
    (void)unused;
    ringmc_client *client = new_client(pool, text("journal=shared %s", way));
    while (!is_over) {
        assert_ok(set(client, text("k%d", (int)sim_below(KEYS)), "new"));
        sim_sleep(sim_between(0, 100 * SIM_MS));
    }
    ck_assert(is_up(client, 1));
}

START_TEST(a_fleet_flushes_once)
{
    enum {
        CLIENTS = 50
    };
    begin(text("journal-max=3 flush-on-overflow=on %s", ways[_i]));
    store_old();
    count_flushes();
    sim_server_refuse(server(1), true);
    is_over = false;
    struct sim_fiber *fibers[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++) {
        fibers[i] = sim_spawn(sim_process_new(), work_through_outage, NULL);
    }
    sim_sleep(8 * SIM_SECOND);
    sim_server_refuse(server(1), false);
    sim_sleep(8 * SIM_SECOND);
    is_over = true;
    for (size_t i = 0; i < CLIENTS; i++) {
        sim_join(fibers[i]);
    }
    ck_assert_uint_eq(flushes, 1);
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

/* The only other keeper is gone when the server returns, so nobody can tell it to flush. */
START_TEST(a_client_that_has_overflowed_is_as_safe_as_alone)
{
    begin("journal-max=3 flush-on-overflow=on");
    pool = "01";
    ringmc_client *client = start("");
    write_keys(client, KEYS, "old");
    take_out(client, 1);
    write_keys(client, KEYS, "new");
    sim_server_refuse(server(0), true);
    bring_back(client, 1);
    assert_none_stale(client);
    scene_end();
}
END_TEST

START_TEST(a_lack_of_descriptors_is_waited_out_calmly)
{
    begin("deadline=10s");
    ringmc_client *client = start("");
    sim_process_limit_descriptors(sim_this_process(), 0);
    ck_assert_int_lt(set(client, "k", "v"), RINGMC_OK);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

static void start_and_call(void *unused)
{
    (void)unused;
    sim_sleep(sim_between(0, SIM_MS));
    ringmc_client *client = new_client(pool, "journal=shared flush-on-overflow=on");
    keep_calling(client, 2 * INTERVAL);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
}

static void start_together(void)
{
    struct sim_fiber *fibers[10];
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        fibers[i] = sim_spawn(sim_process_new(), start_and_call, NULL);
    }
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        sim_join(fibers[i]);
    }
}

START_TEST(a_first_start_and_a_rolling_restart_lose_no_record)
{
    begin("");
    count_flushes();
    start_together();
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_restart(server(i));
        start_together();
    }
    ck_assert_uint_eq(flushes, 0);
    scene_end();
}
END_TEST

START_TEST(new_processes_are_spared_a_timeout_that_others_have_had)
{
    for (size_t frozen = 0; frozen < SERVERS; frozen++) {
        begin(ways[_i]);
        store_old();
        sim_server_freeze(server(frozen));
        ringmc_client *first = start("");
        const char *key = key_on(first, frozen);
        assert_miss(first, key);
        free_client(first);
        size_t trials = 0;
        for (size_t i = 0; i < 20; i++) {
            sim_sleep(INTERVAL);
            ringmc_client *client = start("");
            const int64_t began = sim_now();
            assert_miss(client, key);
            trials += sim_now() - began > 60 * SIM_MS;
            ck_assert_uint_le(trials, (i + 1) / 9);
            free_client(client);
        }
        scene_end();
    }
}
END_TEST

START_TEST(one_cut_off_client_ejects_nothing_for_others)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin("");
        store_old();
        ringmc_client *cut_off = start("");
        cut(lost, true);
        change_and_die(cut_off);
        ringmc_client *other = start("");
        assert_rest_hit(other);
        keep_calling(other, 3 * INTERVAL);
        ck_assert_uint_eq(events(other, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

START_TEST(a_slow_server_does_not_stay_out_on_hearsay)
{
    for (size_t slow = 0; slow < SERVERS; slow++) {
        begin("");
        ringmc_client *client = start("");
        const char *key = key_on(client, slow);
        assert_ok(set(client, key, "v"));
        cut(slow, true);
        assert_miss(client, key);
        free_client(client);
        sim_server_limits(server(slow))->command_time = 100 * SIM_MS;
        for (size_t i = 0; i < 30; i++) {
            sim_sleep(INTERVAL / 2);
            client = start("");
            ck_assert(strcmp(get(client, key), "v") == 0 || i < 20);
            free_client(client);
        }
        scene_end();
    }
}
END_TEST

START_TEST(a_short_deadline_leaves_time_for_healthy_servers)
{
    for (size_t frozen = 0; frozen < SERVERS; frozen++) {
        begin("");
        ringmc_client *first = start("");
        const char *key = key_on(first, (frozen + 1) % SERVERS);
        assert_ok(set(first, key, "v"));
        sim_server_freeze(server(frozen));
        assert_miss(first, key_on(first, frozen));
        assert_value(start("deadline=40ms"), key, "v");
        scene_end();
    }
}
END_TEST

START_TEST(a_write_that_is_not_on_record_by_its_deadline_fails)
{
    begin(text("deadline=100ms %s", _i ? "loop" : ""));
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    take_out(client, 1);
    struct trap traps[SERVERS];
    for (size_t i = 0; i < SERVERS; i++) {
        traps[i] = (struct trap){.part = "append " NOTICE, .delay = 300 * SIM_MS};
        set_trap(i, &traps[i]);
    }
    const int64_t began = waited();
    assert_status(set(client, key, "v"), RINGMC_ETIMEOUT);
    assert_status(call(client, RINGMC_OP_APPEND, key, "v"), RINGMC_EUNCERTAIN);
    ck_assert_int_le(waited() - began, 202 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(keepers_that_take_nothing_are_reported)
{
    begin("");
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    for (size_t i = 0; i < SERVERS; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->is_full = true;
    }
    ck_assert_int_ge(delete_key(client, key), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 1);
    for (size_t i = 0; i < SERVERS; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->is_full = false;
    }
    keep_calling(client, 2 * INTERVAL);
    free_client(client);
    sim_server_refuse(server(1), false);
    assert_miss(start(""), key);
    scene_end();
}
END_TEST

START_TEST(journal_off_deletes_nothing)
{
    begin(text("journal=off flush-on-overflow=on journal-max=1 %s", ways[_i]));
    ringmc_client *client = start("");
    write_keys(client, KEYS, "old");
    struct trap traps[SERVERS];
    for (size_t i = 0; i < SERVERS; i++) {
        traps[i] = (struct trap){.part = "delete "};
        set_trap(i, &traps[i]);
    }
    count_flushes();
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    assert_ok(set(client, key, "new"));
    write_keys(client, KEYS, "new");
    bring_back(client, 1);
    assert_value(client, key, "old");
    set_servers(client, "012", NULL);
    write_keys(client, KEYS, "newer");
    keep_calling(client, SIM_SECOND);
    for (size_t i = 0; i < SERVERS; i++) {
        ck_assert_uint_eq(traps[i].caught, 0);
    }
    ck_assert_uint_eq(flushes + events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_writer_dies_during_an_outage, ways);
    tcase_add_test(tests, without_sharing_it_leaves_stale_values);
    tcase_add_loop_test(tests, any_other_server_is_lost_too, 0, SECOND_FAULTS);
    tcase_add_loop_test(tests, an_active_reader_learns_within_the_interval, 0, 7);
    add_table_test(tests, a_cut_off_client_sees_others_writes_at_the_stand_in, ways);
    add_table_test(tests, stand_ins_serve_all_processes, ways);
    add_table_test(tests, a_copy_from_the_last_outage_is_not_read, needs_item);
    tcase_add_loop_test(tests, a_copy_from_the_last_outage_does_not_become_the_item, 0, AFTERMATHS);
    add_table_test(tests, a_cut_off_client_keeps_its_items_beside_others_that_clean, ways);
    tcase_add_test(tests, a_stand_in_that_was_passed_over_is_cleaned_too);
    add_table_test(tests, an_item_from_before_a_scale_out_is_not_read_at_a_stand_in, ways);
    add_table_test(tests, a_record_outlasts_a_change_of_list, later_pools);
    add_table_test(tests, a_list_is_rolled_back, ways);
    tcase_add_loop_test(tests, a_healthy_pool_costs_three_requests_an_interval_and_no_wait, 0, 2);
    add_table_test(tests, all_is_as_before_after_an_outage, ways);
    tcase_add_test(tests, short_lived_processes_clean_once);
    tcase_add_test(tests, a_long_record_is_cleaned_in_parts);
    tcase_add_loop_test(tests, an_evicted_record_is_an_overflow, 0, 4);
    tcase_add_test(tests, keepers_that_lose_a_record_in_turn_are_an_overflow);
    tcase_add_test(tests, a_record_that_was_cleaned_is_not_missed_later);
    tcase_add_test(tests, keepers_that_are_back_get_the_record_before_their_next_probe);
    tcase_add_loop_test(tests, a_change_that_finds_nothing_on_the_stand_in_is_recorded, 0, 3);
    tcase_add_test(tests, a_slow_server_does_not_stay_out_on_hearsay);
    tcase_add_test(tests, a_short_deadline_leaves_time_for_healthy_servers);
    add_table_test(tests, a_fleet_flushes_once, ways);
    tcase_add_test(tests, a_client_that_has_overflowed_is_as_safe_as_alone);
    tcase_add_test(tests, a_lack_of_descriptors_is_waited_out_calmly);
    tcase_add_test(tests, a_first_start_and_a_rolling_restart_lose_no_record);
    add_table_test(tests, new_processes_are_spared_a_timeout_that_others_have_had, ways);
    tcase_add_test(tests, one_cut_off_client_ejects_nothing_for_others);
    tcase_add_loop_test(tests, a_write_that_is_not_on_record_by_its_deadline_fails, 0, 2);
    tcase_add_test(tests, keepers_that_take_nothing_are_reported);
    tcase_add_loop_test(tests, journal_off_deletes_nothing, 0, 2);
}

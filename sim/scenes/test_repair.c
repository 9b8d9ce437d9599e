/* A repair that races with another process never brings back what that has outdated. */
#include "scenes/scene.h"

#include <string.h>

enum {
    SERVERS = 4,
    ITEM_SIZE_MAX = 1024
};

#define TRIAL (2 * SIM_SECOND)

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
    int64_t pause;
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
    begin_pause(race.pause, write_in_race, NULL);
    (void)get(reader, race.key);
    end_pause();
    if (race.has_written) {
        /* A repair that was cut short leaves a copy on trial. */
        sim_sleep(race.pause < SIM_SECOND ? 0 : TRIAL);
        assert_nothing_old();
        sim_sleep(TRIAL);
        /* A count that was made on that copy expires with it. */
        if (race.pause < SIM_SECOND || writes[race.write].op != RINGMC_OP_INCR) {
            assert_value(reader, race.key, writes[race.write].after);
        }
        assert_value_or_miss(reader, race.key, writes[race.write].after);
    }
    scene_end();
}

static const char *const protocols[] = {"protocol=text", "protocol=binary"};

static void write_at_each_step(const char *options, int64_t pause)
{
    race.pause = pause;
    for (race.write = 0; race.write < COUNT_OF(writes); race.write++) {
        for (race.lacking = 0; race.lacking < 2; race.lacking++) {
            pause_at_each_step(write_during_repair, options);
        }
    }
}

START_TEST(a_write_at_any_step_of_a_repair_stands)
{
    write_at_each_step(protocols[_i], 50 * SIM_MS);
}
END_TEST

START_TEST(so_it_does_if_the_repair_runs_out_of_time)
{
    write_at_each_step(protocols[_i], 10 * SIM_SECOND);
}
END_TEST

static void delete_then_count_on_copy(void *data)
{
    sim_sleep(5 * SIM_MS);
    write_in_race(data);
    for (int i = 0; i < 1000 && strcmp(held_by(0, race.key), "50") != 0; i++) {
        sim_sleep(20);
    }
    assert_ok(call(race.writer, RINGMC_OP_INCR, race.key, NULL));
    (void)call(race.writer, RINGMC_OP_TOUCH, race.key, NULL);
}

START_TEST(a_count_on_the_copy_of_a_deleted_item_goes_with_it)
{
    race.write = 0;
    ringmc_client *reader = begin_race("hedge=1h", 2);
    evict(0, race.key);
    struct trap add = {.part = " ME ", .delay = 10 * SIM_MS, .most = 1};
    struct trap look = {.part = " c t O", .delay = 10 * SIM_MS, .most = 1};
    set_trap(0, &add);
    set_trap(1, &look);
    struct sim_fiber *writer = sim_spawn(race.process, delete_then_count_on_copy, NULL);
    (void)get(reader, race.key);
    sim_join(writer);
    ck_assert_uint_eq(add.caught + look.caught, 2);
    assert_nothing_old();
    scene_end();
}
END_TEST

/* What is held up, so that the write has reached one copy and not the other. */
static const struct {
    ringmc_op op;
    const char *value;
    const char *after;
    size_t reached;
    size_t held_at;
    const char *part;
    enum sim_direction direction;
} halfway[] = {
    {RINGMC_OP_SET, "70", "70", 0, 1, "set ", SIM_UP},
    {RINGMC_OP_SET, "70", "70", 1, 0, "set ", SIM_UP},
    {RINGMC_OP_REPLACE, "70", "70", 0, 1, "set ", SIM_UP},
    {RINGMC_OP_INCR, NULL, "51", 0, 1, "delete ", SIM_UP},
    {RINGMC_OP_INCR, NULL, "51", 0, 0, "incr ", SIM_DOWN},
};

static void write_slowly(void *data)
{
    (void)data;
    assert_ok(call(race.writer, halfway[race.write].op, race.key, halfway[race.write].value));
    race.has_written = true;
}

static void lose_new_value_halfway(ringmc_op read)
{
    (void)begin_race("hedge=1h timeout=1s", 2);
    (void)sim_enter(race.process);
    const size_t reached = halfway[race.write].reached;
    struct trap trap = {.part = halfway[race.write].part,
                        .direction = halfway[race.write].direction,
                        .delay = 200 * SIM_MS,
                        .most = 1};
    set_trap(halfway[race.write].held_at, &trap);
    struct sim_fiber *writer = sim_spawn(race.process, write_slowly, NULL);
    sim_sleep(50 * SIM_MS);
    ck_assert_str_eq(held_by(reached, race.key), halfway[race.write].after);
    ck_assert_str_eq(held_by(1 - reached, race.key), "50");
    evict(reached, race.key);
    assert_ok(call(race.writer, read, race.key, NULL));
    ck_assert(!race.has_written);
    sim_join(writer);
    assert_value_or_miss(race.writer, race.key, halfway[race.write].after);
    ck_assert_str_ne(held_by(reached, race.key), "50");

    /* Repairs go on afterwards. */
    assert_ok(set(race.writer, race.key, "90"));
    evict(0, race.key);
    assert_value(race.writer, race.key, "90");
    ck_assert_str_eq(held_by(0, race.key), "90");
    scene_end();
}

START_TEST(a_new_value_that_is_lost_halfway_is_not_replaced_by_the_old)
{
    static const ringmc_op reads[] = {RINGMC_OP_GET, RINGMC_OP_GETS, RINGMC_OP_GAT};
    race.write = (size_t)_i;
    for (size_t i = 0; i < COUNT_OF(reads); i++) {
        lose_new_value_halfway(reads[i]);
    }
}
END_TEST

static const char *const late_readers[] = {"", "deadline=100ms", "journal=shared"};

START_TEST(a_copy_that_lands_after_its_reader_gave_up_expires)
{
    race.write = 0;
    ringmc_client *reader = begin_race(late_readers[_i], 2);
    evict(0, race.key);
    struct trap trap = {.part = " ME ", .delay = 10 * SIM_SECOND, .most = 1};
    set_trap(0, &trap);
    assert_value(reader, race.key, "50");
    ck_assert_uint_eq(trap.caught, 1);
    free_client(reader);
    sim_join(sim_spawn(race.process, write_in_race, NULL));
    for (int i = 0; i < 200 && strcmp(held_by(0, race.key), "50") != 0; i++) {
        sim_sleep(100 * SIM_MS);
    }
    ck_assert_str_eq(held_by(0, race.key), "50");
    /* Readers must not keep it alive by copying it back and forth. */
    reader = new_client("01", text("replicas=2 %s", late_readers[_i]));
    for (int i = 0; i < 20; i++) {
        (void)get(reader, race.key);
        rest(reader, TRIAL / 20);
    }
    assert_miss(reader, race.key);
    scene_end();
}
END_TEST

static void read_while(ringmc_client *reader, void (*write)(void *data), size_t late_server)
{
    sim_path(race.process, server(late_server))->latency = 20 * SIM_MS;
    struct sim_fiber *writer = sim_spawn(race.process, write, NULL);
    while (!sim_has_ended(writer)) {
        (void)get(reader, race.key);
        (void)call(reader, RINGMC_OP_GETS, race.key, NULL);
    }
}

START_TEST(a_repair_between_the_halves_of_a_write_undoes_neither)
{
    for (size_t i = 0; i < 2 * COUNT_OF(writes); i++) {
        race.write = i / 2;
        read_while(begin_race(protocols[_i], 2), write_in_race, i % 2);
        assert_nothing_old();
        scene_end();
    }
}
END_TEST

static void invalidate(void *data)
{
    (void)data;
    assert_ok(call(race.writer, RINGMC_OP_INVALIDATE, race.key, NULL));
}

START_TEST(a_repair_between_the_halves_of_an_invalidate_does_not_undo_it)
{
    ringmc_client *reader = begin_race("", 2);
    evict(0, race.key);
    sim_path(race.process, server(1))->latency = 20 * SIM_MS;
    struct sim_fiber *writer = sim_spawn(race.process, invalidate, NULL);
    sim_sleep(10 * SIM_MS);
    assert_value(reader, race.key, "50");
    sim_join(writer);
    for (size_t i = 0; i < 2; i++) {
        struct mc_item item;
        ck_assert(!item_held_by(i, race.key, &item) || item.is_stale);
    }
    scene_end();
}
END_TEST

static void set_too_big(void *data)
{
    (void)data;
    assert_status(set(race.writer, race.key, text("%*d", ITEM_SIZE_MAX, 0)), RINGMC_ETOOBIG);
}

/* memcached drops the old item then. */
START_TEST(nor_a_set_that_was_too_big)
{
    race.write = 0;
    ringmc_client *reader = begin_race(protocols[_i], 2);
    for (size_t i = 0; i < 2; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->item_size_max = ITEM_SIZE_MAX;
    }
    read_while(reader, set_too_big, 1);
    assert_nothing_old();
    scene_end();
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
    add_table_test(tests, a_write_at_any_step_of_a_repair_stands, protocols);
    add_table_test(tests, a_repair_between_the_halves_of_a_write_undoes_neither, protocols);
    add_table_test(tests, a_copy_that_a_delete_could_not_reach_does_not_spread, protocols);
    add_table_test(tests, with_a_shared_journal_it_does_not_even_after_a_restart, protocols);
    add_table_test(tests, so_it_does_if_the_repair_runs_out_of_time, protocols);
    add_table_test(tests, a_copy_that_lands_after_its_reader_gave_up_expires, late_readers);
    tcase_add_test(tests, a_repair_between_the_halves_of_an_invalidate_does_not_undo_it);
    tcase_add_test(tests, a_count_on_the_copy_of_a_deleted_item_goes_with_it);
    add_table_test(tests, a_new_value_that_is_lost_halfway_is_not_replaced_by_the_old, halfway);
    add_table_test(tests, nor_a_set_that_was_too_big, protocols);
}

/* What a fault makes a client spend or hold has a bound. */
#include "scenes/scene.h"

#include <stdio.h>

enum {
    DEAD_SERVERS = 1000,
    THREADS = 32
};

enum death {
    NO_SOCKET, /* connect() itself fails, so the client never has to wait */
    REFUSES,
    IS_SILENT
};

static const struct {
    const char *options;
    size_t keys;
    enum death death;
} graveyards[] = {
    {"failover=recompute", 1, NO_SOCKET},    {"failover=recompute", 1, REFUSES},
    {"failover=recompute", 2000, NO_SOCKET}, {"failover=minimal", 1, REFUSES},
    {"failover=minimal", 20000, NO_SOCKET},  {"failover=minimal", 20000, REFUSES},
    {"loop replicas=2", 2000, NO_SOCKET},    {"timeout=10ms", 2000, IS_SILENT},
    {"loop timeout=10ms", 2000, IS_SILENT},
};

static const char *list_of_dead(enum death death)
{
    static char list[DEAD_SERVERS * 24];
    size_t used = 0;
    for (size_t i = 0; i < DEAD_SERVERS; i++) {
        (death == IS_SILENT ? sim_server_freeze : sim_server_kill)(server(i));
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%s", i > 0 ? "," : "",
                                 death == NO_SOCKET ? text("/run/%zu.sock", i)
                                                    : sim_server_address(server(i)));
    }
    return list;
}

/* Work takes time here, so a call that does too much between two looks at the clock is late. */
START_TEST(a_deadline_holds_with_a_thousand_dead_servers)
{
    scene_begin(DEAD_SERVERS);
    ringmc_client *client = new_client(list_of_dead(graveyards[_i].death),
                                       text("%s deadline=100ms", graveyards[_i].options));
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < graveyards[_i].keys; i++) {
        add_entry(batch, RINGMC_OP_DELETE, text("k%zu", i), NULL);
    }
    sim_process_charge_for_work(sim_this_process());
    for (int round = 0; round < 3; round++) {
        const int64_t began = sim_now();
        const int64_t waited_before = waited();
        ck_assert_int_lt(run(client, batch), 0);
        ck_assert_int_le(waited() - waited_before, 101 * SIM_MS);
        ck_assert_int_le(sim_now() - began, 150 * SIM_MS);
    }
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

static size_t descriptor_bound(size_t channels)
{
    return 3 * channels + 32;
}

static int64_t end_of_writing;

static void keep_setting(void *client)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_batch_set_deadline_ms(batch, 50);
    add_entry(batch, RINGMC_OP_SET, key_on(client, 2), "v");
    while (sim_now() < end_of_writing) {
        if (run(client, batch) != RINGMC_ETIMEOUT) {
            rest(client, 20 * SIM_MS);
        }
    }
    ringmc_batch_free(batch);
}

/* This fiber is one of them. */
static void write_in_threads(ringmc_client *client, int64_t duration)
{
    end_of_writing = sim_now() + duration;
    struct sim_fiber *threads[THREADS - 1];
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        threads[i] = sim_spawn(sim_this_process(), keep_setting, client);
    }
    keep_setting(client);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        sim_join(threads[i]);
    }
}

START_TEST(descriptors_are_bounded_beside_a_frozen_server)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", text("%s timeout=2s", ways[_i]));
    sim_server_freeze(server(2));
    write_in_threads(client, 5 * SIM_SECOND);
    ck_assert(!is_up(client, 2));
    ck_assert_uint_le(sim_peak_descriptors_to(sim_this_process(), server(2)),
                      descriptor_bound(THREADS + 1));
    sim_server_thaw(server(2));
    await_return(client, 2);
    scene_end();
}
END_TEST

/* It answers probes, so it is never ejected. */
START_TEST(descriptors_are_bounded_beside_a_server_that_sits_on_writes)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", text("%s timeout=2s", _i ? "loop" : ""));
    struct trap trap = {.part = "set ", .delay = 1500 * SIM_MS};
    set_trap(2, &trap);
    write_in_threads(client, 10 * SIM_SECOND);
    ck_assert_uint_gt(trap.caught, THREADS);
    ck_assert_uint_le(sim_peak_descriptors_to(sim_this_process(), server(2)),
                      descriptor_bound(THREADS + 1));
    scene_end();
}
END_TEST

START_TEST(many_outages_leave_nothing_behind)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    const struct sim_usage *usage = sim_process_usage(sim_this_process());
    struct sim_usage settled = {0};
    for (int outage = 0; outage < 40; outage++) {
        sim_server_freeze(server(2));
        write_keys(client, 100, "v");
        sim_server_thaw(server(2));
        await_return(client, 2);
        keep_calling(client, 100 * SIM_MS);
        settled = outage == 9 ? *usage : settled;
    }
    ck_assert_uint_le(usage->descriptors, settled.descriptors);
    ck_assert_uint_le(usage->bytes, settled.bytes + settled.bytes / 10);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_deadline_holds_with_a_thousand_dead_servers, graveyards);
    add_table_test(tests, descriptors_are_bounded_beside_a_frozen_server, ways);
    tcase_add_loop_test(tests, descriptors_are_bounded_beside_a_server_that_sits_on_writes, 0, 2);
    add_table_test(tests, many_outages_leave_nothing_behind, ways);
}

/* Entries for one key keep their order across batches, wherever the key goes meanwhile. */
#include "loop/loop.h"

static const char *const replica_counts[] = {"1", "2"};

START_TEST(each_batch_sees_the_one_before)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 2, .settings = ARGS("replicas", replica_counts[ROW_OF(_i)])});
    struct loop *loop = loop_open(DRIVER_OF(_i), scene->client);
    struct job *writes[20];
    struct job *reads[COUNT_OF(writes)];
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        writes[i] = i % 2 ? job_start(loop, RINGMC_OP_INCR, "key", NULL)
                          : job_start(loop, RINGMC_OP_SET, "key", textf("%zu", 100 + i));
        reads[i] = job_start(loop, RINGMC_OP_GET, "key", NULL);
        if (i % 3 == 0) {
            (void)loop_turn(loop, false);
        }
    }
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        expect_end(writes[i], RINGMC_OK);
        expect_read(reads[i], textf("%zu", 100 + i));
    }
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

/* `first` is held by server 1's relay, and its key now belongs to server 0. */
static void check_that_none_overtakes(struct scene *scene, struct job *first, const char *key)
{
    struct loop *loop = first->loop;
    struct job *second = job_start(loop, RINGMC_OP_SET, key, "second");
    for (size_t turn = 0; turn < 10; turn++) {
        (void)loop_turn(loop, false);
        sleep_ms(1);
    }
    ck_assert_ptr_null(server_item(&scene->pool->servers[0], key).value);
    relay_pass(scene->relays[1]);
    assert_ok(job_await(second));
    ck_assert(!first->is_running);
    expect_end(first, RINGMC_OK);
    job_free(second);
    /* The clean-up after the first write may cost a miss. */
    await_calm(scene);
    assert_fresh(scene->client, key, "second");
    loop_close(loop);
    scene_stop(scene);
}

static struct job *start_held_set(struct scene *scene, struct loop *loop, const char *key)
{
    relay_cut(scene->relays[1]);
    struct job *job = job_start(loop, RINGMC_OP_SET, key, "first");
    turn_until(loop, relay_counts(scene->relays[1]).held_bytes > 0);
    return job;
}

START_TEST(also_across_a_readmission)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    struct loop *loop = loop_open(_i, scene->client);
    const char *key = key_on(scene->client, 0, 0);
    begin_outage(scene, 0, REFUSING);
    await_ejection(scene, 0);
    struct job *first = start_held_set(scene, loop, key);
    end_outage(scene, 0, REFUSING);
    /* A blocking call that needs no server still takes the recovery forward. */
    ringmc_batch *nudger = ringmc_batch_new(scene->client);
    add_entry(nudger, RINGMC_OP_GET, "bad key", NULL);
    wait_until(ringmc_batch_run(nudger, NULL) == RINGMC_EKEY && is_up(scene, 0));
    ringmc_batch_free(nudger);
    check_that_none_overtakes(scene, first, key);
}
END_TEST

static const bool keeps_previous[] = {false, true};

START_TEST(also_across_a_list_change)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    struct loop *loop = loop_open(DRIVER_OF(_i), scene->client);
    const char *key = key_on(scene->client, 0, 0);
    const char *both = textf("%s,%s", scene->addresses[0], scene->addresses[1]);
    assert_ok(ringmc_client_set_servers(scene->client, scene->addresses[1], NULL, NULL));
    struct job *first = start_held_set(scene, loop, key);
    assert_ok(ringmc_client_set_servers(
        scene->client, both, keeps_previous[ROW_OF(_i)] ? scene->addresses[1] : NULL, NULL));
    check_that_none_overtakes(scene, first, key);
}
END_TEST

START_TEST(also_when_they_move_to_a_stand_in)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    struct loop *loop = loop_open(_i, scene->client);
    const char *key = key_on(scene->client, 0, 0);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    struct job *first = job_start(loop, RINGMC_OP_SET, key, "first");
    struct job *between = job_start(loop, RINGMC_OP_GET, key, NULL);
    loop_send(loop);
    begin_outage(scene, 0, KILLED);
    /* A blocking call finds it out, so the next batch goes straight to the stand-in. */
    await_ejection(scene, 0);
    struct job *second = job_start(loop, RINGMC_OP_SET, key, "second");
    expect_read(job_start(loop, RINGMC_OP_GET, key, NULL), "second");
    expect_end(first, RINGMC_OK);
    expect_read(between, "first");
    expect_end(second, RINGMC_OK);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

void add_order_tests(TCase *tests)
{
    add_loop_table_test(tests, each_batch_sees_the_one_before, replica_counts);
    add_loop_test(tests, also_across_a_readmission);
    add_loop_table_test(tests, also_across_a_list_change, keeps_previous);
    add_loop_test(tests, also_when_they_move_to_a_stand_in);
}

/* Workers that are forked during or after an outage of server 0. */
#include "failover/scene.h"

#include <unistd.h>

struct family {
    struct scene *scene;
    ringmc_client *client;
    const char *key; /* of server 0: "old" there, and "new" on its stand-in */
};

static struct family begin_in_outage(const char *const *settings)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .settings = settings});
    const struct family family = {scene, scene->client, key_on(scene->client, 0, 0)};
    begin_outage(scene, 0, KILLED);
    await_ejection(scene, 0);
    set_text(family.client, family.key, "new");
    return family;
}

static const struct server *home_of(const struct family *family)
{
    return &family->scene->pool->servers[0];
}

/* As if it had kept its memory. A relay would do that, but its thread does not mix with forks. */
static void come_back(const struct family *family)
{
    end_outage(family->scene, 0, KILLED);
    server_put(home_of(family), family->key, "old");
}

static void in_workers(size_t count, void (*work)(void *data), struct family *family)
{
    struct process workers[8];
    for (size_t i = 0; i < count; i++) {
        workers[i] = fork_child(work, family);
    }
    for (size_t i = 0; i < count; i++) {
        require(process_wait(&workers[i]) == 0);
    }
}

static void clean_up(void *data)
{
    const struct family *family = data;
    assert_fresh(family->client, family->key, "new");
    assert_ok(ringmc_client_upkeep(family->client, PATIENCE_MS, NULL));
    assert_fresh(family->client, family->key, "new");
}

static void clean_up_in_grandchildren(void *family)
{
    in_workers(2, clean_up, family);
}

static void clean_up_beside_grandchildren(void *data)
{
    struct family *family = data;
    (void)route_of(family->client, family->key);
    in_workers(2, clean_up, family);
    clean_up(family);
}

static void (*const generations[])(void *family) = {clean_up, clean_up_in_grandchildren,
                                                    clean_up_beside_grandchildren};

static void read_from_stand_in(void *data)
{
    const struct family *family = data;
    ck_assert_pstr_eq(get_text(family->client, family->key), "new");
    ck_assert_uint_eq(metric_of(family->client, 0, RINGMC_METRIC_UP), 0);
}

START_TEST(workers_keep_the_stand_ins_hits_while_the_server_is_dead)
{
    struct family family = begin_in_outage(NULL);
    in_workers(3, read_from_stand_in, &family);
    in_workers(1, read_from_stand_in, &family);
    read_from_stand_in(&family);
    scene_stop(family.scene);
}
END_TEST

static void read_shared(void *data)
{
    const struct family *family = data;
    ck_assert_pstr_eq(get_text(family->client, key_on(family->client, 0, 1)), "theirs");
}

static void write_shared(void *data)
{
    const struct family *family = data;
    set_text(family->client, key_on(family->client, 0, 1), "ours");
}

START_TEST(a_workers_first_call_goes_to_a_server_that_has_come_back)
{
    struct family family = begin_in_outage(ARGS("retry", "60s"));
    come_back(&family);
    const char *shared = key_on(family.client, 0, 1);
    server_put(home_of(&family), shared, "theirs");
    in_workers(4, read_shared, &family);
    in_workers(1, write_shared, &family);
    ck_assert_pstr_eq(server_item(home_of(&family), shared).value, "ours");
    scene_stop(family.scene);
}
END_TEST

START_TEST(inherited_keys_are_not_deleted_again_once_a_worker_has_done_so)
{
    struct family family = begin_in_outage(NULL);
    come_back(&family);
    in_workers(2, generations[_i], &family);
    ck_assert_ptr_null(server_item(home_of(&family), family.key).value);
    server_put(home_of(&family), family.key, "new");
    in_workers(2, generations[_i], &family);
    clean_up(&family);
    ck_assert_pstr_eq(server_item(home_of(&family), family.key).value, "new");
    scene_stop(family.scene);
}
END_TEST

START_TEST(an_overflow_costs_one_flush_in_all)
{
    struct family family = begin_in_outage(ARGS("journal-max", "4", "flush-on-overflow", "on"));
    for (size_t i = 1; i < 10; i++) {
        set_text(family.client, key_on(family.client, 0, i), "new");
    }
    come_back(&family);
    in_workers(4, generations[_i], &family);
    in_workers(1, generations[_i], &family);
    clean_up(&family);
    ck_assert_uint_eq(server_stat(home_of(&family), "cmd_flush"), 1);
    scene_stop(family.scene);
}
END_TEST

static int gate[2];

static void clean_up_when_told(void *family)
{
    char word = 0;
    require(read(gate[0], &word, 1) == 1);
    assert_ok(ringmc_client_upkeep(((struct family *)family)->client, PATIENCE_MS, NULL));
}

START_TEST(a_worker_does_not_vouch_for_what_the_parent_wrote_after_the_fork)
{
    struct family family = begin_in_outage(ARGS("retry", "60s"));
    const char *later = key_on(family.client, 0, 1);
    require(pipe(gate) == 0);
    struct process worker = fork_child(clean_up_when_told, &family);
    set_text(family.client, later, "new");
    come_back(&family);
    server_put(home_of(&family), later, "old");
    require(write(gate[1], "", 1) == 1);
    ck_assert_int_eq(process_wait(&worker), 0);
    clean_up(&family);
    assert_fresh(family.client, later, "new");
    scene_stop(family.scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, workers_keep_the_stand_ins_hits_while_the_server_is_dead);
    tcase_add_test(tests, a_workers_first_call_goes_to_a_server_that_has_come_back);
    add_table_test(tests, inherited_keys_are_not_deleted_again_once_a_worker_has_done_so,
                   generations);
    add_table_test(tests, an_overflow_costs_one_flush_in_all, generations);
    tcase_add_test(tests, a_worker_does_not_vouch_for_what_the_parent_wrote_after_the_fork);
}

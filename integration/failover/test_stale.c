/* A server returns with its memory. The client reads its own last write or a miss, nothing older.
 */
#include "failover/crew.h"
#include "failover/scene.h"

enum {
    OWNER = 0,
    KEYS = 1000
};

static struct scene *start_relayed(size_t servers, const char *const *settings)
{
    return scene_start((struct staging){.servers = servers, .relayed = true, .settings = settings});
}

static void take_out(struct scene *scene, size_t server)
{
    begin_outage(scene, server, REFUSING);
    await_ejection(scene, server);
}

static void bring_back(struct scene *scene, size_t server)
{
    end_outage(scene, server, REFUSING);
    await_return(scene, server);
}

/* A NULL `value` deletes. */
static void change(ringmc_client *client, const char *key, const char *value)
{
    if (value) {
        set_text(client, key, value);
    } else {
        ck_assert_int_ge(ringmc_delete(client, TEXT(key), NULL), 0);
    }
}

static void change_during_an_outage(const char *value)
{
    struct scene *scene = start_relayed(3, NULL);
    const struct server *owner = &scene->pool->servers[OWNER];
    const char *first = key_on(scene->client, OWNER, 0);
    const char *later = key_on(scene->client, OWNER, 1);
    const char *untouched = key_on(scene->client, OWNER, 2);
    set_text(scene->client, first, "v1");
    set_text(scene->client, later, "v1");
    set_text(scene->client, untouched, "v1");

    begin_outage(scene, OWNER, REFUSING);
    change(scene->client, first, "v1.5"); /* this one finds the server out */
    change(scene->client, first, value);
    change(scene->client, later, value);
    ck_assert_pstr_eq(get_text(scene->client, first), value);
    end_outage(scene, OWNER, REFUSING);
    wait_until((assert_fresh(scene->client, first, value), is_up(scene, OWNER)));

    /* Other clients can rely on it too: they were deleted before the readmission. */
    for (size_t i = 0; i < 3; i++) {
        ck_assert_pstr_eq(server_item(&scene->pool->servers[i], first).value, NULL);
        ck_assert_pstr_eq(server_item(&scene->pool->servers[i], later).value, NULL);
    }
    assert_fresh(scene->client, later, value);
    ck_assert_pstr_eq(server_item(owner, untouched).value, "v1");
    ck_assert_pstr_eq(get_text(scene->client, untouched), "v1");
    scene_stop(scene);
}

START_TEST(a_set_during_an_outage_is_not_undone)
{
    change_during_an_outage("v2");
}
END_TEST

START_TEST(a_delete_during_an_outage_is_not_undone)
{
    change_during_an_outage(NULL);
}
END_TEST

static const ringmc_op conditional_ops[] = {
    RINGMC_OP_ADD,  RINGMC_OP_REPLACE, RINGMC_OP_APPEND, RINGMC_OP_PREPEND, RINGMC_OP_CAS,
    RINGMC_OP_INCR, RINGMC_OP_DECR,    RINGMC_OP_TOUCH,  RINGMC_OP_GAT,     RINGMC_OP_INVALIDATE,
};

START_TEST(a_write_that_the_owner_might_have_taken_outdates_its_item)
{
    struct scene *scene = start_relayed(2, NULL);
    const char *key = key_on(scene->client, OWNER, 0);
    set_text(scene->client, key, "1");
    take_out(scene, OWNER);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    const ringmc_op op = conditional_ops[_i];

    ringmc_entry_set_cas(add_entry(batch, op, key, "2"), op == RINGMC_OP_CAS);
    assert_ok(ringmc_batch_run(batch, NULL));
    bring_back(scene, OWNER);
    assert_fresh(scene->client, key, NULL);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

static const struct {
    size_t servers;
    const char *failover;
} dead_ends[] = {{1, "minimal"}, {2, "off"}};

START_TEST(a_write_that_had_nowhere_to_go_outdates_the_item_too)
{
    struct scene *scene =
        start_relayed(dead_ends[_i].servers, ARGS("failover", dead_ends[_i].failover));
    const char *deleted = key_on(scene->client, OWNER, 0);
    const char *replaced = key_on(scene->client, OWNER, 1);
    set_text(scene->client, deleted, "v1");
    set_text(scene->client, replaced, "v1");
    begin_outage(scene, OWNER, REFUSING);
    assert_status(ringmc_delete(scene->client, TEXT(deleted), NULL), RINGMC_EDOWN);
    assert_status(ringmc_set(scene->client, TEXT(replaced), TEXT("v2"), 0, 0, NULL), RINGMC_EDOWN);
    bring_back(scene, OWNER);
    assert_fresh(scene->client, deleted, NULL);
    assert_fresh(scene->client, replaced, NULL);
    scene_stop(scene);
}
END_TEST

static const char *const last_values[] = {"v3", NULL};

START_TEST(a_second_outage_does_not_bring_back_the_stand_ins_copy)
{
    struct scene *scene = start_relayed(3, NULL);
    const char *key = key_on(scene->client, OWNER, 0);
    take_out(scene, OWNER);
    set_text(scene->client, key, "v2");
    bring_back(scene, OWNER);
    change(scene->client, key, last_values[_i]);
    begin_outage(scene, OWNER, REFUSING);
    assert_fresh(scene->client, key, last_values[_i]);
    scene_stop(scene);
}
END_TEST

START_TEST(nor_does_it_if_the_stand_in_was_out_when_the_owner_returned)
{
    struct scene *scene = start_relayed(2, NULL);
    const char *key = key_on(scene->client, OWNER, 0);
    take_out(scene, OWNER);
    set_text(scene->client, key, "v2");
    take_out(scene, 1);
    bring_back(scene, OWNER);
    change(scene->client, key, last_values[_i]);
    take_out(scene, OWNER);
    bring_back(scene, 1);
    assert_fresh(scene->client, key, last_values[_i]);
    scene_stop(scene);
}
END_TEST

START_TEST(cascaded_outages_may_end_in_either_order)
{
    struct scene *scene = start_relayed(3, NULL);
    const char *key = key_on(scene->client, OWNER, 0);
    set_text(scene->client, key, "v1");
    take_out(scene, OWNER);
    set_text(scene->client, key, "v2");
    const size_t order[] = {OWNER, holder_of(scene, key, OWNER)};
    take_out(scene, order[1]);
    set_text(scene->client, key, "v3");

    bring_back(scene, order[_i]);
    assert_fresh(scene->client, key, "v3");
    bring_back(scene, order[1 - _i]);
    assert_fresh(scene->client, key, "v3");
    set_text(scene->client, key, "v4");
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        take_out(scene, order[i]);
        assert_fresh(scene->client, key, "v4");
    }
    scene_stop(scene);
}
END_TEST

static void assert_all_fresh(ringmc_batch *batch, size_t keys, const char *value)
{
    run_on_keys(batch, RINGMC_OP_GET, keys, NULL);
    for (size_t i = 0; i < keys; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        if (ringmc_entry_status(entry) != RINGMC_MISS) {
            assert_hit(entry, value);
        }
    }
}

START_TEST(keys_that_change_during_the_clean_up_are_not_read_after_it)
{
    enum {
        MANY_KEYS = 30000 /* more than the calls up to the readmission will delete */
    };
    struct scene *scene = start_relayed(2, NULL);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, MANY_KEYS, "v1");
    take_out(scene, OWNER);
    change(scene->client, key_on(scene->client, OWNER, 0), NULL);

    end_outage(scene, OWNER, REFUSING);
    relay_delay(scene->relays[OWNER], 300);
    const struct server *owner = &scene->pool->servers[OWNER];
    wait_until((nudge(scene), server_stat(owner, "delete_hits") > 0));
    run_on_keys(batch, RINGMC_OP_SET, MANY_KEYS, "v2");
    relay_pass(scene->relays[OWNER]);
    await_return(scene, OWNER);
    assert_all_fresh(batch, MANY_KEYS, "v2");
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

/* At unequal weights, `recompute` moves keys of the healthy servers as well. */
static const struct {
    const char *name;
    const char *value;
} variants[] = {
    {"failover", "recompute"}, {"dialect", "libmemcached-modula"}, {"namespace", "app:"}};

static struct scene *start_variant(int row)
{
    return scene_start((struct staging){
        .servers = 4,
        .relayed = true,
        .weighted = true,
        .settings = ARGS(variants[row].name, variants[row].value),
    });
}

START_TEST(no_key_of_any_server_goes_back_in_time)
{
    static const size_t toggled[] = {0, 0, 0, 1, 0, 2, 1, 2};
    struct scene *scene = start_variant(_i);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    for (size_t step = 0; step < COUNT_OF(toggled); step++) {
        const char *value = textf("v%zu", step);
        run_on_keys(batch, RINGMC_OP_SET, KEYS, value);
        (is_up(scene, toggled[step]) ? take_out : bring_back)(scene, toggled[step]);
        assert_all_fresh(batch, KEYS, value);
    }
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(nor_for_threads_that_write_through_every_return)
{
    struct scene *scene = start_variant(_i);
    struct crew *crew = crew_start(scene->client, 3);
    for (size_t outage = 0; outage < 6; outage++) {
        take_out(scene, outage % 3);
        bring_back(scene, outage % 3);
    }
    crew_await_round(crew);
    crew_stop(crew);
    scene_stop(scene);
}
END_TEST

START_TEST(a_binary_key_is_deleted_too)
{
    struct scene *scene = start_relayed(1, ARGS("binary-keys", "on"));
    set_text(scene->client, "two words\n", "v1");
    take_out(scene, OWNER);
    assert_status(ringmc_delete(scene->client, TEXT("two words\n"), NULL), RINGMC_EDOWN);
    bring_back(scene, OWNER);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[OWNER], "curr_items"), 0);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_set_during_an_outage_is_not_undone);
    tcase_add_test(tests, a_delete_during_an_outage_is_not_undone);
    add_table_test(tests, a_write_that_the_owner_might_have_taken_outdates_its_item,
                   conditional_ops);
    add_table_test(tests, a_write_that_had_nowhere_to_go_outdates_the_item_too, dead_ends);
    add_table_test(tests, a_second_outage_does_not_bring_back_the_stand_ins_copy, last_values);
    add_table_test(tests, nor_does_it_if_the_stand_in_was_out_when_the_owner_returned, last_values);
    tcase_add_loop_test(tests, cascaded_outages_may_end_in_either_order, 0, 2);
    tcase_add_test(tests, keys_that_change_during_the_clean_up_are_not_read_after_it);
    add_table_test(tests, no_key_of_any_server_goes_back_in_time, variants);
    add_table_test(tests, nor_for_threads_that_write_through_every_return, variants);
    tcase_add_test(tests, a_binary_key_is_deleted_too);
}

/* A command that must not run twice is not sent again, to its server or to a stand-in. */
#include "failover/scene.h"

static const struct {
    ringmc_op op;
    const char *before; /* NULL if the key is absent */
    const char *after;
} commands[] = {
    {RINGMC_OP_INCR, "5", "6"},     {RINGMC_OP_DECR, "5", "4"}, {RINGMC_OP_APPEND, "5", "57"},
    {RINGMC_OP_PREPEND, "5", "75"}, {RINGMC_OP_ADD, NULL, "7"}, {RINGMC_OP_CAS, "5", "7"},
};

/* A batch with the row's command for a key of server 0, whose connection is open. */
static ringmc_batch *prepare(struct scene *scene, int row)
{
    const char *key = key_on(scene->client, 0, 0);
    if (commands[row].before) {
        set_text(scene->client, key, commands[row].before);
    }
    ringmc_item *item = NULL;
    ck_assert_int_ge(ringmc_gets(scene->client, TEXT(key), &item, NULL), 0);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    const ringmc_op op = commands[row].op;

    ringmc_entry_set_cas(add_entry(batch, op, key, "7"),
                         item && op == RINGMC_OP_CAS ? ringmc_item_cas(item) : 0);
    ringmc_item_free(item);
    return batch;
}

static void assert_unknown_and_applied_once(struct scene *scene, ringmc_batch *batch, int row)
{
    ringmc_error error;
    assert_status(ringmc_batch_run(batch, &error), RINGMC_EUNCERTAIN);
    assert_contains(error.message, "outcome unknown");
    assert_contains(error.message, scene->addresses[0]);
    ck_assert_pstr_eq(server_item(&scene->pool->servers[0], key_on(scene->client, 0, 0)).value,
                      commands[row].after);
    ck_assert_uint_eq(relay_counts(scene->relays[0]).accepted, 1);
    ck_assert_uint_eq(relay_counts(scene->relays[1]).accepted, 0);
    ringmc_batch_free(batch);
}

START_TEST(a_reset_instead_of_the_reply)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    ringmc_batch *batch = prepare(scene, _i);
    relay_reset_after_request(scene->relays[0]);
    assert_unknown_and_applied_once(scene, batch, _i);
    ck_assert_pstr_eq(get_text(scene->client, key_on(scene->client, 0, 0)), commands[_i].after);
    ck_assert_uint_eq(scene->event_count, 0);
    scene_stop(scene);
}
END_TEST

START_TEST(a_reset_in_the_middle_of_the_reply)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    ringmc_batch *batch = prepare(scene, _i);
    relay_reset_after_reply_bytes(scene->relays[0], 1);
    assert_unknown_and_applied_once(scene, batch, _i);
    scene_stop(scene);
}
END_TEST

START_TEST(a_broken_batch_repeats_its_gets_and_none_of_its_incrs)
{
    enum {
        PAIRS = 20000
    };
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, PAIRS, "0");
    set_text(scene->client, "other", "v");
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < PAIRS; i++) {
        add_entry(batch, RINGMC_OP_INCR, textf("key:%zu", i), NULL);
        add_entry(batch, RINGMC_OP_GET, "other", NULL);
    }
    relay_reset_after_reply_bytes(scene->relays[0], 1000);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_EUNCERTAIN);

    ringmc_batch *counters = ringmc_batch_new(scene->client);
    run_on_keys(counters, RINGMC_OP_GET, PAIRS, NULL);
    for (size_t i = 0; i < PAIRS; i++) {
        const ringmc_entry *incr = ringmc_batch_entry(batch, 2 * i);
        const ringmc_entry *counter = ringmc_batch_entry(counters, i);
        assert_hit(ringmc_batch_entry(batch, 2 * i + 1), "v");
        if (ringmc_entry_status(incr) != RINGMC_EUNCERTAIN ||
            !item_is(ringmc_entry_item(counter), TEXT("0"))) {
            assert_hit(counter, "1");
        }
    }
    assert_entry(ringmc_batch_entry(batch, 2 * PAIRS - 2), RINGMC_OK); /* it had not left yet */
    ringmc_batch_free(counters);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_reset_instead_of_the_reply, commands);
    add_table_test(tests, a_reset_in_the_middle_of_the_reply, commands);
    tcase_add_test(tests, a_broken_batch_repeats_its_gets_and_none_of_its_incrs);
}

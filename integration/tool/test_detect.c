/* The detect command, on pools that other clients have filled. */
#include "tool/run.h"

#include <string.h>

static bool names(struct outcome detect, const char *dialect)
{
    return strstr(textf("\n%s", detect.out), textf("\n%s\t", dialect)) != NULL;
}

static void assert_best(struct outcome detect, const char *dialect)
{
    ck_assert_msg(detect.status == 0, "status %d: %s", detect.status, detect.err);
    ck_assert_str_eq(field_of(detect.out, 0), dialect);
}

/* Off port 11211, several dialects spell a server as libmemcached does. */
static const struct {
    const char *behaviors;
    const char *how;
    const char *dialect;
    bool has_twins;
} pylibmc_modes[] = {
    {"{}", "plain", "libmemcached-modula", false},
    {"{\"ketama\": true}", "plain", "libmemcached-consistent", false},
    {"{\"ketama_weighted\": true}", "plain", "libmemcached", true},
    {"{\"ketama_weighted\": true}", "pooled", "libmemcached-consistent-md5", false},
};

START_TEST(pools_filled_by_pylibmc_are_named)
{
    static const char script[] = SOURCE_DIR "/integration/tool/fill_with_pylibmc.py";
    const struct outcome python = run_command(
        &(struct command){.argv = ARGS("/usr/bin/python3", script, pool->list,
                                       pylibmc_modes[_i].behaviors, pylibmc_modes[_i].how)});
    ck_assert_msg(python.status == 0, "%s", python.err);

    const struct outcome detect = ringmc("detect");
    assert_best(detect, pylibmc_modes[_i].dialect);
    assert_contains(detect.out, "\t1.0000000000\t600\t-\n");
    if (pylibmc_modes[_i].has_twins) {
        assert_contains(detect.err,
                        "several dialects fit: on this list they place every key alike");
    } else {
        ck_assert_uint_eq(count_parts(detect.out, "\n"), 1);
        ck_assert_str_eq(detect.err, "");
    }
}
END_TEST

static void fill_through_twemproxy(const char *list, const char *const *settings)
{
    struct twemproxy proxy = twemproxy_start(list, settings);
    struct stream stream = connect_to(&proxy.server.endpoint);
    for (size_t i = 0; i < 400; i++) {
        ck_assert(
            stream_write_text(&stream, textf("set cart:{%zu}:items 0 0 1\r\nv\r\n", i * 7919)));
    }
    for (size_t i = 0; i < 400; i++) {
        ck_assert_str_eq(stream_read_line(&stream), "STORED");
    }
    stream_close(&stream);
    twemproxy_stop(&proxy);
}

START_TEST(a_pool_behind_twemproxy_is_named)
{
    const char *list = list_with(pool, ARGS(":1", ":2", ":1"));
    fill_through_twemproxy(list, NULL);
    assert_outcome(ringmc("detect", "--servers", list), 0,
                   "twemproxy-fnv1a64\t1.0000000000\t400\t-\n");
}
END_TEST

START_TEST(node_names_and_the_hash_tag_must_be_given)
{
    const char *list = list_with(pool, ARGS(":1 alpha", ":3 beta", ":2 gamma"));
    fill_through_twemproxy(list, ARGS("hash: md5", "hash_tag: \"{}\""));
    assert_best(ringmc("detect", "--servers", list, "--hash-tag", "{}"), "twemproxy");
    assert_refusal(ringmc("detect", "--servers", list), 1, "no dialect fits");
    assert_outcome(ringmc("detect", "--hash-tag", "{}", "--json"), 1, "[]\n");
}
END_TEST

START_TEST(each_namespace_has_its_own_answer)
{
    fill(pool->list, ARGS("namespace", "rb:", "dialect", "dalli"), 300);
    fill(pool->list, ARGS("namespace", "py:", "dialect", "libmemcached-modula"), 300);
    fill(pool->list,
         ARGS("namespace", "php:", "dialect", "libmemcached-modula", "hash-namespace", "on"), 300);
    assert_outcome(ringmc("detect", "--namespace", "rb:"), 0, "dalli\t1.0000000000\t300\t-\n");
    assert_outcome(ringmc("detect", "--namespace", "py:"), 0,
                   "libmemcached-modula\t1.0000000000\t300\t-\n");
    assert_outcome(ringmc("detect", "--namespace", "php:"), 0,
                   "libmemcached-modula\t1.0000000000\t300\t--hash-namespace=on\n");
    assert_refusal(ringmc("detect"), 1, "no dialect fits");
}
END_TEST

START_TEST(replicas_are_no_strays)
{
    fill(pool->list, ARGS("replicas", "2", "dialect", "dalli"), 300);
    assert_outcome(ringmc("detect", "--replicas", "2"), 0, "dalli\t1.0000000000\t600\t-\n");
    assert_contains(ringmc("detect", "--servers", address_of(0)).err, "every dialect fits");
}
END_TEST

START_TEST(too_few_keys_and_dead_servers_are_reported)
{
    assert_refusal(ringmc("detect"), 1, "too few keys to tell: found 0");
    fill(pool->list, ARGS("dialect", "dalli"), 19);
    assert_refusal(ringmc("detect"), 1, "too few keys to tell: found 19");
    fill(pool->list, ARGS("dialect", "dalli"), 600);
    server_kill(&pool->servers[1]);
    const struct outcome detect = ringmc("detect");
    ck_assert_int_eq(detect.status, 3);
    ck_assert(names(detect, "dalli"));
    assert_contains(detect.err, address_of(1));
}
END_TEST

/* They are 1.4% of the pool, but 6% of a sample in which the full server counts as a small one. */
START_TEST(strays_count_by_their_share_of_the_pool)
{
    const char *list = list_with(pool, ARGS(":18", ":1", ":1"));
    fill(list, ARGS("dialect", "dalli"), 40000);
    fill(address_of(2), ARGS("namespace", "stray"), 600);
    const struct outcome detect = ringmc("detect", "--servers", list);
    assert_best(detect, "dalli");
    ck_assert_double_eq_tol(column_sum(detect.out, 1), 1 - 570.0 / 40600, 0.005);
}
END_TEST

START_TEST(luck_is_no_fit_where_one_server_has_nearly_all_keys)
{
    const char *list = list_with(pool, ARGS(":50", ":1", ":1"));
    fill(list_with(pool, ARGS(":50 x", ":1 y", ":1 z")), ARGS("dialect", "stable"), 3000);
    assert_refusal(ringmc("detect", "--servers", list), 1, "no dialect fits");
}
END_TEST

/* With weights 10, 11 and 12, spymemcached's equal shares differ in a few keys of a hundred. */
START_TEST(a_dialect_that_nearly_fits_is_not_named)
{
    const char *list = list_with(pool, ARGS(":10", ":11", ":12"));
    fill(list, NULL, 6000);
    const struct outcome detect = ringmc("detect", "--servers", list);
    assert_best(detect, "libmemcached");
    ck_assert(!names(detect, "spymemcached"));
}
END_TEST

void add_detect_tests(TCase *tests)
{
    add_table_test(tests, pools_filled_by_pylibmc_are_named, pylibmc_modes);
    tcase_add_test(tests, a_pool_behind_twemproxy_is_named);
    tcase_add_test(tests, node_names_and_the_hash_tag_must_be_given);
    tcase_add_test(tests, each_namespace_has_its_own_answer);
    tcase_add_test(tests, replicas_are_no_strays);
    tcase_add_test(tests, too_few_keys_and_dead_servers_are_reported);
    tcase_add_test(tests, strays_count_by_their_share_of_the_pool);
    tcase_add_test(tests, luck_is_no_fit_where_one_server_has_nearly_all_keys);
    tcase_add_test(tests, a_dialect_that_nearly_fits_is_not_named);
}

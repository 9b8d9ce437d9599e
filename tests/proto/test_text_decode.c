/* Replies of a server that behaves. */
#include "proto/cases.h"

#define GET_ABC COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(GET, "c")

START_TEST(hits_and_misses)
{
    assert_reads(TEXT(COMMAND(GET, "k")), "END\r\n", "not found");
    assert_reads(TEXT(COMMAND(GET, "k")), "VALUE k 5 3\r\nabc\r\nEND\r\n", "ok 'abc' flags 5");
    assert_reads(TEXT(COMMAND(GETS, "k")), "VALUE k 0 1 77\r\nx\r\nEND\r\n", "ok 'x' #77");
    assert_reads(TEXT(COMMAND(GAT, "k")), "VALUE k 1 1\r\nx\r\nEND\r\n", "ok 'x' flags 1");
    assert_reads(TEXT(COMMAND(GATS, "k")), "VALUE k 0 1 8\r\nx\r\nEND\r\n", "ok 'x' #8");
    assert_reads(TEXT(COMMAND(GATS, "k")), "END\r\n", "not found");
    assert_reads(TEXT(COMMAND(GETS, "k")),
                 "VALUE k 4294967295 1 18446744073709551615\r\nx\r\nEND\r\n",
                 "ok 'x' flags 4294967295 #18446744073709551615");
    /* A server started with -C. */
    assert_reads(TEXT(COMMAND(GETS, "k")), "VALUE k 0 1 0\r\nx\r\nEND\r\n", "ok 'x'");
}
END_TEST

START_TEST(values_and_keys_are_never_interpreted)
{
    const struct script get = TEXT(COMMAND(GET, "k"));
    assert_reads(get, "VALUE k 0 0\r\n\r\nEND\r\n", "ok ''");
    assert_reads(get, "VALUE k 0 4\r\n\0\xff\0\r\r\nEND\r\n", "ok '\\0\xff\\0\r'");
    assert_reads(get, "VALUE k 0 7\r\n\r\nEND\r\n\r\nEND\r\n", "ok '\r\nEND\r\n'");
    assert_reads(get, "VALUE k 0 3\r\n99 \r\nEND\r\n", "ok '99 '");
    assert_reads(TEXT(COMMAND(GET, "END")), "VALUE END 0 5\r\nERROR\r\nEND\r\n", "ok 'ERROR'");
    assert_reads(TEXT(COMMAND(GET, "\t\x01\xff")), "VALUE \t\x01\xff 0 1\r\nx\r\nEND\r\n",
                 "ok 'x'");
}
END_TEST

START_TEST(many_keys_with_misses)
{
    assert_reads(TEXT(GET_ABC), "END\r\n", "not found, not found, not found");
    assert_reads(TEXT(GET_ABC), "VALUE b 0 1\r\nB\r\nEND\r\n", "not found, ok 'B', not found");
    assert_reads(TEXT(GET_ABC), "VALUE a 1 1\r\nA\r\nVALUE c 3 2\r\nCC\r\nEND\r\n",
                 "ok 'A' flags 1, not found, ok 'CC' flags 3");
    assert_reads(TEXT(COMMAND(GET, "ab"), COMMAND(GET, "a"), COMMAND(GET, "abc")),
                 "VALUE a 0 1\r\nA\r\nEND\r\n", "not found, ok 'A', not found");
}
END_TEST

START_TEST(a_repeated_key_gets_a_hit_each_time)
{
    const struct script gets = TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(GET, "a"));
    assert_reads(gets, "VALUE a 0 1\r\n1\r\nVALUE a 0 1\r\n2\r\nEND\r\n",
                 "ok '1', not found, ok '2'");
    assert_reads(gets, "VALUE a 0 1\r\nA\r\nVALUE a 0 1\r\nA\r\nVALUE b 0 1\r\nB\r\nEND\r\n",
                 "ok 'A', ok 'B', ok 'A'");
    /* Another client stored it while the server went through the keys. */
    assert_reads(gets, "VALUE b 0 1\r\nB\r\nVALUE a 0 1\r\nA\r\nEND\r\n",
                 "not found, ok 'B', ok 'A'");
}
END_TEST

START_TEST(a_proxy_may_give_hits_in_any_order)
{
    static const char *const orders[] = {"abc", "acb", "bac", "bca", "cab", "cba"};
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        char reply[] = "VALUE ? 0 1\r\n?\r\nVALUE ? 0 1\r\n?\r\nVALUE ? 0 1\r\n?\r\nEND\r\n";
        size_t filled = 0;
        for (char *byte = reply; *byte != '\0'; byte++) {
            if (*byte == '?') {
                *byte = orders[i][filled++ / 2];
            }
        }
        assert_reads(TEXT_TO(PROXY, GET_ABC), reply, "ok 'a', ok 'b', ok 'c'");
    }
}
END_TEST

START_TEST(gat_as_a_touch_and_a_get)
{
    assert_reads(TEXT_TO(PROXY, COMMAND(GAT, "k")), "TOUCHED\r\nVALUE k 0 1\r\nx\r\nEND\r\n",
                 "ok 'x'");
    assert_reads(TEXT_TO(CLASSIC, COMMAND(GATS, "k")), "TOUCHED\r\nVALUE k 0 1 4\r\nx\r\nEND\r\n",
                 "ok 'x' #4");
    assert_reads(TEXT_TO(PROXY, COMMAND(GAT, "a"), COMMAND(GAT, "b")),
                 "NOT_FOUND\r\nEND\r\nTOUCHED\r\nEND\r\n", "not found, not found");
    assert_reads(TEXT_TO(PROXY, COMMAND(GAT, "k")), "TOUCHED\r\n", "?");
}
END_TEST

START_TEST(stores)
{
    for (enum ringmc_verb verb = RINGMC_VERB_SET; verb <= RINGMC_VERB_CAS; verb++) {
        assert_reads(TEXT({.verb = verb, .key = "k"}), "STORED\r\n", "ok");
        assert_reads(TEXT({.verb = verb, .key = "k"}), "NOT_STORED\r\n", "not stored");
    }
    assert_reads(TEXT(COMMAND(CAS, "k")), "EXISTS\r\n", "changed since it was read");
    assert_reads(TEXT(COMMAND(CAS, "k")), "NOT_FOUND\r\n", "not found");
}
END_TEST

START_TEST(counters)
{
    assert_reads(TEXT(COMMAND(INCR, "k")), "42\r\n", "ok #42");
    assert_reads(TEXT(COMMAND(INCR, "k")), "18446744073709551615\r\n", "ok #18446744073709551615");
    assert_reads(TEXT(COMMAND(DECR, "k")), "0\r\n", "ok");
    assert_reads(TEXT(COMMAND(DECR, "k")), "99  \r\n", "ok #99");
    assert_reads(TEXT(COMMAND(INCR, "k"), COMMAND(DECR, "k")), "NOT_FOUND\r\nNOT_FOUND\r\n",
                 "not found, not found");
}
END_TEST

START_TEST(delete_and_touch)
{
    assert_reads(TEXT(COMMAND(DELETE, "k")), "DELETED\r\n", "ok");
    assert_reads(TEXT(COMMAND(DELETE, "k")), "NOT_FOUND\r\n", "not found");
    assert_reads(TEXT(COMMAND(TOUCH, "k")), "TOUCHED\r\n", "ok");
    assert_reads(TEXT(COMMAND(TOUCH, "k")), "NOT_FOUND\r\n", "not found");
}
END_TEST

START_TEST(server_commands)
{
    assert_reads(TEXT(COMMAND(VERSION, NULL)), "VERSION 1.6.18 (x)\r\n", "ok '1.6.18 (x)'");
    assert_reads(TEXT(COMMAND(FLUSH, NULL)), "OK\r\n", "ok");
    const struct script check = TEXT_TO(UNKNOWN, COMMAND(CHECK_META, NULL));
    assert_reads(check, "EN\r\n", "ok");
    assert_reads(check, "HD s3\r\n", "ok");
    assert_reads(check, "OK s3\r\n", "ok");
}
END_TEST

START_TEST(stats)
{
    const struct script stats = TEXT(COMMAND(STATS, NULL));
    assert_reads(stats, "STAT pid 7\r\nSTAT a b c\r\nEND\r\n", "ok 'pid 7\na b c\n'");
    assert_reads(stats, "ITEM k [1 b; 0 s]\r\nEND\r\n", "ok 'k [1 b; 0 s]\n'");
    assert_reads(stats, "PREFIX p get 1\r\nEND\r\n", "ok 'p get 1\n'");
    assert_reads(stats, "END\r\n", "ok ''");
    assert_reads(stats, "RESET\r\n", "ok ''");
    assert_reads(stats, "OK\r\n", "ok ''");
    assert_reads(TEXT(COMMAND(STATS, NULL), COMMAND(STATS, NULL)),
                 "STAT a 1\r\nEND\r\nSTAT b 2\r\nEND\r\n", "ok 'a 1\n', ok 'b 2\n'");
}
END_TEST

START_TEST(each_reply_of_a_pipeline_goes_to_its_own_request)
{
    assert_reads(TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(SET, "a"), COMMAND(GET, "a"),
                      COMMAND(INCR, "a"), COMMAND(DELETE, "b")),
                 "VALUE b 0 1\r\nB\r\nEND\r\nSTORED\r\nVALUE a 0 1\r\n1\r\nEND\r\n2\r\nDELETED\r\n",
                 "not found, ok 'B', ok, ok '1', ok #2, ok");
}
END_TEST

START_TEST(a_reply_ends_with_its_last_byte)
{
    assert_reads(TEXT(COMMAND(GET, "k")), "VALUE k 0 1\r\nx\r\nEND\r", "?");
    assert_reads(TEXT(COMMAND(INCR, "k")), "12", "?");
    assert_reads(TEXT(COMMAND(SET, "k")), "STORED\r\nERROR\r\n", "ok; 7 bytes more");
}
END_TEST

START_TEST(values_that_nobody_wants_are_passed_over)
{
    struct script script = TEXT(COMMAND(GET, "k"), COMMAND(DELETE, "k"));
    script.drops_values = true;
    assert_reads(script, "VALUE k 0 5\r\nEND\r\n\r\nEND\r\nDELETED\r\n",
                 "ok (5 bytes dropped), ok");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, hits_and_misses);
    tcase_add_test(tests, values_and_keys_are_never_interpreted);
    tcase_add_test(tests, many_keys_with_misses);
    tcase_add_test(tests, a_repeated_key_gets_a_hit_each_time);
    tcase_add_test(tests, a_proxy_may_give_hits_in_any_order);
    tcase_add_test(tests, gat_as_a_touch_and_a_get);
    tcase_add_test(tests, stores);
    tcase_add_test(tests, counters);
    tcase_add_test(tests, delete_and_touch);
    tcase_add_test(tests, server_commands);
    tcase_add_test(tests, stats);
    tcase_add_test(tests, each_reply_of_a_pipeline_goes_to_its_own_request);
    tcase_add_test(tests, a_reply_ends_with_its_last_byte);
    tcase_add_test(tests, values_that_nobody_wants_are_passed_over);
}

/* Error lines and nonsense. A delete follows, which is answered only if the stream is in step. */
#include "proto/cases.h"

#define THEN_DELETE(...) TEXT(__VA_ARGS__, COMMAND(DELETE, "next"))

#define REJECTED "protocol error; out of step"

START_TEST(refusals_that_leave_the_stream_in_step)
{
    assert_fails(THEN_DELETE(COMMAND(SET, "k")),
                 "SERVER_ERROR object too large for cache\r\nDELETED\r\n", "value too large, ok",
                 "object too large for cache");
    assert_fails(THEN_DELETE(COMMAND(REPLACE, "k")),
                 "SERVER_ERROR out of memory storing object\r\nDELETED\r\n",
                 "refused by the server, ok", "out of memory storing object");
    assert_fails(THEN_DELETE(COMMAND(SET, "k")),
                 "SERVER_ERROR Out of memory during read\r\nDELETED\r\n",
                 "refused by the server, ok", "Out of memory during read");
    assert_fails(THEN_DELETE(COMMAND(INCR, "k")),
                 "CLIENT_ERROR cannot increment or decrement non-numeric value\r\nDELETED\r\n",
                 "not a number, ok", "non-numeric value");
}
END_TEST

START_TEST(refusals_that_do_not)
{
    assert_fails(THEN_DELETE(COMMAND(SET, "k")), "CLIENT_ERROR bad data chunk\r\nERROR\r\n",
                 "refused by the server, ?; out of step", "bad data chunk");
    assert_fails(THEN_DELETE(COMMAND(SET, "k")),
                 "CLIENT_ERROR bad command line format\r\nDELETED\r\n",
                 "refused by the server, ?; out of step", "bad command line format");
    assert_fails(THEN_DELETE(COMMAND(SET, "k")), "ERROR\r\nERROR\r\n",
                 "not supported, ?; out of step", "ERROR");
    assert_fails(THEN_DELETE(COMMAND(GET, "k")), "CLIENT_ERROR unauthenticated\r\n",
                 "authentication failed, ?; out of step", "unauthenticated");
    assert_fails(THEN_DELETE(COMMAND(SET, "k")), "CLIENT_ERROR authentication failure\r\n",
                 "authentication failed, ?; out of step", "authentication failure");
    assert_fails(THEN_DELETE(COMMAND(GET, "k")),
                 "SERVER_ERROR out of memory writing get response\r\nDELETED\r\n",
                 "refused by the server, ?; out of step", "writing get response");
    assert_fails(THEN_DELETE(COMMAND(INCR, "k")),
                 "SERVER_ERROR out of memory writing get response\r\n",
                 "outcome unknown, ?; out of step", "writing get response");
}
END_TEST

START_TEST(every_verb_knows_errors_and_nonsense)
{
    for (size_t verb = 0; verb < RINGMC_VERB_COUNT; verb++) {
        const struct script script = TEXT({.verb = (uint8_t)verb, .key = "k"});
        if (ringmc_verb_traits[verb] == 0) {
            continue;
        }
        assert_fails(script, "ERROR Too many open connections\r\n", "server down; refused",
                     "Too many open connections");
        if (verb == RINGMC_VERB_LOGIN) {
            /* Nothing is quoted here, as the reply might echo the password. */
            assert_fails(script, "HTTP/1.1 400 Bad Request\r\n",
                         "authentication failed; out of step", "wrong user or password");
            continue;
        }
        assert_fails(script, "HTTP/1.1 400 Bad Request\r\n", REJECTED,
                     "'HTTP/1.1 400 Bad Request'");
        assert_fails(script, "\r\n", REJECTED, "unexpected reply");
        assert_fails(script, "\n", REJECTED, "unexpected reply");
    }
}
END_TEST

START_TEST(an_error_in_a_get_of_many_keys_is_unclear)
{
    const struct script gets = TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(GETS, "c"));
    const char *unclear = "refused by the server, refused by the server, ?; unclear";
    assert_reads(gets, "VALUE a 0 1\r\nA\r\nSERVER_ERROR backend failure\r\nEND\r\n", unclear);
    assert_reads(gets, "SERVER_ERROR Connection refused\r\n", unclear);
    assert_reads(gets, "CLIENT_ERROR line too long\r\n", unclear);
}
END_TEST

START_TEST(an_end_after_an_error_is_no_later_miss)
{
    assert_reads(TEXT(COMMAND(GET, "a"), COMMAND(GETS, "b")), "SERVER_ERROR x\r\nEND\r\n",
                 "refused by the server, refused by the server; unclear");
    assert_reads(THEN_DELETE(COMMAND(GET, "a")), "SERVER_ERROR x\r\nEND\r\nDELETED\r\n",
                 "refused by the server, ok");
    assert_reads(TEXT(COMMAND(GET, "a"), COMMAND(GETS, "b"), COMMAND(GET, "c")),
                 "SERVER_ERROR x\r\nSERVER_ERROR x\r\nEND\r\n",
                 "refused by the server, refused by the server, not found");
    assert_reads(THEN_DELETE(COMMAND(GET, "a")), "VALUE a 0 1\r\nA\r\nSERVER_ERROR x\r\n",
                 "refused by the server, ?; out of step");
}
END_TEST

START_TEST(flags_of_64_bits_fail_their_key_alone)
{
    assert_fails(TEXT(COMMAND(GET, "a"), COMMAND(GET, "b")),
                 "VALUE a 4294967296 1\r\nx\r\nVALUE b 0 1\r\ny\r\nEND\r\n",
                 "not supported, ok 'y'", "more than 32 bits");
}
END_TEST

START_TEST(a_ping_drops_a_value)
{
    assert_reads(THEN_DELETE(COMMAND(PING, NULL)),
                 "VALUE ringmc:is-anybody-there 0 3\r\nEND\r\nEND\r\nDELETED\r\n", "ok, ok");
}
END_TEST

START_TEST(a_gat_in_two_parts_may_owe_a_reply_after_an_error)
{
    assert_fails(TEXT_TO(PROXY, COMMAND(GAT, "a"), COMMAND(GET, "b")),
                 "SERVER_ERROR Connection timed out\r\nEND\r\n",
                 "refused by the server, ?; out of step", "timed out");
    assert_reads(TEXT_TO(PROXY, COMMAND(GAT, "a")), "END\r\n", REJECTED);
    assert_reads(TEXT_TO(PROXY, COMMAND(GAT, "a")), "TOUCHED\r\nTOUCHED\r\n", REJECTED);
}
END_TEST

START_TEST(only_an_old_memcached_is_trusted_after_failing_the_meta_check)
{
    const struct script check = TEXT_TO(UNKNOWN, COMMAND(CHECK_META, NULL), COMMAND(DELETE, "k"));
    assert_reads(check, "ERROR\r\nDELETED\r\n", "not supported, ok");
    assert_reads(check, "CLIENT_ERROR malformed request\r\n",
                 "refused by the server, ?; out of step");
}
END_TEST

START_TEST(the_answer_to_another_verb_is_rejected)
{
    assert_fails(TEXT(COMMAND(GET, "k")), "STORED\r\n", REJECTED, "'STORED'");
    assert_reads(TEXT(COMMAND(GET, "k")), "NOT_FOUND\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(GAT, "k")), "TOUCHED\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(SET, "k")), "END\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(SET, "k")), "EXISTS\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(ADD, "k")), "NOT_FOUND\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(INCR, "k")), "DELETED\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(DELETE, "k")), "TOUCHED\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(TOUCH, "k")), "DELETED\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(VERSION, NULL)), "OK\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(FLUSH, NULL)), "VERSION 1\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(STATS, NULL)), "STAT a 1\r\nSTORED\r\n", REJECTED);
}
END_TEST

START_TEST(a_word_must_match_whole)
{
    assert_reads(TEXT(COMMAND(GET, "k")), "ENDED\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(GET, "k")), "EN\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(SET, "k")), "STORED\0\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(SET, "k")), "stored\r\n", REJECTED);
}
END_TEST

START_TEST(a_value_for_another_key_is_rejected)
{
    const struct script get = TEXT(COMMAND(GET, "key"));
    assert_fails(get, "VALUE kez 0 1\r\nx\r\nEND\r\n", REJECTED, "another key: 'kez'");
    assert_fails(get, "VALUE ke 0 1\r\nx\r\nEND\r\n", REJECTED, "another key");
    assert_fails(get, "VALUE keys 0 1\r\nx\r\nEND\r\n", REJECTED, "another key");
    assert_fails(get, "VALUE key\0 0 1\r\nx\r\nEND\r\n", REJECTED, "another key");
    assert_fails(get, "VALUE  0 1\r\nx\r\nEND\r\n", REJECTED, "another key");
    assert_reads(get, "VALUE key 0 1\r\nx\r\nVALUE key 0 1\r\ny\r\nEND\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(GET, "a"), COMMAND(GETS, "b")), "VALUE b 0 1\r\nx\r\nEND\r\n",
                 "protocol error, ?; out of step");
}
END_TEST

START_TEST(a_bad_value_line_is_rejected)
{
    const struct script get = TEXT(COMMAND(GET, "k"));
    assert_fails(get, "VALUE k\r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0\r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0 \r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0 -1\r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0 +1\r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0 0x1\r\n", REJECTED, "bad VALUE line");
    assert_fails(get, "VALUE k 0 1 7\r\n", REJECTED, "bad VALUE line");
    assert_fails(TEXT(COMMAND(GETS, "k")), "VALUE k 0 1\r\n", REJECTED, "bad VALUE line");
}
END_TEST

START_TEST(numbers_never_wrap)
{
    const struct script get = TEXT(COMMAND(GET, "k"));
    assert_reads(get, "VALUE k 18446744073709551616 1\r\nx\r\nEND\r\n", REJECTED);
    assert_reads(get, "VALUE k 0 4294967297\r\nx\r\nEND\r\n", REJECTED);
    assert_reads(get, "VALUE k 0 18446744073709551617\r\nx\r\nEND\r\n", REJECTED);
    assert_reads(TEXT(COMMAND(GETS, "k")), "VALUE k 0 1 18446744073709551616\r\n", REJECTED);
    const struct script incr = TEXT(COMMAND(INCR, "k"));
    assert_reads(incr, "18446744073709551616\r\n", REJECTED);
    assert_reads(incr, "184467440737095516150\r\n", REJECTED);
    assert_reads(incr, "-1\r\n", REJECTED);
    assert_reads(incr, "1 2\r\n", REJECTED);
}
END_TEST

START_TEST(a_value_must_have_its_announced_length)
{
    const struct script get = TEXT(COMMAND(GET, "k"));
    assert_fails(get, "VALUE k 0 2\r\nabc\r\nEND\r\n", REJECTED, "announced");
    assert_fails(get, "VALUE k 0 4\r\nabc\r\nEND\r\n", REJECTED, "announced");
    assert_fails(get, "VALUE k 0 3\r\nabc\nEND\r\n", REJECTED, "announced");
    assert_fails(get, "VALUE k 0 3\r\nabc\r\rEND\r\n", REJECTED, "announced");
}
END_TEST

START_TEST(a_cause_quotes_the_server_harmlessly)
{
    const struct script set = TEXT(COMMAND(SET, "k"));
    assert_fails(set, "\x1b[2J%n\xff\r\n", REJECTED, "'\\x1b[2J%n\\xff'");
    assert_fails(set, "SERVER_ERROR \a%s\r\n", "refused by the server", "SERVER_ERROR \\x07%s");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, refusals_that_leave_the_stream_in_step);
    tcase_add_test(tests, refusals_that_do_not);
    tcase_add_test(tests, every_verb_knows_errors_and_nonsense);
    tcase_add_test(tests, an_error_in_a_get_of_many_keys_is_unclear);
    tcase_add_test(tests, an_end_after_an_error_is_no_later_miss);
    tcase_add_test(tests, flags_of_64_bits_fail_their_key_alone);
    tcase_add_test(tests, a_ping_drops_a_value);
    tcase_add_test(tests, a_gat_in_two_parts_may_owe_a_reply_after_an_error);
    tcase_add_test(tests, only_an_old_memcached_is_trusted_after_failing_the_meta_check);
    tcase_add_test(tests, the_answer_to_another_verb_is_rejected);
    tcase_add_test(tests, a_word_must_match_whole);
    tcase_add_test(tests, a_value_for_another_key_is_rejected);
    tcase_add_test(tests, a_bad_value_line_is_rejected);
    tcase_add_test(tests, numbers_never_wrap);
    tcase_add_test(tests, a_value_must_have_its_announced_length);
    tcase_add_test(tests, a_cause_quotes_the_server_harmlessly);
}

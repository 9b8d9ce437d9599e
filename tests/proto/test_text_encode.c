#include "proto/cases.h"
#include "proto/key.h"

#include <string.h>

#define ABC .value = "abc", .value_len = 3

static const char *longest_key(void)
{
    static char key[RINGMC_KEY_MAX + 1];
    return memset(key, 'k', RINGMC_KEY_MAX);
}

START_TEST(reads)
{
    assert_sends(TEXT(COMMAND(GET, "k")), "get k\r\n");
    assert_sends(TEXT(COMMAND(GETS, "k")), "gets k\r\n");
    assert_sends(TEXT(COMMAND(GAT, "k", .exptime = 60)), "gat 60 k\r\n");
    assert_sends(TEXT(COMMAND(GATS, "k")), "gats 0 k\r\n");
}
END_TEST

START_TEST(stores)
{
    assert_sends(TEXT(COMMAND(SET, "k", ABC, .flags = 5, .exptime = 60)),
                 "set k 5 60 3\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(ADD, "k", ABC, .flags = 1, .exptime = 2)), "add k 1 2 3\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(REPLACE, "k", ABC, .flags = 9)), "replace k 9 0 3\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(APPEND, "k", ABC)), "append k 0 0 3\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(PREPEND, "k", ABC)), "prepend k 0 0 3\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(CAS, "k", ABC, .flags = 1, .exptime = 2, .number = 77)),
                 "cas k 1 2 3 77\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(CAS, "k", ABC)), "cas k 0 0 3 0\r\nabc\r\n");
    assert_sends(TEXT(COMMAND(SET, "k")), "set k 0 0 0\r\n\r\n");
}
END_TEST

START_TEST(other_item_commands)
{
    assert_sends(TEXT(COMMAND(INCR, "k", .number = 1)), "incr k 1\r\n");
    assert_sends(TEXT(COMMAND(DECR, "k")), "decr k 0\r\n");
    assert_sends(TEXT(COMMAND(TOUCH, "k", .exptime = 100)), "touch k 100\r\n");
    /* Neither memcached nor twemproxy takes a time here. */
    assert_sends(TEXT(COMMAND(DELETE, "k", .exptime = 5)), "delete k\r\n");
}
END_TEST

START_TEST(server_commands)
{
    assert_sends(TEXT(COMMAND(VERSION, NULL)), "version\r\n");
    assert_sends(TEXT(COMMAND(STATS, NULL)), "stats\r\n");
    assert_sends(TEXT(COMMAND(STATS, "slabs")), "stats slabs\r\n");
    assert_sends(TEXT(COMMAND(FLUSH, NULL)), "flush_all\r\n");
    assert_sends(TEXT(COMMAND(FLUSH, NULL, .exptime = 10)), "flush_all 10\r\n");
    assert_sends(TEXT_TO(UNKNOWN, COMMAND(CHECK_META, NULL)), "mg AA== b s\r\n");
}
END_TEST

START_TEST(numbers_keep_every_digit)
{
    assert_sends(
        TEXT(COMMAND(CAS, "k", .flags = UINT32_MAX, .exptime = INT32_MAX, .number = UINT64_MAX)),
        "cas k 4294967295 2147483647 0 18446744073709551615\r\n\r\n");
    assert_sends(TEXT(COMMAND(INCR, "k", .number = 9), COMMAND(INCR, "k", .number = 10),
                      COMMAND(INCR, "k", .number = UINT64_C(10000000000000000000))),
                 "incr k 9\r\nincr k 10\r\nincr k 10000000000000000000\r\n");
}
END_TEST

START_TEST(keys_are_counted_bytes)
{
    assert_sends(TEXT(COMMAND(GET, "\t\x01\x7f\xff%s")), "get \t\x01\x7f\xff%s\r\n");
    assert_sends(TEXT(COMMAND(DELETE, "keyboard", .key_len = 3)), "delete key\r\n");
}
END_TEST

START_TEST(gat_is_a_touch_and_a_get_where_it_may_be_unknown)
{
    assert_sends(TEXT_TO(PROXY, COMMAND(GAT, "k", .exptime = 9)), "touch k 9\r\nget k\r\n");
    assert_sends(TEXT_TO(CLASSIC, COMMAND(GATS, "k", .exptime = 9)), "touch k 9\r\ngets k\r\n");
}
END_TEST

START_TEST(only_neighbouring_gets_of_one_kind_share_a_line)
{
    assert_sends(TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(GET, "a"), COMMAND(GETS, "c"),
                      COMMAND(GETS, "d"), COMMAND(DELETE, "c"), COMMAND(GETS, "c")),
                 "get a b a\r\ngets c d\r\ndelete c\r\ngets c\r\n");
    assert_sends(TEXT(COMMAND(GAT, "a"), COMMAND(GAT, "b")), "gat 0 a\r\ngat 0 b\r\n");
}
END_TEST

/* Encode `count` gets of `key` into `room` bytes, and return how many the request covers. */
static size_t gets_that_fit(const char *key, size_t count, size_t room)
{
    static struct ringmc_command commands[2000];
    static char bytes[64 * 1024];
    const size_t key_len = strlen(key);
    for (size_t i = 0; i < count; i++) {
        commands[i] = COMMAND(GETS, key, .key_len = (uint8_t)key_len,
                              .next = i + 1 < count ? &commands[i + 1] : NULL);
    }
    struct ringmc_encoder encoder = {.next = bytes, .end = bytes + room};
    const size_t covered = (size_t)(ringmc_text_codec.encode(&encoder, commands) - commands) + 1;
    insist(encoder.next <= encoder.end, "a request fits its room");
    insist((size_t)(encoder.next - bytes) == strlen("gets\r\n") + covered * (1 + key_len),
           "a request has the keys that it covers");
    return covered;
}

START_TEST(a_long_get_ends_within_its_room)
{
    for (size_t room = RINGMC_ENCODER_ROOM; room < 2 * RINGMC_ENCODER_ROOM; room++) {
        const size_t most = (room - strlen("gets\r\n")) / (1 + RINGMC_KEY_MAX);
        ck_assert_uint_ge(gets_that_fit(longest_key(), 10, room), most - 1);
    }
}
END_TEST

START_TEST(a_get_has_1024_keys_at_most)
{
    ck_assert_uint_eq(gets_that_fit("k", 2000, 64 * 1024), 1024);
}
END_TEST

/* The server hangs up on other lines than a get's beyond 2048 bytes, or 1024 before 1.6.14. */
START_TEST(the_longest_request_of_every_verb_fits)
{
    for (size_t verb = 0; verb < RINGMC_VERB_COUNT; verb++) {
        struct script script = TEXT({.verb = (uint8_t)verb,
                                     .key = longest_key(),
                                     .flags = UINT32_MAX,
                                     .exptime = INT32_MAX,
                                     .number = UINT64_MAX});
        for (; ringmc_verb_traits[verb] != 0 && script.peer <= RINGMC_PEER_PROXY; script.peer++) {
            struct exchange *exchange = exchange_start(&script);
            ck_assert_uint_lt(exchange->sent_len, 1024);
            exchange_end(exchange);
        }
    }
}
END_TEST

START_TEST(a_proxy_is_spared_what_makes_it_hang_up)
{
    assert_contains(ringmc_text_codec.obstacle(&COMMAND(INSPECT, "k"), RINGMC_PEER_PROXY),
                    "not supported");
    for (enum ringmc_verb verb = RINGMC_VERB_GET; verb <= RINGMC_VERB_TOUCH; verb++) {
        const struct ringmc_command command = {.verb = verb, .key = "k", .key_len = 1};
        ck_assert_ptr_null(ringmc_text_codec.obstacle(&command, RINGMC_PEER_PROXY));
    }
    ck_assert_ptr_null(ringmc_text_codec.obstacle(&COMMAND(VERSION, NULL), RINGMC_PEER_PROXY));
}
END_TEST

START_TEST(commands_that_a_repeat_would_change_are_sent_once)
{
    for (enum ringmc_verb verb = RINGMC_VERB_GET; verb <= RINGMC_VERB_TOUCH; verb++) {
        const bool once = verb == RINGMC_VERB_INCR || verb == RINGMC_VERB_DECR ||
                          verb == RINGMC_VERB_APPEND || verb == RINGMC_VERB_PREPEND ||
                          verb == RINGMC_VERB_ADD || verb == RINGMC_VERB_CAS;
        ck_assert_int_eq(ringmc_command_is(&(struct ringmc_command){.verb = verb}, RINGMC_ONCE),
                         once);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, reads);
    tcase_add_test(tests, stores);
    tcase_add_test(tests, other_item_commands);
    tcase_add_test(tests, server_commands);
    tcase_add_test(tests, numbers_keep_every_digit);
    tcase_add_test(tests, keys_are_counted_bytes);
    tcase_add_test(tests, gat_is_a_touch_and_a_get_where_it_may_be_unknown);
    tcase_add_test(tests, only_neighbouring_gets_of_one_kind_share_a_line);
    tcase_add_test(tests, a_long_get_ends_within_its_room);
    tcase_add_test(tests, a_get_has_1024_keys_at_most);
    tcase_add_test(tests, the_longest_request_of_every_verb_fits);
    tcase_add_test(tests, a_proxy_is_spared_what_makes_it_hang_up);
    tcase_add_test(tests, commands_that_a_repeat_would_change_are_sent_once);
}

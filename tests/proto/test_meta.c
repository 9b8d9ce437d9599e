/* In requests and replies here, @ stands for the opaque that the codec gives to the key "k". */
#include "proto/cases.h"

#include <stdio.h>
#include <string.h>

#define BINARY(verb, ...) TEXT(COMMAND(verb, "k", .binary_key = true, __VA_ARGS__))
#define PLAIN_BINARY(verb) TEXT(COMMAND(verb, "k", .binary_key = true))
#define INSPECT TEXT(COMMAND(INSPECT, "k"))
#define ABC .value = "abc", .value_len = 3
#define REJECTED "protocol error; out of step"

static struct bytes with_opaque(const char *pattern)
{
    static char text[256];
    struct exchange *exchange = exchange_start(&INSPECT);
    const char *opaque = strstr(exchange->sent, " O") + 2;
    const int opaque_len = (int)strcspn(opaque, " \r");
    ck_assert(opaque_len > 0 && opaque_len <= 31);
    FILE *out = fmemopen(text, sizeof text, "w");
    for (; *pattern != '\0'; pattern++) {
        (void)(*pattern == '@' ? fprintf(out, "%.*s", opaque_len, opaque) : fputc(*pattern, out));
    }
    (void)fclose(out);
    exchange_end(exchange);
    return (struct bytes){text, strlen(text)};
}

#define assert_meta_sends(script, pattern) assert_sends_at((script), with_opaque(pattern), __LINE__)
#define assert_meta_reads(script, pattern, transcript)                                             \
    assert_reads_at((script), with_opaque(pattern), (transcript), "", __LINE__)

START_TEST(requests_that_only_meta_commands_can_make)
{
    assert_meta_sends(INSPECT, "mg k v f c t l O@\r\n");
    assert_meta_sends(TEXT(COMMAND(INVALIDATE, "k")), "md k I O@\r\n");
    assert_meta_sends(TEXT(COMMAND(INVALIDATE, "k", .exptime = 30)), "md k I T30 O@\r\n");
    assert_meta_sends(TEXT(COMMAND(READ_CAS, "k")), "mg k c t O@\r\n");
    assert_meta_sends(TEXT(COMMAND(ADD_CAS, "k", ABC, .exptime = 5)),
                      "ms k 3 F0 ME c T5 O@\r\nabc\r\n");
    assert_meta_sends(TEXT(COMMAND(DELETE_CAS, "k", .number = 7)), "md k C7 O@\r\n");
}
END_TEST

START_TEST(every_item_command_with_a_binary_key)
{
    assert_meta_sends(PLAIN_BINARY(GET), "mg aw== b v f O@\r\n");
    assert_meta_sends(PLAIN_BINARY(GETS), "mg aw== b v f c O@\r\n");
    assert_meta_sends(PLAIN_BINARY(GAT), "mg aw== b v f T0 O@\r\n");
    assert_meta_sends(BINARY(GATS, .exptime = 9), "mg aw== b v f c T9 O@\r\n");
    assert_meta_sends(BINARY(SET, ABC, .flags = 5, .exptime = 9),
                      "ms aw== 3 F5 b T9 O@\r\nabc\r\n");
    assert_meta_sends(BINARY(ADD, ABC), "ms aw== 3 F0 b ME T0 O@\r\nabc\r\n");
    assert_meta_sends(BINARY(REPLACE, ABC), "ms aw== 3 F0 b MR T0 O@\r\nabc\r\n");
    assert_meta_sends(BINARY(APPEND, ABC), "ms aw== 3 F0 b MA O@\r\nabc\r\n");
    assert_meta_sends(BINARY(PREPEND, ABC), "ms aw== 3 F0 b MP O@\r\nabc\r\n");
    assert_meta_sends(BINARY(CAS, ABC, .number = 7), "ms aw== 3 F0 b T0 C7 O@\r\nabc\r\n");
    assert_meta_sends(BINARY(INCR, .number = 2), "ma aw== b v D2 O@\r\n");
    assert_meta_sends(BINARY(DECR, .number = 2), "ma aw== b v MD D2 O@\r\n");
    assert_meta_sends(PLAIN_BINARY(DELETE), "md aw== b O@\r\n");
    assert_meta_sends(BINARY(TOUCH, .exptime = 9), "mg aw== b T9 O@\r\n");
}
END_TEST

START_TEST(a_binary_key_never_joins_a_classic_get)
{
    const struct script gets =
        TEXT(COMMAND(GET, "a"), COMMAND(GET, "k", .binary_key = true), COMMAND(GET, "b"));
    assert_meta_sends(gets, "get a\r\nmg aw== b v f O@\r\nget b\r\n");
    assert_meta_reads(gets, "END\r\nVA 1 f0 O@\r\nx\r\nEND\r\n", "not found, ok 'x', not found");
}
END_TEST

START_TEST(other_peers_are_not_asked)
{
    const struct ringmc_command commands[] = {COMMAND(INSPECT, "k"), COMMAND(INVALIDATE, "k"),
                                              COMMAND(GET, " ", .binary_key = true)};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        ck_assert_ptr_null(ringmc_text_codec.obstacle(&commands[i], RINGMC_PEER_META));
        assert_contains(ringmc_text_codec.obstacle(&commands[i], RINGMC_PEER_CLASSIC), "1.6.10");
        assert_contains(ringmc_text_codec.obstacle(&commands[i], RINGMC_PEER_PROXY), "proxy");
    }
}
END_TEST

START_TEST(answers)
{
    assert_meta_reads(INSPECT, "VA 4 f5 c7 t-1 l0 O@\r\nEN\r\n\r\n", "ok 'EN\r\n' flags 5 #7");
    assert_meta_reads(PLAIN_BINARY(GET), "VA 0 f0 O@ W\r\n\r\n", "ok ''");
    assert_meta_reads(INSPECT, "EN O@\r\n", "not found");
    assert_meta_reads(TEXT(COMMAND(READ_CAS, "k")), "HD c7 O@\r\n", "ok #7");
    assert_meta_reads(TEXT(COMMAND(ADD_CAS, "k")), "HD c8 O@\r\n", "ok #8");
    assert_meta_reads(PLAIN_BINARY(ADD), "NS O@\r\n", "not stored");
    assert_meta_reads(PLAIN_BINARY(CAS), "EX O@\r\n", "changed since it was read");
    assert_meta_reads(PLAIN_BINARY(DELETE), "NF O@\r\n", "not found");
    assert_meta_reads(PLAIN_BINARY(INCR), "VA 2 O@\r\n42\r\n", "ok #42");
}
END_TEST

START_TEST(answers_of_servers_before_1_6_18)
{
    assert_meta_reads(INSPECT, "EN\r\n", "not found");
    assert_meta_reads(PLAIN_BINARY(SET), "OK O@\r\n", "ok");
    assert_meta_reads(PLAIN_BINARY(SET), "HD  O@ \r\n", "ok");
}
END_TEST

static const struct {
    const char *reply;
    int32_t ttl_s;
    uint32_t idle_s;
    bool is_stale;
} details[] = {
    {"VA 0 t-1 l0 O@\r\n\r\n", -1, 0, false},
    {"VA 0 t30 l12 O@ X W\r\n\r\n", 30, 12, true},
    {"VA 0 t4294967295 l4294967296 O@\r\n\r\n", 0, INT32_MAX, false},
};

START_TEST(an_inspect_has_details)
{
    const struct bytes reply = with_opaque(details[_i].reply);
    struct exchange *exchange = exchange_start(&INSPECT);
    exchange_trickle(exchange, reply.start, reply.length, 1, false);
    ck_assert_str_eq(exchange_transcript(exchange), "ok ''");
    const struct ringmc_item *item = &exchange->commands[0].item;
    ck_assert_int_eq(item->details.ttl_s, details[_i].ttl_s);
    ck_assert_uint_eq(item->details.idle_s, details[_i].idle_s);
    ck_assert_int_eq(item->details.is_stale, details[_i].is_stale);
    exchange_end(exchange);
}
END_TEST

START_TEST(a_value_above_max_value_fails_alone)
{
    struct script script = TEXT(COMMAND(INSPECT, "k"), COMMAND(DELETE, "k"));
    script.max_value = 3;
    assert_meta_reads(script, "VA 4 O@\r\nabcd\r\nDELETED\r\n", "value too large, ok");
}
END_TEST

START_TEST(nonsense_is_rejected)
{
    assert_meta_reads(TEXT(COMMAND(INSPECT, "other")), "VA 1 O@\r\nx\r\n", REJECTED);
    assert_meta_reads(TEXT(COMMAND(INVALIDATE, "other")), "HD O@\r\n", REJECTED);
    assert_meta_reads(INSPECT, "VA 1 f0\r\nx\r\n", REJECTED);
    assert_meta_reads(INSPECT, "HD O@\r\n", REJECTED);
    assert_meta_reads(INSPECT, "VA 1073741825 O@\r\n", REJECTED);
    assert_meta_reads(INSPECT, "VA 1 f4294967296 O@\r\nx\r\n", "not supported");
    assert_meta_reads(INSPECT, "VA 1 c18446744073709551616 O@\r\nx\r\n", REJECTED);
    assert_meta_reads(INSPECT, "VA 1 t-2 O@\r\nx\r\n", REJECTED);
    assert_meta_reads(INSPECT, "VA 1 O@\r\nxy\r\n", REJECTED);
    assert_meta_reads(PLAIN_BINARY(SET), "VA 1 O@\r\nx\r\n", REJECTED);
    assert_meta_reads(PLAIN_BINARY(INCR), "VA 1 O@\r\nx\r\n", REJECTED);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, requests_that_only_meta_commands_can_make);
    tcase_add_test(tests, every_item_command_with_a_binary_key);
    tcase_add_test(tests, a_binary_key_never_joins_a_classic_get);
    tcase_add_test(tests, other_peers_are_not_asked);
    tcase_add_test(tests, answers);
    tcase_add_test(tests, answers_of_servers_before_1_6_18);
    add_table_test(tests, an_inspect_has_details, details);
    tcase_add_test(tests, a_value_above_max_value_fails_alone);
    tcase_add_test(tests, nonsense_is_rejected);
}

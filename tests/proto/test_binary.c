/* The binary codec: the bytes that it sends, and what it makes of good and bad replies. */
#include "proto/binary.h"
#include "proto/cases.h"

#include <stdlib.h>

#define BINARY(...) SCRIPT(&ringmc_binary_codec, CLASSIC, __VA_ARGS__)
#define LOGIN COMMAND(LOGIN, NULL, .value = "\0me\0secret", .value_len = 10)
#define VALUE(text) .value = (text), .value_len = sizeof(text) - 1

/* The opcodes and statuses of the protocol's description, on purpose not the library's. */
enum {
    SET = 0x01,
    ADD = 0x02,
    REPLACE = 0x03,
    DELETE = 0x04,
    INCREMENT = 0x05,
    DECREMENT = 0x06,
    FLUSH = 0x08,
    NOOP = 0x0a,
    VERSION = 0x0b,
    GETK = 0x0c,
    GETKQ = 0x0d,
    APPEND = 0x0e,
    PREPEND = 0x0f,
    STAT = 0x10,
    TOUCH = 0x1c,
    SASL_AUTH = 0x21,
    GATK = 0x23
};

enum {
    NOT_FOUND = 0x01,
    EXISTS = 0x02,
    TOO_LARGE = 0x03,
    INVALID = 0x04,
    NOT_STORED = 0x05,
    NON_NUMERIC = 0x06,
    AUTH_ERROR = 0x20,
    UNKNOWN = 0x81,
    NO_MEMORY = 0x82
};

struct packet {
    uint8_t opcode;
    uint16_t status;
    const char *tag; /* the key of the write that it belongs to */
    uint64_t cas;
    struct bytes extras;
    const char *key;
    struct bytes value;
    uint32_t claimed_body; /* 0 for the true length */
};

/* The opcode, then the status and the tag if they matter, then other fields by name. */
#define PACKET(...) ((struct packet){.opcode = __VA_ARGS__})
#define HIT(code, name, text, ...)                                                                 \
    PACKET(code, .extras = BYTES("\0\0\0\0"), .key = (name), .value = BYTES(text), __VA_ARGS__)

static char *put(char *out, uint64_t number, size_t size)
{
    while (size-- > 0) {
        *out++ = (char)(number >> (8 * size));
    }
    return out;
}

static char *put_packet(char *out, uint8_t magic, const struct packet *packet)
{
    const struct bytes key = {packet->key, packet->key ? strlen(packet->key) : 0};
    const size_t body = packet->extras.length + key.length + packet->value.length;
    out = put(put(put(out, magic, 1), packet->opcode, 1), key.length, 2);
    out = put(put(put(out, packet->extras.length, 1), 0, 1), packet->status, 2);
    out = put(out, packet->claimed_body > 0 ? packet->claimed_body : body, 4);
    out = put(out, packet->tag ? ringmc_hash_bytes(packet->tag, strlen(packet->tag)) : 0, 4);
    out = put(out, packet->cas, 8);
    const struct bytes parts[] = {packet->extras, key, packet->value};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        out = parts[i].length > 0 ? mempcpy(out, parts[i].start, parts[i].length) : out;
    }
    return out;
}

/* They last until the next call. */
static struct bytes pack(uint8_t magic, const struct packet *packets, size_t count)
{
    static char bytes[4096];
    char *out = bytes;
    for (size_t i = 0; i < count; i++) {
        out = put_packet(out, magic, &packets[i]);
    }
    return (struct bytes){bytes, (size_t)(out - bytes)};
}

#define PACK(magic, ...)                                                                           \
    pack(magic, (const struct packet[]){__VA_ARGS__},                                              \
         COUNT_OF(((const struct packet[]){__VA_ARGS__})))
#define assert_requests(script, ...) assert_sends_at(script, PACK(0x80, __VA_ARGS__), __LINE__)
#define assert_replies(script, transcript, cause, ...)                                             \
    assert_reads_at(script, PACK(0x81, __VA_ARGS__), transcript, cause, __LINE__)
#define assert_nonsense(command, cause, ...)                                                       \
    assert_replies(BINARY(command), "protocol error; out of step", cause, __VA_ARGS__)

START_TEST(a_get_and_a_login_byte_for_byte)
{
    assert_sends(BINARY(COMMAND(GET, "key")), "\x80\x0c\0\3\0\0\0\0"
                                              "\0\0\0\3\0\0\0\0"
                                              "\0\0\0\0\0\0\0\0key");
    assert_sends(BINARY(LOGIN), "\x80\x21\0\5\0\0\0\0"
                                "\0\0\0\x0f\0\0\0\0"
                                "\0\0\0\0\0\0\0\0PLAIN\0me\0secret");
    assert_reads(BINARY(COMMAND(GETS, "key")),
                 "\x81\x0c\0\3\4\0\0\0"
                 "\0\0\0\x0a\0\0\0\0"
                 "\x80\0\0\0\0\0\0\1\xff\xff\xff\xfekeya\0c",
                 "ok 'a\\0c' flags 4294967294 #9223372036854775809");
}
END_TEST

START_TEST(all_gets_of_a_run_but_the_last_are_quiet)
{
    assert_requests(BINARY(COMMAND(GET, "a"), COMMAND(GET, "b c", .binary_key = true),
                           COMMAND(GETS, "d"), COMMAND(GAT, "e", .exptime = 0x01020304),
                           COMMAND(GATS, "f")),
                    PACKET(GETKQ, .key = "a"), PACKET(GETK, .key = "b c"), PACKET(GETK, .key = "d"),
                    PACKET(GATK, .key = "e", .extras = BYTES("\1\2\3\4")),
                    PACKET(GATK, .key = "f", .extras = BYTES("\0\0\0\0")));
}
END_TEST

START_TEST(stores_carry_their_arguments)
{
    const struct bytes zeros = BYTES("\0\0\0\0\0\0\0\0");
    assert_requests(BINARY(COMMAND(SET, "a", VALUE("v"), .flags = 0xfffefdfc, .exptime = 7),
                           COMMAND(ADD, "b", VALUE("")), COMMAND(REPLACE, "c", .number = 5),
                           COMMAND(APPEND, "d", VALUE(">")), COMMAND(PREPEND, "e", VALUE("<"))),
                    PACKET(SET, .tag = "a", .key = "a", .extras = BYTES("\xff\xfe\xfd\xfc\0\0\0\7"),
                           .value = BYTES("v")),
                    PACKET(ADD, .tag = "b", .key = "b", .extras = zeros),
                    PACKET(REPLACE, .tag = "c", .key = "c", .extras = zeros),
                    PACKET(APPEND, .tag = "d", .key = "d", .value = BYTES(">")),
                    PACKET(PREPEND, .tag = "e", .key = "e", .value = BYTES("<")));
    /* A CAS value of 0 would store whatever the item has. */
    assert_requests(BINARY(COMMAND(CAS, "a", .number = 1ULL << 40), COMMAND(CAS, "b", VALUE("v"))),
                    PACKET(SET, .tag = "a", .key = "a", .extras = zeros, .cas = 1ULL << 40),
                    PACKET(DELETE, .tag = "b", .key = "b", .cas = UINT64_MAX));
}
END_TEST

START_TEST(other_commands_carry_theirs)
{
    const struct bytes by_258 = BYTES("\0\0\0\0\0\0\1\2\0\0\0\0\0\0\0\0\xff\xff\xff\xff");
    assert_requests(BINARY(COMMAND(INCR, "a", .number = 258), COMMAND(DECR, "b", .number = 258),
                           COMMAND(DELETE, "c"), COMMAND(TOUCH, "d", .exptime = 7)),
                    PACKET(INCREMENT, .tag = "a", .key = "a", .extras = by_258),
                    PACKET(DECREMENT, .tag = "b", .key = "b", .extras = by_258),
                    PACKET(DELETE, .tag = "c", .key = "c"),
                    PACKET(TOUCH, .tag = "d", .key = "d", .extras = BYTES("\0\0\0\7")));
    assert_requests(
        BINARY(COMMAND(VERSION, NULL), COMMAND(STATS, "slabs"), COMMAND(FLUSH, NULL, .exptime = 7)),
        PACKET(NOOP), PACKET(VERSION), PACKET(STAT, .tag = "slabs", .key = "slabs"), PACKET(NOOP),
        PACKET(FLUSH, .extras = BYTES("\0\0\0\7")));
    ck_assert_ptr_nonnull(
        ringmc_binary_codec.obstacle(&COMMAND(INSPECT, "k"), RINGMC_PEER_CLASSIC));
}
END_TEST

START_TEST(hits_find_their_keys)
{
    const struct script three = BINARY(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(GET, "a"));
    assert_replies(three, "ok '1', ok '', ok '3'", "", HIT(GETKQ, "a", "1", .cas = 9),
                   HIT(GETKQ, "b", "", ), HIT(GETK, "a", "3", ));
    assert_replies(three, "not found, not found, ok '3'", "", HIT(GETK, "a", "3", ));
    assert_replies(three, "not found, ok '2', not found", "", HIT(GETKQ, "b", "2", ),
                   PACKET(GETK, NOT_FOUND, .key = "a"));
    assert_replies(BINARY(COMMAND(GAT, "a"), COMMAND(GATS, "b")), "not found, ok 'v' #9", "",
                   PACKET(GATK, NOT_FOUND, .value = BYTES("Not found")),
                   HIT(GATK, "b", "v", .cas = 9));
}
END_TEST

START_TEST(a_value_over_max_value_fails_alone)
{
    struct script script = BINARY(COMMAND(GET, "a"), COMMAND(GET, "b"));
    script.max_value = 3;
    assert_replies(script, "value too large, ok '123'", "max-value", HIT(GETKQ, "a", "1234", ),
                   HIT(GETK, "b", "123", ));
}
END_TEST

START_TEST(writes_are_answered_as_in_text)
{
    assert_replies(BINARY(COMMAND(SET, "k"), COMMAND(ADD, "k"), COMMAND(REPLACE, "k"),
                          COMMAND(APPEND, "k"), COMMAND(CAS, "k", .number = 1), COMMAND(CAS, "k")),
                   "ok, not stored, not stored, not stored, changed since it was read, not found",
                   "", PACKET(SET, 0, "k", .cas = 3), PACKET(ADD, EXISTS, "k"),
                   PACKET(REPLACE, NOT_FOUND, "k"), PACKET(APPEND, NOT_STORED, "k"),
                   PACKET(SET, EXISTS, "k"), PACKET(DELETE, NOT_FOUND, "k"));
    assert_replies(
        BINARY(COMMAND(INCR, "k"), COMMAND(DECR, "k"), COMMAND(DELETE, "k"), COMMAND(TOUCH, "k")),
        "ok #18446744073709551615, not found, not found, ok", "",
        PACKET(INCREMENT, 0, "k", .value = BYTES("\xff\xff\xff\xff\xff\xff\xff\xff")),
        PACKET(DECREMENT, NOT_FOUND, "k"), PACKET(DELETE, NOT_FOUND, "k"),
        PACKET(TOUCH, 0, "k", .extras = BYTES("\0\0\0\0")));
}
END_TEST

START_TEST(server_commands_are_answered_as_in_text)
{
    assert_replies(
        BINARY(LOGIN, COMMAND(VERSION, NULL), COMMAND(STATS, NULL), COMMAND(FLUSH, NULL)),
        "ok, ok '1.6.18', ok 'pid 7\nempty \n', ok", "",
        PACKET(SASL_AUTH, .value = BYTES("Authenticated")), PACKET(NOOP),
        PACKET(VERSION, .value = BYTES("1.6.18")), PACKET(STAT, .key = "pid", .value = BYTES("7")),
        PACKET(STAT, .key = "empty"), PACKET(STAT), PACKET(NOOP), PACKET(FLUSH));
}
END_TEST

static const struct {
    uint16_t code;
    ringmc_status status;
    bool stays_in_step;
} failures[] = {
    {TOO_LARGE, RINGMC_ETOOBIG, true}, {NON_NUMERIC, RINGMC_ENOTNUMBER, true},
    {NO_MEMORY, RINGMC_ESERVER, true}, {INVALID, RINGMC_ESERVER, false},
    {AUTH_ERROR, RINGMC_EAUTH, false}, {UNKNOWN, RINGMC_ENOTSUP, false},
    {0xffff, RINGMC_ESERVER, false},
};

START_TEST(a_failure_has_the_servers_words)
{
    char transcript[100];
    stpcpy(stpcpy(transcript, ringmc_status_text(failures[_i].status)),
           failures[_i].stays_in_step ? "" : "; out of step");
    assert_replies(BINARY(COMMAND(SET, "k")), transcript, ": No\\x1b[2J",
                   PACKET(SET, failures[_i].code, "k", .value = BYTES("No\x1b[2J")));
}
END_TEST

START_TEST(refusals_are_told_apart)
{
    const char *refused = "authentication failed; out of step";
    assert_replies(BINARY(COMMAND(FLUSH, NULL)), refused, "", PACKET(NOOP, AUTH_ERROR));
    assert_replies(BINARY(COMMAND(FLUSH, NULL)), "refused by the server; out of step",
                   "not allowed", PACKET(NOOP), PACKET(FLUSH, AUTH_ERROR));
    assert_replies(BINARY(LOGIN), refused, "wrong user or password", PACKET(SASL_AUTH, AUTH_ERROR));
    assert_replies(BINARY(LOGIN), refused, "does not offer SASL", PACKET(SASL_AUTH, UNKNOWN));
    assert_fails(BINARY(COMMAND(GET, "k")), "ERROR Too many open connections\r\n",
                 "server down; refused", "Too many");
}
END_TEST

START_TEST(a_reply_for_another_key_or_command_is_nonsense)
{
    assert_nonsense(COMMAND(GET, "a"), "a value for another key: 'b'", HIT(GETK, "b", "v", ));
    assert_nonsense(COMMAND(GET, "a"), "a value for another key", HIT(GETK, NULL, "v", ));
    assert_nonsense(COMMAND(GET, "a"), "a miss for another key",
                    PACKET(GETK, NOT_FOUND, .key = "b"));
    assert_nonsense(COMMAND(GET, "a"), "another command", HIT(GETKQ, "a", "v", ));
    assert_nonsense(COMMAND(SET, "a"), "another command or key", PACKET(SET, 0, "b"));
    assert_nonsense(COMMAND(SET, "a"), "another command or key", PACKET(ADD, 0, "a"));
    assert_nonsense(COMMAND(VERSION, NULL), "another command", PACKET(NOOP), PACKET(NOOP));

    const struct script two = BINARY(COMMAND(GET, "a"), COMMAND(GET, "b"));
    const char *both = "protocol error, protocol error; out of step";
    assert_replies(two, both, "another key", HIT(GETK, "a", "v", ));
    assert_replies(two, both, "another key", HIT(GETKQ, "b", "v", ));
    assert_replies(two, both, "another key", HIT(GETKQ, "a", "v", ), HIT(GETKQ, "a", "v", ));
    assert_replies(two, both, "missed aloud", PACKET(GETKQ, NOT_FOUND));
}
END_TEST

START_TEST(a_misshapen_packet_is_nonsense_at_once)
{
    assert_nonsense(COMMAND(GET, "a"), "a value of 4294967290 bytes",
                    HIT(GETK, "a", "", .claimed_body = UINT32_MAX));
    assert_nonsense(COMMAND(GET, "a"), "absurd length", HIT(GETK, "a", "", .claimed_body = 4));
    assert_nonsense(COMMAND(GET, "a"), "absurd length",
                    PACKET(GETK, NOT_FOUND, .claimed_body = 1 << 20));
    assert_nonsense(COMMAND(SET, "a"), "absurd length", PACKET(SET, 0, "a", .claimed_body = 8169));
    assert_nonsense(LOGIN, "absurd length", PACKET(SASL_AUTH, .claimed_body = UINT32_MAX));
    assert_nonsense(COMMAND(GET, "a"), "without flags", PACKET(GETK, .key = "a"));
    assert_nonsense(COMMAND(INCR, "a"), "no number",
                    PACKET(INCREMENT, 0, "a", .value = BYTES("12")));
    assert_fails(BINARY(COMMAND(GET, "k")), "ERROR\r\n", "protocol error; out of step",
                 "not in the binary protocol");
}
END_TEST

START_TEST(endless_statistics_are_cut_off)
{
    static char filler[4000];
    const struct bytes packet =
        PACK(0x81, PACKET(STAT, .key = "k", .value = {filler, sizeof filler}));
    struct exchange *exchange = exchange_start(&BINARY(COMMAND(STATS, NULL)));
    for (size_t i = 0; i <= RINGMC_TEXT_MAX / sizeof filler; i++) {
        exchange_receive(exchange, packet.start, packet.length, false);
    }
    ck_assert_str_eq(exchange_transcript(exchange), "protocol error; out of step");
    assert_contains(exchange->decoder.cause.message, "does not end");
    exchange_end(exchange);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_get_and_a_login_byte_for_byte);
    tcase_add_test(tests, all_gets_of_a_run_but_the_last_are_quiet);
    tcase_add_test(tests, stores_carry_their_arguments);
    tcase_add_test(tests, other_commands_carry_theirs);
    tcase_add_test(tests, hits_find_their_keys);
    tcase_add_test(tests, a_value_over_max_value_fails_alone);
    tcase_add_test(tests, writes_are_answered_as_in_text);
    tcase_add_test(tests, server_commands_are_answered_as_in_text);
    add_table_test(tests, a_failure_has_the_servers_words, failures);
    tcase_add_test(tests, refusals_are_told_apart);
    tcase_add_test(tests, a_reply_for_another_key_or_command_is_nonsense);
    tcase_add_test(tests, a_misshapen_packet_is_nonsense_at_once);
    tcase_add_test(tests, endless_statistics_are_cut_off);
}

/* Large and endless replies, and too little memory. */
#include "proto/cases.h"
#include "support/counting_allocator.h"

#include <stdio.h>
#include <string.h>

#define REJECTED "protocol error; out of step"

static struct allocations counts;

static void set_up(void)
{
    counts = (struct allocations){0};
}

static struct exchange *start_counted(struct script script)
{
    const ringmc_allocator allocator = counting_allocator(&counts);
    script.allocator = &allocator;
    return exchange_start(&script);
}

static void end_counted(struct exchange *exchange)
{
    exchange_end(exchange);
    ck_assert_uint_eq(counts.live_blocks, 0);
}

static void receive(struct exchange *exchange, const char *text)
{
    exchange_receive(exchange, text, strlen(text), false);
}

START_TEST(a_value_above_max_value_fails_alone)
{
    struct script get = TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"));
    get.max_value = 3;
    assert_fails(get, "VALUE a 0 4\r\nabcd\r\nVALUE b 0 3\r\nabc\r\nEND\r\n",
                 "value too large, ok 'abc'", "max-value is 3 bytes");

    struct exchange *exchange = start_counted(get);
    receive(exchange, "VALUE a 0 1073741824\r\nabc");
    ck_assert_str_eq(exchange_transcript(exchange), "?, ?");
    ck_assert_uint_eq(counts.calls, 0);
    end_counted(exchange);
}
END_TEST

START_TEST(an_absurd_length_costs_no_memory)
{
    static const char *const lines[] = {"VALUE k 0 1073741825\r\n", "VALUE k 0 4294967295\r\n",
                                        "VALUE k 0 18446744073709551615\r\n",
                                        "VALUE other 0 100000\r\n"};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        struct exchange *exchange = start_counted(TEXT(COMMAND(GET, "k")));
        receive(exchange, lines[i]);
        ck_assert_str_eq(exchange_transcript(exchange), REJECTED);
        ck_assert_uint_eq(counts.calls, 0);
        end_counted(exchange);
    }
}
END_TEST

static const size_t pieces[] = {1, 1000, RINGMC_LINE_MAX - 1, RINGMC_LINE_MAX, 1 << 20};

START_TEST(a_large_value_is_filled_directly)
{
    static char value[EXCHANGE_MAX_VALUE];
    for (size_t i = 0; i < sizeof value; i++) {
        value[i] = (char)(i % 251);
    }
    struct exchange *exchange = start_counted(TEXT(COMMAND(GET, "k")));
    receive(exchange, "VALUE k 0 100000\r\n");
    exchange_trickle(exchange, value, sizeof value, pieces[_i], true);
    receive(exchange, "\r\nEND\r\n");
    ck_assert_int_eq(exchange->result, RINGMC_DECODED_WHOLE);
    ck_assert_uint_eq(exchange->filled_bytes, sizeof value);
    ck_assert_uint_eq(exchange->commands[0].item.length, sizeof value);
    ck_assert(memcmp(exchange->commands[0].item.value, value, sizeof value) == 0);
    ck_assert_uint_lt(counts.peak_bytes, sizeof value + 100);
    end_counted(exchange);
}
END_TEST

/* A line of `length` bytes with its end. */
static const char *long_line(const char *start, size_t length)
{
    static char line[2 * RINGMC_LINE_MAX];
    (void)snprintf(line, sizeof line, "%-*s\r\n", (int)length - 2, start);
    return line;
}

START_TEST(a_line_has_one_limit_however_it_arrives)
{
    for (size_t length = RINGMC_LINE_MAX; length <= RINGMC_LINE_MAX + 1; length++) {
        struct exchange *exchange = start_counted(TEXT(COMMAND(INCR, "k")));
        exchange_trickle(exchange, long_line("7", length), length, pieces[_i], false);
        ck_assert_str_eq(exchange_transcript(exchange),
                         length <= RINGMC_LINE_MAX ? "ok #7" : REJECTED);
        end_counted(exchange);
    }
}
END_TEST

START_TEST(an_endless_line_is_rejected_at_the_limit)
{
    struct exchange *exchange = start_counted(TEXT(COMMAND(GET, "k")));
    exchange_trickle(exchange, long_line("VALUE", RINGMC_LINE_MAX + 2), RINGMC_LINE_MAX, pieces[_i],
                     false);
    ck_assert_str_eq(exchange_transcript(exchange), REJECTED);
    assert_contains(exchange->decoder.cause.message, "a line does not end");
    ck_assert_uint_eq(counts.calls, 0);
    end_counted(exchange);
}
END_TEST

START_TEST(endless_stats_are_rejected_at_the_limit)
{
    struct exchange *exchange = start_counted(TEXT(COMMAND(STATS, NULL)));
    const char *line = long_line("STAT a", 5000);
    size_t received = 0;
    for (; exchange->awaited && received < 2 * (size_t)RINGMC_TEXT_MAX; received += 5000) {
        receive(exchange, line);
    }
    ck_assert_str_eq(exchange_transcript(exchange), REJECTED);
    assert_contains(exchange->decoder.cause.message, "the reply does not end");
    ck_assert_uint_ge(received, RINGMC_TEXT_MAX);
    ck_assert_uint_le(counts.peak_bytes, 3 * (size_t)RINGMC_TEXT_MAX);
    ck_assert_uint_eq(counts.live_bytes, 0);
    end_counted(exchange);
}
END_TEST

START_TEST(a_reset_forgets_half_a_reply)
{
    struct exchange *exchange = start_counted(TEXT(COMMAND(STATS, NULL), COMMAND(GET, "k")));
    receive(exchange, "STAT old 1\r\n");
    ringmc_decoder_reset(&exchange->decoder);
    ck_assert_uint_eq(counts.live_bytes, 0);
    receive(exchange, "STAT new 2\r\nEND\r\nVALUE k 0 9\r\nold");
    ringmc_decoder_reset(&exchange->decoder);

    /* On a new connection the get is encoded again, which must take back its hit. */
    char room[RINGMC_ENCODER_ROOM];
    struct ringmc_encoder encoder = {.next = room, .end = room + sizeof room};
    (void)exchange->codec->encode(&encoder, exchange->awaited);
    receive(exchange, "END\r\n");
    ck_assert_str_eq(exchange_transcript(exchange), "ok 'new 2\n', not found");
    end_counted(exchange);
}
END_TEST

START_TEST(a_value_without_memory_fails_alone)
{
    counts.fail_call = 1;
    struct exchange *exchange =
        start_counted(TEXT(COMMAND(GET, "a"), COMMAND(GET, "b"), COMMAND(DELETE, "c")));
    const struct bytes reply =
        BYTES("VALUE a 0 5\r\nEND\r\n\r\nVALUE b 0 1\r\nB\r\nEND\r\nDELETED\r\n");
    exchange_trickle(exchange, reply.start, reply.length, pieces[_i], true);
    ck_assert_str_eq(exchange_transcript(exchange), "out of memory, ok 'B', ok");
    end_counted(exchange);
}
END_TEST

/* Each answer is too long for the memory of those before it. */
static ringmc_status read_growing_answers(const ringmc_allocator *allocator)
{
    struct script script = TEXT(COMMAND(VERSION, NULL), COMMAND(GET, "k"), COMMAND(STATS, NULL));
    script.allocator = allocator;
    struct exchange *exchange = exchange_start(&script);
    receive(exchange, "VERSION 1\r\nVALUE k 0 1000\r\n");
    receive(exchange, long_line("v", 1002));
    receive(exchange, "END\r\n");
    for (size_t i = 0; i < 10; i++) {
        receive(exchange, long_line("STAT a", 306));
    }
    receive(exchange, "END\r\n");

    static const uint32_t lengths[] = {1, 1000, 3000};
    ringmc_status status = RINGMC_OK;
    ck_assert_ptr_null(exchange->awaited);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        const struct ringmc_command *command = &exchange->commands[i];
        if (command->status == RINGMC_OK) {
            ck_assert_uint_eq(strlen(command->item.value), lengths[i]);
        } else {
            assert_ok(status);
            status = command->status;
        }
    }
    exchange_end(exchange);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    fail_each_allocation(read_growing_answers);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_test(tests, a_value_above_max_value_fails_alone);
    tcase_add_test(tests, an_absurd_length_costs_no_memory);
    add_table_test(tests, a_large_value_is_filled_directly, pieces);
    add_table_test(tests, a_line_has_one_limit_however_it_arrives, pieces);
    add_table_test(tests, an_endless_line_is_rejected_at_the_limit, pieces);
    tcase_add_test(tests, endless_stats_are_rejected_at_the_limit);
    tcase_add_test(tests, a_reset_forgets_half_a_reply);
    add_table_test(tests, a_value_without_memory_fails_alone, pieces);
    tcase_add_test(tests, each_allocation_may_fail);
}

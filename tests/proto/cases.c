#include "proto/cases.h"

#include <string.h>

void assert_sends_at(struct script script, struct bytes expected, int line)
{
    struct exchange *exchange = exchange_start(&script);
    if (exchange->sent_len != expected.length ||
        memcmp(exchange->sent, expected.start, expected.length) != 0) {
        ck_abort_msg("line %d: sent \"%.1000s\"", line, exchange->sent);
    }
    exchange_end(exchange);
}

/* The first `cut` bytes arrive together, and the rest in pieces. */
struct delivery {
    size_t cut;
    size_t piece;
    bool direct;
};

struct expectation {
    const char *transcript;
    const char *cause;
    int line;
};

static void assert_delivery(const struct script *script, struct bytes reply, struct delivery way,
                            const struct expectation *expected)
{
    struct exchange *exchange = exchange_start(script);
    exchange_receive(exchange, reply.start, way.cut, way.direct);
    exchange_trickle(exchange, reply.start + way.cut, reply.length - way.cut, way.piece,
                     way.direct);
    const char *transcript = exchange_transcript(exchange);
    const char *cause = exchange->decoder.cause.message;
    if (strcmp(transcript, expected->transcript) != 0 || !strstr(cause, expected->cause)) {
        ck_abort_msg("line %d: %zu bytes, then %zu at a time%s: \"%.1000s\", cause \"%s\"",
                     expected->line, way.cut, way.piece, way.direct ? ", filling directly" : "",
                     transcript, cause);
    }
    exchange_end(exchange);
}

void assert_reads_at(struct script script, struct bytes reply, const char *transcript,
                     const char *cause, int line)
{
    const struct expectation expected = {transcript, cause, line};
    for (int direct = 0; direct <= 1; direct++) {
        for (size_t cut = 0; cut <= reply.length; cut++) {
            assert_delivery(&script, reply, (struct delivery){cut, reply.length, direct},
                            &expected);
        }
        assert_delivery(&script, reply, (struct delivery){0, 1, direct}, &expected);
    }
}

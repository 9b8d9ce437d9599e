/* Assertions on the bytes of commands and their replies, for any codec. */
#ifndef TESTS_PROTO_CASES_H
#define TESTS_PROTO_CASES_H

#include "proto/exchange.h"
#include "support/suite.h"

struct bytes {
    const char *start;
    size_t length;
};

/* A literal, which may have NULs in it. */
#define BYTES(literal) ((struct bytes){(literal), sizeof(literal) - 1})

/* As in COMMAND(GET, "key") or COMMAND(TOUCH, "key", .exptime = 5). */
#define COMMAND(name, ...) ((struct ringmc_command){.verb = RINGMC_VERB_##name, .key = __VA_ARGS__})

/* Commands that are sent together. A new codec needs only its own pair of short forms. */
#define SCRIPT(with_codec, with_peer, ...)                                                         \
    ((struct script){.codec = (with_codec),                                                        \
                     .peer = RINGMC_PEER_##with_peer,                                              \
                     .commands = (const struct ringmc_command[]){__VA_ARGS__},                     \
                     .count = COUNT_OF(((const struct ringmc_command[]){__VA_ARGS__}))})
#define TEXT_TO(peer, ...) SCRIPT(&ringmc_text_codec, peer, __VA_ARGS__)
#define TEXT(...) TEXT_TO(META, __VA_ARGS__)

#define assert_sends(script, literal) assert_sends_at((script), BYTES(literal), __LINE__)
void assert_sends_at(struct script script, struct bytes expected, int line);

/*
 * The reply gives the transcript: whole, cut in two at every byte, and a byte at a time, each with
 * and without direct filling. With assert_fails(), the decoder's cause must also contain `cause`.
 */
#define assert_reads(script, literal, transcript)                                                  \
    assert_reads_at((script), BYTES(literal), (transcript), "", __LINE__)
#define assert_fails(script, literal, transcript, cause)                                           \
    assert_reads_at((script), BYTES(literal), (transcript), (cause), __LINE__)
void assert_reads_at(struct script script, struct bytes reply, const char *transcript,
                     const char *cause, int line);

#endif

/* One connection's use of a codec, without the connection. It needs no Check, so fuzzers use it. */
#ifndef TESTS_PROTO_EXCHANGE_H
#define TESTS_PROTO_EXCHANGE_H

#include "proto/codec.h"

enum {
    EXCHANGE_MAX_VALUE = 100000
};

struct script {
    const struct ringmc_codec *codec;
    enum ringmc_peer peer;
    const struct ringmc_command *commands; /* copied and chained; a key_len of 0 is measured */
    size_t count;
    uint32_t max_value; /* 0 for EXCHANGE_MAX_VALUE */
    bool drops_values;
    const ringmc_allocator *allocator; /* or NULL */
};

struct exchange {
    const struct ringmc_codec *codec;
    ringmc_allocator allocator;
    struct ringmc_command *commands;
    size_t count;

    char *sent; /* the requests with their values, and a NUL */
    size_t sent_len;

    struct ringmc_arena values;
    struct ringmc_decoder decoder;
    struct ringmc_command *awaited; /* the first without an answer */
    enum ringmc_decoded result;     /* the latest */
    char unread[RINGMC_LINE_MAX];
    size_t unread_len;
    size_t surplus;      /* bytes received after the last answer */
    size_t filled_bytes; /* those that went directly into values */
    char *transcript;
};

/* Encode all of the script's commands. Each of these aborts if the codec breaks its contract. */
struct exchange *exchange_start(const struct script *script);

/* More of the replies. If `direct`, the rest of a value that was begun bypasses the decoder. */
void exchange_receive(struct exchange *exchange, const char *bytes, size_t length, bool direct);

/* The same in pieces of `piece` bytes. */
void exchange_trickle(struct exchange *exchange, const char *bytes, size_t length, size_t piece,
                      bool direct);

/*
 * What has happened, in words that last until the next call: "ok 'abc' flags 5 #7, not found, ?".
 * `#` is the CAS value or the number, and `?` awaits its answer. Then "; out of step", "; refused"
 * or "; N bytes more", if so.
 */
const char *exchange_transcript(struct exchange *exchange);

void exchange_end(struct exchange *exchange);

/* Abort with `promise` on standard error unless it `holds`. */
void insist(bool holds, const char *promise);

#endif

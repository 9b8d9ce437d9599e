/* What a port speaks, told from the first bytes of its answer to a harmless question. */
#ifndef RINGMC_PROTO_TONGUE_H
#define RINGMC_PROTO_TONGUE_H

#include "proto/codec.h"

enum ringmc_tongue {
    RINGMC_TONGUE_UNKNOWN,
    RINGMC_TONGUE_TEXT,
    RINGMC_TONGUE_TEXT_LOGIN, /* and it wants one */
    RINGMC_TONGUE_BINARY,
    RINGMC_TONGUE_BINARY_LOGIN,
    RINGMC_TONGUE_TLS
};

/* A live memcached of any kind answers each of these or hangs up. None is silent. */
enum ringmc_question {
    RINGMC_ASK_IN_TEXT,
    RINGMC_ASK_IN_OTHER_WORDS, /* text again, with another command */
    RINGMC_ASK_IN_BINARY,
    RINGMC_ASK_IN_TLS
};

/* For a RINGMC_VERB_PING with the question as its `flags`. The tongue comes as its item's. */
extern const struct ringmc_codec ringmc_tongue_codec;

enum ringmc_tongue ringmc_tongue_of(const char *bytes, const char *end);

static inline bool ringmc_tongue_is_text(enum ringmc_tongue tongue)
{
    return tongue == RINGMC_TONGUE_TEXT || tongue == RINGMC_TONGUE_TEXT_LOGIN;
}

static inline bool ringmc_tongue_is_binary(enum ringmc_tongue tongue)
{
    return tongue == RINGMC_TONGUE_BINARY || tongue == RINGMC_TONGUE_BINARY_LOGIN;
}

#endif

/* One command and its answer, in no protocol's spelling. */
#ifndef RINGMC_PROTO_COMMAND_H
#define RINGMC_PROTO_COMMAND_H

#include "base/arena.h"

#include <ringmc/batch.h>
#include <ringmc/listing.h>
#include <string.h>

/* Those that users can ask for have their ringmc_op's value. */
enum ringmc_verb {
    RINGMC_VERB_GET = RINGMC_OP_GET,
    RINGMC_VERB_GETS = RINGMC_OP_GETS,
    RINGMC_VERB_GAT = RINGMC_OP_GAT,
    RINGMC_VERB_GATS = RINGMC_OP_GATS,
    RINGMC_VERB_SET = RINGMC_OP_SET,
    RINGMC_VERB_ADD = RINGMC_OP_ADD,
    RINGMC_VERB_REPLACE = RINGMC_OP_REPLACE,
    RINGMC_VERB_APPEND = RINGMC_OP_APPEND,
    RINGMC_VERB_PREPEND = RINGMC_OP_PREPEND,
    RINGMC_VERB_CAS = RINGMC_OP_CAS,
    RINGMC_VERB_INCR = RINGMC_OP_INCR,
    RINGMC_VERB_DECR = RINGMC_OP_DECR,
    RINGMC_VERB_DELETE = RINGMC_OP_DELETE,
    RINGMC_VERB_TOUCH = RINGMC_OP_TOUCH,
    RINGMC_VERB_INSPECT = RINGMC_OP_INSPECT,
    RINGMC_VERB_INVALIDATE = RINGMC_OP_INVALIDATE,
    RINGMC_VERB_VERSION = RINGMC_OP_VERSION,
    RINGMC_VERB_STATS = RINGMC_OP_STATS,
    RINGMC_VERB_FLUSH = RINGMC_OP_FLUSH,
    RINGMC_VERB_VERBOSITY = RINGMC_OP_VERBOSITY,

    RINGMC_VERB_FIRST_INTERNAL = 48,
    RINGMC_VERB_CHECK_META = RINGMC_VERB_FIRST_INTERNAL, /* OK, or ENOTSUP from an old server */
    RINGMC_VERB_READ_CAS,                                /* and the lifetime, without the value */
    RINGMC_VERB_ADD_CAS,    /* add, answered with the new item's CAS value */
    RINGMC_VERB_DELETE_CAS, /* delete, if the item still has the CAS value */
    RINGMC_VERB_MARK,       /* a set of a key of our own, which may land at any time */
    RINGMC_VERB_LOGIN,      /* the value is as the protocol wants it */
    RINGMC_VERB_CONFIG,     /* auto-discovery's "config get" */
    RINGMC_VERB_LIST_KEYS,  /* the argument is the crawler's mode */
    RINGMC_VERB_META_NOOP,  /* as CHECK_META, but a proxy needs no backend for it */
    RINGMC_VERB_PING,       /* OK from whatever serves keys, even if it lacks `version` */
    RINGMC_VERB_COUNT
};

enum ringmc_trait {
    RINGMC_FOR_KEY = 1 << 0,
    RINGMC_FOR_SERVER = 1 << 1,
    RINGMC_READS = 1 << 2,       /* a hit is an item */
    RINGMC_WRITES = 1 << 3,      /* it changes an item */
    RINGMC_HAS_VALUE = 1 << 4,   /* a value is sent with it */
    RINGMC_HAS_TTL = 1 << 5,     /* it sets a lifetime */
    RINGMC_ONCE = 1 << 6,        /* it must never be sent twice */
    RINGMC_ALONE = 1 << 7,       /* nothing may be in flight beside it */
    RINGMC_NOT_PROXIED = 1 << 8, /* some twemproxy hangs up on it */
    RINGMC_NEEDS_PEER = 1 << 9,  /* how it is sent, if at all, depends on the other end */
    RINGMC_META = 1 << 10        /* only a meta command can say it */
};

extern const uint16_t ringmc_verb_traits[RINGMC_VERB_COUNT];

struct ringmc_item {
    const char *value; /* NULL if nothing was read */
    union {
        uint64_t cas;
        uint64_t number; /* of an answer that is no item */
    };
    uint32_t length;
    uint32_t flags;
    struct {
        int32_t ttl_s;
        uint32_t idle_s : 31;
        uint32_t is_stale : 1;
    } details; /* of an inspect */
};

struct ringmc_command {
    struct ringmc_command *next; /* in the order of sending */
    const char *key;             /* or a server command's argument */
    union {
        struct {
            const char *value;
            uint64_t number; /* the CAS value, the delta, or the generation that a flush is for */
        };
        /*
         * A get has neither. The encoder notes a later get of its request here, for the decoder to
         * prefetch: by then they have left the cache, and a list is slow to follow without it.
         */
        struct {
            const char *command;
            const char *key;
        } ahead;
        struct {
            ringmc_key_fn *visit;
            void *data;
        } listener; /* of a listing */
    };
    uint32_t value_len;
    uint32_t flags;
    uint32_t exptime; /* as the server reads it: see lifetime.h */
    uint8_t key_len;
    uint8_t verb;      /* enum ringmc_verb */
    bool binary_key;   /* it has bytes that only base64 can carry */
    bool ends_request; /* set by the encoder, which may put several gets in one request */

    ringmc_status status;
    uint32_t queued_at : 30;     /* see route/trace.h; 0 unless a trace is owed */
    uint32_t is_side_item : 1;   /* a fetcher's own: see client/side_item.h */
    uint32_t is_transient : 1;   /* one that no journal follows and no cap shortens */
    struct ringmc_arena *values; /* where a value that is read goes; NULL drops it */
    struct ringmc_item item;
};

static inline bool ringmc_command_is(const struct ringmc_command *command, unsigned traits)
{
    return (ringmc_verb_traits[command->verb] & traits) != 0;
}

static inline bool ringmc_command_is_meta(const struct ringmc_command *command)
{
    return command->binary_key || ringmc_command_is(command, RINGMC_META);
}

static inline bool ringmc_command_checks_meta(const struct ringmc_command *command)
{
    return command->verb == RINGMC_VERB_CHECK_META || command->verb == RINGMC_VERB_META_NOOP;
}

/*
 * Whether its classic line would end in a key named "noreply". From 1.6.40 on, memcached takes that
 * for the flag in a delete, and its proxy also anywhere in a get.
 */
static inline bool ringmc_command_says_noreply(const struct ringmc_command *command)
{
    static const char word[] = "noreply";
    return command->key_len == sizeof word - 1 &&
           memcmp(command->key, word, sizeof word - 1) == 0 &&
           (ringmc_command_is(command, RINGMC_READS) || command->verb == RINGMC_VERB_DELETE);
}

/* Whether it goes as a meta command to a server that has them. */
static inline bool ringmc_command_prefers_meta(const struct ringmc_command *command)
{
    return ringmc_command_is_meta(command) || ringmc_command_says_noreply(command);
}

#endif

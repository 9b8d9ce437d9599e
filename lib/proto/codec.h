/* A protocol: commands to bytes, and bytes to answers. No I/O and no clock. */
#ifndef RINGMC_PROTO_CODEC_H
#define RINGMC_PROTO_CODEC_H

#include "base/buffer.h"
#include "proto/command.h"

/* What the other end understands. */
enum ringmc_peer {
    RINGMC_PEER_UNKNOWN,
    RINGMC_PEER_META,    /* memcached 1.6.10 or later */
    RINGMC_PEER_CLASSIC, /* an older one */
    RINGMC_PEER_PROXY,   /* it hangs up on what it does not know */
    RINGMC_PEER_UNSURE   /* it failed when it was asked */
};

enum {
    RINGMC_ENCODER_ROOM = 1024,       /* enough for any request but its value */
    RINGMC_LINE_MAX = 8192,           /* the decoder never leaves this much input unread */
    RINGMC_MOST_KEYS_IN_A_GET = 1024, /* a proxy reorders hits, so each is searched for */
    RINGMC_LONGEST_GET = 16000,       /* ElastiCache Serverless allows a line of 16 KB */
    RINGMC_VALUE_MAX = 1 << 30,       /* memcached cannot hold more, so more is nonsense */
    RINGMC_TEXT_MAX = 16 << 20        /* of the answer to a server command */
};

/* What to tell a user who gave no login. */
#define RINGMC_WANTS_ASCII_LOGIN "the server wants a login: use auth=ascii, a user and a password"
#define RINGMC_WANTS_SASL_LOGIN                                                                    \
    "the server wants a SASL login: use auth=sasl, a user and a password"

struct ringmc_encoder {
    char *next;
    char *end;
    enum ringmc_peer peer;
    bool splits_gets; /* one key to a get, so that an error can only be that key's */
    bool omits_value; /* set by the codec: the request just written goes without its value */
};

struct ringmc_decoder {
    const ringmc_allocator *allocator;
    uint32_t max_value;
    enum ringmc_peer peer;

    /* Whether END follows the error for a get of one key: see text_errors.c. */
    bool may_owe_end;
    bool errors_end_gets;

    const char *next; /* the input */
    const char *end;

    /* The rest of a value. The caller may fill it in directly and advance both fields. */
    char *value; /* NULL while it is being dropped */
    size_t value_left;

    /* Progress through one reply. All zeros between replies. */
    uint32_t step;
    struct ringmc_command *expected; /* in a get of many keys, the likely next hit */
    struct ringmc_buffer text;

    ringmc_error cause; /* of the last failure */
};

enum ringmc_decoded {
    RINGMC_DECODED_PARTLY,  /* call again with the unread input and more */
    RINGMC_DECODED_WHOLE,   /* each command of the request has its status */
    RINGMC_DECODED_LAST,    /* likewise, but the stream is now out of step */
    RINGMC_DECODED_UNCLEAR, /* whose reply it is, or where it ends. Ask again, key by key. */
    RINGMC_DECODED_REFUSAL  /* the server turned the connection away and ran nothing */
};

struct ringmc_codec {
    /* What is known of the other end without asking. */
    enum ringmc_peer first_peer;

    /* NULL if `peer` is known to be able to run `command`, else the reason. */
    const char *(*obstacle)(const struct ringmc_command *command, enum ringmc_peer peer);

    /*
     * Write one request, for `first` and perhaps the commands after it, and return the last one
     * that it covers. For a command with a value, the caller then sends that and `after_value`.
     */
    struct ringmc_command *(*encode)(struct ringmc_encoder *encoder, struct ringmc_command *first);
    char after_value[2];
    size_t after_value_len;

    /* Read on in the reply to the request that starts with `first`. */
    enum ringmc_decoded (*decode)(struct ringmc_decoder *decoder, struct ringmc_command *first);
};

extern const struct ringmc_codec ringmc_text_codec;
extern const struct ringmc_codec ringmc_binary_codec;

/* Forget a reply that was read in part. */
void ringmc_decoder_reset(struct ringmc_decoder *decoder);

#endif

/* The binary protocol, which SASL needs. Every packet is a header, extras, a key and a value. */
#ifndef RINGMC_PROTO_BINARY_H
#define RINGMC_PROTO_BINARY_H

#include "base/hash.h"
#include "proto/decoder.h"

enum {
    RINGMC_BINARY_HEADER = 24,
    RINGMC_BINARY_REQUEST = 0x80,
    RINGMC_BINARY_REPLY = 0x81,
    /* Of a get of many keys, all but the last are quiet: a miss has no reply. */
    RINGMC_BINARY_QUIET_GET = 0x0d,
    RINGMC_BINARY_NOOP = 0x0a,
    RINGMC_BINARY_AUTH_ERROR = 0x20
};

extern const uint8_t ringmc_binary_opcodes[RINGMC_VERB_COUNT];

/*
 * A CAS value of 0 matches nothing in text. Here it would store over anything, as does any value on
 * `memcached -C`, whose items all have 0. A delete that cannot match gives the same answers safely.
 */
static inline bool ringmc_binary_is_hopeless_cas(const struct ringmc_command *command)
{
    return command->verb == RINGMC_VERB_CAS && command->number == 0;
}

static inline uint8_t ringmc_binary_opcode(const struct ringmc_command *command)
{
    return ringmc_binary_opcodes[ringmc_binary_is_hopeless_cas(command) ? RINGMC_VERB_DELETE
                                                                        : command->verb];
}

/* Ties a reply that does not echo its key to its command. */
static inline uint32_t ringmc_binary_opaque(const struct ringmc_command *command)
{
    return command->key_len > 0 && !ringmc_command_is(command, RINGMC_READS)
               ? (uint32_t)ringmc_hash_bytes(command->key, command->key_len)
               : 0;
}

/*
 * The server tells its version without a login, and refuses a forbidden flush as if one were
 * missing. A no-op before these two shows whether it is.
 */
static inline bool ringmc_binary_follows_noop(const struct ringmc_command *command)
{
    return command->verb == RINGMC_VERB_VERSION || command->verb == RINGMC_VERB_FLUSH;
}

enum ringmc_decoded ringmc_binary_decode(struct ringmc_decoder *decoder,
                                         struct ringmc_command *first);

#endif

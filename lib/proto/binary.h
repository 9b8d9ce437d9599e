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
    RINGMC_BINARY_QUIET_GET = 0x0d
};

extern const uint8_t ringmc_binary_opcodes[RINGMC_VERB_COUNT];

/* Ties a reply that does not echo its key to its command. */
static inline uint32_t ringmc_binary_opaque(const struct ringmc_command *command)
{
    return command->key_len > 0 && !ringmc_command_is(command, RINGMC_READS)
               ? (uint32_t)ringmc_hash_bytes(command->key, command->key_len)
               : 0;
}

enum ringmc_decoded ringmc_binary_decode(struct ringmc_decoder *decoder,
                                         struct ringmc_command *first);

#endif

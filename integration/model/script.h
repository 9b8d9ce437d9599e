/* One command, spelled in any of the three protocols as the library would spell it. */
#ifndef INTEGRATION_MODEL_SCRIPT_H
#define INTEGRATION_MODEL_SCRIPT_H

#include "memcached/bytes.h"

enum protocol {
    CLASSIC,
    META,
    BINARY,
    PROTOCOL_COUNT
};

struct order {
    enum mc_verb verb; /* up to MC_FLUSH */
    const char *key;
    struct mc_bytes value;
    uint32_t flags;
    int32_t lifetime;
    uint64_t number; /* a CAS value or a delta */
    bool is_variant; /* the verb's other spelling: gets, gat, a quiet get, base64 and so on */
};

/* Add it to `script`. What the protocol cannot say becomes the nearest thing that it can. */
void spell(struct mc_queue *script, enum protocol protocol, struct order order);

struct packet {
    uint8_t opcode;
    struct mc_bytes extras;
    struct mc_bytes key;
    struct mc_bytes value;
    uint64_t cas;
};

void spell_packet(struct mc_queue *script, struct packet packet);

#endif

/* The binary protocol. Every packet is a header, extras, a key and a value. */
#ifndef SIM_MEMCACHED_BINARY_H
#define SIM_MEMCACHED_BINARY_H

#include "memcached/server.h"

enum {
    MC_BINARY_REQUEST = 0x80
};

bool mc_binary_step(struct mc_session *session, struct mc_bytes *input);

#endif

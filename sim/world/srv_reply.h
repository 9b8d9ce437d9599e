/* SRV records as a name server sends them. */
#ifndef SIM_WORLD_SRV_REPLY_H
#define SIM_WORLD_SRV_REPLY_H

#include <stddef.h>
#include <stdint.h>

/* Returns its length. The question is for the root, which the library does not look at. */
size_t sim_srv_reply(uint8_t *reply, const char *const *targets, size_t count);

#endif

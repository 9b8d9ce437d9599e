/* The sockets that c-ares uses. Its own can leak into another thread's exec, and raise SIGPIPE. */
#ifndef RINGMC_NET_RESOLVER_SOCKETS_H
#define RINGMC_NET_RESOLVER_SOCKETS_H

#include <sys/select.h> /* ares.h needs it */

#include <ares.h>

#include <stdbool.h>

/* Once `*hands_off` is set, no descriptor is opened, used or closed. */
void ringmc_resolver_use_safe_sockets(ares_channel channel, bool *hands_off);

#endif

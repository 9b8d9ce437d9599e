/* The sockets that c-ares uses. Its own can leak into another thread's exec, and raise SIGPIPE. */
#ifndef RINGMC_NET_RESOLVER_SOCKETS_H
#define RINGMC_NET_RESOLVER_SOCKETS_H

/* What replaces ares_search() is missing from the c-ares of current distributions. */
#define CARES_NO_DEPRECATED

#include <sys/select.h> /* ares.h needs it */

#include <ares.h>
#include <stdbool.h>

struct ringmc_socket_rules {
    bool hands_off; /* no descriptor is opened, used or closed */

    /*
     * c-ares ends a search at the first domain that fails, and does not tell its search list. With
     * this it hears "no such name" in place of SERVFAIL and REFUSED, and goes on to the next.
     */
    bool passes_failures;
};

/* `rules` may change while the channel lives. */
void ringmc_resolver_use_safe_sockets(ares_channel channel, struct ringmc_socket_rules *rules);

#endif

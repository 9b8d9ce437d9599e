/* A c-ares channel. Each look-up has its own, so it sees today's resolv.conf and hosts file. */
#ifndef RINGMC_NET_RESOLVER_CHANNEL_H
#define RINGMC_NET_RESOLVER_CHANNEL_H

#include "config/options.h"
#include "net/resolver_sockets.h"
#include "net/watcher.h"

#include <poll.h>

enum {
    RINGMC_MOST_NAME_SOCKETS = 16
};

struct ringmc_name_channel {
    ares_channel ares;              /* NULL while it is closed */
    struct ringmc_watcher *watcher; /* may be NULL */
    struct pollfd sockets[RINGMC_MOST_NAME_SOCKETS];
    size_t socket_count;
    struct ringmc_socket_rules rules;
    int passed_failure; /* the ARES_ code that ended the first search, or 0 */
    int shortage;       /* the errno, if a failure was this machine's */
};

/* Time for a second name server, or for a lost packet to be sent again, within the timeout. */
int64_t ringmc_name_patience(const ringmc_options *options);

/* A query is first sent again after `patience`. Returns an ARES_ code. */
int ringmc_name_channel_open(struct ringmc_name_channel *channel, const ringmc_options *options,
                             struct ringmc_watcher *watcher, int64_t patience);

/* Read what has arrived, and resend what is overdue. False if nothing had come. */
bool ringmc_name_channel_process(struct ringmc_name_channel *channel);

/* Whether a search that came to `outcome` is worth a second go, past the failing domains. */
bool ringmc_name_channel_forgive(struct ringmc_name_channel *channel, int outcome);

/* The true cause of a look-up that came to `outcome` and found nothing. */
int ringmc_name_channel_blame(struct ringmc_name_channel *channel, int outcome);

/* These two take what ringmc_name_channel_blame() gave. */
bool ringmc_name_channel_found_no_name(const struct ringmc_name_channel *channel, int cause);
ringmc_status ringmc_name_channel_fail(const struct ringmc_name_channel *channel, int cause,
                                       ringmc_error *error);

/* Queries that are under way end with ARES_EDESTRUCTION. Accepts one that is closed. */
void ringmc_name_channel_close(struct ringmc_name_channel *channel);

#endif

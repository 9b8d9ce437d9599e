/* One look-up of a host name, through c-ares. */
#ifndef RINGMC_NET_RESOLVER_H
#define RINGMC_NET_RESOLVER_H

#include "config/options.h"
#include "net/socket.h"
#include "net/watcher.h"

enum {
    RINGMC_MOST_ADDRESSES = 64
};

struct ringmc_resolver;

/* RINGMC_EINVAL if the `nameserver` option makes no sense. */
ringmc_status ringmc_resolver_check(const ringmc_options *options, ringmc_error *error);

/*
 * NULL if out of memory. It may be done at once, from the hosts file or with a failure. `host` must
 * outlive it.
 */
struct ringmc_resolver *ringmc_resolver_start(const ringmc_options *options,
                                              struct ringmc_watcher *watcher, const char *host,
                                              uint16_t port, int64_t now);

/* Read what has arrived, setting `*has_moved`, and resend what is overdue. True once it is done. */
bool ringmc_resolver_advance(struct ringmc_resolver *resolver, int64_t now, bool *has_moved);

/* When to advance it even if nothing arrives. */
int64_t ringmc_resolver_timer(struct ringmc_resolver *resolver, int64_t now);

/* Once it is done: one address or more, which last until it is freed, or the failure. */
ringmc_status ringmc_resolver_result(const struct ringmc_resolver *resolver,
                                     const struct ringmc_address **addresses, size_t *count,
                                     ringmc_error *error);

/* Once it is done: whether the name is known to have no address, as opposed to an outage. */
bool ringmc_resolver_found_no_name(const struct ringmc_resolver *resolver);

/* Accepts NULL. */
void ringmc_resolver_free(struct ringmc_resolver *resolver);

/* The same in a forked child, which may have reused the descriptors: it touches none of them. */
void ringmc_resolver_abandon(struct ringmc_resolver *resolver);

#endif

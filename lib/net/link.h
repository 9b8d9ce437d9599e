/*
 * A byte stream to one server, and the way to it. Nothing here blocks.
 *
 *     CLOSED -> RESOLVING -> CONNECTING -> SHAKING_HANDS -> OPEN
 *                             ^      | next address
 *                             +------+
 *
 * An address that is known to have worked is dialled first, and the name is resolved only if that
 * fails. If that address is in doubt, the name comes first, and it serves if the name server is
 * down.
 */
#ifndef RINGMC_NET_LINK_H
#define RINGMC_NET_LINK_H

#include "net/resolver.h"
#include "net/tls.h"

enum ringmc_link_state {
    RINGMC_LINK_CLOSED,
    RINGMC_LINK_RESOLVING,
    RINGMC_LINK_CONNECTING,
    RINGMC_LINK_SHAKING_HANDS,
    RINGMC_LINK_OPEN
};

struct ringmc_endpoint {
    const char *host;            /* or a path. It must outlive the link. */
    uint16_t port;               /* 0 for a path */
    const char *ip;              /* to connect to instead of resolving `host`, or NULL */
    struct ringmc_address known; /* its length is 0 if there is none */
    bool doubts_known;
    struct ringmc_tls_context *tls; /* or NULL */
    struct ringmc_tls_ticket *ticket;
};

struct ringmc_link {
    const ringmc_options *options;
    struct ringmc_watcher *watcher;
    enum ringmc_link_state state;
    int fd;
    uint64_t identity; /* of the socket */
    short watched;
    bool is_set_to_wait;
    bool was_reset; /* after RINGMC_IO_CLOSED: rather than closed in good order */
    bool has_moved; /* a step was taken, or part of one. The user clears it. */
    struct ringmc_tls *tls;

    /* While it opens. */
    const char *host; /* a name, or NULL */
    uint16_t port;
    struct ringmc_address known;
    bool has_tried_known;
    bool was_looked_up;
    bool name_has_known;
    struct ringmc_resolver *resolver;
    struct ringmc_address address; /* the one being tried */
    int refusal;                   /* the last errno that was a server's doing */
    const struct ringmc_address *untried;
    size_t untried_count;
    int64_t patience; /* with each address but the last */
    int64_t timer;    /* when to advance it even if nothing happens */

    ringmc_status failure;
    ringmc_error *cause; /* the caller's */
};

void ringmc_link_init(struct ringmc_link *link, const ringmc_options *options,
                      struct ringmc_watcher *watcher, ringmc_error *cause);

/* These two are RINGMC_IO_DONE once the link is open. */
enum ringmc_io ringmc_link_open(struct ringmc_link *link, const struct ringmc_endpoint *endpoint,
                                int64_t now);
enum ringmc_io ringmc_link_advance(struct ringmc_link *link, int64_t now);

/* Whether a silence in this step leaves another way to try, which ringmc_link_go_on() takes. */
bool ringmc_link_has_other_way(const struct ringmc_link *link);
enum ringmc_io ringmc_link_go_on(struct ringmc_link *link, int64_t now);

/* Start the patience with an address, at a time from after it was dialled. */
void ringmc_link_begin_wait(struct ringmc_link *link, int64_t now);

/* What the link is waiting for, as in "timed out waiting for ...". */
const char *ringmc_link_awaited(const struct ringmc_link *link);

enum ringmc_io ringmc_link_send(struct ringmc_link *link, struct iovec *parts, size_t count,
                                size_t *sent);

/* With `waits`, this one blocks for about RINGMC_READ_SLICE at most. */
enum ringmc_io ringmc_link_receive(struct ringmc_link *link, struct iovec *parts, size_t count,
                                   bool waits, size_t *received);

static inline bool ringmc_link_can_wait(const struct ringmc_link *link)
{
    return link->state == RINGMC_LINK_OPEN && !link->tls;
}

/* The meaning of a count of bytes, or -errno, from the socket of a link without TLS. */
enum ringmc_io ringmc_link_transferred(struct ringmc_link *link, ssize_t result, size_t *count);

/* Whether there may be input that the descriptor does not show. */
static inline bool ringmc_link_has_buffered(const struct ringmc_link *link)
{
    return link->tls && ringmc_tls_has_buffered(link->tls);
}

/* By the server's limit on connections, which it reports in plain text even on a TLS port. */
static inline bool ringmc_link_was_turned_away(const struct ringmc_link *link)
{
    return link->tls && ringmc_tls_was_turned_away(link->tls);
}

/* Set what an open link waits for. False if out of memory. */
bool ringmc_link_watch(struct ringmc_link *link, short events);

/* Whether an idle link is still good for a request. */
bool ringmc_link_is_quiet(struct ringmc_link *link);

/* Sends nothing. */
void ringmc_link_close(struct ringmc_link *link);

/* The same in a forked child, which closes only a descriptor that is still the link's. */
void ringmc_link_abandon(struct ringmc_link *link);

/* Close an open link, but hand over its socket. */
int ringmc_link_detach(struct ringmc_link *link);

#endif

#include "net/link.h"

#include "base/clock.h"
#include "base/error.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* Addresses share the timeout, but none gets less than this part of it. */
enum {
    MOST_SHARES = 4
};

#define BACKLOG_PAUSE (2 * RINGMC_MS)

void ringmc_link_init(struct ringmc_link *link, const ringmc_options *options,
                      struct ringmc_watcher *watcher, ringmc_error *cause)
{
    *link = (struct ringmc_link){
        .options = options, .watcher = watcher, .fd = -1, .timer = RINGMC_NEVER, .cause = cause};
}

bool ringmc_link_watch(struct ringmc_link *link, short events)
{
    if (link->watched != events) {
        if (!link->watcher->watch(link->watcher, link->fd, events)) {
            return false;
        }
        link->watched = events;
    }
    return true;
}

static int take_socket(struct ringmc_link *link)
{
    const int fd = link->fd;
    (void)ringmc_link_watch(link, 0);
    link->fd = -1;
    link->is_set_to_wait = false;
    return fd;
}

static void close_socket(struct ringmc_link *link)
{
    if (link->fd >= 0) {
        (void)close(take_socket(link));
    }
}

static void stop_dialling(struct ringmc_link *link)
{
    ringmc_resolver_free(link->resolver);
    link->resolver = NULL;
    link->untried_count = 0;
    link->refusal = 0;
    link->timer = RINGMC_NEVER;
}

void ringmc_link_close(struct ringmc_link *link)
{
    ringmc_tls_free(link->tls);
    link->tls = NULL;
    close_socket(link);
    stop_dialling(link);
    link->state = RINGMC_LINK_CLOSED;
}

int ringmc_link_detach(struct ringmc_link *link)
{
    const int fd = take_socket(link);
    ringmc_link_close(link);
    return fd;
}

void ringmc_link_abandon(struct ringmc_link *link)
{
    if (link->fd >= 0 && !ringmc_socket_is_still(link->fd, link->identity)) {
        (void)take_socket(link);
    }
    if (link->resolver) {
        ringmc_resolver_abandon(link->resolver);
        link->resolver = NULL;
    }
    ringmc_link_close(link);
}

static enum ringmc_io fail(struct ringmc_link *link, ringmc_status failure)
{
    link->failure = failure;
    return RINGMC_IO_FAILED;
}

static enum ringmc_io fail_to_connect(struct ringmc_link *link, int code)
{
    const ringmc_status failure = ringmc_errno_is_local(code) ? RINGMC_ESYSTEM
                                  : code == ETIMEDOUT         ? RINGMC_ETIMEOUT
                                                              : RINGMC_EDOWN;
    return fail(link, ringmc_fail_errno(link->cause, failure, "cannot connect", code));
}

static enum ringmc_io wait_for(struct ringmc_link *link, short events)
{
    return ringmc_link_watch(link, events) ? RINGMC_IO_WAIT
                                           : fail(link, RINGMC_FAIL_NOMEM(link->cause));
}

static enum ringmc_io tls_outcome(struct ringmc_link *link, enum ringmc_io result)
{
    link->has_moved |= link->tls && ringmc_tls_take_progress(link->tls);
    return result == RINGMC_IO_FAILED ? fail(link, RINGMC_ETLS) : result;
}

static enum ringmc_io shake_hands(struct ringmc_link *link)
{
    short events = 0;
    const enum ringmc_io result =
        link->tls ? ringmc_tls_handshake(link->tls, link->fd, &events, link->cause)
                  : RINGMC_IO_DONE;
    if (result == RINGMC_IO_DONE) {
        link->state = RINGMC_LINK_OPEN;
        link->has_moved = true;
    }
    return tls_outcome(link, result) == RINGMC_IO_WAIT ? wait_for(link, events) : result;
}

/* These three give 0 once connected, EINPROGRESS, or the errno of the failure. */

static int knock(struct ringmc_link *link, int64_t now)
{
    const int fd = ringmc_socket_connect(&link->address, link->options->keepalive);
    /* A unix socket with a full backlog offers nothing to wait for. */
    if (fd == -EAGAIN) {
        link->timer = now + BACKLOG_PAUSE;
        return EINPROGRESS;
    }
    if (fd < 0) {
        return -fd;
    }
    link->fd = fd;
    link->identity = ringmc_socket_identity(fd);
    link->timer = RINGMC_NEVER;
    return ringmc_socket_progress(fd);
}

static int dial(struct ringmc_link *link, const struct ringmc_address *address, int64_t now)
{
    link->address = *address;
    link->has_tried_known |= ringmc_address_equals(address, &link->known);
    link->state = RINGMC_LINK_CONNECTING;
    link->has_moved = true;
    return knock(link, now);
}

static int check_attempt(struct ringmc_link *link, int64_t now)
{
    if (link->fd < 0) {
        return knock(link, now);
    }
    const int code = ringmc_socket_progress(link->fd);
    return code == EINPROGRESS && now >= link->timer ? ETIMEDOUT : code;
}

/* NULL if none is left. */
static const struct ringmc_address *next_address(struct ringmc_link *link)
{
    if (link->name_has_known && !link->has_tried_known) {
        return &link->known;
    }
    while (link->untried_count > 0) {
        link->untried_count--;
        const struct ringmc_address *address = link->untried++;
        if (!ringmc_address_equals(address, &link->known)) {
            return address;
        }
    }
    return NULL;
}

static bool may_look_up(const struct ringmc_link *link)
{
    return link->host && !link->was_looked_up;
}

static enum ringmc_io begin_look_up(struct ringmc_link *link, int64_t now)
{
    close_socket(link);
    link->state = RINGMC_LINK_RESOLVING;
    link->was_looked_up = true;
    link->has_moved = true;
    link->resolver =
        ringmc_resolver_start(link->options, link->watcher, link->host, link->port, now);
    return link->resolver ? RINGMC_IO_WAIT : fail(link, RINGMC_FAIL_NOMEM(link->cause));
}

/* Go on from the attempt that came to `code`. */
static enum ringmc_io keep_dialling(struct ringmc_link *link, int code, int64_t now)
{
    while (code != 0 && code != EINPROGRESS) {
        /* A refusal says more than that this machine lacks IPv6 for the next address. */
        link->refusal = ringmc_errno_is_local(code) ? link->refusal : code;
        if (link->refusal != 0 && may_look_up(link)) {
            return begin_look_up(link, now);
        }
        const struct ringmc_address *address = next_address(link);
        /* This machine's shortage is no reason to leave the address that all are using. */
        if (!address || (link->refusal == 0 && link->has_tried_known)) {
            return fail_to_connect(link, link->refusal != 0 ? link->refusal : code);
        }
        close_socket(link);
        code = dial(link, address, now);
    }
    if (code == EINPROGRESS) {
        return link->fd < 0 ? RINGMC_IO_WAIT : wait_for(link, POLLOUT);
    }
    stop_dialling(link);
    link->state = RINGMC_LINK_SHAKING_HANDS;
    link->has_moved = true;
    return shake_hands(link);
}

static enum ringmc_io do_without_name(struct ringmc_link *link, int64_t now)
{
    if (link->has_tried_known) {
        return fail_to_connect(link, link->refusal);
    }
    stop_dialling(link);
    return keep_dialling(link, dial(link, &link->known, now), now);
}

static enum ringmc_io keep_resolving(struct ringmc_link *link, int64_t now)
{
    if (!ringmc_resolver_advance(link->resolver, now, &link->has_moved)) {
        link->timer = ringmc_resolver_timer(link->resolver, now);
        return RINGMC_IO_WAIT;
    }
    const ringmc_status status =
        ringmc_resolver_result(link->resolver, &link->untried, &link->untried_count, link->cause);
    if (status != RINGMC_OK) {
        /* The address of a name that has gone may be another server's by now. */
        const bool is_outage =
            status == RINGMC_EDOWN && !ringmc_resolver_found_no_name(link->resolver);
        return is_outage && link->known.length > 0 ? do_without_name(link, now)
                                                   : fail(link, status);
    }
    for (size_t i = 0; i < link->untried_count; i++) {
        link->name_has_known |= ringmc_address_equals(&link->untried[i], &link->known);
    }
    const int64_t shares = ringmc_earlier((int64_t)link->untried_count, MOST_SHARES);
    link->patience = ringmc_connect_timeout(link->options) / ringmc_later(shares, 1);
    const struct ringmc_address *address = next_address(link);
    return address ? keep_dialling(link, dial(link, address, now), now)
                   : fail_to_connect(link, link->refusal);
}

/* A look-up that has just begun may be done already. */
static enum ringmc_io press_on(struct ringmc_link *link, enum ringmc_io result, int64_t now)
{
    return result == RINGMC_IO_WAIT && link->state == RINGMC_LINK_RESOLVING
               ? keep_resolving(link, now)
               : result;
}

enum ringmc_io ringmc_link_open(struct ringmc_link *link, const struct ringmc_endpoint *endpoint,
                                int64_t now)
{
    if (endpoint->tls) {
        const char *host = endpoint->port != 0 ? endpoint->host : "localhost";
        link->tls = ringmc_tls_new(endpoint->tls, host, endpoint->ticket);
        if (!link->tls) {
            return fail(link, RINGMC_FAIL_NOMEM(link->cause));
        }
    }
    link->host = NULL;
    link->known.length = 0;
    link->has_tried_known = false;
    link->was_looked_up = false;
    link->name_has_known = false;
    struct ringmc_address address;
    if (ringmc_address_parse(endpoint->ip ? endpoint->ip : endpoint->host, endpoint->port,
                             &address)) {
        return keep_dialling(link, dial(link, &address, now), now);
    }
    if (endpoint->port == 0) {
        return fail_to_connect(link, ENAMETOOLONG);
    }
    link->host = endpoint->host;
    link->port = endpoint->port;
    link->known = endpoint->known;
    const bool dials_first = link->known.length > 0 && !endpoint->doubts_known;
    return press_on(link,
                    dials_first ? keep_dialling(link, dial(link, &link->known, now), now)
                                : begin_look_up(link, now),
                    now);
}

enum ringmc_io ringmc_link_advance(struct ringmc_link *link, int64_t now)
{
    if (link->state == RINGMC_LINK_RESOLVING) {
        return keep_resolving(link, now);
    }
    if (link->state == RINGMC_LINK_SHAKING_HANDS) {
        return shake_hands(link);
    }
    return press_on(link, keep_dialling(link, check_attempt(link, now), now), now);
}

bool ringmc_link_has_other_way(const struct ringmc_link *link)
{
    return link->state == RINGMC_LINK_RESOLVING
               ? link->known.length > 0
               : link->state == RINGMC_LINK_CONNECTING &&
                     (may_look_up(link) || link->untried_count > 0);
}

enum ringmc_io ringmc_link_go_on(struct ringmc_link *link, int64_t now)
{
    return link->state == RINGMC_LINK_RESOLVING
               ? do_without_name(link, now)
               : press_on(link, keep_dialling(link, ETIMEDOUT, now), now);
}

/* The known address gets the whole timeout, as leaving it may cost all of a server's items. */
void ringmc_link_begin_wait(struct ringmc_link *link, int64_t now)
{
    if (link->state == RINGMC_LINK_CONNECTING && link->untried_count > 0 &&
        !ringmc_address_equals(&link->address, &link->known)) {
        link->timer = ringmc_earlier(link->timer, now + link->patience);
    }
}

const char *ringmc_link_awaited(const struct ringmc_link *link)
{
    switch (link->state) {
    case RINGMC_LINK_RESOLVING:
        return "the name server";
    case RINGMC_LINK_CONNECTING:
        return "a connection";
    case RINGMC_LINK_SHAKING_HANDS:
        return "the TLS handshake";
    default:
        return "a reply";
    }
}

enum ringmc_io ringmc_link_transferred(struct ringmc_link *link, ssize_t result, size_t *count)
{
    *count = result > 0 ? (size_t)result : 0;
    if (result > 0) {
        return RINGMC_IO_DONE;
    }
    if (result == -EAGAIN) {
        return RINGMC_IO_WAIT;
    }
    link->was_reset = result != 0;
    if (result == 0) {
        ringmc_describe(link->cause, "the server closed the connection");
        return RINGMC_IO_CLOSED;
    }
    const int code = (int)-result;
    link->failure = ringmc_fail_errno(link->cause, RINGMC_ESYSTEM, "the connection broke", code);
    return ringmc_errno_is_local(code) ? RINGMC_IO_FAILED : RINGMC_IO_CLOSED;
}

enum ringmc_io ringmc_link_send(struct ringmc_link *link, struct iovec *parts, size_t count,
                                size_t *sent)
{
    if (link->tls) {
        return tls_outcome(link, ringmc_tls_send(link->tls, parts, count, sent, link->cause));
    }
    return ringmc_link_transferred(link, ringmc_socket_send(link->fd, parts, count), sent);
}

enum ringmc_io ringmc_link_receive(struct ringmc_link *link, struct iovec *parts, size_t count,
                                   bool waits, size_t *received)
{
    if (link->tls) {
        return tls_outcome(link,
                           ringmc_tls_receive(link->tls, parts, count, received, link->cause));
    }
    if (waits && !link->is_set_to_wait) {
        link->is_set_to_wait = ringmc_socket_allow_waiting(link->fd);
    }
    const ssize_t result = waits ? ringmc_socket_await(link->fd, parts, count)
                                 : ringmc_socket_receive(link->fd, parts, count);
    return ringmc_link_transferred(link, result, received);
}

bool ringmc_link_is_quiet(struct ringmc_link *link)
{
    return link->tls ? ringmc_tls_is_quiet(link->tls) : ringmc_socket_is_quiet(link->fd);
}

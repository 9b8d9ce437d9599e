/* Each look-up has a c-ares channel of its own, so it sees today's resolv.conf and hosts file. */
#include "net/resolver.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"

#include <ares.h>
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_SOCKETS = 16
};

struct ringmc_resolver {
    const ringmc_allocator *allocator;
    struct ringmc_watcher *watcher;
    ares_channel channel;
    struct pollfd sockets[MOST_SOCKETS];
    size_t socket_count;
    uint16_t port;
    bool done;
    int outcome;  /* an ARES_ code */
    int shortage; /* the errno, if the failure was this machine's */
    size_t count;
    struct ringmc_address addresses[RINGMC_MOST_ADDRESSES];
};

static void on_socket_change(void *data, ares_socket_t fd, int readable, int writable)
{
    struct ringmc_resolver *resolver = data;
    const short events = (short)((readable ? POLLIN : 0) | (writable ? POLLOUT : 0));
    size_t slot = 0;
    while (slot < resolver->socket_count && resolver->sockets[slot].fd != fd) {
        slot++;
    }
    if (slot == MOST_SOCKETS) {
        return;
    }
    if (events != 0) {
        resolver->sockets[slot] = (struct pollfd){.fd = fd, .events = events};
        resolver->socket_count += slot == resolver->socket_count;
    } else if (slot < resolver->socket_count) {
        resolver->sockets[slot] = resolver->sockets[--resolver->socket_count];
    }
    /* If this fails, the timer still advances the look-up. */
    (void)resolver->watcher->watch(resolver->watcher, fd, events);
}

static void add_address(struct ringmc_resolver *resolver, const struct ares_addrinfo_node *node)
{
    struct ringmc_address *address = &resolver->addresses[resolver->count];
    if (node->ai_family == AF_INET) {
        memcpy(&address->ipv4, node->ai_addr, sizeof address->ipv4);
        address->ipv4.sin_port = htons(resolver->port);
        address->length = sizeof address->ipv4;
        resolver->count++;
    } else if (node->ai_family == AF_INET6) {
        memcpy(&address->ipv6, node->ai_addr, sizeof address->ipv6);
        address->ipv6.sin6_port = htons(resolver->port);
        address->length = sizeof address->ipv6;
        resolver->count++;
    }
}

/* c-ares reports a full descriptor table as a missing file or a refusing name server. */
static int local_shortage(void)
{
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return ringmc_errno_is_local(errno) ? errno : 0;
    }
    (void)close(fd);
    return 0;
}

static void finish(struct ringmc_resolver *resolver, int outcome)
{
    resolver->done = true;
    resolver->outcome = outcome == ARES_SUCCESS && resolver->count == 0 ? ARES_ENODATA : outcome;
    resolver->shortage = resolver->outcome == ARES_SUCCESS ? 0 : local_shortage();
}

static void on_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    struct ringmc_resolver *resolver = data;
    if (answer) {
        for (const struct ares_addrinfo_node *node = answer->nodes;
             node && resolver->count < RINGMC_MOST_ADDRESSES; node = node->ai_next) {
            add_address(resolver, node);
        }
        ares_freeaddrinfo(answer);
    }
    finish(resolver, outcome);
}

static int open_channel(struct ringmc_resolver *resolver, const ringmc_options *options)
{
    /* Time for a second name server, or for a lost packet to be sent again, within the timeout. */
    struct ares_options settings = {
        .timeout = (int)(options->timeout / RINGMC_MS / 3 + 1),
        .tries = 4,
        .sock_state_cb = on_socket_change,
        .sock_state_cb_data = resolver,
    };
    const int outcome =
        ares_init_options(&resolver->channel, &settings,
                          ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
    return outcome == ARES_SUCCESS && options->nameserver
               ? ares_set_servers_ports_csv(resolver->channel, options->nameserver)
               : outcome;
}

ringmc_status ringmc_resolver_check(const ringmc_options *options, ringmc_error *error)
{
    struct ringmc_resolver resolver = {0};
    const int outcome = options->nameserver ? open_channel(&resolver, options) : ARES_SUCCESS;
    if (resolver.channel) {
        ares_destroy(resolver.channel);
    }
    if (outcome == ARES_EBADSTR) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "nameserver: '%.80s' is not a list of IP[:PORT]",
                           options->nameserver);
    }
    return RINGMC_OK;
}

struct ringmc_resolver *ringmc_resolver_start(const ringmc_options *options,
                                              struct ringmc_watcher *watcher, const char *host,
                                              uint16_t port)
{
    struct ringmc_resolver *resolver =
        ringmc_allocate_zeroed(&options->allocator, 1, sizeof *resolver);
    if (!resolver) {
        return NULL;
    }
    resolver->allocator = &options->allocator;
    resolver->watcher = watcher;
    resolver->port = port;
    const int outcome = open_channel(resolver, options);
    if (outcome != ARES_SUCCESS) {
        finish(resolver, outcome);
        return resolver;
    }
    const struct ares_addrinfo_hints hints = {.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
    ares_getaddrinfo(resolver->channel, host, NULL, &hints, on_answer, resolver);
    return resolver;
}

static void process_sockets(struct ringmc_resolver *resolver)
{
    /* A copy, as processing opens and closes sockets. */
    struct pollfd ready[MOST_SOCKETS];
    const size_t count = resolver->socket_count;
    memcpy(ready, resolver->sockets, sizeof ready);
    if (poll(ready, count, 0) <= 0) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        ares_process_fd(resolver->channel,
                        (ready[i].revents & ~POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD,
                        (ready[i].revents & POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD);
    }
}

bool ringmc_resolver_advance(struct ringmc_resolver *resolver)
{
    if (!resolver->done) {
        process_sockets(resolver);
        ares_process_fd(resolver->channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    }
    if (resolver->done && resolver->channel) {
        ares_destroy(resolver->channel);
        resolver->channel = NULL;
    }
    return resolver->done;
}

int64_t ringmc_resolver_timer(struct ringmc_resolver *resolver, int64_t now)
{
    struct timeval storage;
    const struct timeval *wait = ares_timeout(resolver->channel, NULL, &storage);
    return wait ? now + wait->tv_sec * RINGMC_SECOND + wait->tv_usec : RINGMC_NEVER;
}

ringmc_status ringmc_resolver_result(const struct ringmc_resolver *resolver,
                                     const struct ringmc_address **addresses, size_t *count,
                                     ringmc_error *error)
{
    *addresses = resolver->addresses;
    *count = resolver->count;
    if (resolver->outcome == ARES_SUCCESS) {
        return RINGMC_OK;
    }
    if (resolver->outcome == ARES_ENOMEM) {
        return RINGMC_FAIL_NOMEM(error);
    }
    if (resolver->shortage != 0) {
        return ringmc_fail_errno(error, RINGMC_ESYSTEM, "cannot resolve the name",
                                 resolver->shortage);
    }
    return RINGMC_FAIL(error, RINGMC_EDOWN, "cannot resolve the name: %s",
                       ares_strerror(resolver->outcome));
}

void ringmc_resolver_free(struct ringmc_resolver *resolver)
{
    if (!resolver) {
        return;
    }
    if (resolver->channel) {
        ares_destroy(resolver->channel);
    }
    ringmc_release(resolver->allocator, resolver);
}

/*
 * Each look-up has a c-ares channel of its own, so it sees today's resolv.conf and hosts file.
 *
 * c-ares answers only when it has heard of both address families, and some name servers drop every
 * query for IPv6. So a slow look-up also asks for IPv4 alone, and after a while settles for that.
 */
#include "net/resolver.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "net/resolver_sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_SOCKETS = 16,
    TRIES = 6, /* each twice as patient as the last */
    LONGEST_QUOTE = 80
};

#define LONGEST_PATIENCE (1 * RINGMC_SECOND)

struct ringmc_resolver {
    const ringmc_allocator *allocator;
    struct ringmc_watcher *watcher;
    ares_channel channel;
    struct pollfd sockets[MOST_SOCKETS];
    size_t socket_count;
    const char *host;
    uint16_t port;
    int64_t ask_ipv4_at;
    int64_t settle_at;
    bool done;
    bool is_abandoned;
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
    if (slot == MOST_SOCKETS || resolver->is_abandoned) {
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
    const int failure = outcome == ARES_SUCCESS ? ARES_ENODATA : outcome;
    resolver->outcome = resolver->count > 0 ? ARES_SUCCESS : failure;
    resolver->shortage = resolver->outcome == ARES_SUCCESS ? 0 : local_shortage();
}

/* In place of any that came before. */
static void take_addresses(struct ringmc_resolver *resolver, struct ares_addrinfo *answer)
{
    if (!answer) {
        return;
    }
    if (!resolver->done && answer->nodes) {
        resolver->count = 0;
        for (const struct ares_addrinfo_node *node = answer->nodes;
             node && resolver->count < RINGMC_MOST_ADDRESSES; node = node->ai_next) {
            add_address(resolver, node);
        }
    }
    ares_freeaddrinfo(answer);
}

static void on_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    struct ringmc_resolver *resolver = data;
    take_addresses(resolver, answer);
    if (!resolver->done) {
        finish(resolver, outcome);
    }
}

static void on_ipv4_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)outcome;
    (void)timeouts;
    take_addresses(data, answer);
}

static void ask(struct ringmc_resolver *resolver, int family, ares_addrinfo_callback callback)
{
    const struct ares_addrinfo_hints hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    ares_getaddrinfo(resolver->channel, resolver->host, NULL, &hints, callback, resolver);
}

static int open_channel(struct ringmc_resolver *resolver, const char *nameserver, int64_t patience)
{
    struct ares_options settings = {
        .timeout = (int)(patience / RINGMC_MS + 1),
        .tries = TRIES,
        .sock_state_cb = on_socket_change,
        .sock_state_cb_data = resolver,
    };
    const int outcome =
        ares_init_options(&resolver->channel, &settings,
                          ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
    if (outcome != ARES_SUCCESS) {
        return outcome;
    }
    ringmc_resolver_use_safe_sockets(resolver->channel, &resolver->is_abandoned);
    return nameserver ? ares_set_servers_ports_csv(resolver->channel, nameserver) : ARES_SUCCESS;
}

static bool is_ip(int family, const char *text, size_t length)
{
    char digits[INET6_ADDRSTRLEN] = "";
    struct in6_addr address;
    return length < sizeof digits && inet_pton(family, memcpy(digits, text, length), &address) == 1;
}

/* `text` ends in a comma or a NUL. c-ares itself would wrap a port, or take "10" for an IP. */
static bool is_name_server(const char *text, size_t length)
{
    if (is_ip(AF_INET6, text, length)) {
        return true;
    }
    const bool is_ipv6 = text[0] == '[';
    const size_t ip_end = strcspn(text, is_ipv6 ? "]," : ":,");
    if (is_ipv6 ? text[ip_end] != ']' || !is_ip(AF_INET6, text + 1, ip_end - 1)
                : !is_ip(AF_INET, text, ip_end)) {
        return false;
    }
    const char *colon = text + ip_end + is_ipv6;
    if (colon == text + length) {
        return !is_ipv6;
    }
    const unsigned long port = strtoul(colon + 1, NULL, 10);
    return *colon == ':' && colon + 1 + strspn(colon + 1, "0123456789") == text + length &&
           port > 0 && port <= UINT16_MAX;
}

ringmc_status ringmc_resolver_check(const ringmc_options *options, ringmc_error *error)
{
    for (const char *entry = options->nameserver; entry;) {
        const size_t length = strcspn(entry, ",");
        if (!is_name_server(entry, length)) {
            return RINGMC_FAIL(error, RINGMC_EINVAL,
                               "nameserver: '%.*s' is not IP, IPv4:PORT or [IPv6]:PORT",
                               length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, entry);
        }
        entry = entry[length] == ',' ? entry + length + 1 : NULL;
    }
    return RINGMC_OK;
}

struct ringmc_resolver *ringmc_resolver_start(const ringmc_options *options,
                                              struct ringmc_watcher *watcher, const char *host,
                                              uint16_t port, int64_t now)
{
    struct ringmc_resolver *resolver =
        ringmc_allocate_zeroed(&options->allocator, 1, sizeof *resolver);
    if (!resolver) {
        return NULL;
    }
    /* Time for a second name server, or for a lost packet to be sent again, within the timeout. */
    const int64_t patience = ringmc_earlier(options->timeout / 4, LONGEST_PATIENCE);
    resolver->allocator = &options->allocator;
    resolver->watcher = watcher;
    resolver->host = host;
    resolver->port = port;
    resolver->ask_ipv4_at = now + patience;
    resolver->settle_at = now + 2 * patience;
    const int outcome = open_channel(resolver, options->nameserver, patience);
    if (outcome == ARES_SUCCESS) {
        ask(resolver, AF_UNSPEC, on_answer);
    } else {
        finish(resolver, outcome);
    }
    return resolver;
}

/* False if nothing had come. */
static bool process_sockets(struct ringmc_resolver *resolver)
{
    /* A copy, as processing opens and closes sockets. */
    struct pollfd ready[MOST_SOCKETS];
    const size_t count = resolver->socket_count;
    memcpy(ready, resolver->sockets, sizeof ready);
    if (poll(ready, count, 0) <= 0) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        ares_process_fd(resolver->channel,
                        (ready[i].revents & ~POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD,
                        (ready[i].revents & POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD);
    }
    return true;
}

static void fall_back(struct ringmc_resolver *resolver, int64_t now)
{
    if (now >= resolver->ask_ipv4_at) {
        resolver->ask_ipv4_at = RINGMC_NEVER;
        ask(resolver, AF_INET, on_ipv4_answer);
    }
    if (resolver->count > 0 && now >= resolver->settle_at) {
        finish(resolver, ARES_SUCCESS);
    }
}

bool ringmc_resolver_advance(struct ringmc_resolver *resolver, int64_t now, bool *has_moved)
{
    if (!resolver->done) {
        *has_moved |= process_sockets(resolver);
        ares_process_fd(resolver->channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    }
    if (!resolver->done) {
        fall_back(resolver, now);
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
    return ringmc_earlier(wait ? now + wait->tv_sec * RINGMC_SECOND + wait->tv_usec : RINGMC_NEVER,
                          resolver->count > 0 ? resolver->settle_at : resolver->ask_ipv4_at);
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
    resolver->done = true; /* for the callbacks of what is cancelled */
    if (resolver->channel) {
        ares_destroy(resolver->channel);
    }
    ringmc_release(resolver->allocator, resolver);
}

void ringmc_resolver_abandon(struct ringmc_resolver *resolver)
{
    if (resolver) {
        resolver->is_abandoned = true;
    }
    ringmc_resolver_free(resolver);
}

bool ringmc_resolver_found_no_name(const struct ringmc_resolver *resolver)
{
    return resolver->shortage == 0 &&
           (resolver->outcome == ARES_ENOTFOUND || resolver->outcome == ARES_ENODATA);
}

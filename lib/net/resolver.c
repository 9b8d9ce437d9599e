/*
 * c-ares answers only when it has heard of both address families, and some name servers drop every
 * query for IPv6. So a slow look-up also asks for IPv4 alone, and after a while settles for that.
 */
#include "net/resolver.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "net/resolver_channel.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_QUOTE = 80
};

struct ringmc_resolver {
    const ringmc_allocator *allocator;
    struct ringmc_name_channel channel;
    const char *host;
    uint16_t port;
    int64_t ask_ipv4_at;
    int64_t settle_at;
    unsigned searches;    /* under way */
    bool has_repeated[2]; /* the search for both families, and that for IPv4 */
    bool done;
    int outcome; /* an ARES_ code */
    size_t count;
    struct ringmc_address addresses[RINGMC_MOST_ADDRESSES];
};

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

static void finish(struct ringmc_resolver *resolver, int outcome)
{
    resolver->done = true;
    resolver->outcome =
        resolver->count > 0 ? ARES_SUCCESS : ringmc_name_channel_blame(&resolver->channel, outcome);
}

/* In place of all but `kept` of those that came before. */
static void take_addresses(struct ringmc_resolver *resolver, struct ares_addrinfo *answer,
                           size_t kept)
{
    if (!answer) {
        return;
    }
    if (!resolver->done && answer->nodes) {
        resolver->count = kept;
        for (const struct ares_addrinfo_node *node = answer->nodes;
             node && resolver->count < RINGMC_MOST_ADDRESSES; node = node->ai_next) {
            add_address(resolver, node);
        }
    }
    ares_freeaddrinfo(answer);
}

static void ask(struct ringmc_resolver *resolver, int family, ares_addrinfo_callback callback)
{
    const struct ares_addrinfo_hints hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    resolver->searches++;
    ares_getaddrinfo(resolver->channel.ares, resolver->host, NULL, &hints, callback, resolver);
}

/* False if the look-up is over. */
static bool end_search(struct ringmc_resolver *resolver, struct ares_addrinfo *answer)
{
    resolver->searches--;
    take_addresses(resolver, answer, 0);
    return !resolver->done;
}

static bool may_repeat(struct ringmc_resolver *resolver, bool is_ipv4, int outcome)
{
    if (resolver->count > 0 || resolver->has_repeated[is_ipv4]) {
        return false;
    }
    resolver->has_repeated[is_ipv4] = ringmc_name_channel_forgive(&resolver->channel, outcome);
    return resolver->has_repeated[is_ipv4];
}

static bool has_only_ipv4(const struct ringmc_resolver *resolver)
{
    size_t count = 0;
    for (size_t i = 0; i < resolver->count; i++) {
        count += resolver->addresses[i].any.sa_family == AF_INET;
    }
    return count > 0 && count == resolver->count;
}

/* They go after those for IPv4. */
static void on_ipv6_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    struct ringmc_resolver *resolver = data;
    resolver->searches--;
    take_addresses(resolver, answer, resolver->count);
    if (!resolver->done) {
        finish(resolver, outcome);
    }
}

static void on_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    struct ringmc_resolver *resolver = data;
    if (!end_search(resolver, answer)) {
        return;
    }
    if (may_repeat(resolver, false, outcome)) {
        ask(resolver, AF_UNSPEC, on_answer);
    } else if (timeouts > 0 && has_only_ipv4(resolver)) {
        /* Once c-ares 1.34 has these, it does not send a lost query for IPv6 again. */
        ask(resolver, AF_INET6, on_ipv6_answer);
    } else if (resolver->count > 0 || outcome != ARES_ETIMEOUT || resolver->searches == 0) {
        /* But a long search for IPv4 alone may outlast the tries of one query for IPv6. */
        finish(resolver, outcome);
    }
}

static void on_ipv4_answer(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    struct ringmc_resolver *resolver = data;
    if (!end_search(resolver, answer)) {
        return;
    }
    if (may_repeat(resolver, true, outcome)) {
        ask(resolver, AF_INET, on_ipv4_answer);
    } else if (resolver->searches == 0) {
        finish(resolver, ARES_ETIMEOUT);
    }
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
    const int64_t patience = ringmc_name_patience(options);
    resolver->allocator = &options->allocator;
    resolver->host = host;
    resolver->port = port;
    resolver->ask_ipv4_at = now + patience;
    resolver->settle_at = now + 2 * patience;
    const int outcome = ringmc_name_channel_open(&resolver->channel, options, watcher, patience);
    if (outcome == ARES_SUCCESS) {
        ask(resolver, AF_UNSPEC, on_answer);
    } else {
        finish(resolver, outcome);
    }
    return resolver;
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
        *has_moved |= ringmc_name_channel_process(&resolver->channel);
    }
    if (!resolver->done) {
        fall_back(resolver, now);
    }
    if (resolver->done) {
        ringmc_name_channel_close(&resolver->channel);
    }
    return resolver->done;
}

int64_t ringmc_resolver_timer(struct ringmc_resolver *resolver, int64_t now)
{
    struct timeval storage;
    const struct timeval *wait = ares_timeout(resolver->channel.ares, NULL, &storage);
    return ringmc_earlier(wait ? now + wait->tv_sec * RINGMC_SECOND + wait->tv_usec : RINGMC_NEVER,
                          resolver->count > 0 ? resolver->settle_at : resolver->ask_ipv4_at);
}

ringmc_status ringmc_resolver_result(const struct ringmc_resolver *resolver,
                                     const struct ringmc_address **addresses, size_t *count,
                                     ringmc_error *error)
{
    *addresses = resolver->addresses;
    *count = resolver->count;
    return resolver->outcome == ARES_SUCCESS
               ? RINGMC_OK
               : ringmc_name_channel_fail(&resolver->channel, resolver->outcome, error);
}

bool ringmc_resolver_found_no_name(const struct ringmc_resolver *resolver)
{
    return ringmc_name_channel_found_no_name(&resolver->channel, resolver->outcome);
}

void ringmc_resolver_free(struct ringmc_resolver *resolver)
{
    if (!resolver) {
        return;
    }
    resolver->done = true; /* for the callbacks of what is cancelled */
    ringmc_name_channel_close(&resolver->channel);
    ringmc_release(resolver->allocator, resolver);
}

void ringmc_resolver_abandon(struct ringmc_resolver *resolver)
{
    if (resolver) {
        resolver->channel.rules.hands_off = true;
    }
    ringmc_resolver_free(resolver);
}

/*
 * A pod may have an address of each family, and nothing says which two belong together. So the
 * servers are the IPv4 addresses, and the IPv6 addresses only if the name is known to have no
 * other.
 */
#include "net/service_lookup.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "net/resolver_channel.h"

#include <arpa/inet.h>
#include <arpa/nameser.h>

enum {
    STEPS_PER_TRY = 8, /* enough for a turn to TCP */
    FEWEST_STEPS = 32  /* in a silence, however rare the calls are */
};

/* From 1.32, c-ares waits 250 ms at least before it asks again. */
#define SHORTEST_SILENCE (1 * RINGMC_SECOND)
#define LONGEST_PATIENCE (3600 * RINGMC_SECOND)

struct ringmc_service_lookup {
    const ringmc_options *options;
    const char *name;
    uint16_t port;
    struct ringmc_name_channel channel;
    int64_t patience;
    int64_t silence;
    int family;
    bool has_outcome; /* of the last search */
    int outcome;      /* an ARES_ code */
    bool done;
    struct ringmc_service_records records;
};

static bool add_address(struct ringmc_service_lookup *lookup, const struct ares_addrinfo_node *node)
{
    const struct sockaddr_in *ipv4 = (const void *)node->ai_addr;
    const struct sockaddr_in6 *ipv6 = (const void *)node->ai_addr;
    const void *ip = node->ai_family == AF_INET ? (const void *)&ipv4->sin_addr : &ipv6->sin6_addr;
    char text[INET6_ADDRSTRLEN];
    return node->ai_family != lookup->family ||
           !inet_ntop(node->ai_family, ip, text, sizeof text) ||
           ringmc_members_add(&lookup->records, &lookup->options->allocator, text, lookup->port,
                              node->ai_ttl > 0 ? (uint32_t)node->ai_ttl : 0);
}

static void end_search(struct ringmc_service_lookup *lookup, int outcome)
{
    const bool is_empty = outcome == ARES_SUCCESS && lookup->records.members.length == 0;
    lookup->has_outcome = true;
    lookup->outcome = is_empty ? ARES_ENODATA : outcome;
}

static void on_addresses(void *data, int outcome, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    for (const struct ares_addrinfo_node *node = answer ? answer->nodes : NULL;
         node && outcome == ARES_SUCCESS; node = node->ai_next) {
        outcome = add_address(data, node) ? outcome : ARES_ENOMEM;
    }
    if (answer) {
        ares_freeaddrinfo(answer);
    }
    end_search(data, outcome);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): c-ares gives the type. */
static void on_targets(void *data, int outcome, int timeouts, unsigned char *reply, int length)
{
    (void)timeouts;
    struct ringmc_service_lookup *lookup = data;
    if (outcome == ARES_SUCCESS) {
        const ringmc_status status = ringmc_members_read_srv(
            &lookup->records, &lookup->options->allocator, reply, (size_t)length);
        const int failure = status == RINGMC_ENOMEM ? ARES_ENOMEM : ARES_EBADRESP;
        outcome = status == RINGMC_OK ? outcome : failure;
    }
    end_search(lookup, outcome);
}

static void ask(struct ringmc_service_lookup *lookup)
{
    const struct ares_addrinfo_hints hints = {
        .ai_flags = ARES_AI_NOSORT, .ai_family = lookup->family, .ai_socktype = SOCK_STREAM};
    lookup->has_outcome = false;
    if (lookup->port == 0) {
        ares_search(lookup->channel.ares, lookup->name, ns_c_in, ns_t_srv, on_targets, lookup);
    } else {
        ares_getaddrinfo(lookup->channel.ares, lookup->name, NULL, &hints, on_addresses, lookup);
    }
}

static void begin(struct ringmc_service_lookup *lookup, int64_t patience, int64_t pace)
{
    lookup->patience =
        ringmc_earlier(ringmc_later(patience, pace * STEPS_PER_TRY), LONGEST_PATIENCE);
    lookup->family = AF_INET;
    const int outcome =
        ringmc_name_channel_open(&lookup->channel, lookup->options, NULL, lookup->patience);
    if (outcome == ARES_SUCCESS) {
        ask(lookup);
    } else {
        lookup->done = true;
        lookup->outcome = ringmc_name_channel_blame(&lookup->channel, outcome);
    }
}

struct ringmc_service_lookup *ringmc_service_lookup_start(const ringmc_options *options,
                                                          const char *name, uint16_t port,
                                                          int64_t pace)
{
    struct ringmc_service_lookup *lookup =
        ringmc_allocate_zeroed(&options->allocator, 1, sizeof *lookup);
    if (lookup) {
        lookup->options = options;
        lookup->name = name;
        lookup->port = port;
        begin(lookup, ringmc_name_patience(options), pace);
    }
    return lookup;
}

/* Once failures are passed, "no such name" may be one of them. */
static bool has_no_ipv4(const struct ringmc_service_lookup *lookup)
{
    return lookup->port != 0 && lookup->family == AF_INET &&
           (lookup->outcome == ARES_ENODATA ||
            (lookup->outcome == ARES_ENOTFOUND && !lookup->channel.rules.passes_failures));
}

static void follow_outcome(struct ringmc_service_lookup *lookup, int64_t gap)
{
    struct ringmc_name_channel *channel = &lookup->channel;
    if (lookup->outcome == ARES_ETIMEOUT) {
        /* A query over TCP may get only one try, and c-ares counts the time between calls too. */
        ringmc_name_channel_close(channel);
        begin(lookup, 2 * lookup->patience, gap);
    } else if (has_no_ipv4(lookup)) {
        lookup->family = AF_INET6;
        ask(lookup);
    } else if (!channel->rules.passes_failures &&
               ringmc_name_channel_forgive(channel, lookup->outcome)) {
        ask(lookup);
    } else {
        lookup->done = true;
        if (lookup->outcome != ARES_SUCCESS) {
            lookup->outcome = ringmc_name_channel_blame(channel, lookup->outcome);
        }
    }
}

bool ringmc_service_lookup_advance(struct ringmc_service_lookup *lookup, int64_t gap)
{
    if (lookup->done) {
        return true;
    }
    const int64_t longest = ringmc_later(lookup->options->timeout, SHORTEST_SILENCE);
    const bool has_moved = ringmc_name_channel_process(&lookup->channel);
    lookup->silence = has_moved ? 0 : lookup->silence + ringmc_earlier(gap, longest / FEWEST_STEPS);
    while (lookup->has_outcome && !lookup->done) {
        follow_outcome(lookup, gap);
    }
    return lookup->done || lookup->silence >= longest;
}

ringmc_status ringmc_service_lookup_result(struct ringmc_service_lookup *lookup,
                                           struct ringmc_service_records *records,
                                           ringmc_error *error)
{
    if (!lookup->done) {
        return RINGMC_FAIL(error, RINGMC_ETIMEOUT, "timed out waiting for the name server");
    }
    if (lookup->outcome != ARES_SUCCESS) {
        const ringmc_status status =
            ringmc_name_channel_fail(&lookup->channel, lookup->outcome, error);
        return ringmc_name_channel_found_no_name(&lookup->channel, lookup->outcome) ? RINGMC_MISS
                                                                                    : status;
    }
    ringmc_members_sort(&lookup->records);
    *records = lookup->records;
    records->is_doubtful = lookup->channel.rules.passes_failures;
    lookup->records = (struct ringmc_service_records){0};
    return RINGMC_OK;
}

void ringmc_service_lookup_free(struct ringmc_service_lookup *lookup, bool is_inherited)
{
    if (lookup) {
        lookup->channel.rules.hands_off = is_inherited;
        ringmc_name_channel_close(&lookup->channel);
        ringmc_buffer_release(&lookup->records.members, &lookup->options->allocator);
        ringmc_release(&lookup->options->allocator, lookup);
    }
}

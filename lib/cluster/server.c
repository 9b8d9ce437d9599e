#include "cluster/server.h"

#include "base/memory.h"

#include <string.h>

struct ringmc_server *ringmc_server_new(const ringmc_options *options, struct ringmc_budget *budget,
                                        const ringmc_servers *list, size_t index, uint32_t id)
{
    const char *host = ringmc_servers_host(list, index);
    const char *address = ringmc_servers_address(list, index);
    const size_t host_size = strlen(host) + 1;
    const size_t address_size = strlen(address) + 1;
    struct ringmc_server *server =
        ringmc_allocate_zeroed(&options->allocator, sizeof *server + host_size + address_size, 1);
    if (!server) {
        return NULL;
    }
    server->id = id;
    server->port = ringmc_servers_port(list, index);
    server->host = memcpy(server->names, host, host_size);
    server->address = memcpy(server->names + host_size, address, address_size);
    struct ringmc_address literal;
    server->has_name = server->port != 0 && !ringmc_address_parse(host, server->port, &literal);
    server->peer = server->has_name || server->port == 0 ? 0 : ringmc_address_hash(&literal);
    server->up = true;
    ringmc_journal_init(&server->where.changed, budget, options->journal_max);
    ringmc_journal_init(&server->journal, budget, options->journal_max);
    ringmc_journal_init(&server->shared.listed, budget, SIZE_MAX);
    return server;
}

void ringmc_server_free(const ringmc_options *options, struct ringmc_server *server)
{
    ringmc_journal_clear(&server->journal);
    ringmc_journal_clear(&server->where.changed);
    ringmc_journal_clear(&server->shared.listed);
    ringmc_tls_ticket_release(&server->tls_ticket);
    ringmc_release(&options->allocator, server);
}

void ringmc_server_count_round_trip(struct ringmc_server *server, uint64_t microseconds)
{
    const int log2 = 63 - __builtin_clzll(microseconds | 1);
    const int bucket = log2 < RINGMC_LATENCY_BUCKETS ? log2 : RINGMC_LATENCY_BUCKETS - 1;
    atomic_fetch_add_explicit(&server->latency[bucket], 1, memory_order_relaxed);
    ringmc_server_count(server, RINGMC_METRIC_LATENCY_SUM_US, microseconds);
}

int64_t ringmc_server_mean_round_trip(const struct ringmc_server *server)
{
    uint64_t count = 0;
    for (size_t bucket = 0; bucket < RINGMC_LATENCY_BUCKETS; bucket++) {
        count += server->latency[bucket];
    }
    return count > 0 ? (int64_t)(server->totals[RINGMC_METRIC_LATENCY_SUM_US] / count) : 0;
}

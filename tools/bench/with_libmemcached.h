/* The same requests through libmemcached, in each way that might be its fastest. */
#ifndef TOOLS_BENCH_WITH_LIBMEMCACHED_H
#define TOOLS_BENCH_WITH_LIBMEMCACHED_H

#include "bench/keys.h"
#include "bench/race.h"

#include <libmemcached/memcached.h>
#include <ringmc/servers.h>

enum {
    /* Its MEMCACHED_CONTINUUM_SIZE allows no more. */
    PEER_MOST_SERVERS = 100
};

/* The caller frees it with memcached_server_list_free(). */
memcached_server_list_st peer_list(const ringmc_servers *servers);

/* A handle with weighted ketama and TCP_NODELAY. All servers go in at once, for one ring build. */
memcached_st *peer_new(memcached_server_list_st list);

/* Build the handle's ring again, as it does when it ejects a server. */
void peer_rebuild(memcached_st *handle);

/* How many ways there are to do `work`. The first is the usual one, in the text protocol. */
size_t peer_way_count(struct workload work);

bool peer_way_is_binary(struct workload work, size_t way);

/* A contender with a handle of its own. */
struct contender with_libmemcached(const ringmc_servers *servers, struct workload work, size_t way);

#endif

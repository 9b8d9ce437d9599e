/* The floor: prebuilt requests on blocking sockets, with replies counted in bytes, not parsed. */
#ifndef TOOLS_BENCH_WITH_SOCKETS_H
#define TOOLS_BENCH_WITH_SOCKETS_H

#include "bench/keys.h"
#include "bench/race.h"
#include "pool/pool.h"

struct contender with_sockets(const struct pool *pool, struct workload work);

#endif

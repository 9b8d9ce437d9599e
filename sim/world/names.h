/* The name server. It stands in for c-ares, below the library's own resolver. */
#ifndef SIM_WORLD_NAMES_H
#define SIM_WORLD_NAMES_H

#include "world/server.h"

/* May be changed at any time. */
struct sim_name_service {
    uint32_t round_trips; /* for one look-up, as each search domain takes one; 1 */
    int64_t latency;      /* of a round trip; 300 us */
    uint32_t lose_one_in; /* 1 is an outage; 0 */
    bool fails;           /* it answers SERVFAIL */
    bool ignores_ipv6;    /* a look-up for both families gets no answer */
    bool truncates;       /* so a last round trip goes over TCP, where c-ares has one try */
    uint32_t lifetime;    /* of records, in seconds; 0 */
    size_t look_ups;      /* so far */
    bool rotates;         /* each answer starts with the next of the name's addresses */
};

struct sim_name_service *sim_name_service(void);

/*
 * From now on `name` has the addresses of these servers, up to 16. With none it is unknown.
 * Its SRV records have their names.
 */
void sim_name_set(const char *name, struct sim_server *const *servers, size_t count);

#endif

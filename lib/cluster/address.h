/*
 * Where a server's name leads. One name is one server, for all of a client's connections at a time:
 * they go to the address that was last reached, until that fails or the name no longer has it.
 *
 * Another address may be another memcached. So for a while after a move the keys that change are
 * noted, and become suspects if the name moves back.
 */
#ifndef RINGMC_CLUSTER_ADDRESS_H
#define RINGMC_CLUSTER_ADDRESS_H

#include "cluster/cluster.h"

/* What a new connection starts from. */
struct ringmc_directions {
    struct ringmc_ip ip;         /* from auto-discovery, or "" */
    struct ringmc_address known; /* its length is 0 if there is none */
    bool is_in_doubt;            /* so the name is looked up first */
    uint16_t moves;
};

/* What it found. */
struct ringmc_arrival {
    const struct ringmc_address *address;
    uint16_t moves; /* from its directions; set to today's */
    bool was_looked_up;
    bool name_has_known; /* among the addresses that it gave then */
};

static inline bool ringmc_address_can_change(const struct ringmc_cluster *cluster,
                                             const struct ringmc_server *server)
{
    return server->has_name || cluster->discovery.endpoint;
}

void ringmc_address_direct(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           struct ringmc_directions *directions);

/*
 * If that is a move, the other connections are given up and `*epoch` is renewed. RINGMC_CHANGED if
 * the connection is outdated already, and its requests have to be routed again.
 */
ringmc_status ringmc_address_reached(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                     struct ringmc_arrival *arrival, uint32_t *epoch, int64_t now);

/* A server whose name is due to be looked up again, or NULL. */
struct ringmc_server *ringmc_address_take_due(struct ringmc_cluster *cluster, int64_t now);

/* The answer to that, if there was one. */
void ringmc_address_looked_up(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              const struct ringmc_address *addresses, size_t count, int64_t now);

/* For the rest of this layer, with the lock. */

/* Auto-discovery has given the server's address. */
void ringmc_address_given(struct ringmc_server *server, const struct ringmc_ip *ip);

void ringmc_address_note_change(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                struct ringmc_key key);

/* Stop noting changes if it is time. Returns when it will be. */
int64_t ringmc_address_expire(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              int64_t now);

#endif

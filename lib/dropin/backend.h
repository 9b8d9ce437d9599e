/* A ringmc client, with its connections and its servers' health, for all handles with one order. */
#ifndef DROPIN_BACKEND_H
#define DROPIN_BACKEND_H

#include "order.h"

enum {
    MOST_SERVERS_IN_UNUSED_BACKENDS = 256,
    BACKEND_SPARES = 4,

    /* A batch keeps its memory, so one that was larger than this is not used again. */
    MOST_KEPT_KEYS = 16384,
    MOST_KEPT_BYTES = 4 << 20
};

/* The last that any handle has heard of a server. */
enum news {
    NEWS_NONE,
    NEWS_ANSWERED,
    NEWS_FAILED
};

struct backend {
    struct shelved shelved;
    ringmc_client *client;
    bool is_by_number; /* these three are as in its order */
    bool is_plain;
    bool has_own_list;
    uint32_t probe_wait_ms;

    /* So that a handle that lives for one request need not make its own. */
    _Atomic(void *) spare_batches[BACKEND_SPARES];
    _Atomic(void *) spare_lanes[BACKEND_SPARES];

    _Atomic uint8_t news[]; /* enum news, by server, if it is plain */
};

/* `server_count` is that of the program's list. */
ringmc_status backend_take(const struct order *order, size_t server_count, struct backend **backend,
                           ringmc_error *error);

/* Accepts NULL. */
void backend_give_back(struct backend *backend);

/* Its servers now, which the caller frees. It waits for a first look-up. */
ringmc_status backend_copy_servers(const struct backend *backend, ringmc_servers **servers,
                                   ringmc_error *error);

/* These give NULL if out of memory, and accept NULL. */
ringmc_batch *backend_borrow_batch(struct backend *backend);
void backend_return_batch(struct backend *backend, ringmc_batch *batch);
struct lane *backend_borrow_lane(struct backend *backend);
void backend_return_lane(struct backend *backend, struct lane *lane);

#endif

/*
 * Live servers, most of them behind relays, and the faults that befall them. Faults begin and end
 * on ticks, so their order depends on the seed alone.
 */
#ifndef INTEGRATION_CHAOS_STAGE_H
#define INTEGRATION_CHAOS_STAGE_H

#include "chaos/timeline.h"
#include "support/harness.h"

enum {
    STAGE_SERVERS = 5,
    STAGE_RELAYS = 3, /* the next server's relay only lags, and the last has none */
    STAGE_TICK_MS = 10
};

struct node {
    struct server *server;
    struct relay *relay; /* or NULL */
    const char *address; /* that the client uses */
    bool is_killed;
    bool is_frozen;
    uint32_t server_ticks; /* until the server's fault ends; 0 if it has none */
    uint32_t relay_ticks;
};

struct stage {
    struct timeline *timeline;
    uint64_t dice;
    struct pool *pool;
    struct node nodes[STAGE_SERVERS];
    struct relay *laggard;

    const char *list; /* with node names, so that placement does not depend on the ports */
    uint64_t faults;
};

void stage_start(struct stage *stage, struct timeline *timeline);

/* End the faults whose time is up, and perhaps begin some. */
void stage_tick(struct stage *stage);

/* End all faults. */
void stage_heal(struct stage *stage);

void stage_stop(struct stage *stage);

#endif

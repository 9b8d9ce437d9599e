/*
 * Probes and cleans servers and polls for the list, on connections of its own. There is no thread
 * for it: whichever call comes by when something is due takes it one step further, without waiting.
 */
#ifndef RINGMC_UPKEEP_UPKEEP_H
#define RINGMC_UPKEEP_UPKEEP_H

#include "conn/group.h"
#include "fleet/fleet.h"
#include "upkeep/names.h"
#include "upkeep/services.h"

/* With `wiring` and otherwise zeros, it is ready. */
struct ringmc_upkeep {
    struct ringmc_wiring *wiring;
    _Atomic bool is_held; /* by the thread that may touch the rest */

    /*
     * A connection was closed between two rare steps. Opening one may take several, and so never
     * end unless the driver stays and takes one every millisecond.
     */
    _Atomic int64_t wants_company_until;

    struct ringmc_fence *fences;
    struct ringmc_name_checks names;
    int64_t last_step;
    int64_t lingers_until;
    struct ringmc_service_poll services;
    struct ringmc_fleet fleet;

    /* NULL while it has nothing to do. */
    struct ringmc_conn_group *group;
    struct ringmc_view *view;
};

/* `spare` is the time that the caller has left. Does nothing while another thread is at it. */
void ringmc_upkeep_step(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare);

/* For a caller that needs its replies: wait a millisecond at most for one, and take a step. */
void ringmc_upkeep_await(struct ringmc_upkeep *upkeep, int64_t spare);

/* Close its connections that are not worth keeping, on the same terms. */
void ringmc_upkeep_shed(struct ringmc_upkeep *upkeep, int64_t now);

/* Give up what it is asking the server, on the same terms, so that it can be asked anew. */
void ringmc_upkeep_cancel(struct ringmc_upkeep *upkeep, const struct ringmc_server *server);

void ringmc_upkeep_after_fork(struct ringmc_upkeep *upkeep);
void ringmc_upkeep_destroy(struct ringmc_upkeep *upkeep);

#endif

/* Watches the fences of conn/fence.h, and takes them down. For the thread that holds the upkeep. */
#ifndef RINGMC_UPKEEP_FENCES_H
#define RINGMC_UPKEEP_FENCES_H

#include "upkeep/upkeep.h"

/* Remove the fences whose server has closed them. True if any are left. */
bool ringmc_fences_check(struct ringmc_upkeep *upkeep, int64_t now);

/*
 * A probe of `server` has ended. A fence on which nothing moves while its server keeps answering is
 * a connection that the network has lost, and is given up.
 */
void ringmc_fences_probed(struct ringmc_upkeep *upkeep, const struct ringmc_server *server,
                          bool answered, int64_t now);

/* In a forked child, which shares the sockets with its parent. */
void ringmc_fences_inherit(struct ringmc_upkeep *upkeep, bool some_are_lost);

void ringmc_fences_close(struct ringmc_upkeep *upkeep);

#endif

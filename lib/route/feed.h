/* Starts entries: in order (on a lane, in each batch's), hashed many at a time, and no faster than
 * they can be sent. */
#ifndef RINGMC_ROUTE_FEED_H
#define RINGMC_ROUTE_FEED_H

#include "route/router.h"

bool ringmc_feed_is_possible(const struct ringmc_router *router);
void ringmc_feed(struct ringmc_router *router);

#endif

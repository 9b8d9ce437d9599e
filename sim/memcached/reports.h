/* What a server tells about itself: `stats` and `lru_crawler metadump`. */
#ifndef SIM_MEMCACHED_REPORTS_H
#define SIM_MEMCACHED_REPORTS_H

#include "memcached/server.h"

typedef void mc_say_statistic(struct mc_session *session, const void *context, const char *name,
                              struct mc_bytes value);

/* Those few that tell of restarts, flushes and the clock. */
void mc_report_statistics(struct mc_session *session, mc_say_statistic *say, const void *context);

/* The model has no slab classes and does not note reads, so `cls` and `fetch` never vary. */
void mc_report_keys(struct mc_session *session);

#endif

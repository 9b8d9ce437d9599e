/* One look-up of the servers behind `dns+NAME:PORT` or `dnssrv+NAME`. Nothing waits for it. */
#ifndef RINGMC_NET_SERVICE_LOOKUP_H
#define RINGMC_NET_SERVICE_LOOKUP_H

#include "config/options.h"
#include "net/service_records.h"

struct ringmc_service_lookup;

/*
 * Port 0 asks for SRV records. `pace` is the time to expect between two advances. `name` must
 * outlive it. NULL if out of memory.
 */
struct ringmc_service_lookup *ringmc_service_lookup_start(const ringmc_options *options,
                                                          const char *name, uint16_t port,
                                                          int64_t pace);

/* `gap` is the time since the last advance. True once it is done. */
bool ringmc_service_lookup_advance(struct ringmc_service_lookup *lookup, int64_t gap);

/*
 * On RINGMC_OK there is a server or more, and the caller owns `*records`. RINGMC_MISS if the name
 * is known to have none. RINGMC_ETIMEOUT if it is not done.
 */
ringmc_status ringmc_service_lookup_result(struct ringmc_service_lookup *lookup,
                                           struct ringmc_service_records *records,
                                           ringmc_error *error);

/* Accepts NULL. In a forked child, `is_inherited` keeps it from touching any descriptor. */
void ringmc_service_lookup_free(struct ringmc_service_lookup *lookup, bool is_inherited);

#endif

/*
 * Threads that set, delete and read keys of their own without pause, through one client. The test
 * fails if a call does, or if a read gives anything but the thread's last write or a miss.
 */
#ifndef INTEGRATION_FAILOVER_CREW_H
#define INTEGRATION_FAILOVER_CREW_H

#include <ringmc/client.h>

struct crew;

struct crew *crew_start(ringmc_client *client, size_t threads);

/* Wait until each thread has gone through all its keys once more. */
void crew_await_round(struct crew *crew);

void crew_stop(struct crew *crew);

#endif

/* Lets a blocking call reach all its servers in one volley, where the system offers that. */
#ifndef RINGMC_CLIENT_FANOUT_H
#define RINGMC_CLIENT_FANOUT_H

#include "net/volley.h"

#include <pthread.h>
#include <ringmc/channel.h>

/* All zeros at first. */
struct ringmc_fanout {
    struct ringmc_volley *volley;
    pthread_t volley_owner;
    bool is_unavailable;

    /* A volley costs a descriptor and some set-up, so a thread has to earn it. */
    pthread_t last_user;
    uint32_t streak;

    char *replies;
    size_t replies_size;
};

/* Send and read for the connections that want service, if they suit. They still want it after. */
void ringmc_fanout_try(ringmc_channel *channel);

void ringmc_fanout_release(ringmc_channel *channel);

#endif

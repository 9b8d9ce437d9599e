#ifndef RINGMC_CLIENT_DISCOVER_H
#define RINGMC_CLIENT_DISCOVER_H

#include "client/channel.h"

/* Ask the configuration endpoint for the server list, on the tender's channel. */
void ringmc_discover_if_due(ringmc_channel *channel);

#endif

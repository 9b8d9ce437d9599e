/* A memcached from before the meta commands: a filter in front of a real one. */
#ifndef INTEGRATION_STORM_OLD_SERVER_H
#define INTEGRATION_STORM_OLD_SERVER_H

#include "support/harness.h"

/* It answers a meta command with ERROR, and so takes the value of an `ms` for more commands. */
struct mock *old_server_start(struct server *server);

#endif

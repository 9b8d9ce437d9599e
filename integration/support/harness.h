/*
 * All that an integration test needs. The build also defines three paths as string literals:
 * RINGMC_TOOL, SOURCE_DIR and BUILD_DIR.
 */
#ifndef INTEGRATION_SUPPORT_HARNESS_H
#define INTEGRATION_SUPPORT_HARNESS_H

#include "support/clients.h"
#include "support/command.h"
#include "support/mock.h"
#include "support/relay.h"
#include "support/scratch.h"
#include "support/servers.h"
#include "support/suite.h"
#include "support/twemproxy.h"
#include "support/wait.h"

#endif

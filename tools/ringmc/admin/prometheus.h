/* Servers' counters in Prometheus's text format. */
#ifndef TOOL_ADMIN_PROMETHEUS_H
#define TOOL_ADMIN_PROMETHEUS_H

#include "tool.h"

/* `batch` has each server's answer to `stats`, for `group` if that is not NULL. */
void prometheus_write(const ringmc_servers *servers, const ringmc_batch *batch, const char *group);

#endif

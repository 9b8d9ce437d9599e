/* What the library, but not its callers, needs of a parsed list. */
#ifndef RINGMC_CONFIG_SERVER_ENTRY_H
#define RINGMC_CONFIG_SERVER_ENTRY_H

#include "base/buffer.h"

#include <ringmc/servers.h>

/* Append one entry as ringmc_servers_text() has it, and a comma. False if out of memory. */
bool ringmc_servers_append_entry(const ringmc_servers *servers, size_t index,
                                 struct ringmc_buffer *text);

/* RINGMC_EINVAL if the list has a dns+ or dnssrv+ entry. */
ringmc_status ringmc_servers_refuse_services(const ringmc_servers *servers, ringmc_error *error);

#endif

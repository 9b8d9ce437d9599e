/*
 * What a handle makes of a server that fails. As in the original, it leaves one that refused alone
 * for RETRY_TIMEOUT, and with AUTO_EJECT_HOSTS takes it off its ring after SERVER_FAILURE_LIMIT
 * refusals. Unlike the original, it does not wait for a server that the process has found silent.
 *
 * All this is for a plain backend. Any other looks after its servers itself.
 */
#ifndef DROPIN_HEALTH_H
#define DROPIN_HEALTH_H

#include "backend.h"
#include "errors.h"

/* The address at which the client knows member `number` of the handle's roster. */
const char *health_address(const mc_handle *handle, uint32_t number);

mc_code health_examine(mc_handle *handle, uint32_t number);

static inline _Atomic uint8_t *health_news(const mc_handle *handle, uint32_t number)
{
    const struct placement *placement = handle->binding.placement;
    return &handle->binding.backend->news[placement->server_of[number]];
}

/* MC_SUCCESS if a request may go to the member. Any other code is the handle's last error too. */
static inline mc_code health_admit(mc_handle *handle, uint32_t number)
{
    const bool is_fit =
        !handle->binding.backend->is_plain || (handle->given.members[number]->retry_at == 0 &&
                                               *health_news(handle, number) != NEWS_FAILED);
    return is_fit ? MC_SUCCESS : health_examine(handle, number);
}

/* Take note of a request that has failed at `address`, which may be NULL. It sets the last error.
 */
struct verdict health_blame(mc_handle *handle, const char *address, ringmc_status status,
                            const char *message);

struct verdict health_blame_entry(mc_handle *handle, const ringmc_entry *entry);

/* Put the ejected servers that are due, and are up again, back on the ring. */
void health_restore(mc_handle *handle);

#endif

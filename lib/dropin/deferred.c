#include "deferred.h"

#include "health.h"
#include "lane.h"

enum {
    BUFFERED_BYTES_PER_SERVER = 8192, /* as in the original */
    MOST_BUFFERED_BYTES = 256 * 1024
};

static bool has_lane(mc_handle *handle)
{
    if (handle->lane && lane_is_inherited(handle->lane)) {
        handle->lane = NULL;
    }
    return handle->lane != NULL;
}

static struct verdict blame_lane(mc_handle *handle, const struct lane_failure *failure)
{
    const struct placement *placement = handle->binding.placement;
    return health_blame(handle, ringmc_servers_address(placement->servers, failure->server),
                        failure->status, failure->error.message);
}

static bool drain_lane(mc_handle *handle)
{
    struct lane_failure failure;
    lane_drain(handle->lane, &failure);
    if (failure.status != RINGMC_OK) {
        (void)blame_lane(handle, &failure);
    }
    return failure.status == RINGMC_OK;
}

static bool send_buffer(mc_handle *handle)
{
    ringmc_batch *batch = handle->buffered->batch;
    bool were_reached = true;
    if (ringmc_batch_run(batch, NULL) != RINGMC_OK) {
        for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            const ringmc_status status = ringmc_entry_status(entry);
            if (status < 0 && health_blame_entry(handle, entry).reach != REACH_ANSWERED) {
                were_reached = false;
            }
            were_reached &= status != RINGMC_ENOMEM;
        }
    }
    parcel_clear(handle->buffered);
    return were_reached;
}

static bool has_buffered(const mc_handle *handle)
{
    return handle->buffered && ringmc_batch_count(handle->buffered->batch) > 0;
}

/* A write goes on the lane only when the buffer is empty, so those there are the earlier ones. */
bool deferred_finish(mc_handle *handle)
{
    const bool is_drained = !has_lane(handle) || drain_lane(handle);
    return (!has_buffered(handle) || send_buffer(handle)) && is_drained;
}

struct parcel *deferred_buffer(mc_handle *handle)
{
    if (!handle->buffered) {
        handle->buffered = parcel_new(handle->binding.backend->client);
    }
    return handle->buffered;
}

void deferred_spill(mc_handle *handle)
{
    const size_t bytes = handle->buffered->bytes;
    if (bytes / handle->given.count >= BUFFERED_BYTES_PER_SERVER || bytes >= MOST_BUFFERED_BYTES) {
        (void)deferred_finish(handle);
    }
}

struct parcel *deferred_parcel(mc_handle *handle)
{
    if (has_buffered(handle)) {
        (void)deferred_finish(handle);
    }
    if (!has_lane(handle)) {
        handle->lane = backend_borrow_lane(handle->binding.backend);
    }
    return handle->lane ? lane_parcel(handle->lane) : NULL;
}

mc_code deferred_post(mc_handle *handle, uint32_t number)
{
    const struct placement *placement = handle->binding.placement;
    const uint32_t server = placement->server_of[number];
    struct lane_failure failure;
    lane_post(handle->lane, server, &failure);
    if (failure.status == RINGMC_OK) {
        return MC_SUCCESS;
    }
    const struct verdict verdict = blame_lane(handle, &failure);
    return failure.server == server && verdict.reach != REACH_SILENT ? verdict.code : MC_SUCCESS;
}

void deferred_release(mc_handle *handle)
{
    parcel_free(handle->buffered);
    handle->buffered = NULL;
    if (has_lane(handle)) {
        backend_return_lane(handle->binding.backend, handle->lane);
    }
    handle->lane = NULL;
}

mc_code memcached_flush_buffers(mc_handle *handle)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    return deferred_finish(handle) ? MC_SUCCESS : MC_SOME_ERRORS;
}

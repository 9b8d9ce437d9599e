/* A handle's beginning and end. */
#include "binding.h"
#include "errors.h"
#include "hashes.h"
#include "secrets.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(mc_handle) <= MC_HANDLE_SIZE, "programs supply the storage");

static const uint32_t defaults[MC_BEHAVIOR_COUNT] = {
    [MC_BEHAVIOR_POLL_TIMEOUT] = 5000,    [MC_BEHAVIOR_CONNECT_TIMEOUT] = 4000,
    [MC_BEHAVIOR_RETRY_TIMEOUT] = 2,      [MC_BEHAVIOR_SERVER_FAILURE_LIMIT] = 5,
    [MC_BEHAVIOR_IO_MSG_WATERMARK] = 500, [MC_BEHAVIOR_IO_BYTES_WATERMARK] = 66560,
    [MC_BEHAVIOR_CACHE_LOOKUPS] = 1,      [MC_BEHAVIOR_CORK] = 1,
};

static void init(mc_handle *handle, bool is_allocated)
{
    const struct mc_hasher hasher = hasher_of(MC_HASH_DEFAULT);
    *handle = (mc_handle){
        .hashkit = {.base_hash = hasher, .distribution_hash = hasher},
        .shape.point_hash = hasher,
        .is_allocated = is_allocated,
        .pool_initial = 1,
        .pool_most = 1,
    };
    memcpy(handle->values, defaults, sizeof defaults);
}

static void release(mc_handle *handle)
{
    memcached_servers_reset(handle);
    if (handle->hooks.on_cleanup) {
        (void)handle->hooks.on_cleanup(handle);
    }
    secrets_release(&handle->secrets);
    failure_clear(&handle->failure);
    free(handle->bucket_map);
    free(handle->prefix);
}

mc_handle *memcached_create(mc_handle *handle)
{
    const bool is_allocated = !handle;
    handle = handle ? handle : malloc(sizeof *handle);
    if (handle) {
        init(handle, is_allocated);
    }
    return handle;
}

void memcached_free(mc_handle *handle)
{
    if (!handle) {
        return;
    }
    release(handle);
    if (handle->is_allocated) {
        free(handle);
    } else {
        init(handle, false);
    }
}

mc_code memcached_reset(mc_handle *handle)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    const uint64_t call = handle->call;
    release(handle);
    init(handle, handle->is_allocated);
    handle->call = call;
    return MC_SUCCESS;
}

/* Not the hidden flag or the buckets, which the original forgets too. */
static bool copy_settings(mc_handle *copy, const mc_handle *source)
{
    memcpy(copy->values, source->values, sizeof copy->values);
    HANDLE_VALUE(copy, LOAD_FROM_FILE) = 0;
    copy->hashkit = source->hashkit;
    copy->hooks = source->hooks;
    copy->prefix = source->prefix ? strdup(source->prefix) : NULL;
    copy->prefix_len = copy->prefix ? source->prefix_len : 0;
    binding_rebuild(copy);
    return (copy->prefix || !source->prefix) && secrets_copy(&copy->secrets, &source->secrets) &&
           memcached_push(copy, source) == MC_SUCCESS;
}

mc_handle *memcached_clone(mc_handle *copy, const mc_handle *source)
{
    copy = memcached_create(copy);
    if (!copy || !source) {
        return copy;
    }
    if (!copy_settings(copy, source)) {
        copy->hooks.on_cleanup = NULL;
        memcached_free(copy);
        return NULL;
    }
    if (source->hooks.on_clone) {
        (void)source->hooks.on_clone(copy, source);
    }
    return copy;
}

/* The connections are the process's, and stay open. */
void memcached_quit(mc_handle *handle)
{
    if (handle) {
        binding_release(handle);
    }
}

uint64_t memcached_query_id(const mc_handle *handle)
{
    return handle ? handle->call : 0;
}

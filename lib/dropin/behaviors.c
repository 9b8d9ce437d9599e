/*
 * Behaviours. Some change others, and the order of the calls decides where keys go, so each does
 * exactly what the original's does.
 */
#include "binding.h"
#include "errors.h"
#include "hashes.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum trait {
    SWITCH = 1 << 0,
    SIGNED = 1 << 1,
    DEPRECATED = 1 << 2,
    REBINDS = 1 << 3,  /* it may call for another backend, or ends what is buffered */
    REBUILDS = 1 << 4, /* the original builds its ring anew */
};

static const uint8_t traits[MC_BEHAVIOR_COUNT] = {
    [MC_BEHAVIOR_NO_BLOCK] = SWITCH,
    [MC_BEHAVIOR_TCP_NODELAY] = SWITCH,
    [MC_BEHAVIOR_SOCKET_SEND_SIZE] = SIGNED,
    [MC_BEHAVIOR_SOCKET_RECV_SIZE] = SIGNED,
    [MC_BEHAVIOR_CACHE_LOOKUPS] = DEPRECATED,
    [MC_BEHAVIOR_SUPPORT_CAS] = SWITCH,
    [MC_BEHAVIOR_POLL_TIMEOUT] = SIGNED | REBINDS,
    [MC_BEHAVIOR_BUFFER_REQUESTS] = SWITCH | REBINDS,
    [MC_BEHAVIOR_USER_DATA] = DEPRECATED,
    [MC_BEHAVIOR_SORT_HOSTS] = SWITCH | REBINDS | REBUILDS,
    [MC_BEHAVIOR_VERIFY_KEY] = SWITCH,
    [MC_BEHAVIOR_CONNECT_TIMEOUT] = SIGNED | REBINDS,
    [MC_BEHAVIOR_RETRY_TIMEOUT] = SIGNED,
    [MC_BEHAVIOR_BINARY_PROTOCOL] = SWITCH | REBINDS,
    [MC_BEHAVIOR_SND_TIMEOUT] = SIGNED,
    [MC_BEHAVIOR_RCV_TIMEOUT] = SIGNED,
    [MC_BEHAVIOR_HASH_WITH_PREFIX_KEY] = SWITCH | REBINDS,
    [MC_BEHAVIOR_NOREPLY] = SWITCH,
    [MC_BEHAVIOR_AUTO_EJECT_HOSTS] = SWITCH | REBINDS,
    [MC_BEHAVIOR_NUMBER_OF_REPLICAS] = REBINDS,
    [MC_BEHAVIOR_RANDOMIZE_REPLICA_READ] = SWITCH,
    [MC_BEHAVIOR_CORK] = DEPRECATED,
    [MC_BEHAVIOR_TCP_KEEPALIVE] = SWITCH,
    [MC_BEHAVIOR_DEAD_TIMEOUT] = SIGNED,
};

/* Placement */

mc_code memcached_behavior_set_distribution(mc_handle *handle, mc_distribution distribution)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    if ((size_t)distribution >= MC_DISTRIBUTION_COUNT) {
        return fail(handle, MC_INVALID_ARGUMENTS, "there is no such distribution");
    }
    binding_begin_change(handle);
    HANDLE_VALUE(handle, DISTRIBUTION) = distribution;
    if (distribution == MC_DISTRIBUTION_CONSISTENT_WEIGHTED ||
        distribution == MC_DISTRIBUTION_CONSISTENT ||
        distribution == MC_DISTRIBUTION_CONSISTENT_KETAMA) {
        handle->is_weighted = distribution == MC_DISTRIBUTION_CONSISTENT_WEIGHTED;
    }
    binding_rebuild(handle);
    return MC_SUCCESS;
}

static mc_code set_hash(mc_handle *handle, struct mc_hasher *hasher, mc_hash hash)
{
    if (!hash_function(hash)) {
        return fail(handle, MC_INVALID_ARGUMENTS, "there is no such hash");
    }
    binding_begin_change(handle);
    *hasher = hasher_of(hash);
    return MC_SUCCESS;
}

mc_code memcached_behavior_set_key_hash(mc_handle *handle, mc_hash hash)
{
    return handle ? set_hash(handle, &handle->hashkit.base_hash, hash) : MC_INVALID_ARGUMENTS;
}

mc_code memcached_behavior_set_distribution_hash(mc_handle *handle, mc_hash hash)
{
    return handle ? set_hash(handle, &handle->hashkit.distribution_hash, hash)
                  : MC_INVALID_ARGUMENTS;
}

mc_distribution memcached_behavior_get_distribution(mc_handle *handle)
{
    return handle ? HANDLE_VALUE(handle, DISTRIBUTION) : MC_DISTRIBUTION_MODULA;
}

mc_hash memcached_behavior_get_key_hash(mc_handle *handle)
{
    return handle ? hasher_number(handle->hashkit.base_hash) : MC_HASH_DEFAULT;
}

mc_hash memcached_behavior_get_distribution_hash(mc_handle *handle)
{
    return handle ? hasher_number(handle->hashkit.distribution_hash) : MC_HASH_DEFAULT;
}

const mc_hashkit *memcached_get_hashkit(const mc_handle *handle)
{
    return handle ? &handle->hashkit : NULL;
}

mc_code memcached_set_hashkit(mc_handle *handle, mc_hashkit *hashkit)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    const struct mc_hasher plain = hasher_of(MC_HASH_DEFAULT);
    binding_begin_change(handle);
    handle->hashkit.base_hash = hashkit ? hashkit->base_hash : plain;
    handle->hashkit.distribution_hash = hashkit ? hashkit->distribution_hash : plain;
    return MC_SUCCESS;
}

mc_code memcached_bucket_set(mc_handle *handle, const uint32_t *host_map,
                             const uint32_t *forward_map, uint32_t buckets, uint32_t replicas)
{
    /* They have no effect in the original either. */
    (void)forward_map, (void)replicas;
    if (!handle || !host_map || buckets == 0) {
        return MC_INVALID_ARGUMENTS;
    }
    uint32_t *map = reallocarray(NULL, buckets, sizeof *map);
    if (!map) {
        return fail_for_memory(handle);
    }
    free(handle->bucket_map);
    handle->bucket_map = memcpy(map, host_map, buckets * sizeof *map);
    handle->bucket_count = buckets;
    return memcached_behavior_set_distribution(handle, MC_DISTRIBUTION_VIRTUAL_BUCKET);
}

static mc_code set_weighted(mc_handle *handle, bool is_on)
{
    if (!is_on) {
        return memcached_behavior_set_distribution(handle, MC_DISTRIBUTION_CONSISTENT_KETAMA);
    }
    (void)memcached_behavior_set_key_hash(handle, MC_HASH_MD5);
    (void)memcached_behavior_set_distribution_hash(handle, MC_HASH_MD5);
    return memcached_behavior_set_distribution(handle, MC_DISTRIBUTION_CONSISTENT_WEIGHTED);
}

/* All behaviours */

static mc_code set_value(mc_handle *handle, mc_behavior behavior, uint64_t value)
{
    const unsigned its = traits[behavior];
    if (its & DEPRECATED) {
        return fail(handle, MC_DEPRECATED, libmemcached_string_behavior(behavior));
    }
    if (its & REBINDS) {
        binding_begin_change(handle);
    }
    handle->values[behavior] = its & SWITCH ? value != 0 : (uint32_t)value;
    if (its & REBUILDS) {
        binding_rebuild(handle);
    }
    return MC_SUCCESS;
}

/* PHP switches NO_BLOCK on a handle that is in use to get new connections. */
static void reconnect_if_in_use(const mc_handle *handle)
{
    if (handle->binding.backend && !handle->binding.is_stale) {
        ringmc_client_disconnect(handle->binding.backend->client);
    }
}

/* NULL if it may be set. */
static const char *objection(const mc_handle *handle, mc_behavior behavior, uint64_t value)
{
    if ((size_t)behavior >= MC_BEHAVIOR_COUNT || behavior == MC_BEHAVIOR_LOAD_FROM_FILE) {
        return "no such behaviour can be set";
    }
    if (behavior == MC_BEHAVIOR_SERVER_FAILURE_LIMIT && value == 0) {
        return "the failure limit cannot be 0";
    }
    return behavior == MC_BEHAVIOR_VERIFY_KEY && handle_is_binary(handle)
               ? "the binary protocol does not verify keys"
               : NULL;
}

mc_code memcached_behavior_set(mc_handle *handle, mc_behavior behavior, uint64_t value)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    const char *problem = objection(handle, behavior, value);
    if (problem) {
        return fail(handle, MC_INVALID_ARGUMENTS, problem);
    }
    switch (behavior) {
    case MC_BEHAVIOR_HASH:
        return memcached_behavior_set_key_hash(handle, (mc_hash)(uint32_t)value);
    case MC_BEHAVIOR_KETAMA_HASH:
        return memcached_behavior_set_distribution_hash(handle, (mc_hash)(uint32_t)value);
    case MC_BEHAVIOR_DISTRIBUTION:
        return memcached_behavior_set_distribution(handle, (mc_distribution)(uint32_t)value);
    case MC_BEHAVIOR_KETAMA:
        return memcached_behavior_set_distribution(handle, value ? MC_DISTRIBUTION_CONSISTENT_KETAMA
                                                                 : MC_DISTRIBUTION_MODULA);
    case MC_BEHAVIOR_KETAMA_WEIGHTED:
        return set_weighted(handle, value != 0);
    case MC_BEHAVIOR_REMOVE_FAILED_SERVERS:
        return set_value(handle, MC_BEHAVIOR_AUTO_EJECT_HOSTS, value);
    case MC_BEHAVIOR_NO_BLOCK:
        reconnect_if_in_use(handle);
        return set_value(handle, behavior, value);
    case MC_BEHAVIOR_USE_UDP:
        return value ? fail(handle, MC_NOT_SUPPORTED, "UDP") : MC_SUCCESS;
    case MC_BEHAVIOR_BINARY_PROTOCOL:
        HANDLE_VALUE(handle, VERIFY_KEY) &= value == 0;
        return set_value(handle, behavior, value);
    default:
        return set_value(handle, behavior, value);
    }
}

/* Until it is set, the original asks a socket. */
static uint64_t socket_size(const mc_handle *handle, mc_behavior behavior)
{
    int size = (int)handle->values[behavior];
    const int fd =
        size == 0 && handle->given.count > 0 ? socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0) : -1;
    if (fd >= 0) {
        (void)getsockopt(fd, SOL_SOCKET,
                         behavior == MC_BEHAVIOR_SOCKET_SEND_SIZE ? SO_SNDBUF : SO_RCVBUF, &size,
                         &(socklen_t){sizeof size});
        (void)close(fd);
    }
    return (uint64_t)size;
}

uint64_t memcached_behavior_get(mc_handle *handle, mc_behavior behavior)
{
    if (!handle || (size_t)behavior >= MC_BEHAVIOR_COUNT) {
        return 0;
    }
    switch (behavior) {
    case MC_BEHAVIOR_HASH:
        return memcached_behavior_get_key_hash(handle);
    case MC_BEHAVIOR_KETAMA_HASH:
        return memcached_behavior_get_distribution_hash(handle);
    case MC_BEHAVIOR_KETAMA:
        return handle->shape.has_ring;
    case MC_BEHAVIOR_KETAMA_WEIGHTED:
        return handle->shape.has_ring && handle->is_weighted;
    case MC_BEHAVIOR_REMOVE_FAILED_SERVERS:
        return HANDLE_VALUE(handle, AUTO_EJECT_HOSTS);
    case MC_BEHAVIOR_SOCKET_SEND_SIZE:
    case MC_BEHAVIOR_SOCKET_RECV_SIZE:
        return socket_size(handle, behavior);
    default:
        return traits[behavior] & SIGNED ? (uint64_t)(int32_t)handle->values[behavior]
                                         : handle->values[behavior];
    }
}

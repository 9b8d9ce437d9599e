/* What a program may ask about a handle's servers. */
#include "binding.h"
#include "clock.h"
#include "errors.h"
#include "keys.h"

#include <string.h>

/* The interface calls a handle const where the original has built its ring already. */
static mc_handle *unconst(const mc_handle *handle)
{
    union {
        const mc_handle *given;
        mc_handle *used;
    } same = {handle};
    return same.used;
}

uint32_t memcached_server_count(const mc_handle *handle)
{
    return handle ? handle_roster(handle)->count : 0;
}

const mc_instance *memcached_server_instance_by_position(const mc_handle *handle, uint32_t position)
{
    return position < memcached_server_count(handle)
               ? member_instance(handle_roster(handle)->members[position], handle)
               : NULL;
}

mc_code memcached_server_cursor(const mc_handle *handle, const mc_instance_fn *callbacks,
                                void *context, uint32_t callback_count)
{
    if (memcached_server_count(handle) == 0) {
        return handle ? MC_NO_SERVERS : MC_INVALID_ARGUMENTS;
    }
    mc_code code = MC_SUCCESS;
    for (uint32_t position = 0; position < memcached_server_count(handle); position++) {
        const mc_instance *instance = memcached_server_instance_by_position(handle, position);
        if (!instance) {
            return MC_MEMORY_ALLOCATION_FAILURE;
        }
        for (uint32_t i = 0; i < callback_count; i++) {
            if (callbacks[i](handle, instance, context) != MC_SUCCESS) {
                code = MC_SOME_ERRORS;
                break;
            }
        }
    }
    return code;
}

/* Under settings, which may place keys in a way of their own. */
static mc_code find_owner_by_settings(mc_handle *handle, struct text key, uint32_t *owner)
{
    mc_code code = binding_begin_call(handle);
    if (code != MC_SUCCESS || (code = binding_find_servers(handle)) != MC_SUCCESS) {
        return code;
    }
    const struct binding *binding = &handle->binding;
    const struct placement *placement = binding->placement;
    key_room room;
    const struct text hashed = key_hashed(handle, binding->hashes_prefix, key, room);
    size_t server = 0;
    if (binding->backend->is_by_number) {
        *owner = key_owner(handle, placement, hashed);
        return MC_SUCCESS;
    }
    ringmc_error error = {""};
    const ringmc_status status =
        ringmc_client_route(binding->backend->client, hashed.bytes, hashed.length, &server, &error);
    if (status != RINGMC_OK) {
        return fail_by_status(handle, status, error.message);
    }
    *owner = (uint32_t)server % memcached_server_count(handle);
    while (handle->found.count == 0 && placement->server_of[*owner] != server) {
        ++*owner;
    }
    return MC_SUCCESS;
}

static bool moves_keys(const struct settings *settings)
{
    static const char *const names[] = {"servers",  "discover",  "dialect",
                                        "hash-tag", "namespace", "hash-namespace"};
    bool is_given = false;
    for (size_t i = 0; settings && i < COUNT_OF(names); i++) {
        is_given |= settings_value(settings, names[i]) != NULL;
    }
    return is_given;
}

static mc_code find_owner(mc_handle *handle, struct text key, uint32_t *owner)
{
    *owner = 0;
    if (memcached_server_count(handle) == 0) {
        return handle ? MC_NO_SERVERS : MC_INVALID_ARGUMENTS;
    }
    const struct placement *placement = binding_placement(handle);
    if (!placement || placement->has_services || moves_keys(settings_current())) {
        return find_owner_by_settings(handle, key, owner);
    }
    key_room room;
    *owner = key_owner(handle, placement,
                       key_hashed(handle, HANDLE_VALUE(handle, HASH_WITH_PREFIX_KEY), key, room));
    return MC_SUCCESS;
}

uint32_t memcached_generate_hash(const mc_handle *handle, const char *key, size_t key_len)
{
    uint32_t owner = 0;
    (void)find_owner(unconst(handle), (struct text){key, key_len}, &owner);
    return owner;
}

const mc_instance *memcached_server_by_key(mc_handle *handle, const char *key, size_t key_len,
                                           mc_code *code)
{
    const struct text text = {key, key_len};
    uint32_t owner = 0;
    mc_code outcome = find_owner(handle, text, &owner);
    if (outcome == MC_SUCCESS) {
        outcome = key_check(handle, text);
    }
    const mc_instance *instance =
        outcome == MC_SUCCESS ? memcached_server_instance_by_position(handle, owner) : NULL;
    set_code(code, outcome == MC_SUCCESS && !instance ? fail_for_memory(handle) : outcome);
    return instance;
}

/* Each call begins by restoring the servers that are due. */
void memcached_autoeject(mc_handle *handle)
{
    if (handle && handle->binding.restore_at != 0) {
        (void)binding_begin_call(handle);
    }
}

const mc_instance *memcached_server_get_last_disconnect(const mc_handle *handle)
{
    return handle && handle->last_disconnect ? member_instance(handle->last_disconnect, handle)
                                             : NULL;
}

void memcached_reset_last_disconnected_server(mc_handle *handle)
{
    if (handle) {
        member_free(handle->last_disconnect);
        handle->last_disconnect = NULL;
    }
}

const char *memcached_server_name(const mc_instance *instance)
{
    return instance ? instance->host : NULL;
}

uint16_t memcached_server_port(const mc_instance *instance)
{
    return instance ? instance->port : 0;
}

const char *memcached_server_type(const mc_instance *instance)
{
    return !instance ? "UNKNOWN" : instance->member->is_socket ? "SOCKET" : "TCP";
}

uint8_t memcached_server_major_version(const mc_instance *instance)
{
    return instance ? instance->member->version[0] : UNKNOWN_VERSION;
}

uint8_t memcached_server_minor_version(const mc_instance *instance)
{
    return instance ? instance->member->version[1] : UNKNOWN_VERSION;
}

uint8_t memcached_server_micro_version(const mc_instance *instance)
{
    return instance ? instance->member->version[2] : UNKNOWN_VERSION;
}

const char *memcached_server_error(const mc_instance *instance)
{
    return instance ? instance->member->failure.message : NULL;
}

mc_code memcached_server_error_return(const mc_instance *instance)
{
    return instance ? instance->member->failure.code : MC_INVALID_ARGUMENTS;
}

void memcached_instance_next_retry(const mc_instance *instance, time_t unix_time)
{
    if (instance && instance->member->retry_at != 0) {
        const time_t now = time(NULL);
        const int64_t left_s = unix_time <= now ? 0 : unix_time - now;
        instance->member->retry_at = clock_ms() + (left_s < INT32_MAX ? left_s : INT32_MAX) * 1000;
    }
}

/* A call reads all its replies before it returns. */
uint32_t memcached_server_response_count(const mc_instance *instance)
{
    (void)instance;
    return 0;
}

/* No connection is the handle's own. */
uint16_t memcached_server_srcport(const mc_instance *instance)
{
    (void)instance;
    return 0;
}

/* Adding servers to a handle. */
#include "binding.h"
#include "errors.h"

#include <string.h>

static void begin_change(mc_handle *handle)
{
    binding_begin_change(handle);
    roster_clear(&handle->found);
    roster_clear(&handle->former);
    ringmc_servers_free(handle->found_list);
    handle->found_list = NULL;
}

static mc_code append(mc_handle *handle, const char *host, uint16_t port, uint32_t weight,
                      bool is_socket)
{
    if (strlen(host) > LONGEST_HOST) {
        return fail(handle, MC_INVALID_ARGUMENTS, "a host name has 1,000 bytes at most");
    }
    return roster_add(&handle->given, *host != '\0' ? host : "localhost", port, weight, is_socket)
               ? MC_SUCCESS
               : fail_for_memory(handle);
}

static mc_code add_one(mc_handle *handle, const char *host, uint16_t port, uint32_t weight,
                       bool is_socket)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    begin_change(handle);
    const mc_code code = append(handle, host, port, weight, is_socket);
    if (code == MC_SUCCESS) {
        handle->is_weighted |= weight > 1 && handle->shape.has_ring;
        binding_rebuild(handle);
    }
    return code;
}

mc_code memcached_server_add_with_weight(mc_handle *handle, const char *host, uint16_t port,
                                         uint32_t weight)
{
    return add_one(handle, host ? host : "", port != 0 ? port : MC_DEFAULT_PORT, weight,
                   host && host[0] == '/');
}

mc_code memcached_server_add(mc_handle *handle, const char *host, uint16_t port)
{
    return memcached_server_add_with_weight(handle, host, port, 0);
}

mc_code memcached_server_add_unix_socket_with_weight(mc_handle *handle, const char *path,
                                                     uint32_t weight)
{
    return path && *path != '\0' ? add_one(handle, path, 0, weight, true) : MC_INVALID_ARGUMENTS;
}

mc_code memcached_server_add_unix_socket(mc_handle *handle, const char *path)
{
    return memcached_server_add_unix_socket_with_weight(handle, path, 0);
}

mc_code memcached_server_add_udp_with_weight(mc_handle *handle, const char *host, uint16_t port,
                                             uint32_t weight)
{
    (void)host, (void)port, (void)weight;
    return handle ? fail(handle, MC_NOT_SUPPORTED, "UDP") : MC_INVALID_ARGUMENTS;
}

mc_code memcached_server_add_udp(mc_handle *handle, const char *host, uint16_t port)
{
    return memcached_server_add_udp_with_weight(handle, host, port, 0);
}

/* Unlike a single server, one of a list sets the hidden flag under any distribution. */
static mc_code append_listed(mc_handle *handle, const char *host, uint16_t port, uint32_t weight,
                             bool is_socket)
{
    handle->is_weighted |= weight > 1;
    return append(handle, host, port, weight, is_socket);
}

mc_code memcached_server_push(mc_handle *handle, mc_server *list)
{
    if (!handle || !list) {
        return list ? MC_INVALID_ARGUMENTS : MC_SUCCESS;
    }
    begin_change(handle);
    mc_code code = MC_SUCCESS;
    for (const mc_server *server = list; server < list + list->count && code == MC_SUCCESS;
         server++) {
        code = append_listed(handle, server->host, server->port, server->weight,
                             server->type == MC_CONNECTION_UNIX_SOCKET);
    }
    binding_rebuild(handle);
    return code;
}

mc_code memcached_push(mc_handle *handle, const mc_handle *source)
{
    if (!handle || !source) {
        return MC_INVALID_ARGUMENTS;
    }
    begin_change(handle);
    mc_code code = MC_SUCCESS;
    for (uint32_t i = 0, count = source->given.count; i < count && code == MC_SUCCESS; i++) {
        const struct member *member = source->given.members[i];
        code = append_listed(handle, member->host, member->port, member->weight, member->is_socket);
    }
    binding_rebuild(handle);
    return code;
}

void memcached_servers_reset(mc_handle *handle)
{
    if (handle) {
        binding_release(handle);
        begin_change(handle);
        roster_clear(&handle->given);
        member_free(handle->last_disconnect);
        handle->last_disconnect = NULL;
        handle->binding.restore_at = 0;
    }
}

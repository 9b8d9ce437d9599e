/* Lists of servers that belong to no handle. */
#include "handle.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* It leaves `list` alone if it fails. */
static mc_server *append(mc_server *list, const char *host, size_t host_len, uint16_t port,
                         uint32_t weight, mc_code *code)
{
    const uint32_t count = memcached_server_list_count(list);
    if (host_len >= sizeof list->host) {
        set_code(code, MC_INVALID_ARGUMENTS);
        return NULL;
    }
    mc_server *grown = reallocarray(list, (size_t)count + 1, sizeof *list);
    set_code(code, grown ? MC_SUCCESS : MC_MEMORY_ALLOCATION_FAILURE);
    if (!grown) {
        return NULL;
    }
    const bool is_socket = host_len > 0 && host[0] == '/';
    mc_server *server = &grown[count];
    memset(server, 0, offsetof(mc_server, host));
    server->port = is_socket ? 0 : port != 0 ? port : MC_DEFAULT_PORT;
    server->weight = weight > 0 ? weight : 1;
    server->type = is_socket ? MC_CONNECTION_UNIX_SOCKET : MC_CONNECTION_TCP;
    memcpy(server->host, host, host_len);
    server->host[host_len] = '\0';
    grown->count = count + 1;
    return grown;
}

mc_server *memcached_server_list_append_with_weight(mc_server *list, const char *host,
                                                    uint16_t port, uint32_t weight, mc_code *code)
{
    host = host ? host : "localhost";
    return append(list, host, strlen(host), port, weight, code);
}

mc_server *memcached_server_list_append(mc_server *list, const char *host, uint16_t port,
                                        mc_code *code)
{
    return memcached_server_list_append_with_weight(list, host, port, 0, code);
}

/* HOST[:PORT[:WEIGHT]] up to `end`, with the original's leniency, as it decides where keys go. */
static mc_server *append_entry(mc_server *list, const char *start, const char *end)
{
    const char *bracket = *start == '[' ? memchr(start, ']', (size_t)(end - start)) : NULL;
    const char *from = bracket ? bracket : start;
    const char *colon = memchr(from, ':', (size_t)(end - from));
    if (!colon) {
        return append(list, start, (size_t)(end - start), 0, 0, NULL);
    }
    const char *mark = memchr(colon + 1, ' ', (size_t)(end - colon - 1));
    mark = mark ? mark : memchr(colon + 1, ':', (size_t)(end - colon - 1));
    return append(list, start, (size_t)(colon - start), (uint16_t)strtoul(colon + 1, NULL, 10),
                  mark ? (uint32_t)strtoul(mark + 1, NULL, 10) : 0, NULL);
}

mc_server *memcached_servers_parse(const char *text)
{
    mc_server *list = NULL;
    while (text && *text != '\0') {
        const char *end = text + strcspn(text, ",");
        mc_server *grown = append_entry(list, text, end);
        if (!grown) {
            free(list);
            return NULL;
        }
        list = grown;
        text = *end == ',' ? end + 1 + (isspace((unsigned char)end[1]) != 0) : end;
    }
    return list;
}

uint32_t memcached_server_list_count(mc_server *list)
{
    return list ? list->count : 0;
}

void memcached_server_list_free(mc_server *list)
{
    free(list);
}

void memcached_server_free(mc_server *list)
{
    free(list);
}

/* A listed server is never asked anything, and so has no error. */
void memcached_server_error_reset(mc_server *server)
{
    (void)server;
}

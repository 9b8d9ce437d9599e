#include "ring/label.h"

#include "base/error.h"

#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    DEFAULT_PORT = 11211,
    IPV6_GROUPS = 8,
    MAPPED_IPV4_OFFSET = 12
};

/* False if it does not fit. */
__attribute__((format(printf, 2, 3))) static bool print(struct ringmc_label *label,
                                                        const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(label->text, sizeof label->text, format, arguments);
    va_end(arguments);
    return length >= 0 && (size_t)length < sizeof label->text;
}

static bool print_java_ipv6(struct ringmc_label *label, const struct in6_addr *ip, unsigned port)
{
    if (IN6_IS_ADDR_V4MAPPED(ip)) {
        const uint8_t *ipv4 = ip->s6_addr + MAPPED_IPV4_OFFSET;
        return print(label, "%d.%d.%d.%d:%u", ipv4[0], ipv4[1], ipv4[2], ipv4[3], port);
    }
    unsigned groups[IPV6_GROUPS];
    for (size_t i = 0; i < IPV6_GROUPS; i++) {
        groups[i] = (unsigned)ip->s6_addr[2 * i] << 8 | ip->s6_addr[2 * i + 1];
    }
    return print(label, "[%x:%x:%x:%x:%x:%x:%x:%x]:%u", groups[0], groups[1], groups[2], groups[3],
                 groups[4], groups[5], groups[6], groups[7], port);
}

/* For a host name Java writes "host/ip:port". A ring asks no name server, so the user must say. */
static bool print_java(struct ringmc_label *label, const char *host, unsigned port,
                       const char *node_name)
{
    struct in6_addr ip;
    if (inet_pton(AF_INET, host, &ip) == 1) {
        return print(label, "%s:%u", host, port);
    }
    if (inet_pton(AF_INET6, host, &ip) == 1) {
        return print_java_ipv6(label, &ip, port);
    }
    const size_t host_len = strlen(host);
    return node_name && strncmp(node_name, host, host_len) == 0 && node_name[host_len] == '/' &&
           print(label, "%s", node_name);
}

static bool print_plain(struct ringmc_label *label, const struct ringmc_spelling *spelling,
                        const ringmc_servers *servers, size_t index)
{
    const char *node_name = ringmc_servers_name(servers, index);
    const char *host = ringmc_servers_host(servers, index);
    const unsigned port = ringmc_servers_port(servers, index);
    if (node_name && spelling->prefers_node_name) {
        return print(label, "%s", node_name);
    }
    if (port == 0) {
        return print(label, "%s%s", host, spelling->socket_suffix);
    }
    if (spelling->host == RINGMC_HOST_BRACKETED) {
        return print(label, "%s", ringmc_servers_address(servers, index));
    }
    if (port == DEFAULT_PORT && spelling->omits_default_port) {
        return print(label, "%s", host);
    }
    return print(label, "%s:%u", host, port);
}

ringmc_status ringmc_label_server(const struct ringmc_dialect *dialect,
                                  const ringmc_servers *servers, size_t index,
                                  struct ringmc_label *label, ringmc_error *error)
{
    const char *host = ringmc_servers_host(servers, index);
    const unsigned port = ringmc_servers_port(servers, index);
    if (port == 0 && !dialect->spelling->socket_suffix) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the dialect %s cannot place the unix socket '%.200s'", dialect->name,
                           host);
    }
    if (dialect->spelling->host == RINGMC_HOST_JAVA) {
        if (!print_java(label, host, port, ringmc_servers_name(servers, index))) {
            return RINGMC_FAIL(error, RINGMC_EINVAL,
                               "the dialect %s hashes a host name together with its IP address: "
                               "give '%.100s' the node name '%.100s/IP:%u', or list it by IP "
                               "address if the Java clients do",
                               dialect->name, host, host, port);
        }
    } else if (!print_plain(label, dialect->spelling, servers, index)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the label of '%.100s' is over %d bytes", host,
                           RINGMC_MAX_NODE_NAME);
    }
    return RINGMC_OK;
}

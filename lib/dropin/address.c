#include "address.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <ringmc/servers.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

__attribute__((format(printf, 2, 3))) static bool print(struct address *address, const char *format,
                                                        ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(address->entry, sizeof address->entry, format, arguments);
    va_end(arguments);
    return length > 0 && (size_t)length < sizeof address->entry;
}

static bool spell_socket(const struct member *member, struct address *address)
{
    char folder[sizeof address->entry] = "";
    const bool is_absolute = member->host[0] == '/';
    address->is_as_given = is_absolute && member->port == 0;
    return !strchr(member->host, '"') && (is_absolute || getcwd(folder, sizeof folder)) &&
           print(address, "--SOCKET=\"%s%s%s\"", folder,
                 is_absolute || strcmp(folder, "/") == 0 ? "" : "/", member->host);
}

static bool spell_host(const struct member *member, struct address *address)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_+:%[]";
    const char *host = member->host;
    struct in_addr ip;
    char dotted[INET_ADDRSTRLEN] = "";
    if (host[strspn(host, allowed)] != '\0') {
        return false;
    }
    /* The system's resolver also takes the likes of 127.1. */
    if (inet_aton(host, &ip) && inet_ntop(AF_INET, &ip, dotted, sizeof dotted)) {
        address->is_as_given = strcmp(dotted, host) == 0;
        return print(address, "%s:%d", dotted, member->port);
    }
    address->is_as_given = host[0] != '[';
    if (strncmp(host, "dnssrv+", strlen("dnssrv+")) == 0) {
        return print(address, "%s", host);
    }
    return strchr(host, ':') && host[0] != '[' ? print(address, "[%s]:%d", host, member->port)
                                               : print(address, "%s:%d", host, member->port);
}

bool address_of(const struct member *member, uint32_t number, struct address *address)
{
    ringmc_servers *parsed = NULL;
    ringmc_status status = RINGMC_EINVAL;
    if (member->is_socket ? spell_socket(member, address) : spell_host(member, address)) {
        status = ringmc_servers_parse(address->entry, strlen(address->entry), NULL, &parsed, NULL);
    }
    address->is_service = parsed && ringmc_servers_is_service(parsed, 0);
    if (!parsed || ringmc_servers_count(parsed) != 1 || ringmc_servers_weight(parsed, 0) != 1) {
        address->is_as_given = false;
        (void)print(address, "--SOCKET=\"" NOWHERE "%" PRIu32 "\"", number);
    }
    ringmc_servers_free(parsed);
    return status != RINGMC_ENOMEM;
}

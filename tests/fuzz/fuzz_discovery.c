/* Any bytes are refused in printable words, or give a list whose servers line up with their IPs. */
#include "cluster/discovery.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void check_list(const struct ringmc_discovered *found, const uint8_t *data, size_t size)
{
    const struct ringmc_ip *ips = (const void *)found->ips.bytes;
    const size_t count = found->ips.length / sizeof *ips;
    require(count > 0 && strlen(found->list.bytes) + 1 == found->list.length);

    /* The list's own parser may still refuse a host. It must not read more into one. */
    ringmc_servers *servers = NULL;
    if (ringmc_servers_parse(found->list.bytes, found->list.length - 1, NULL, &servers, NULL) !=
        RINGMC_OK) {
        return;
    }
    require(ringmc_servers_count(servers) == count);
    for (size_t i = 0; i < count; i++) {
        const char *host = ringmc_servers_host(servers, i);
        struct ringmc_address address;
        require(memmem(data, size, host, strlen(host)) != NULL);
        require(ringmc_servers_port(servers, i) != 0 && ringmc_servers_weight(servers, i) == 1);
        require(!ringmc_servers_name(servers, i));
        require(ips[i].text[0] == '\0' || ringmc_address_parse(ips[i].text, 1, &address));
    }
    ringmc_servers_free(servers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const ringmc_allocator allocator = ringmc_allocator_or_default(NULL);
    struct ringmc_discovered found;
    ringmc_error error = {""};
    const ringmc_status status =
        ringmc_discovered_parse(&found, (const char *)data, size, &allocator, &error);
    if (status == RINGMC_OK) {
        check_list(&found, data, size);
    } else {
        require(status == RINGMC_EPROTOCOL && error.message[0] != '\0');
        for (const char *c = error.message; *c != '\0'; c++) {
            require(*c >= ' ' && *c <= '~');
        }
    }
    ringmc_discovered_release(&found, &allocator);
    return 0;
}

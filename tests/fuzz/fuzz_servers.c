/* Any bytes are refused in printable words, or give a list whose text parses to the same list. */
#include <ringmc/servers.h>

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void require_same_text(const char *a, const char *b)
{
    require(a && b ? strcmp(a, b) == 0 : a == b);
    for (const uint8_t *byte = (const uint8_t *)a; byte && *byte != 0; byte++) {
        const bool c1_control = byte[0] == 0xc2 && byte[1] < 0xa0;
        require(*byte >= ' ' && *byte != 0x7f && !c1_control);
    }
}

static void require_same_list(const ringmc_servers *a, const ringmc_servers *b)
{
    require(ringmc_servers_count(a) > 0 && ringmc_servers_count(a) == ringmc_servers_count(b));
    for (size_t i = 0; i < ringmc_servers_count(a); i++) {
        require_same_text(ringmc_servers_address(a, i), ringmc_servers_address(b, i));
        require_same_text(ringmc_servers_host(a, i), ringmc_servers_host(b, i));
        require_same_text(ringmc_servers_name(a, i), ringmc_servers_name(b, i));
        require(ringmc_servers_port(a, i) == ringmc_servers_port(b, i));
        require(ringmc_servers_weight(a, i) == ringmc_servers_weight(b, i));
        require(ringmc_servers_weight(a, i) > 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    ringmc_servers *servers = NULL;
    ringmc_error error = {""};
    const ringmc_status status =
        ringmc_servers_parse((const char *)data, size, NULL, &servers, &error);
    if (status != RINGMC_OK) {
        require(status == RINGMC_EINVAL && !servers && error.message[0] != '\0');
        for (const char *c = error.message; *c != '\0'; c++) {
            require(*c >= ' ' && *c <= '~');
        }
        return 0;
    }
    const char *text = ringmc_servers_text(servers);
    ringmc_servers *again = NULL;
    require(ringmc_servers_parse(text, strlen(text), NULL, &again, NULL) == RINGMC_OK);
    require_same_list(servers, again);
    ringmc_servers_free(again);
    ringmc_servers_free(servers);
    return 0;
}

#include "support/twemproxy.h"

#include "support/scratch.h"

#include <check.h>
#include <string.h>
#include <unistd.h>

static const char *configuration(const char *address, const char *list, const char *const *settings)
{
    const char *text = textf("pool:\n  listen: %s\n  distribution: ketama\n", address);
    for (size_t i = 0; settings && settings[i]; i++) {
        text = textf("%s  %s\n", text, settings[i]);
    }
    text = textf("%s  servers:\n", text);
    for (const char *entry = list; *entry;) {
        const size_t length = strcspn(entry, ",");
        text = textf("%s    - %.*s\n", text, (int)length, entry);
        entry += length + (entry[length] == ',');
    }
    return text;
}

struct twemproxy twemproxy_start(const char *list, const char *const *settings)
{
    /* Debian puts it where only root's PATH looks. */
    static const char debian_path[] = "/usr/sbin/nutcracker";
    const char *program = access(debian_path, X_OK) == 0 ? debian_path : "nutcracker";

    struct twemproxy proxy;
    struct endpoint endpoint;
    ck_assert(endpoint_reserve(&endpoint, false));
    ck_assert(endpoint_reserve(&proxy.stats, false));
    const char *file = temp_file("proxy.yml", configuration(endpoint.address, list, settings));
    /* Debian's build would log to /var/log. */
    const char *const *argv = ARGS(program, "-c", file, "-o", "/dev/stderr", "-a", proxy.stats.host,
                                   "-s", textf("%d", proxy.stats.port));
    ringmc_error error;
    ck_assert_msg(server_start_program(&proxy.server, &endpoint, argv, &error), "%s",
                  error.message);
    return proxy;
}

void twemproxy_stop(struct twemproxy *proxy)
{
    server_stop(&proxy->server);
    endpoint_release(&proxy->stats);
}

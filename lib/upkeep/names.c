#include "upkeep/names.h"

#include "base/clock.h"
#include "cluster/address.h"

#define CHECK_INTERVAL (5 * RINGMC_MS)

/* Nothing waits for these: a look-up tries its own sockets at each step. */
static bool watch_nothing(struct ringmc_watcher *watcher, int fd, short events)
{
    (void)watcher;
    (void)fd;
    (void)events;
    return true;
}

/* A failure changes nothing: the last good address stays. */
static void advance(struct ringmc_name_check *check, struct ringmc_cluster *cluster, int64_t now)
{
    const struct ringmc_address *addresses = NULL;
    size_t count = 0;
    bool has_moved = false;
    if (!ringmc_resolver_advance(check->resolver, now, &has_moved)) {
        return;
    }
    if (ringmc_resolver_result(check->resolver, &addresses, &count, NULL) == RINGMC_OK) {
        ringmc_address_looked_up(cluster, check->server, addresses, count, now);
    }
    ringmc_resolver_free(check->resolver);
    check->resolver = NULL;
}

int64_t ringmc_name_checks_step(struct ringmc_name_checks *names, struct ringmc_cluster *cluster,
                                int64_t now)
{
    bool is_busy = false;
    names->watcher.watch = watch_nothing;
    for (size_t i = 0; i < RINGMC_MOST_NAME_CHECKS; i++) {
        struct ringmc_name_check *check = &names->checks[i];
        if (!check->resolver && (check->server = ringmc_address_take_due(cluster, now))) {
            check->resolver = ringmc_resolver_start(cluster->options, &names->watcher,
                                                    check->server->host, check->server->port, now);
        }
        if (check->resolver) {
            advance(check, cluster, now);
        }
        is_busy |= check->resolver != NULL;
    }
    return is_busy ? now + CHECK_INTERVAL
                   : ringmc_later(cluster->next_name_check, now + CHECK_INTERVAL);
}

void ringmc_name_checks_stop(struct ringmc_name_checks *names, bool is_inherited)
{
    for (size_t i = 0; i < RINGMC_MOST_NAME_CHECKS; i++) {
        struct ringmc_name_check *check = &names->checks[i];
        if (check->resolver) {
            (is_inherited ? ringmc_resolver_abandon : ringmc_resolver_free)(check->resolver);
            check->resolver = NULL;
        }
    }
}

#include "cluster/discovery.h"

#include "base/clock.h"
#include "base/error.h"
#include "cluster/cluster.h"

#include <string.h>

enum {
    MOST_DOUBLINGS = 16, /* of `retry`, the wait after a failure, up to the interval */
    FEWEST_STEPS = 32    /* that a poll gets, however rare the calls are */
};

/* A client that has no list yet can do nothing, so it waits no longer than for a dead server. */
#define LONGEST_WAIT_FOR_FIRST_LIST (5 * RINGMC_SECOND)

ringmc_status ringmc_discovery_init(struct ringmc_cluster *cluster, ringmc_error *error)
{
    const ringmc_options *options = cluster->options;
    if (!options->discover) {
        return RINGMC_OK;
    }
    ringmc_servers *list = NULL;
    ringmc_error cause;
    const ringmc_status status = ringmc_servers_parse(options->discover, strlen(options->discover),
                                                      &options->allocator, &list, &cause);
    if (status != RINGMC_OK) {
        return RINGMC_FAIL(error, status, "discover: %s", cause.message);
    }
    const bool is_one = ringmc_servers_count(list) == 1;
    if (is_one) {
        cluster->discovery.endpoint =
            ringmc_server_new(options, &cluster->budget, list, 0, cluster->registry.count++);
    }
    ringmc_servers_free(list);
    ringmc_cluster_want_upkeep(cluster, 0);
    if (!is_one) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "discover: it takes one address");
    }
    return cluster->discovery.endpoint ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

bool ringmc_discovery_begin(struct ringmc_cluster *cluster, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (!discovery->endpoint || discovery->is_polling || now < discovery->next_poll) {
        return false;
    }
    discovery->is_polling = true;
    discovery->next_poll = RINGMC_NEVER;
    discovery->polls_begun++;
    discovery->attended_at = now;
    discovery->time_left = cluster->options->deadline;
    return true;
}

bool ringmc_discovery_is_overdue(struct ringmc_cluster *cluster, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    /* A poll moves only during calls, so a long gap between two is not the endpoint's doing. */
    discovery->time_left -=
        ringmc_earlier(now - discovery->attended_at, cluster->options->deadline / FEWEST_STEPS);
    discovery->attended_at = now;
    return discovery->time_left <= 0;
}

void ringmc_discovery_cancelled(struct ringmc_cluster *cluster)
{
    cluster->discovery.is_polling = false;
    cluster->discovery.next_poll = 0;
}

static void end_poll(struct ringmc_discovery *discovery, int64_t next_poll)
{
    /* Unless someone has asked for a fresh poll meanwhile. */
    int64_t unset = RINGMC_NEVER;
    (void)atomic_compare_exchange_strong(&discovery->next_poll, &unset, next_poll);
    discovery->is_polling = false;
    discovery->polls_ended = discovery->polls_begun;
}

void ringmc_discovery_failed(struct ringmc_cluster *cluster, ringmc_status status,
                             const char *cause, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    const ringmc_options *options = cluster->options;
    ringmc_cluster_lock(cluster);
    discovery->failure = RINGMC_FAIL(&discovery->cause, status, "auto-discovery at %s: %s",
                                     discovery->endpoint->address, cause);
    ringmc_cluster_unlock(cluster);

    const uint32_t earlier_failures = discovery->failures++;
    int64_t wait =
        options->retry << (earlier_failures < MOST_DOUBLINGS ? earlier_failures : MOST_DOUBLINGS);
    wait = ringmc_earlier(wait, discovery->has_version ? wait : LONGEST_WAIT_FOR_FIRST_LIST);
    end_poll(discovery, now + ringmc_earlier(wait, options->discover_interval));
    ringmc_cluster_tell(cluster, RINGMC_EVENT_DISCOVERY_FAILED, discovery->endpoint, cause);
}

static ringmc_status apply(struct ringmc_cluster *cluster, const struct ringmc_discovered *found,
                           ringmc_error *error)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (discovery->has_version && found->version <= discovery->version) {
        return RINGMC_OK;
    }
    const ringmc_status status =
        ringmc_cluster_set_servers(cluster, found->list.bytes, cluster->options->previous,
                                   (const struct ringmc_ip *)(const void *)found->ips.bytes, error);
    if (status == RINGMC_OK) {
        discovery->has_version = true;
        discovery->version = found->version;
    }
    return status == RINGMC_EINVAL ? RINGMC_EPROTOCOL : status;
}

void ringmc_discovery_answered(struct ringmc_cluster *cluster, const char *reply, size_t length,
                               int64_t now)
{
    const ringmc_allocator *allocator = &cluster->options->allocator;
    struct ringmc_discovered found;
    ringmc_error cause;
    ringmc_status status = ringmc_discovered_parse(&found, reply, length, allocator, &cause);
    if (status == RINGMC_OK) {
        status = apply(cluster, &found, &cause);
    }
    ringmc_discovered_release(&found, allocator);
    if (status != RINGMC_OK) {
        ringmc_discovery_failed(cluster, status, cause.message, now);
        return;
    }
    cluster->discovery.failures = 0;
    end_poll(&cluster->discovery, now + cluster->options->discover_interval);
}

int64_t ringmc_discovery_next_step(const struct ringmc_cluster *cluster, int64_t now)
{
    const struct ringmc_discovery *discovery = &cluster->discovery;
    if (!discovery->endpoint) {
        return RINGMC_NEVER;
    }
    return discovery->is_polling ? now + RINGMC_MS : discovery->next_poll;
}

ringmc_status ringmc_discovery_last_failure(struct ringmc_cluster *cluster, ringmc_error *cause)
{
    ringmc_cluster_lock(cluster);
    const ringmc_status status =
        RINGMC_FAIL(cause, cluster->discovery.failure, "%s", cluster->discovery.cause.message);
    ringmc_cluster_unlock(cluster);
    return status;
}

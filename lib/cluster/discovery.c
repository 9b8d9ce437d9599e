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

/* Between polls, however short the records' lifetimes are, and however many servers fail. */
#define SHORTEST_INTERVAL (1 * RINGMC_SECOND)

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
    const bool is_one = ringmc_servers_count(list) == 1 && !ringmc_servers_is_service(list, 0);
    if (is_one) {
        cluster->discovery.endpoint =
            ringmc_server_new(options, &cluster->budget, list, 0, cluster->registry.count++);
    }
    ringmc_servers_free(list);
    ringmc_cluster_want_upkeep(cluster, 0);
    if (!is_one) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "discover: it takes one address; dns+ goes in the server list");
    }
    return cluster->discovery.endpoint ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

void ringmc_discovery_destroy(struct ringmc_cluster *cluster)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (discovery->endpoint) {
        ringmc_server_free(cluster->options, discovery->endpoint);
    }
    ringmc_roster_free(discovery->offer);
    ringmc_roster_free(discovery->roster);
    ringmc_outgoing_clear(&discovery->outgoing);
    ringmc_discovered_release(&discovery->answer, &cluster->options->allocator);
}

void ringmc_discovery_after_fork(struct ringmc_cluster *cluster, bool is_torn)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    discovery->setters = 0;
    if (!is_torn) {
        return;
    }
    /* These may be half changed, so they cannot even be freed. */
    discovery->outgoing = (struct ringmc_outgoing){0};
    discovery->answer = (struct ringmc_discovered){.version = discovery->answer.version};
    for (size_t i = 0; discovery->roster && i < discovery->roster->service_count; i++) {
        discovery->roster->services[i].is_known = false;
        discovery->roster->services[i].records = (struct ringmc_service_records){0};
    }
    ringmc_discovery_cancelled(cluster);
}

void ringmc_discovery_note_health(struct ringmc_cluster *cluster, size_t servers_out, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (servers_out > discovery->servers_out) {
        const int64_t soon = discovery->began_at + SHORTEST_INTERVAL;
        int64_t planned = discovery->next_poll;
        discovery->ejected_at = now;
        if (soon < planned) {
            (void)atomic_compare_exchange_strong(&discovery->next_poll, &planned, soon);
        }
    }
    discovery->servers_out = servers_out;
}

static bool has_source(const struct ringmc_discovery *discovery)
{
    return discovery->roster && (discovery->endpoint || discovery->roster->service_count > 0);
}

bool ringmc_discovery_begin(struct ringmc_cluster *cluster, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (!has_source(discovery) || discovery->is_polling || now < discovery->next_poll) {
        return false;
    }
    discovery->is_polling = true;
    discovery->next_poll = RINGMC_NEVER;
    discovery->polls_begun++;
    discovery->began_at = now;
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

static int64_t interval(const struct ringmc_cluster *cluster, int64_t now)
{
    const struct ringmc_discovery *discovery = &cluster->discovery;
    /* The news of a replacement lags behind its cause, so after an ejection the wait doubles. */
    int64_t wait = discovery->servers_out > 0 ? now - discovery->ejected_at : RINGMC_NEVER;
    for (size_t i = 0; i < discovery->roster->service_count; i++) {
        const struct ringmc_service_records *records = &discovery->roster->services[i].records;
        if (records->members.length > 0) {
            wait = ringmc_earlier(wait, records->lifetime * RINGMC_SECOND);
        }
    }
    return ringmc_earlier(ringmc_later(wait, SHORTEST_INTERVAL),
                          cluster->options->discover_interval);
}

static void end_poll(struct ringmc_discovery *discovery, int64_t next_poll)
{
    /* Unless someone has asked for a fresh poll meanwhile. */
    int64_t unset = RINGMC_NEVER;
    (void)atomic_compare_exchange_strong(&discovery->next_poll, &unset, next_poll);
    discovery->is_polling = false;
    discovery->polls_ended = discovery->polls_begun;
}

static void end_failed_poll(struct ringmc_cluster *cluster, const char *source,
                            ringmc_status status, const char *cause, int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    ringmc_cluster_lock(cluster);
    discovery->failure =
        RINGMC_FAIL(&discovery->cause, status, "auto-discovery at %s: %s", source, cause);
    ringmc_cluster_unlock(cluster);

    const uint32_t earlier_failures = discovery->failures++;
    int64_t wait = cluster->options->retry
                   << (earlier_failures < MOST_DOUBLINGS ? earlier_failures : MOST_DOUBLINGS);
    wait = ringmc_earlier(wait, discovery->has_list ? wait : LONGEST_WAIT_FOR_FIRST_LIST);
    end_poll(discovery, now + ringmc_earlier(wait, interval(cluster, now)));
}

static void end_good_poll(struct ringmc_cluster *cluster, int64_t now)
{
    /* From its start: the answer may have lain unread since then. */
    cluster->discovery.failures = 0;
    end_poll(&cluster->discovery, cluster->discovery.began_at + interval(cluster, now));
}

/* The configuration endpoint */

void ringmc_discovery_failed(struct ringmc_cluster *cluster, ringmc_status status,
                             const char *cause, int64_t now)
{
    const struct ringmc_server *endpoint = cluster->discovery.endpoint;
    end_failed_poll(cluster, endpoint->address, status, cause, now);
    ringmc_cluster_tell(cluster, RINGMC_EVENT_DISCOVERY_FAILED, endpoint, cause);
}

static bool is_same(const struct ringmc_buffer *a, const struct ringmc_buffer *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

/* A node that is replaced in place can get a new address under the same version. */
static bool is_news(const struct ringmc_discovered *last, const struct ringmc_discovered *found)
{
    return found->version != last->version
               ? found->version > last->version
               : !is_same(&found->list, &last->list) || !is_same(&found->ips, &last->ips);
}

/* Leaves in `found` what the caller is to release. */
static ringmc_status apply_answer(struct ringmc_cluster *cluster, struct ringmc_discovered *found,
                                  int64_t now, ringmc_error *error)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    const struct ringmc_discovered last = discovery->answer;
    if (!is_news(&last, found)) {
        return RINGMC_OK;
    }
    const ringmc_status status = ringmc_discovery_apply(cluster, found->list.bytes,
                                                        (const void *)found->ips.bytes, now, error);
    if (status == RINGMC_OK) {
        discovery->has_list = true;
        discovery->answer = *found;
        *found = last;
    }
    return status;
}

void ringmc_discovery_answered(struct ringmc_cluster *cluster, const char *reply, size_t length,
                               int64_t now)
{
    const ringmc_allocator *allocator = &cluster->options->allocator;
    struct ringmc_discovered found;
    ringmc_error cause;
    ringmc_status status = ringmc_discovered_parse(&found, reply, length, allocator, &cause);
    if (status == RINGMC_OK) {
        status = apply_answer(cluster, &found, now, &cause);
    }
    ringmc_discovered_release(&found, allocator);
    if (status == RINGMC_OK) {
        end_good_poll(cluster, now);
    } else if (status == RINGMC_ECANCELED) {
        ringmc_discovery_cancelled(cluster);
    } else {
        ringmc_discovery_failed(cluster, status, cause.message, now);
    }
}

/* DNS */

static ringmc_status apply_roster(struct ringmc_cluster *cluster, int64_t now, ringmc_error *error)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    struct ringmc_roster *roster = discovery->roster;
    if (!roster->has_news || !ringmc_roster_is_whole(roster)) {
        return RINGMC_OK;
    }
    struct ringmc_buffer list = {0};
    ringmc_status status = ringmc_roster_spell(roster, RINGMC_ROLE_CURRENT, &list)
                               ? RINGMC_OK
                               : RINGMC_FAIL_NOMEM(error);
    if (status == RINGMC_OK && list.length > 0) {
        status = ringmc_discovery_apply(cluster, list.bytes, NULL, now, error);
        roster->has_news = status != RINGMC_OK;
        discovery->has_list |= status == RINGMC_OK;
    }
    ringmc_buffer_release(&list, roster->allocator);
    return status;
}

static void tell_of_services(const struct ringmc_cluster *cluster)
{
    const ringmc_options *options = cluster->options;
    const struct ringmc_roster *roster = cluster->discovery.roster;
    for (size_t i = 0; options->on_event && i < roster->service_count; i++) {
        const struct ringmc_service *service = &roster->services[i];
        if (service->status != RINGMC_OK) {
            options->on_event(options->event_data, RINGMC_EVENT_DISCOVERY_FAILED, service->address,
                              service->cause.message);
        }
    }
}

void ringmc_discovery_looked_up(struct ringmc_cluster *cluster, int64_t now)
{
    struct ringmc_roster *roster = cluster->discovery.roster;
    ringmc_error cause;
    const ringmc_status status = apply_roster(cluster, now, &cause);
    if (status == RINGMC_ECANCELED || cluster->discovery.has_offer) {
        ringmc_discovery_cancelled(cluster);
        return;
    }
    struct ringmc_service *failed = roster->services;
    if (status != RINGMC_OK) {
        failed->status = status;
        failed->cause = cause;
    }
    while (failed < roster->services + roster->service_count && failed->status == RINGMC_OK) {
        failed++;
    }
    if (failed == roster->services + roster->service_count) {
        end_good_poll(cluster, now);
        return;
    }
    end_failed_poll(cluster, failed->address, failed->status, failed->cause.message, now);
    tell_of_services(cluster);
}

int64_t ringmc_discovery_next_step(const struct ringmc_cluster *cluster, int64_t now)
{
    const struct ringmc_discovery *discovery = &cluster->discovery;
    if (!has_source(discovery)) {
        return RINGMC_NEVER;
    }
    return ringmc_earlier(discovery->is_polling ? now + RINGMC_MS : discovery->next_poll,
                          ringmc_outgoing_expiry(&discovery->outgoing));
}

ringmc_status ringmc_discovery_last_failure(struct ringmc_cluster *cluster, ringmc_error *cause)
{
    ringmc_cluster_lock(cluster);
    const ringmc_status status =
        RINGMC_FAIL(cause, cluster->discovery.failure, "%s", cluster->discovery.cause.message);
    ringmc_cluster_unlock(cluster);
    return status;
}

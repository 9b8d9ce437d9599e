/*
 * The lists of a client come from two sides: any thread may set them, and the upkeep applies what
 * it has discovered. The caller's word counts. It leaves an offer for the upkeep, and until that is
 * taken no discovered list is applied.
 */
#include "base/clock.h"
#include "base/error.h"
#include "cluster/cluster.h"

#include <string.h>

static bool may_have_services(const char *list)
{
    return list && strchr(list, '+');
}

/* NULL for lists that discovery has no part in. */
static ringmc_status make_roster(const struct ringmc_cluster *cluster, const char *servers,
                                 const char *previous, struct ringmc_roster **roster,
                                 ringmc_error *error)
{
    const ringmc_options *options = cluster->options;
    *roster = NULL;
    if (!options->discover && !may_have_services(servers) && !may_have_services(previous)) {
        return RINGMC_OK;
    }
    const ringmc_status status =
        ringmc_roster_new(&options->allocator, servers, previous, roster, error);
    if (status == RINGMC_OK && options->discover && (*roster)->service_count > 0) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "discover does not go with a dns+ or dnssrv+ entry");
    }
    return status;
}

/* Leaves in `*roster` what the caller is to free. With the lock. */
static void offer(struct ringmc_cluster *cluster, struct ringmc_roster **roster, bool has_services)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (!*roster && !discovery->is_on) {
        return;
    }
    struct ringmc_roster *overtaken = discovery->offer;
    discovery->offer = *roster;
    *roster = overtaken;
    discovery->has_offer = true;
    discovery->was_overridden |= !has_services;
    discovery->is_on = has_services || cluster->options->discover;
    ringmc_cluster_want_upkeep(cluster, 0);
}

ringmc_status ringmc_discovery_set_servers(struct ringmc_cluster *cluster, const char *servers,
                                           const char *previous, ringmc_error *error)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    struct ringmc_roster *roster = NULL;
    ringmc_status status = make_roster(cluster, servers, previous, &roster, error);
    if (status != RINGMC_OK) {
        ringmc_roster_free(roster);
        return status;
    }
    const bool has_services = roster && roster->service_count > 0;
    discovery->setters++;
    if (!has_services) {
        status = ringmc_cluster_set_servers(cluster, servers, previous, NULL, error);
    } else if (cluster->generation == 0) {
        status = ringmc_cluster_set_servers(cluster, NULL, NULL, NULL, error);
    }
    ringmc_cluster_lock(cluster);
    if (status == RINGMC_OK) {
        offer(cluster, &roster, has_services);
    }
    discovery->setters--;
    ringmc_cluster_unlock(cluster);
    ringmc_roster_free(roster);
    return status;
}

bool ringmc_discovery_take_offer(struct ringmc_cluster *cluster)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (!discovery->has_offer) {
        return false;
    }
    ringmc_cluster_lock(cluster);
    struct ringmc_roster *old = discovery->roster;
    struct ringmc_roster *roster = discovery->offer;
    const bool was_overridden = discovery->was_overridden;
    const bool is_new = was_overridden || !old || !ringmc_roster_equals(old, roster);
    discovery->roster = is_new ? roster : old;
    discovery->offer = NULL;
    discovery->has_offer = false;
    discovery->was_overridden = false;
    ringmc_cluster_unlock(cluster);

    if (was_overridden) {
        ringmc_outgoing_clear(&discovery->outgoing);
    }
    if (is_new && old && roster) {
        ringmc_roster_inherit(roster, old);
    }
    ringmc_roster_free(is_new ? old : roster);
    return is_new;
}

/* `list` is as ringmc_servers_text() has it, or NULL to keep the current one. */
static ringmc_status replace_lists(struct ringmc_cluster *cluster, const char *list,
                                   const char *previous, const struct ringmc_ip *ips, int64_t now,
                                   ringmc_error *error)
{
    struct ringmc_outgoing *outgoing = &cluster->discovery.outgoing;
    struct ringmc_view *view = ringmc_cluster_view(cluster);
    const char *lists[1 + RINGMC_MOST_PREVIOUS] = {
        list ? list : ringmc_servers_text(view->layout->current.list)};
    const struct ringmc_outgoing next = ringmc_outgoing_after(
        outgoing, view->layout, lists[0], RINGMC_MOST_PREVIOUS - (size_t)(previous != NULL), now);
    size_t count = 1;
    for (size_t i = 0; i < next.count; i++) {
        lists[count++] = ringmc_outgoing_text(&next, i);
    }
    if (previous) {
        lists[count++] = previous;
    }
    if (next.count > 0 && strcmp(lists[0], ringmc_servers_text(view->layout->current.list)) != 0) {
        const ringmc_options *options = cluster->options;
        cluster->list_known_at = now + ringmc_earlier(options->discover_interval + RINGMC_SECOND,
                                                      options->discover_overlap / 2);
    }
    const ringmc_status status = ringmc_cluster_set_found_lists(cluster, lists, count, ips, error);
    if (status == RINGMC_OK) {
        ringmc_outgoing_replace(outgoing, &next);
    }
    ringmc_view_release(view);
    return status;
}

ringmc_status ringmc_discovery_apply(struct ringmc_cluster *cluster, const char *list,
                                     const struct ringmc_ip *ips, int64_t now, ringmc_error *error)
{
    const struct ringmc_roster *roster = cluster->discovery.roster;
    struct ringmc_buffer previous = {0};
    const ringmc_status status = ringmc_roster_spell(roster, RINGMC_ROLE_PREVIOUS, &previous)
                                     ? replace_lists(cluster, list, previous.bytes, ips, now, error)
                                     : RINGMC_FAIL_NOMEM(error);
    ringmc_buffer_release(&previous, roster->allocator);
    return status == RINGMC_EINVAL ? RINGMC_EPROTOCOL : status;
}

void ringmc_discovery_expire(struct ringmc_cluster *cluster, int64_t now)
{
    if (now >= ringmc_outgoing_expiry(&cluster->discovery.outgoing)) {
        /* After a failure it is still due. */
        (void)ringmc_discovery_apply(cluster, NULL, NULL, now, NULL);
    }
}

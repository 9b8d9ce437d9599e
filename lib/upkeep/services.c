#include "upkeep/services.h"

#include "base/clock.h"
#include "base/error.h"
#include "net/service_lookup.h"

static void start_lookups(struct ringmc_service_poll *poll, const struct ringmc_cluster *cluster)
{
    struct ringmc_roster *roster = cluster->discovery.roster;
    for (size_t i = 0; i < roster->service_count; i++) {
        struct ringmc_service *service = &roster->services[i];
        poll->lookups[i] =
            ringmc_service_lookup_start(cluster->options, service->name, service->port, poll->pace);
        if (!poll->lookups[i]) {
            ringmc_roster_note(roster, service, RINGMC_FAIL_NOMEM(&service->cause), NULL);
        }
    }
    poll->pace = 0;
}

static void end_lookup(struct ringmc_service_poll *poll, struct ringmc_roster *roster, size_t index)
{
    struct ringmc_service *service = &roster->services[index];
    struct ringmc_service_records records = {0};
    const ringmc_status status =
        ringmc_service_lookup_result(poll->lookups[index], &records, &service->cause);
    ringmc_service_lookup_free(poll->lookups[index], false);
    poll->lookups[index] = NULL;
    ringmc_roster_note(roster, service, status, &records);
}

void ringmc_services_step(struct ringmc_service_poll *poll, struct ringmc_cluster *cluster,
                          int64_t now)
{
    struct ringmc_discovery *discovery = &cluster->discovery;
    if (ringmc_discovery_begin(cluster, now)) {
        start_lookups(poll, cluster);
    }
    if (!discovery->is_polling) {
        return;
    }
    const int64_t gap = now - discovery->attended_at;
    const bool is_overdue = ringmc_discovery_is_overdue(cluster, now);
    bool is_done = true;
    poll->pace = ringmc_later(poll->pace, gap);
    for (size_t i = 0; i < discovery->roster->service_count; i++) {
        if (poll->lookups[i] &&
            (ringmc_service_lookup_advance(poll->lookups[i], gap) || is_overdue)) {
            end_lookup(poll, discovery->roster, i);
        }
        is_done &= !poll->lookups[i];
    }
    if (is_done) {
        ringmc_discovery_looked_up(cluster, now);
    }
}

void ringmc_services_cancel(struct ringmc_service_poll *poll, struct ringmc_cluster *cluster,
                            bool is_inherited)
{
    for (size_t i = 0; i < RINGMC_MOST_SERVICES; i++) {
        ringmc_service_lookup_free(poll->lookups[i], is_inherited);
        poll->lookups[i] = NULL;
    }
    if (!cluster->discovery.endpoint) {
        ringmc_discovery_cancelled(cluster);
    }
}

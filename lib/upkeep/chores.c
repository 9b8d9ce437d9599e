#include "upkeep/chores.h"

#include "base/memory.h"
#include "cluster/cleaning.h"
#include "route/purge.h"
#include "upkeep/fences.h"

/*
 * A step's deletes delay the caller that takes it, by about 2 us each. Rare callers take larger
 * steps, but spend only a few percent of their time to spare on them.
 */
enum {
    FEWEST_DELETES = 512,
    MOST_DELETES = 65536,
    DELETES_PER_IDLE_MS = 64,
    DELETES_PER_SPARE_MS = 16,
    FEWEST_PER_SERVER = 16
};

static enum ringmc_outcome outcome_of(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    if (status >= 0) {
        return RINGMC_OUTCOME_DONE;
    }
    /* A refused login, certificate or protocol is no reason to keep a server's keys elsewhere. */
    const bool is_misfit = status == RINGMC_EPROTOCOL && request->server->rapport == RINGMC_MISFIT;
    if (ringmc_request_was_answered(request) || status == RINGMC_EAUTH || status == RINGMC_ETLS ||
        is_misfit) {
        return RINGMC_OUTCOME_REFUSED;
    }
    if (status == RINGMC_ECANCELED || status == RINGMC_EAGAIN) {
        return RINGMC_OUTCOME_CANCELLED;
    }
    return status == RINGMC_ETIMEOUT ? RINGMC_OUTCOME_SILENCE : RINGMC_OUTCOME_FAILED;
}

void ringmc_chores_ended(struct ringmc_upkeep *upkeep, struct ringmc_request *request)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    struct ringmc_server *server = request->server;
    const int64_t now = upkeep->group->desk.now;
    const enum ringmc_outcome outcome = outcome_of(request);
    const char *cause =
        request->cause ? request->cause : ringmc_status_text(request->command.status);
    if (request->command.verb == RINGMC_VERB_DELETE) {
        const struct ringmc_purge *purge =
            RINGMC_CONTAINER_OF(request, struct ringmc_purge, request);
        ringmc_recovery_delete_ended(cluster, server, ringmc_request_key(request),
                                     purge->clears.own, outcome, cause, now);
    } else if (request->command.verb == RINGMC_VERB_FLUSH) {
        ringmc_recovery_asked(cluster, server, RINGMC_CHORE_FLUSH, outcome, cause, now);
    } else {
        ringmc_fences_probed(upkeep, server,
                             outcome == RINGMC_OUTCOME_DONE || outcome == RINGMC_OUTCOME_REFUSED,
                             now);
        ringmc_recovery_asked(cluster, server, RINGMC_CHORE_PROBE, outcome, cause, now);
    }
    ringmc_release(&cluster->options->allocator, request);
}

static void ask(struct ringmc_upkeep *upkeep, struct ringmc_server *server, enum ringmc_chore chore,
                int64_t now)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    const ringmc_allocator *allocator = &cluster->options->allocator;
    struct ringmc_request *request = ringmc_allocate(allocator, 1, sizeof *request);
    if (request) {
        *request = (struct ringmc_request){
            .command.verb = chore == RINGMC_CHORE_PROBE ? RINGMC_VERB_VERSION : RINGMC_VERB_FLUSH,
            .sender = RINGMC_SENT_BY_UPKEEP,
        };
    }
    if (!request || !ringmc_group_push(upkeep->group, server, request)) {
        ringmc_release(allocator, request);
        ringmc_recovery_asked(cluster, server, chore, RINGMC_OUTCOME_FAILED, "out of memory", now);
    }
}

static bool push_delete(void *data, struct ringmc_server *server, struct ringmc_key key,
                        uint64_t sent_at)
{
    return ringmc_purge_push(data, server, key, (struct ringmc_suspicion){.own = sent_at},
                             RINGMC_SENT_BY_UPKEEP) != NULL;
}

static size_t deletes_per_server(const struct ringmc_upkeep *upkeep, int64_t now, int64_t spare)
{
    const int64_t earned = (now - upkeep->last_step) / RINGMC_MS * DELETES_PER_IDLE_MS;
    const int64_t affordable = spare / RINGMC_MS * DELETES_PER_SPARE_MS;
    const int64_t total = ringmc_earlier(ringmc_earlier(earned, affordable), MOST_DELETES);
    const struct ringmc_layout *layout = upkeep->view->layout;
    size_t servers = 0;
    for (size_t i = 0; i < layout->member_count; i++) {
        servers += layout->members[i]->journal.is_dirty;
    }
    const size_t share = (size_t)ringmc_later(total, FEWEST_DELETES) / (servers > 0 ? servers : 1);
    return share > FEWEST_PER_SERVER ? share : FEWEST_PER_SERVER;
}

int64_t ringmc_chores_begin(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    const struct ringmc_layout *layout = upkeep->view->layout;
    const size_t most_deletes = deletes_per_server(upkeep, now, spare);
    int64_t wake = RINGMC_NEVER;
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *server = layout->members[i];
        const enum ringmc_chore chore = ringmc_recovery_next(cluster, server, now, &wake);
        if (chore == RINGMC_CHORE_DELETE) {
            ringmc_cleaning_take_deletes(cluster, server, most_deletes, now, push_delete,
                                         upkeep->group);
        } else if (chore == RINGMC_CHORE_PROBE || chore == RINGMC_CHORE_FLUSH) {
            ask(upkeep, server, chore, now);
        }
    }
    return wake;
}

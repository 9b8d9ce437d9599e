#include "route/vet.h"

#include "base/memory.h"
#include "proto/lifetime.h"
#include "ring/routing.h"
#include "route/purge.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    /* A writer's knowledge is under this many intervals old: see fleet/polling.c. */
    INTERVALS_UNTIL_KNOWN = 2,
    /* An item counts in its own period and the next, which leaves one for clocks that differ. */
    PERIODS_PER_INTERVAL = 3,
    MARKER_SIZE = sizeof RINGMC_SHARED_PREFIX ":outage:" + 16
};

/* In the order of sending. */
enum part {
    ADD_MARKER,
    READ_MARKER,
    READ_LAST_MARKER,
    READ_ITEM,
    BURY_ITEM,
    PARTS
};

struct vet {
    struct ringmc_request *follower; /* NULL once it is on its own way */
    size_t waiting;
    char markers[2][MARKER_SIZE];
    struct vet_request {
        struct ringmc_request request;
        struct vet *vet;
    } parts[PARTS];
};

/* The outage that has brought a key to a stand-in: that of all the servers on the way. */
struct outage {
    uint64_t id;
    int64_t named_since; /* the latest; RINGMC_NEVER if one is not named */
};

struct way {
    const struct ringmc_view *view;
    const struct ringmc_server *stand_in;
    struct outage *outage;
};

static bool add_to_outage(const void *data, uint32_t node)
{
    const struct way *way = data;
    const struct ringmc_server *server = way->view->layout->current.servers[node];
    if (way->view->out[node]) {
        const int64_t since = server->shared.named_since;
        way->outage->id += server->shared.label ^ (uint64_t)since;
        way->outage->named_since =
            ringmc_later(way->outage->named_since, since != 0 ? since : RINGMC_NEVER);
    }
    return server == way->stand_in;
}

static struct outage outage_of(const struct ringmc_view *view, const struct ringmc_server *stand_in,
                               uint32_t hash)
{
    struct outage outage = {0};
    const struct way way = {view, stand_in, &outage};
    (void)ringmc_ring_first(view->layout->current.ring, hash, add_to_outage, &way);
    return outage;
}

static bool is_known_to_all(struct outage outage, const ringmc_options *options, int64_t wall)
{
    return wall - INTERVALS_UNTIL_KNOWN * options->journal_interval >= outage.named_since;
}

bool ringmc_vet_is_early(const struct ringmc_view *view, const struct ringmc_server *server,
                         uint32_t hash)
{
    const ringmc_options *options = view->layout->options;
    return ringmc_is_sharing(options) && ringmc_copies_stands_in(view, server, hash) &&
           !is_known_to_all(outage_of(view, server, hash), options, ringmc_wall_clock());
}

/* Returns their lifetime. The second is empty if there is only one. */
static uint32_t name_markers(struct vet *vet, const struct ringmc_router *router,
                             const struct ringmc_server *stand_in)
{
    const int64_t interval = router->options->journal_interval;
    const int64_t wall = ringmc_wall_clock();
    const struct outage outage = outage_of(router->view, stand_in, vet->follower->hash);
    if (is_known_to_all(outage, router->options, wall)) {
        (void)snprintf(vet->markers[0], MARKER_SIZE, RINGMC_SHARED_PREFIX ":outage:%" PRIx64,
                       outage.id);
        return RINGMC_LONGEST_RELATIVE_S;
    }
    const int64_t period = interval / PERIODS_PER_INTERVAL;
    for (size_t i = 0; i < RINGMC_COUNT_OF(vet->markers); i++) {
        (void)snprintf(vet->markers[i], MARKER_SIZE, RINGMC_SHARED_PREFIX ":time:%" PRIx64,
                       (uint64_t)((wall / period - (int64_t)i) * period));
    }
    return (uint32_t)(interval / RINGMC_SECOND + 2);
}

/* NULL if out of memory, which only the first can be. `marker` is NULL for the follower's key. */
static struct ringmc_command *send_part(struct ringmc_router *router, struct vet *vet,
                                        struct ringmc_server *server, enum part part,
                                        const char *marker)
{
    static const enum ringmc_verb verbs[PARTS] = {
        RINGMC_VERB_ADD, RINGMC_VERB_GETS, RINGMC_VERB_GETS, RINGMC_VERB_GETS, RINGMC_VERB_CAS};
    const struct ringmc_command *asked = &vet->follower->command;
    struct vet_request *sent = &vet->parts[part];
    *sent = (struct vet_request){
        .request = {.command = {.verb = (uint8_t)verbs[part],
                                .key = marker ? marker : asked->key,
                                .key_len = marker ? (uint8_t)strlen(marker) : asked->key_len,
                                .binary_key = !marker && asked->binary_key,
                                .values = asked->values},
                    .hash = vet->follower->hash,
                    .sender = RINGMC_SENT_TO_VET},
        .vet = vet,
    };
    if (!ringmc_group_push(&router->group, server, &sent->request)) {
        return NULL;
    }
    vet->waiting++;
    return &sent->request.command;
}

/* Whether it does the same whatever the server holds. */
static bool is_blind(const struct ringmc_command *command)
{
    return command->verb == RINGMC_VERB_SET || command->verb == RINGMC_VERB_DELETE;
}

bool ringmc_vet_begin(struct ringmc_router *router, struct ringmc_server *server,
                      struct ringmc_request *request)
{
    if (request->command.verb == RINGMC_VERB_DELETE) {
        return ringmc_push_unless_suspect(router, server, request);
    }
    if (request->sender == RINGMC_SENT_BY_ENTRY && !is_blind(&request->command)) {
        return ringmc_push_as_suspect(router, server, request, (struct ringmc_suspicion){0});
    }
    const ringmc_allocator *allocator = &router->options->allocator;
    struct vet *vet = ringmc_allocate_zeroed(allocator, 1, sizeof *vet);
    if (!vet) {
        return false;
    }
    vet->follower = request;
    const uint32_t lifetime_s = name_markers(vet, router, server);
    struct ringmc_command *add = send_part(router, vet, server, ADD_MARKER, vet->markers[0]);
    if (!add) {
        ringmc_release(allocator, vet);
        return false;
    }
    add->exptime = lifetime_s;
    /* It would not count for longer, and a new list must not find it there. */
    ringmc_cap_lifetime_at(vet->markers[1][0] != '\0' ? lifetime_s : 0, &request->command);
    if (is_blind(&request->command)) {
        /* It may outlive the batch, if the request cannot be queued. */
        add->values = NULL;
        vet->follower = NULL;
        return ringmc_push_unless_suspect(router, server, request);
    }
    (void)send_part(router, vet, server, READ_MARKER, vet->markers[0]);
    if (vet->markers[1][0] != '\0') {
        (void)send_part(router, vet, server, READ_LAST_MARKER, vet->markers[1]);
    }
    (void)send_part(router, vet, server, READ_ITEM, NULL);
    return true;
}

static bool is_newer_than(const struct ringmc_command *item, const struct vet_request *marker)
{
    const struct ringmc_command *read = &marker->request.command;
    return marker->vet && read->status == RINGMC_OK && item->item.cas > read->item.cas;
}

/* Only that very item, as another process may have added a good one since. */
static void bury(struct ringmc_router *router, struct vet *vet, const struct ringmc_request *read)
{
    struct ringmc_command *burial = send_part(router, vet, read->server, BURY_ITEM, NULL);
    if (burial) {
        burial->number = read->command.item.cas;
        burial->exptime = RINGMC_EXPIRED;
    }
}

/* False if the follower has its answer. Otherwise it is to be sent. */
static bool judge(struct ringmc_router *router, struct vet *vet)
{
    struct ringmc_request *follower = vet->follower;
    struct ringmc_command *asked = &follower->command;
    const struct ringmc_request *read = &vet->parts[READ_ITEM].request;
    const bool has_item = read->command.status == RINGMC_OK;
    const bool is_good = has_item && (is_newer_than(&read->command, &vet->parts[READ_MARKER]) ||
                                      is_newer_than(&read->command, &vet->parts[READ_LAST_MARKER]));
    ringmc_answer_in_place(follower, read);
    if (read->command.status < 0 || (!is_good && asked->status != RINGMC_OK)) {
        return false;
    }
    struct ringmc_suspicion suspicion;
    if ((asked->verb == RINGMC_VERB_GET || asked->verb == RINGMC_VERB_GETS) &&
        !ringmc_needs_purge(router, read->server, follower, &suspicion)) {
        asked->status = RINGMC_OK;
        asked->item = read->command.item;
        asked->item.cas = asked->verb == RINGMC_VERB_GETS ? asked->item.cas : 0;
        return false;
    }
    /* Should it end here, the router says why. */
    follower->fate = RINGMC_UNSENT;
    asked->status = RINGMC_EAGAIN;
    if (ringmc_command_stopper(asked) || ringmc_view_is_out(router->view, read->server) ||
        read->moves != read->server->where.moves) {
        return false;
    }
    if (has_item && !is_good) {
        bury(router, vet, read);
    }
    return true;
}

struct ringmc_request *ringmc_vet_end(struct ringmc_router *router, struct ringmc_request *request)
{
    struct vet *vet = RINGMC_CONTAINER_OF(request, struct vet_request, request)->vet;
    struct ringmc_request *ended = NULL;
    if (--vet->waiting == 0 && vet->follower) {
        ended = vet->follower;
        if (judge(router, vet)) {
            ended->command.status = RINGMC_ENOMEM;
            ended = ringmc_push_unless_suspect(router, request->server, ended) ? NULL : ended;
        }
        vet->follower = NULL;
    }
    if (vet->waiting == 0) {
        ringmc_release(&router->options->allocator, vet);
    }
    return ended;
}

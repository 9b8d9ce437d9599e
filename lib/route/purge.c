#include "route/purge.h"

#include "base/memory.h"
#include "cluster/copies.h"
#include "cluster/sharing.h"
#include "proto/key.h"

struct ringmc_purge *ringmc_purge_push(struct ringmc_conn_group *group,
                                       struct ringmc_server *server, struct ringmc_key key,
                                       struct ringmc_suspicion clears, enum ringmc_sender sender)
{
    const ringmc_allocator *allocator = &group->desk.options->allocator;
    struct ringmc_purge *purge = ringmc_allocate(allocator, sizeof *purge + key.length, 1);
    if (!purge) {
        return NULL;
    }
    purge->follower = NULL;
    purge->clears = clears;
    purge->request = (struct ringmc_request){
        .command = {.verb = RINGMC_VERB_DELETE,
                    .key = memcpy(purge->key, key.bytes, key.length),
                    .key_len = key.length,
                    .binary_key = !ringmc_key_is_text(key.bytes, key.length)},
        .sender = (uint8_t)sender,
    };
    if (!ringmc_group_push(group, server, &purge->request)) {
        ringmc_release(allocator, purge);
        return NULL;
    }
    return purge;
}

ringmc_status ringmc_answer_without_item(const struct ringmc_command *command)
{
    switch ((enum ringmc_verb)command->verb) {
    case RINGMC_VERB_SET:
    case RINGMC_VERB_ADD:
    case RINGMC_VERB_ADD_CAS:
        return RINGMC_OK;
    case RINGMC_VERB_REPLACE:
    case RINGMC_VERB_APPEND:
    case RINGMC_VERB_PREPEND:
        return RINGMC_NOT_STORED;
    default:
        return RINGMC_MISS;
    }
}

bool ringmc_needs_purge(const struct ringmc_router *router, struct ringmc_server *server,
                        const struct ringmc_request *request, struct ringmc_suspicion *suspicion)
{
    const int64_t now = ringmc_router_now(router);
    const struct ringmc_key key = ringmc_request_key(request);
    *suspicion = (struct ringmc_suspicion){0};
    if (request->command.is_transient) {
        return false;
    }
    /* First, as a fill that cannot take its value back leaves the key to the journals. */
    if (ringmc_fills_taint(router->cluster, &router->cluster->fills, &request->command)) {
        suspicion->is_own = true;
        return true;
    }
    suspicion->is_own =
        ringmc_copies_may_be_suspect(router->view, server, now) &&
        ringmc_copies_is_suspect(router->cluster, router->view, server, key, now, &suspicion->own);
    const bool is_listed = ringmc_sharing_may_list(server) &&
                           ringmc_sharing_lists(router->cluster, server, key, &suspicion->listed);
    return suspicion->is_own || is_listed;
}

/* One process deletes for all. If each reader did, each would take the item that the last stored.
 */
static void miss_unasked(struct ringmc_router *router, struct ringmc_server *server,
                         struct ringmc_request *request)
{
    request->server = server;
    request->fate = RINGMC_REPLIED;
    request->command.status = RINGMC_MISS;
    ringmc_queue_push(&router->group.desk.ended, request);
}

bool ringmc_push_as_suspect(struct ringmc_router *router, struct ringmc_server *server,
                            struct ringmc_request *request, struct ringmc_suspicion suspicion)
{
    if (!suspicion.is_own && !ringmc_command_is(&request->command, RINGMC_WRITES)) {
        miss_unasked(router, server, request);
        return true;
    }
    /* A refusal may end the connection, and a set behind it would be sent again for ever. */
    if (request->command.verb == RINGMC_VERB_SET &&
        ringmc_router_now(router) < server->refuses_deletes_until) {
        return ringmc_group_push(&router->group, server, request);
    }
    struct ringmc_purge *purge = ringmc_purge_push(
        &router->group, server, ringmc_request_key(request), suspicion, RINGMC_SENT_AS_PURGE);
    if (!purge) {
        return false;
    }
    purge->request.command.values = request->command.values;
    purge->request.command.queued_at = request->command.queued_at;
    /* If it were sent, an old write could land between the delete and it. */
    if (ringmc_answer_without_item(&request->command) != RINGMC_OK) {
        purge->follower = request;
        return true;
    }
    return ringmc_group_push(&router->group, server, request);
}

bool ringmc_push_unless_suspect(struct ringmc_router *router, struct ringmc_server *server,
                                struct ringmc_request *request)
{
    struct ringmc_suspicion suspicion;
    return ringmc_needs_purge(router, server, request, &suspicion)
               ? ringmc_push_as_suspect(router, server, request, suspicion)
               : ringmc_group_push(&router->group, server, request);
}

void ringmc_answer_in_place(struct ringmc_request *follower, const struct ringmc_request *sent)
{
    const ringmc_status status = sent->command.status;
    follower->server = sent->server;
    follower->fate = status >= 0 ? RINGMC_REPLIED : RINGMC_UNSENT;
    follower->moves = sent->moves;
    follower->cause = sent->cause;
    follower->command.status = status < 0 ? status : ringmc_answer_without_item(&follower->command);
}

struct ringmc_request *ringmc_purge_end(struct ringmc_router *router,
                                        struct ringmc_request *request)
{
    struct ringmc_purge *purge = RINGMC_CONTAINER_OF(request, struct ringmc_purge, request);
    const struct ringmc_key key = ringmc_request_key(request);
    /* Only "deleted" and "not found" prove anything. */
    if (request->command.status >= 0) {
        ringmc_copies_deleted(router->cluster, request->server, key, purge->clears.own);
        if (purge->clears.listed != 0) {
            ringmc_sharing_deleted(router->cluster, request->server, key, purge->clears.listed);
        }
    } else if (request->fate == RINGMC_REPLIED) {
        request->server->refuses_deletes_until =
            ringmc_router_now(router) + router->options->timeout;
    }
    struct ringmc_request *follower = purge->follower;
    if (follower) {
        ringmc_answer_in_place(follower, request);
    }
    ringmc_release(&router->options->allocator, purge);
    return follower;
}

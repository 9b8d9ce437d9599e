#include "route/purge.h"

#include "base/memory.h"
#include "cluster/copies.h"
#include "proto/key.h"

struct ringmc_purge *ringmc_purge_push(struct ringmc_conn_group *group,
                                       struct ringmc_server *server, struct ringmc_key key,
                                       uint64_t sent_at, enum ringmc_sender sender)
{
    const ringmc_allocator *allocator = &group->desk.options->allocator;
    struct ringmc_purge *purge = ringmc_allocate(allocator, sizeof *purge + key.length, 1);
    if (!purge) {
        return NULL;
    }
    purge->follower = NULL;
    purge->sent_at = sent_at;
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

/* The answer when there is no item; RINGMC_OK if the command has work to do even then. */
static ringmc_status answer_without_item(const struct ringmc_command *command)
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
                        const struct ringmc_request *request, uint64_t *sent_at)
{
    const int64_t now = ringmc_router_now(router);
    return ringmc_copies_may_be_suspect(router->view, server, now) &&
           ringmc_copies_is_suspect(router->cluster, router->view, server,
                                    ringmc_request_key(request), now, sent_at);
}

bool ringmc_push_guarded(struct ringmc_router *router, struct ringmc_server *server,
                         struct ringmc_request *request)
{
    uint64_t sent_at = 0;
    if (!ringmc_needs_purge(router, server, request, &sent_at)) {
        return ringmc_group_push(&router->group, server, request);
    }
    struct ringmc_purge *purge = ringmc_purge_push(
        &router->group, server, ringmc_request_key(request), sent_at, RINGMC_SENT_AS_PURGE);
    if (!purge) {
        return false;
    }
    purge->request.command.values = request->command.values;
    /* If it were sent, an old write could land between the delete and it. */
    if (answer_without_item(&request->command) != RINGMC_OK) {
        purge->follower = request;
        return true;
    }
    return ringmc_group_push(&router->group, server, request);
}

struct ringmc_request *ringmc_purge_end(struct ringmc_router *router,
                                        struct ringmc_request *request)
{
    struct ringmc_purge *purge = RINGMC_CONTAINER_OF(request, struct ringmc_purge, request);
    const ringmc_status status = request->command.status;
    /* Only "deleted" and "not found" prove anything. */
    if (status >= 0) {
        ringmc_copies_deleted(router->cluster, request->server, ringmc_request_key(request),
                              purge->sent_at);
    }
    struct ringmc_request *follower = purge->follower;
    if (follower) {
        follower->server = request->server;
        follower->fate = status >= 0 ? RINGMC_REPLIED : RINGMC_UNSENT;
        follower->moves = request->moves;
        follower->cause = request->cause;
        follower->command.status = status < 0 ? status : answer_without_item(&follower->command);
    }
    ringmc_release(&router->options->allocator, purge);
    return follower;
}

#include "client/purge.h"

#include "base/memory.h"
#include "client/channel.h"
#include "proto/key.h"

struct purge {
    struct ringmc_request request;
    struct ringmc_request *follower; /* which is answered by this delete instead of being sent */
    uint64_t sent_at;
    char key[];
};

static struct purge *send_purge(ringmc_channel *channel, struct ringmc_server *server,
                                struct ringmc_key key, uint64_t sent_at, ringmc_request_fn *on_end)
{
    struct ringmc_conn *conn = ringmc_channel_conn(channel, server);
    struct purge *purge =
        conn ? ringmc_allocate(&channel->options->allocator, sizeof *purge + key.length, 1) : NULL;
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
        .on_end = on_end,
    };
    ringmc_conn_push(conn, &purge->request);
    return purge;
}

bool ringmc_purge_send(ringmc_channel *channel, struct ringmc_server *server, struct ringmc_key key,
                       uint64_t sent_at, ringmc_request_fn *on_end)
{
    return send_purge(channel, server, key, sent_at, on_end) != NULL;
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

void ringmc_purge_end(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    struct purge *purge = RINGMC_CONTAINER_OF(request, struct purge, request);
    const ringmc_status status = request->command.status;
    /* A server that cannot be asked about a binary key does not hold it either. */
    if (status >= 0 || status == RINGMC_ENOTSUP) {
        ringmc_copies_deleted(channel->cluster, request->server, ringmc_request_key(request),
                              purge->sent_at);
    }
    struct ringmc_request *follower = purge->follower;
    if (follower) {
        follower->server = request->server;
        follower->may_move = request->may_move;
        follower->command.status = status < 0 ? status : answer_without_item(&follower->command);
        follower->on_end(channel, follower, cause);
    }
    ringmc_release(&channel->options->allocator, purge);
}

bool ringmc_send_guarded(ringmc_channel *channel, struct ringmc_server *server,
                         struct ringmc_request *request)
{
    const struct ringmc_key key = ringmc_request_key(request);
    uint64_t sent_at = 0;
    if (!ringmc_server_has_suspects(server) ||
        !ringmc_copies_is_suspect(channel->cluster, server, key, &sent_at)) {
        return ringmc_channel_send(channel, server, request);
    }
    struct purge *purge = send_purge(channel, server, key, sent_at, ringmc_purge_end);
    if (!purge) {
        return false;
    }
    purge->request.command.values = request->command.values;
    /* If it were sent, an old write could land between the delete and it. */
    if (answer_without_item(&request->command) != RINGMC_OK) {
        purge->follower = request;
        return true;
    }
    return ringmc_channel_send(channel, server, request);
}

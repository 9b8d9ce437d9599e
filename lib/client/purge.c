#include "client/purge.h"

#include "base/memory.h"
#include "client/channel.h"
#include "proto/key.h"

struct purge {
    struct ringmc_request request;
    uint64_t sent_at;
    char key[];
};

bool ringmc_purge_send(ringmc_channel *channel, struct ringmc_server *server, struct ringmc_key key,
                       uint64_t sent_at, struct ringmc_arena *owner, ringmc_request_fn *on_end)
{
    struct ringmc_conn *conn = ringmc_channel_conn(channel, server);
    struct purge *purge =
        conn ? ringmc_allocate(&channel->options->allocator, sizeof *purge + key.length, 1) : NULL;
    if (!purge) {
        return false;
    }
    purge->sent_at = sent_at;
    purge->request = (struct ringmc_request){
        .command = {.verb = RINGMC_VERB_DELETE,
                    .key = memcpy(purge->key, key.bytes, key.length),
                    .key_len = key.length,
                    .binary_key = !ringmc_key_is_text(key.bytes, key.length),
                    .values = owner},
        .on_end = on_end,
    };
    ringmc_conn_push(conn, &purge->request);
    return true;
}

void ringmc_purge_end(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    (void)cause;
    struct purge *purge = RINGMC_CONTAINER_OF(request, struct purge, request);
    /* A server that cannot be asked about a binary key does not hold it either. */
    if (request->command.status >= 0 || request->command.status == RINGMC_ENOTSUP) {
        const struct ringmc_key key = {.bytes = purge->key, .length = request->command.key_len};
        ringmc_copies_deleted(channel->cluster, request->server, key, purge->sent_at);
    }
    ringmc_release(&channel->options->allocator, purge);
}

bool ringmc_send_guarded(ringmc_channel *channel, struct ringmc_server *server,
                         struct ringmc_request *request, uint32_t hash)
{
    struct ringmc_command *command = &request->command;
    const struct ringmc_key key = {command->key, command->key_len, hash};
    uint64_t sent_at = 0;
    if (ringmc_server_has_suspects(server) &&
        ringmc_copies_is_suspect(channel->cluster, server, key, &sent_at) &&
        !ringmc_purge_send(channel, server, key, sent_at, command->values, ringmc_purge_end)) {
        return false;
    }
    return ringmc_channel_send(channel, server, request);
}

/*
 * Takes the requests of stopping batches off a connection. In an event loop other batches share it,
 * so a request that is in flight leaves an orphan in its place, which reads and drops the reply.
 */
#include "base/memory.h"
#include "client/channel.h"

struct orphan {
    struct ringmc_request request;
    char key[];
};

/* The other copies were settled when the request was withdrawn. That leaves the one it made. */
static void on_orphan_end(ringmc_channel *channel, struct ringmc_request *request,
                          const char *cause)
{
    (void)cause;
    const struct ringmc_command *command = &request->command;
    if (ringmc_command_is(command, RINGMC_WRITES) && command->verb != RINGMC_VERB_DELETE) {
        struct ringmc_copy copy = ringmc_request_copy(request);
        /* Nobody is left to check a pulled copy against a delete that overtook it. */
        if (command->verb == RINGMC_VERB_ADD_CAS && command->status == RINGMC_OK) {
            copy.state = RINGMC_COPY_PENDING;
        }
        const struct ringmc_write write = {ringmc_request_key(request), &copy, 1, false};
        ringmc_copies_settle(channel->cluster, &write);
    }
    ringmc_release(&channel->options->allocator, request);
}

/*
 * Copy what is left to write of a value that its owner is about to get back. It stays the value
 * part, as only progress with that counts as a sign of life.
 */
static bool own_unwritten(struct ringmc_conn *conn)
{
    struct iovec *head = &conn->out[RINGMC_OUT_HEAD];
    struct iovec *value = &conn->out[RINGMC_OUT_VALUE];
    struct ringmc_buffer copy = {0};
    if (!ringmc_buffer_append(&copy, conn->decoder.allocator, head->iov_base, head->iov_len) ||
        !ringmc_buffer_append(&copy, conn->decoder.allocator, value->iov_base, value->iov_len)) {
        ringmc_buffer_release(&copy, conn->decoder.allocator);
        return false;
    }
    ringmc_buffer_release(&conn->unwritten, conn->decoder.allocator);
    conn->unwritten = copy;
    head->iov_base = copy.bytes;
    value->iov_base = copy.bytes + head->iov_len;
    return true;
}

static void redirect_decoder(struct ringmc_decoder *decoder, const struct ringmc_command *command,
                             struct ringmc_command *orphan)
{
    /* Until it is a hit, its item is from an earlier run, in memory that may be another's now. */
    const struct ringmc_item *item = &command->item;
    if (command->status == RINGMC_OK && decoder->value && item->value &&
        decoder->value + decoder->value_left == item->value + item->length) {
        decoder->value = NULL;
    }
    if (decoder->expected == command) {
        decoder->expected = orphan;
    }
}

static struct ringmc_command *make_orphan(struct ringmc_conn *conn, struct ringmc_command *command)
{
    const bool lends_value =
        command->next == conn->unsent && conn->out[RINGMC_OUT_VALUE].iov_len > 0;
    if (lends_value && !own_unwritten(conn)) {
        return NULL;
    }
    struct orphan *orphan =
        ringmc_allocate(conn->decoder.allocator, sizeof *orphan + command->key_len, 1);
    if (!orphan) {
        return NULL;
    }
    orphan->request = *ringmc_request_of(command);
    orphan->request.on_end = on_orphan_end;
    orphan->request.is_orphan = true;
    struct ringmc_command *copy = &orphan->request.command;
    copy->key = memcpy(orphan->key, command->key, command->key_len);
    copy->value = NULL;
    copy->values = NULL;
    copy->item.value = NULL;
    redirect_decoder(&conn->decoder, command, copy);
    return copy;
}

/* The withdrawn ones end only once the queue is whole again, as that may add to it. */
struct withdrawn {
    struct ringmc_command *first;
    struct ringmc_command **end;
};

static void set_aside(struct withdrawn *withdrawn, struct ringmc_command *command)
{
    *withdrawn->end = command;
    withdrawn->end = &command->next;
    command->next = NULL;
}

/* False if one in flight could not be replaced, for lack of memory. */
static bool take_out(struct ringmc_conn *conn, struct withdrawn *withdrawn)
{
    struct ringmc_command **link = &conn->first;
    for (; *link != conn->unsent; link = &(*link)->next) {
        struct ringmc_command *command = *link;
        if (ringmc_command_stopper(command)) {
            struct ringmc_command *orphan = make_orphan(conn, command);
            if (!orphan) {
                return false;
            }
            *link = orphan;
            ringmc_request_of(command)->was_sent = true;
            set_aside(withdrawn, command);
        }
        conn->last = *link;
    }
    struct ringmc_command **const unsent = link;
    while (*link) {
        struct ringmc_command *command = *link;
        if (ringmc_command_stopper(command)) {
            *link = command->next;
            set_aside(withdrawn, command);
        } else {
            conn->last = command;
            link = &command->next;
        }
    }
    conn->unsent = *unsent;
    return true;
}

static bool has_stopping_request(const struct ringmc_conn *conn)
{
    const struct ringmc_command *command = conn->first;
    while (command && !ringmc_command_stopper(command)) {
        command = command->next;
    }
    return command != NULL;
}

void ringmc_conn_withdraw(struct ringmc_conn *conn)
{
    if (!has_stopping_request(conn)) {
        return;
    }
    if (conn->channel->role != RINGMC_CHANNEL_LOOP) {
        /* Callers whose deadline is shorter than the timeout would never find the server out. */
        conn->server->doubted = true;
        ringmc_cluster_want_care(conn->channel->cluster, 0);
        ringmc_conn_restart(conn);
        return;
    }
    if (conn->channel->loop.is_closing) {
        ringmc_conn_restart(conn);
        return;
    }
    struct withdrawn withdrawn = {NULL, &withdrawn.first};
    if (!take_out(conn, &withdrawn)) {
        ringmc_conn_restart(conn);
    }
    /* With nothing left it stops connecting, and would not find out a server that is gone. */
    if (!conn->first && conn->link.state != RINGMC_LINK_OPEN) {
        conn->server->doubted = true;
        ringmc_cluster_want_care(conn->channel->cluster, 0);
    }
    ringmc_conn_want_service(conn);
    while (withdrawn.first) {
        struct ringmc_request *request = ringmc_request_of(withdrawn.first);
        withdrawn.first = request->command.next;
        const ringmc_batch *batch = ringmc_command_stopper(&request->command);
        ringmc_conn_end_request(conn, request, batch->stop_status, batch->stop_cause);
    }
}

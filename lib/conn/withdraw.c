/*
 * Takes some requests off a connection that others share. One that is in flight leaves an orphan in
 * its place, which reads and drops the reply.
 */
#include "base/error.h"
#include "base/memory.h"
#include "conn/conn.h"
#include "conn/fence.h"

#include <string.h>

struct orphan {
    struct ringmc_request request;
    char key[];
};

/* Copy what is left to write of a value that its owner is about to get back. */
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
    orphan->request.sender = RINGMC_ORPHAN;
    orphan->request.fate = RINGMC_LOST;
    struct ringmc_command *copy = &orphan->request.command;
    copy->key = memcpy(orphan->key, command->key, command->key_len);
    copy->value = NULL;
    copy->values = NULL;
    copy->item.value = NULL;
    redirect_decoder(&conn->decoder, command, copy);
    return copy;
}

static bool is_unwanted(struct ringmc_command *command)
{
    return ringmc_request_of(command)->fate == RINGMC_UNWANTED;
}

static void hand_back(struct ringmc_conn *conn, struct ringmc_command *command,
                      enum ringmc_fate fate, ringmc_status status)
{
    ringmc_request_of(command)->fate = (uint8_t)fate;
    ringmc_conn_end_request(conn, ringmc_request_of(command), status, NULL);
}

size_t ringmc_conn_withdraw(struct ringmc_conn *conn, ringmc_status status)
{
    size_t orphans = 0;
    struct ringmc_command **link = &conn->first;
    for (; *link != conn->unsent; link = &(*link)->next) {
        struct ringmc_command *command = *link;
        if (is_unwanted(command)) {
            struct ringmc_command *orphan = make_orphan(conn, command);
            if (!orphan) {
                (void)RINGMC_FAIL_NOMEM(&conn->decoder.cause);
                ringmc_conn_end(conn, RINGMC_EAGAIN);
                return orphans;
            }
            *link = orphan;
            orphans += ringmc_command_is(command, RINGMC_WRITES);
            const bool is_fence = ringmc_orphan_is_fence(conn->desk, command);
            conn->server->fences += is_fence;
            hand_back(conn, command, is_fence ? RINGMC_MAY_LAND : RINGMC_LOST, status);
        }
        conn->last = *link;
    }
    struct ringmc_command **const unsent = link;
    while (*link) {
        struct ringmc_command *command = *link;
        if (is_unwanted(command)) {
            *link = command->next;
            hand_back(conn, command, RINGMC_UNSENT, status);
        } else {
            conn->last = command;
            link = &command->next;
        }
    }
    conn->unsent = *unsent;
    ringmc_conn_want_service(conn);
    return orphans;
}

void ringmc_conn_replace(struct ringmc_conn *conn, struct ringmc_command **link,
                         struct ringmc_command *copy)
{
    const struct ringmc_command *original = *link;
    struct ringmc_command **const holders[] = {link, &conn->unsent, &conn->last,
                                               &conn->decoder.expected};
    for (size_t i = 0; i < RINGMC_COUNT_OF(holders); i++) {
        if (*holders[i] == original) {
            *holders[i] = copy;
        }
    }
}

/* A command on its way to one server, and who hears of its end. */
#ifndef RINGMC_CLIENT_REQUEST_H
#define RINGMC_CLIENT_REQUEST_H

#include "cluster/copies.h"
#include "proto/command.h"

#include <ringmc/channel.h>

struct ringmc_request;

/*
 * Called once, with the status in the command. `cause` goes with a failure and lasts for the call.
 * It may queue requests, this one included, but does no I/O.
 */
typedef void ringmc_request_fn(ringmc_channel *channel, struct ringmc_request *request,
                               const char *cause);

struct ringmc_request {
    struct ringmc_command command; /* first, so that a queue of commands is one of requests */
    ringmc_request_fn *on_end;
    struct ringmc_server *server;

    uint32_t hash; /* its key's position on the ring */

    bool is_orphan; /* its caller has left, and it is not to be sent again */

    /* What befell it, if its connection was closed under it. */
    bool was_sent;
    bool may_land; /* the server may still apply it: see fence.h */
    bool may_move; /* it failed with its server, and can be sent to another */
};

static inline struct ringmc_request *ringmc_request_of(struct ringmc_command *command)
{
    return (struct ringmc_request *)(void *)command;
}

static inline struct ringmc_key ringmc_request_key(const struct ringmc_request *request)
{
    return (struct ringmc_key){request->command.key, request->command.key_len, request->hash};
}

/* Whether the server ran the command, or refused it, and said so. */
static inline bool ringmc_request_was_answered(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    return status >= 0 || status == RINGMC_ESERVER || status == RINGMC_ETOOBIG ||
           status == RINGMC_ENOTNUMBER || status == RINGMC_ENOTSUP;
}

/* What a write that has ended left on its server. */
struct ringmc_copy ringmc_request_copy(const struct ringmc_request *request);

#endif

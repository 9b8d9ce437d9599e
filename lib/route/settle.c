#include "route/settle.h"

#include "proto/lifetime.h"

/* A set that is too big is the exception: the server drops the old item. */
static bool was_turned_down(const struct ringmc_command *command)
{
    return command->status == RINGMC_ENOTSUP || command->status == RINGMC_ENOTNUMBER ||
           (command->status == RINGMC_ETOOBIG && command->verb != RINGMC_VERB_SET);
}

static enum ringmc_copy_state state_after(const struct ringmc_request *request)
{
    const struct ringmc_command *command = &request->command;
    if (request->fate == RINGMC_UNSENT) {
        return RINGMC_COPY_UNTOUCHED;
    }
    if (request->fate == RINGMC_MAY_LAND) {
        return RINGMC_COPY_PENDING;
    }
    if (command->status < 0) {
        return was_turned_down(command) ? RINGMC_COPY_UNTOUCHED : RINGMC_COPY_UNKNOWN;
    }
    return command->verb == RINGMC_VERB_DELETE || command->status != RINGMC_OK
               ? RINGMC_COPY_NONE
               : RINGMC_COPY_CURRENT;
}

/* Where the command does not say, it is the cap that every copy on a stand-in was given. */
static uint32_t longest_lifetime_s(const struct ringmc_router *router,
                                   const struct ringmc_command *command)
{
    const bool sets_it = ringmc_command_is(command, RINGMC_HAS_TTL) &&
                         (command->verb != RINGMC_VERB_INVALIDATE || command->exptime != 0);
    if (!sets_it) {
        return ringmc_failover_ttl_s(router->options);
    }
    if (command->exptime <= RINGMC_LONGEST_RELATIVE_S) {
        return command->exptime;
    }
    return (uint32_t)ringmc_later(command->exptime - ringmc_unix_time(), 1);
}

struct ringmc_copy ringmc_settle_copy_of(const struct ringmc_router *router,
                                         const struct ringmc_request *request)
{
    return (struct ringmc_copy){request->server, state_after(request),
                                longest_lifetime_s(router, &request->command), request->moves};
}

bool ringmc_settle_has_stand_ins(const struct ringmc_router *router, uint32_t hash)
{
    struct ringmc_route stand_ins;
    ringmc_view_others_stand_ins(router->view, hash, &stand_ins);
    return stand_ins.count > 0;
}

/*
 * One that began before it could know is no later than any copy that others trust there. Putting
 * those on record too would have each named server get the next one named.
 */
static bool knew_of_stand_ins(const struct ringmc_request *request)
{
    return request->sender == RINGMC_SENT_BY_ENTRY &&
           ((const ringmc_entry *)(const void *)request)->has_stand_ins;
}

uint64_t ringmc_settle(const struct ringmc_router *router, const struct ringmc_request *request,
                       const struct ringmc_copy *copies, size_t count, bool changed)
{
    if (request->command.is_transient ||
        (!ringmc_write_has_traces(copies, count, changed) && ringmc_view_all_up(router->view))) {
        return 0;
    }
    /* Not the turn's time: a copy's lifetime may have begun in a pause since then. */
    const struct ringmc_write write = {
        ringmc_request_key(request), copies, count, changed, ringmc_now(),
        knew_of_stand_ins(request),  false};
    return ringmc_copies_settle(router->cluster, &write);
}

uint64_t ringmc_settle_request(const struct ringmc_router *router,
                               const struct ringmc_request *request, bool is_last)
{
    if (!ringmc_command_is(&request->command, RINGMC_WRITES)) {
        return 0;
    }
    const struct ringmc_copy copy = ringmc_settle_copy_of(router, request);
    return ringmc_settle(router, request, &copy, 1, is_last && copy.state != RINGMC_COPY_UNTOUCHED);
}

void ringmc_settle_attempt(const struct ringmc_router *router, const struct ringmc_request *request)
{
    if (request->fate != RINGMC_UNSENT) {
        (void)ringmc_settle_request(router, request, false);
    }
}

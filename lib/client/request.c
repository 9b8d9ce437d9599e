#include "client/request.h"

/* A set that is too big is the exception: the server drops the old item. */
static bool was_turned_down(const struct ringmc_command *command)
{
    return command->status == RINGMC_ENOTSUP || command->status == RINGMC_ENOTNUMBER ||
           (command->status == RINGMC_ETOOBIG && command->verb != RINGMC_VERB_SET);
}

static enum ringmc_copy_state state_after(const struct ringmc_request *request)
{
    const struct ringmc_command *command = &request->command;
    if (!request->server || !(request->was_sent || ringmc_request_was_answered(request))) {
        return RINGMC_COPY_UNTOUCHED;
    }
    if (request->may_land) {
        return RINGMC_COPY_PENDING;
    }
    if (command->status < 0) {
        return was_turned_down(command) ? RINGMC_COPY_UNTOUCHED : RINGMC_COPY_UNKNOWN;
    }
    return command->verb == RINGMC_VERB_DELETE || command->status == RINGMC_MISS
               ? RINGMC_COPY_GONE
               : RINGMC_COPY_CURRENT;
}

struct ringmc_copy ringmc_request_copy(const struct ringmc_request *request)
{
    return (struct ringmc_copy){request->server, state_after(request)};
}

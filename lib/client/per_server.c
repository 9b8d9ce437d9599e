/* Adding a command for each server to a batch. */
#include "base/error.h"
#include "client/batch.h"
#include "client/client.h"
#include "proto/key.h"

enum {
    MOST_LEVEL_DIGITS = 10
};

static ringmc_status check_for_all(ringmc_op op, const char *argument, ringmc_error *error)
{
    if (!ringmc_op_is(op, RINGMC_FOR_SERVER)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "operation %d is not one for servers", (int)op);
    }
    if (op == RINGMC_OP_VERBOSITY) {
        const size_t digits = strspn(argument, "0123456789");
        return digits > 0 && digits <= MOST_LEVEL_DIGITS && argument[digits] == '\0'
                   ? RINGMC_OK
                   : RINGMC_FAIL(error, RINGMC_EINVAL, "verbosity takes a level, such as 1");
    }
    if (argument[0] != '\0' && op != RINGMC_OP_STATS) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "only stats and verbosity take an argument");
    }
    if (strlen(argument) > RINGMC_KEY_MAX || strpbrk(argument, "\r\n")) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the stats group has a line end or more than %d bytes", RINGMC_KEY_MAX);
    }
    return RINGMC_OK;
}

ringmc_status ringmc_batch_add_per_server(ringmc_batch *batch, ringmc_op op, const char *argument,
                                          ringmc_error *error)
{
    const char *words = argument ? argument : "";
    struct ringmc_view *view = NULL;
    ringmc_status status = check_for_all(op, words, error);
    if (status == RINGMC_OK) {
        status = ringmc_client_view(batch->client, &view, error);
    }
    if (status != RINGMC_OK) {
        return status;
    }

    /* What a flush left on the previous list would be fetched back from there. */
    const struct ringmc_layout *layout = view->layout;
    const size_t count = op == RINGMC_OP_FLUSH ? layout->member_count : layout->current.count;
    for (size_t i = 0; i < count; i++) {
        struct ringmc_server *server =
            i < layout->current.count ? layout->current.servers[i] : layout->members[i];
        ringmc_entry *entry =
            ringmc_batch_add_for_server(batch, (enum ringmc_verb)op, words, server);
        if (entry && op == RINGMC_OP_FLUSH) {
            entry->request.command.number = view->generation;
        }
    }
    ringmc_view_release(view);
    return batch->lacks_entries ? RINGMC_FAIL_NOMEM(error) : RINGMC_OK;
}

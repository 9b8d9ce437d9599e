#include "route/trace.h"

const char *ringmc_op_text(ringmc_op op)
{
    static const char *const names[] = {
        [RINGMC_OP_GET] = "get",         [RINGMC_OP_GETS] = "gets",
        [RINGMC_OP_GAT] = "gat",         [RINGMC_OP_GATS] = "gats",
        [RINGMC_OP_SET] = "set",         [RINGMC_OP_ADD] = "add",
        [RINGMC_OP_REPLACE] = "replace", [RINGMC_OP_APPEND] = "append",
        [RINGMC_OP_PREPEND] = "prepend", [RINGMC_OP_CAS] = "cas",
        [RINGMC_OP_INCR] = "incr",       [RINGMC_OP_DECR] = "decr",
        [RINGMC_OP_DELETE] = "delete",   [RINGMC_OP_TOUCH] = "touch",
        [RINGMC_OP_INSPECT] = "inspect", [RINGMC_OP_INVALIDATE] = "invalidate",
        [RINGMC_OP_VERSION] = "version", [RINGMC_OP_STATS] = "stats",
        [RINGMC_OP_FLUSH] = "flush",     [RINGMC_OP_VERBOSITY] = "verbosity",
    };
    return (size_t)op < RINGMC_COUNT_OF(names) && names[op] ? names[op] : "unknown";
}

static ringmc_op op_of(enum ringmc_verb verb)
{
    switch (verb) {
    case RINGMC_VERB_READ_CAS:
        return RINGMC_OP_GETS;
    case RINGMC_VERB_ADD_CAS:
        return RINGMC_OP_ADD;
    case RINGMC_VERB_DELETE_CAS:
        return RINGMC_OP_DELETE;
    default:
        return verb < RINGMC_VERB_FIRST_INTERNAL ? (ringmc_op)verb : RINGMC_OP_STATS;
    }
}

static size_t value_len_of(const struct ringmc_command *command)
{
    if (ringmc_command_is(command, RINGMC_HAS_VALUE)) {
        return command->value_len;
    }
    return command->status == RINGMC_OK && command->item.value ? command->item.length : 0;
}

/* All but the server, the key's length and the times. */
static ringmc_trace describe(const ringmc_batch *batch, const struct ringmc_request *request)
{
    const struct ringmc_command *command = &request->command;
    ringmc_trace trace = {
        .op = op_of(command->verb),
        .status = command->status == RINGMC_EAGAIN ? RINGMC_EDOWN : command->status,
        .server = "",
        .key = ringmc_command_is(command, RINGMC_FOR_KEY) ? command->key + batch->prefix_len : "",
        .value_len = value_len_of(command),
        .cause = "",
        .batch = batch,
        .is_auxiliary = command->is_side_item,
    };
    if (trace.status < 0) {
        trace.cause = request->cause ? request->cause : ringmc_status_text(trace.status);
    }
    return trace;
}

void ringmc_trace_end(struct ringmc_request *request, ringmc_entry *entry, int64_t now)
{
    struct ringmc_command *command = &request->command;
    const ringmc_batch *batch = ringmc_command_batch(command);
    const int64_t delay = command->queued_at - 1;
    command->queued_at = 0;
    /* An orphan was reported when its batch left it. */
    if (!batch) {
        return;
    }
    ringmc_trace trace = describe(batch, request);
    trace.server = request->server->address;
    trace.key_len =
        ringmc_command_is(command, RINGMC_FOR_KEY) ? command->key_len - batch->prefix_len : 0;
    trace.delay_us = (uint64_t)delay;
    trace.duration_us = (uint64_t)ringmc_later(now - batch->began - delay, 0);
    trace.is_auxiliary |= !entry;
    if (entry) {
        entry->was_traced = true;
    }
    batch->options->on_trace(batch->options->trace_data, &trace);
}

void ringmc_trace_end_batch(ringmc_batch *batch, int64_t now)
{
    for (size_t i = 0; i < batch->count; i++) {
        size_t length = 0;
        ringmc_entry *entry = ringmc_batch_stretch(batch, i, &length);
        if (!entry->was_traced) {
            ringmc_trace trace = describe(batch, &entry->request);
            trace.key_len = entry->key_len;
            trace.duration_us = (uint64_t)ringmc_later(now - batch->began, 0);
            batch->options->on_trace(batch->options->trace_data, &trace);
        }
        entry->was_traced = false;
        entry->request.command.queued_at = 0;
    }
}

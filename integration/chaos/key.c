#include "chaos/key.h"

#include "support/scratch.h"

#include <inttypes.h>

const char *op_name(ringmc_op op)
{
    static const char *const names[] = {
        "get",     "gets", "gat",  "gats", "set",    "add",   "replace", "append",
        "prepend", "cas",  "incr", "decr", "delete", "touch", "inspect", "invalidate",
    };
    return names[op];
}

void key_record(struct key *key, const struct record *record)
{
    model_apply(&key->model, &record->exchange);
    key->history[key->record_count++ % KEY_HISTORY] = *record;
}

/* Each write has flags of its own, so they say where a value came from. */
static const char *describe_value(struct value value)
{
    if (value.length > 0) {
        return textf(" #%" PRIu32 " (%zu bytes)", value.flags, value.length);
    }
    if (value.flags > 0) {
        return textf(" #%" PRIu32 " = %" PRIu64, value.flags, value.digest);
    }
    return value.digest > 0 ? textf(" %" PRIu64, value.digest) : "";
}

static const char *describe_record(const struct record *record)
{
    const struct exchange *exchange = &record->exchange;
    return textf("%6" PRId64 " ms  call %" PRIu64 ", %" PRId64 " of %" PRIu32
                 " ms: %s%s%s -> %s%s %s %s\n",
                 record->start_ms, record->call, record->end_ms - record->start_ms,
                 record->deadline_ms, op_name(exchange->op), exchange->expires ? " to expire" : "",
                 describe_value(exchange->sent), ringmc_status_text(exchange->status),
                 describe_value(exchange->seen), record->label, record->server);
}

const char *key_history(const struct key *key)
{
    const char *text = textf("The last requests for %s:\n", key->name);
    const size_t first = key->record_count > KEY_HISTORY ? key->record_count - KEY_HISTORY : 0;
    for (size_t i = first; i < key->record_count; i++) {
        text = textf("%s%s", text, describe_record(&key->history[i % KEY_HISTORY]));
    }
    return text;
}

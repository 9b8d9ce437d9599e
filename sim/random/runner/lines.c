#include "runner/lines.h"

#include "history/query.h"

enum {
    MOST_PARTS_SHOWN = 5
};

static void print_set(char letter, unsigned set, FILE *out)
{
    if (set == EVERY) {
        (void)fprintf(out, " %c*", letter);
        return;
    }
    for (unsigned index = 0; set >> index; index++) {
        if (set & bit(index)) {
            (void)fprintf(out, " %c%u", letter, index);
        }
    }
}

/* "w7", or for what appends or increments made of it "w12+w9+w7". */
static void print_version(const struct history *history, uint32_t id, FILE *out)
{
    (void)fputs(id ? "" : "unknown bytes", out);
    for (unsigned shown = 0; id; id = history->versions.at[id].parent, shown++) {
        const struct version *version = &history->versions.at[id];
        if (shown == MOST_PARTS_SHOWN && version->parent) {
            (void)fprintf(out, "+...+w%u", version->base);
            return;
        }
        (void)fprintf(out, "%sw%u", shown ? "+" : "", version->writer);
    }
}

static void print_entry(const struct history *history, uint32_t id, FILE *out)
{
    static const char *const ops[] = {"get",
                                      "gets",
                                      "gat",
                                      "gats",
                                      "set",
                                      "add",
                                      "replace",
                                      "append",
                                      "prepend",
                                      "cas",
                                      "incr",
                                      "decr",
                                      "delete",
                                      "touch",
                                      "inspect",
                                      "invalidate",
                                      [RINGMC_OP_VERSION] = "version",
                                      "stats",
                                      "flush"};
    const struct entry *entry = &history->entries.at[id];
    const struct call *call = call_of(history, id);
    if (entry->deed == DEED_HOLDING) {
        (void)fprintf(out, "s%u     readmitted by c%u, has", entry->holder, call->client);
    } else {
        (void)fprintf(out, "c%u.t%u  w%u %s", call->client, call->thread, id,
                      entry->deed == DEED_FETCH    ? "fetch"
                      : entry->deed == DEED_UPKEEP ? "upkeep"
                                                   : ops[entry->op]);
    }
    if (entry->key != NO_KEY) {
        (void)fprintf(out, " k%u", entry->key);
    }
}

void line_of_beginning(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    (void)key;
    const struct call *call = call_of(history, id);
    print_entry(history, id, out);
    (void)fprintf(out, " begins, with %.0f ms", in_ms(call->deadline));
    if (call->entry_count > 1) {
        (void)fprintf(out, ", in a batch of %u", call->entry_count);
    }
    if (call->channel) {
        (void)fprintf(out, ", on channel %u", call->channel);
    }
}

void line_of_result(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    (void)key;
    const struct entry *entry = &history->entries.at[id];
    const struct call *call = call_of(history, id);
    print_entry(history, id, out);
    (void)fputs(": ", out);
    if (entry->has_value) {
        print_version(history, entry->seen, out);
    } else {
        (void)fputs(ringmc_status_text(entry->status), out);
    }
    (void)fputs(call->was_cancelled ? ", cancelled" : "", out);
    if (call->excused >= MILLISECOND) {
        (void)fprintf(out, ", held up for %.3f ms", in_ms(call->excused));
    }
}

void line_of_visit(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    static const char *const verbs[] = {"get",    "touch",      "set",  "add",  "replace",
                                        "append", "prepend",    "cas",  "incr", "decr",
                                        "delete", "invalidate", "flush"};
    static const char *const outcomes[] = {"done",         "miss",      "not stored", "changed",
                                           "not a number", "too large", "no memory",  "refused"};
    (void)key;
    const struct visit *visit = &history->visits.at[id];
    (void)fprintf(out, "s%u     runs c%u's %s from connection %u: %s", visit->server, visit->client,
                  verbs[visit->verb], visit->conn, outcomes[visit->outcome]);
    if (visit->version) {
        (void)fputs(", holds ", out);
        print_version(history, visit->version, out);
    }
}

void line_of_note(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    static const char *const kinds[] = {
        [NOTE_EJECTED] = "ejects",          [NOTE_PROBING] = "probes",
        [NOTE_READMITTED] = "readmits",     [NOTE_OVERFLOW] = "overflows the journal of",
        [NOTE_ANSWERED] = "is answered by", [NOTE_MOVED] = "changes its address for",
    };
    (void)key;
    const struct note *note = &history->notes.at[id];
    (void)fprintf(out, "c%u     %s s%u%s%s", note->client, kinds[note->kind], note->server,
                  *note->cause ? ": " : "", note->cause);
}

void line_of_fault(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    (void)key;
    const struct fault *fault = &history->faults.at[id];
    (void)fprintf(out, "FAULT  %s", fault_name(fault->kind));
    print_set('s', fault->servers, out);
    print_set('c', fault->clients == EVERY ? 0 : fault->clients, out);
    if (fault->conn) {
        (void)fprintf(out, " connection %u", fault->conn);
    }
    if (fault->when.to != FOREVER) {
        (void)fprintf(out, ", felt until %.3f", in_ms(time_of(fault->when.to)));
    }
}

void line_of_list(const struct history *history, uint32_t id, uint32_t key, FILE *out)
{
    const struct list *list = &history->lists.at[id];
    (void)fprintf(out, "c%u     has list %u of", list->client, list->number);
    print_set('s', list->members, out);
    if (list->previous_number) {
        (void)fprintf(out, ", with previous %u", list->previous_number);
    }
    if (key == NO_KEY) {
        return;
    }
    const struct place place = list->places[key];
    (void)fprintf(out, "; k%u is on s%u", key, place.owner);
    print_set('s', place.homes & ~bit(place.owner), out);
    if (list->previous_number) {
        (void)fprintf(out, ", and was on s%u", place.old_owner);
        print_set('s', place.old_homes & ~bit(place.old_owner), out);
    }
}

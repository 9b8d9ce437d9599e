#include "history/query.h"

enum deed deed_of(ringmc_op op)
{
    switch (op) {
    case RINGMC_OP_SET:
    case RINGMC_OP_ADD:
    case RINGMC_OP_REPLACE:
    case RINGMC_OP_CAS:
        return DEED_STORE;
    case RINGMC_OP_APPEND:
    case RINGMC_OP_PREPEND:
    case RINGMC_OP_INCR:
    case RINGMC_OP_DECR:
        return DEED_EXTEND;
    case RINGMC_OP_DELETE:
        return DEED_DELETE;
    case RINGMC_OP_TOUCH:
    case RINGMC_OP_INVALIDATE:
        return DEED_MARK;
    case RINGMC_OP_FLUSH:
        return DEED_FLUSH;
    case RINGMC_OP_VERSION:
    case RINGMC_OP_STATS:
        return DEED_ASK;
    default:
        return DEED_READ;
    }
}

bool changes_item(const struct entry *entry)
{
    if (entry->deed == DEED_READ) {
        return entry->op == RINGMC_OP_GAT || entry->op == RINGMC_OP_GATS;
    }
    return entry->deed != DEED_ASK && entry->deed != DEED_UPKEEP && entry->deed != DEED_HOLDING;
}

bool has_outdated(const struct entry *entry)
{
    if (entry->deed == DEED_DELETE) {
        return entry->status >= RINGMC_OK;
    }
    return entry->status == RINGMC_OK &&
           (entry->deed == DEED_STORE || entry->deed == DEED_EXTEND || entry->deed == DEED_FLUSH);
}

bool is_never_sent_twice(const struct entry *entry)
{
    return entry->deed == DEED_EXTEND ||
           (entry->deed == DEED_STORE &&
            (entry->op == RINGMC_OP_ADD || entry->op == RINGMC_OP_CAS));
}

bool places_value(const struct visit *visit)
{
    return visit->verb == MC_SET || visit->verb == MC_ADD || visit->verb == MC_REPLACE ||
           visit->verb == MC_CAS;
}

bool writes_value(const struct visit *visit)
{
    return places_value(visit) || visit->verb == MC_APPEND || visit->verb == MC_PREPEND ||
           visit->verb == MC_INCR || visit->verb == MC_DECR;
}

bool are_in_line(const struct history *history, uint32_t a, uint32_t b)
{
    const struct call *of_a = call_of(history, a);
    const struct call *of_b = call_of(history, b);
    return history->entries.at[a].key == history->entries.at[b].key &&
           (of_a == of_b || (of_a->channel != 0 && of_a->channel == of_b->channel));
}

bool precedes(const struct history *history, uint32_t first, uint32_t second)
{
    return call_of(history, first)->ended < call_of(history, second)->began ||
           (first < second && are_in_line(history, first, second));
}

bool is_part_of(const struct history *history, uint32_t entry, uint32_t version)
{
    for (; version; version = history->versions.at[version].parent) {
        if (history->versions.at[version].writer == entry) {
            return true;
        }
    }
    return false;
}

struct span with_pauses(const struct history *history, unsigned client, struct span when)
{
    for (uint32_t id = history->faults.last; id > 0; id--) {
        const struct fault *fault = &history->faults.at[id];
        if ((fault_traits(fault->kind) & PAUSES) && (fault->clients & bit(client)) &&
            overlap(fault->when,
                    (struct span){when.from - moments(history->terms.timeout), when.to})) {
            when.from = smaller(when.from, fault->when.to) - (fault->when.to - fault->when.from);
        }
    }
    return when;
}

bool had_fault(const struct history *history, struct scope scope, unsigned traits)
{
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        const struct fault *fault = &history->faults.at[id];
        const unsigned spared = (traits & DELAYS_PROBES) ? 0 : fault->spared >> 8 * scope.client;
        if (overlap(fault->when, scope.when) && (fault->servers & scope.servers & ~spared) &&
            (fault->clients & bit(scope.client)) && (fault_traits(fault->kind) & traits)) {
            return true;
        }
    }
    return false;
}

static bool is_of(const struct note *note, struct scope scope)
{
    return note->client == scope.client && (bit(note->server) & scope.servers);
}

bool had_note(const struct history *history, struct scope scope, unsigned kinds)
{
    for (uint32_t id = 1; id <= history->notes.last; id++) {
        const struct note *note = &history->notes.at[id];
        if ((bit(note->kind) & kinds) && is_of(note, scope) && overlap(note->when, scope.when)) {
            return true;
        }
    }
    return false;
}

/* By counting, as a paused thread can tell of an ejection after another has told of its end. */
/* A pause holds up the other threads, and a write that was given up goes on record. */
static bool was_interrupted(const struct history *history, struct span when)
{
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        const struct fault *fault = &history->faults.at[id];
        if ((fault_traits(fault->kind) & PAUSES) && overlap(fault->when, when)) {
            return true;
        }
    }
    for (uint32_t id = 1; id <= history->calls.last; id++) {
        const struct call *call = &history->calls.at[id];
        if ((call->was_cancelled || has_run_out(call)) && call->ended > when.from &&
            call->ended < when.to) {
            return true;
        }
    }
    return false;
}

bool was_sharing(const struct history *history, struct span when)
{
    const unsigned events = bit(NOTE_EJECTED) | bit(NOTE_OVERFLOW) | bit(NOTE_MOVED);
    /* A server is named for five seconds or intervals after its last ejection, and then recalled.
     */
    when.from -= moments(10 * larger(SECOND, history->terms.journal_interval));
    for (unsigned client = 0; history->terms.journal_interval && client < history->terms.clients;
         client++) {
        const struct scope scope = {EVERY, client, when};
        if (had_fault(history, scope, MAY_FAIL | MAY_LOSE) || had_note(history, scope, events) ||
            servers_out(history, scope) || count_lists(history, client, when) > 1) {
            return true;
        }
    }
    return history->terms.journal_interval != 0 && was_interrupted(history, when);
}

unsigned servers_out(const struct history *history, struct scope scope)
{
    int balance[MOST_MACHINES] = {0};
    for (uint32_t id = 1; id <= history->notes.last; id++) {
        const struct note *note = &history->notes.at[id];
        if (is_of(note, scope)) {
            balance[note->server] += note->kind == NOTE_EJECTED && note->when.from <= scope.when.to;
            balance[note->server] -=
                note->kind == NOTE_READMITTED && note->when.to < scope.when.from;
        }
    }
    unsigned out = 0;
    for (unsigned server = 0; server < MOST_MACHINES; server++) {
        out |= balance[server] > 0 ? bit(server) : 0;
    }
    return out;
}

moment last_note(const struct history *history, unsigned client, enum note_kind kind,
                 unsigned servers, moment at)
{
    const struct scope scope = {.servers = servers, .client = client};
    for (uint32_t id = history->notes.last; id > 0; id--) {
        const struct note *note = &history->notes.at[id];
        if (note->kind == kind && note->when.to < at && is_of(note, scope)) {
            return note->when.from;
        }
    }
    return 0;
}

unsigned homes_of(const struct history *history, unsigned client, uint32_t key, struct span when)
{
    unsigned homes = 0;
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == client && overlap(list->when, when)) {
            homes |= (unsigned)list->places[key].homes | list->places[key].old_homes;
        }
    }
    return homes;
}

unsigned count_lists(const struct history *history, unsigned client, struct span when)
{
    unsigned count = 0;
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        count += list->client == client && overlap(list->when, when);
    }
    return count;
}

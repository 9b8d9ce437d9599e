/* No needless failure: an entry fails only if its own servers are in trouble, or time is short. */
#include "checks/checks.h"
#include "history/query.h"

enum {
    /* To connect, clean, copy from `previous`, write, and see to the other copies. */
    TRIPS_PER_ENTRY = 12,
    TRIPS_PER_WINDOW = 4,
    BYTES_PER_ENTRY = 200,
    /* docs/event-loops.md: later batches wait behind one with about this many entries. */
    BLOCKING_ENTRIES = 2000,
    KEY_BUCKETS = 1024
};

/* A server may hang up on what it does not know. */
static size_t count_refused(const struct history *history, const struct call *call)
{
    size_t count = 0;
    for (uint32_t i = 0; i < call->entry_count; i++) {
        count += history->entries.at[call->first_entry + i].refusal != RINGMC_OK;
    }
    return count;
}

/* The replies to a batch that was given up still have to be read. */
static struct span time_in_queue(const struct history *history, const struct call *call)
{
    return (struct span){call->began - moments(history->terms.timeout), call->ended};
}

/* With replicas, those of one key go one at a time, and keep their places in the window. */
static size_t longest_line_of(const struct history *history, const struct call *call)
{
    if (!history->terms.has_replicas || call->entry_count <= BLOCKING_ENTRIES) {
        return 0;
    }
    uint32_t counts[KEY_BUCKETS] = {0};
    uint32_t most = 0;
    for (uint32_t i = 0; i < call->entry_count; i++) {
        const uint32_t count =
            ++counts[history->entries.at[call->first_entry + i].key % KEY_BUCKETS];
        most = count > most ? count : most;
    }
    return most;
}

static struct load load_of(const struct history *history, uint32_t number)
{
    const struct call *call = &history->calls.at[number];
    const uint32_t last = call->channel ? history->calls.last : number;
    struct load load = {.call = number, .longest_line = longest_line_of(history, call)};
    for (uint32_t id = call->channel ? 1 : number; id <= last; id++) {
        const struct call *other = &history->calls.at[id];
        if (other->channel == call->channel &&
            overlap(span_of(other), time_in_queue(history, call))) {
            load.entries += other->entry_count;
            load.bytes += other->bytes + (size_t)other->entry_count * BYTES_PER_ENTRY;
            load.refusals += count_refused(history, other);
        }
    }
    return load;
}

/* docs/event-loops.md: after a readmission or a new list, a batch waits for those in flight. */
static int64_t time_behind_others(const struct history *history, const struct call *call)
{
    moment free_from = call->began;
    for (const struct call *other = &history->calls.at[1]; call->channel && other < call; other++) {
        const struct scope since = {EVERY, call->client, {other->began, call->ended}};
        if (other->channel == call->channel && other->ended > free_from &&
            (had_note(history, since, bit(NOTE_READMITTED)) ||
             count_lists(history, call->client, since.when) > 1)) {
            free_from = other->ended;
        }
    }
    return time_of(free_from) - time_of(call->began);
}

static bool was_short_of_time(const struct history *history, uint32_t entry, struct load load)
{
    const struct terms *terms = &history->terms;
    const struct call *call = call_of(history, entry);
    /* A miss may go on to the key's home in each old list. */
    const size_t lists = terms->keeps_old_lists
                             ? count_lists(history, call->client, (struct span){0, call->ended})
                             : 0;
    const size_t trips = lists + load.longest_line + TRIPS_PER_ENTRY * (1 + load.refusals) +
                         TRIPS_PER_WINDOW * (load.bytes / terms->window);
    /* A shared journal is read first, and in a new pool it is made. */
    const size_t polls = terms->journal_interval != 0 ? 2 * TRIPS_PER_ENTRY : 0;
    int64_t spare = call->deadline - call->excused - (int64_t)(trips + polls) * terms->round_trip -
                    4 * terms->look_up - 2 * MILLISECOND - time_behind_others(history, call);
    /* It waits for each earlier write of its key, and for the reads before that one. */
    for (uint32_t id = history->entries.at[entry].earlier_write; id && spare >= 0;
         id = history->entries.at[id].earlier_write) {
        if (are_in_line(history, id, entry) &&
            overlap(span_of(call_of(history, id)), time_in_queue(history, call))) {
            spare -= 2 * TRIPS_PER_ENTRY * terms->round_trip;
        }
    }
    return spare < 0;
}

/* docs/event-loops.md has the two cases in which a channel's batch waits for other servers. */
static bool may_wait_for_all(const struct history *history, const struct call *call,
                             struct load load)
{
    struct span lately = {call->began - moments(2 * history->terms.timeout + call->deadline),
                          call->ended};
    /* What is in flight to a slow server may be as old as its slowness. */
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        const struct fault *fault = &history->faults.at[id];
        const bool is_slow = fault->kind == FAULT_SLOW_SERVER || fault->kind == FAULT_SLOW_LINK;
        if (is_slow && call->channel != 0 && overlap(fault->when, span_of(call))) {
            lately.from = smaller(lately.from, fault->when.from);
        }
    }
    const struct scope scope = {EVERY, call->client, lately};
    if (count_lists(history, call->client, lately) > 1 ||
        had_note(history, scope, bit(NOTE_READMITTED))) {
        return true;
    }
    return call->channel != 0 && load.entries - call->entry_count > BLOCKING_ENTRIES;
}

/* The old connections are given up before a new one is there to tell of the move. */
static bool was_moving(const struct history *history, struct scope scope)
{
    scope.when.to += moments(history->terms.timeout + 2 * history->accounts[scope.client].pace);
    return had_note(history, scope, bit(NOTE_MOVED));
}

static bool is_in_trouble(const struct history *history, struct scope scope)
{
    return had_fault(history, scope, MAY_FAIL) || servers_out(history, scope) ||
           was_moving(history, scope);
}

/* A connection that an old fault closed while it was idle is found out by its next request. */
static bool may_have_met_dead_conn(const struct history *history, const struct entry *entry,
                                   struct scope own)
{
    const struct call *call = &history->calls.at[entry->call];
    own.when.from = 0;
    return entry->status == RINGMC_EUNCERTAIN && !has_run_out(call) &&
           had_fault(history, own, MAY_EJECT);
}

static bool has_cause(const struct history *history, uint32_t entry, struct load *load)
{
    const struct entry *failed = &history->entries.at[entry];
    const struct call *call = call_of(history, entry);
    const struct scope anywhere = {EVERY, call->client,
                                   with_pauses(history, call->client, span_of(call))};
    struct scope own = anywhere;
    /* A fetch also needs its lease's server. */
    if (failed->key != NO_KEY && failed->deed != DEED_FETCH &&
        count_lists(history, call->client, (struct span){0, call->began}) > 0) {
        const moment since = history->terms.keeps_old_lists ? 0 : own.when.from;
        own.servers =
            homes_of(history, call->client, failed->key, (struct span){since, own.when.to});
    }
    if (is_in_trouble(history, own) || was_sharing(history, anywhere.when) ||
        (history->terms.recomputes && servers_out(history, anywhere)) ||
        may_have_met_dead_conn(history, failed, own)) {
        return true;
    }
    if (failed->status != RINGMC_ETIMEOUT && failed->status != RINGMC_EUNCERTAIN) {
        return false;
    }
    if (load->call != failed->call) {
        *load = load_of(history, failed->call);
    }
    /* A fetch may be waiting for a lease whose holder could not give it up. */
    return failed->deed == DEED_FETCH || was_short_of_time(history, entry, *load) ||
           (is_in_trouble(history, anywhere) && may_wait_for_all(history, call, *load));
}

/* One that has been well for a timeout, and that the client has no reason to think silent. */
static bool could_have_served(const struct history *history, const struct call *call,
                              unsigned server)
{
    const struct terms *terms = &history->terms;
    const int64_t pace = history->accounts[call->client].pace;
    struct scope scope = {bit(server), call->client, span_of(call)};
    scope.when.from -= moments(terms->timeout + 2 * pace);
    if (had_fault(history, scope, MAY_FAIL | DELAYS_PROBES)) {
        return false;
    }
    scope.when.from -= moments(time_to_settle(history, call->client));
    return !had_fault(history, scope, MAY_SILENCE | DELAYS_PROBES);
}

/* A listed server that was well, if the entry was told that it has none; else MOST_SERVERS. */
static unsigned find_overlooked(const struct history *history, uint32_t entry)
{
    const struct entry *failed = &history->entries.at[entry];
    const struct call *call = call_of(history, entry);
    if (failed->status != RINGMC_EDOWN || failed->key == NO_KEY || !history->terms.fails_over ||
        count_lists(history, call->client, (struct span){0, call->began}) == 0) {
        return MOST_SERVERS;
    }
    unsigned members = EVERY;
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == call->client && overlap(list->when, span_of(call))) {
            members &= list->members;
        }
    }
    unsigned server = 0;
    while (server < MOST_SERVERS &&
           !((members & bit(server)) && could_have_served(history, call, server))) {
        server++;
    }
    return server;
}

static bool was_asked_for(const struct entry *entry, const struct call *call)
{
    const bool is_cancel = entry->status == RINGMC_ECANCELED || entry->status == RINGMC_EUNCERTAIN;
    return entry->status == entry->refusal || entry->status == RINGMC_EBUSY ||
           (call->was_cancelled && is_cancel);
}

void check_failure(const struct history *history, uint32_t entry, struct memo *memo,
                   struct verdict *verdict)
{
    const struct entry *failed = &history->entries.at[entry];
    if (was_asked_for(failed, call_of(history, entry))) {
        return;
    }
    const unsigned overlooked = find_overlooked(history, entry);
    if (overlooked < MOST_SERVERS) {
        verdict_find(verdict, BREACH_NEEDLESS_FAILURE, finding_about(history, entry, entry),
                     "an entry found no server, though s%u was well", overlooked);
    } else if (!has_cause(history, entry, &memo->load)) {
        verdict_find(verdict, BREACH_NEEDLESS_FAILURE, finding_about(history, entry, entry),
                     "an entry gave '%s', though its servers were well and it had time",
                     ringmc_status_text(failed->status));
    } else {
        verdict->explained_failures++;
    }
}

/*
 * No needless miss. A key that one client alone uses, and has stored, must hit unless something
 * happened to it. As a clean-up may delete a new value along with an old one, "happened" reaches
 * back to the last moment before the store at which the client had nothing to clean up.
 */
#include "checks/checks.h"
#include "history/query.h"

/* To look a name up, connect, greet and send. */
enum {
    CALLS_TO_DELETE = 8
};

struct miss {
    const struct history *history;
    const struct entry *read;
    const struct call *store;
    struct scope scope; /* the servers that were asked about the key, and the time in question */
    bool is_uncopyable;
};

/* The last store that is known to be before the read, or 0 if a delete may have come since. */
static uint32_t find_store(const struct history *history, uint32_t reader)
{
    for (uint32_t id = history->entries.at[reader].last_write; id;
         id = history->entries.at[id].earlier_write) {
        const struct entry *write = &history->entries.at[id];
        if (write->deed == DEED_DELETE) {
            return 0;
        }
        if (write->deed == DEED_STORE && write->status == RINGMC_OK &&
            call_of(history, id)->ended < call_of(history, reader)->began) {
            return id;
        }
    }
    return 0;
}

/* Also finds the servers that were asked. */
static bool was_dropped_by_server(struct miss *miss)
{
    const struct history *history = miss->history;
    for (uint32_t id = miss->read->last_visit; id && history->visits.at[id].at > miss->store->began;
         id = history->visits.at[id].earlier) {
        const struct visit *visit = &history->visits.at[id];
        miss->scope.servers |= bit(visit->server);
        /* An item is not copied from `previous` in its last second, or once it is invalidated. */
        miss->is_uncopyable |=
            visit->verb == MC_INVALIDATE || visit->expires <= time_of(miss->scope.when.to) + SECOND;
        if (visit->expires <= time_of(miss->scope.when.to) || visit->outcome == MC_TOO_LARGE) {
            return true;
        }
    }
    for (uint32_t id = state_of(history, NO_KEY)->last_visit;
         id && history->visits.at[id].at > miss->store->began;
         id = history->visits.at[id].earlier) {
        const struct visit *visit = &history->visits.at[id];
        if (visit->at < miss->scope.when.to && (bit(visit->server) & miss->scope.servers)) {
            return true; /* a flush */
        }
    }
    return false;
}

/* Its connection broke, so it was applied or never will be. That is no reason to drop the item. */
static bool has_only_lost_its_reply(const struct history *history, uint32_t write)
{
    const struct call *call = call_of(history, write);
    return history->entries.at[write].status == RINGMC_EUNCERTAIN && !call->was_cancelled &&
           !has_run_out(call) &&
           had_fault(history, (struct scope){EVERY, call->client, span_of(call)}, ONLY_BREAKS);
}

static bool was_dropped_by_caller(const struct miss *miss)
{
    const struct history *history = miss->history;
    const moment may_land_from = miss->scope.when.from - moments(history->terms.timeout);
    for (uint32_t id = miss->read->last_write; id; id = history->entries.at[id].earlier_write) {
        const struct entry *write = &history->entries.at[id];
        const struct call *call = call_of(history, id);
        if (write->deed == DEED_DELETE && call->ended > miss->store->began) {
            return true;
        }
        /* A fetch does not say whether its store failed. */
        const bool may_have_failed = write->status < RINGMC_OK || write->deed == DEED_FETCH;
        if (may_have_failed && call->ended > may_land_from &&
            !has_only_lost_its_reply(history, id)) {
            return true;
        }
    }
    return false;
}

static bool is_same_home(struct place a, struct place b)
{
    return a.owner == b.owner && a.homes == b.homes;
}

static bool is_same_place(struct place a, struct place b)
{
    return is_same_home(a, b) && a.old_owner == b.old_owner && a.old_homes == b.old_homes;
}

static bool has_one_home(struct place place)
{
    return place.owner == place.old_owner && place.homes == place.old_homes;
}

/* A write that a new list overtakes may cost the item, as it cannot tell which copy is right. */
static bool has_write_across(const struct miss *miss, struct span change)
{
    const struct history *history = miss->history;
    for (uint32_t id = miss->read->last_write; id; id = history->entries.at[id].earlier_write) {
        if (overlap(span_of(call_of(history, id)), change)) {
            return true;
        }
    }
    return false;
}

/* Whether the key must still be found after a change from one list to the next. */
static bool keeps_key(const struct miss *miss, const struct list *from, const struct list *to)
{
    const struct place old = from->places[miss->read->key];
    const struct place new = to->places[miss->read->key];
    if (from->number == to->number && from->previous_number == to->previous_number) {
        return true;
    }
    const struct scope everywhere = {EVERY, miss->scope.client, miss->scope.when};
    if (servers_out(miss->history, everywhere)) {
        return false;
    }
    /* A server that has had the key before may still be due a delete of it. */
    const struct span before = {0, to->when.from - 1};
    const bool is_return = homes_of(miss->history, miss->scope.client, miss->read->key, before) &
                           new.homes & ~old.homes;
    const bool is_followed = !is_return && miss->history->terms.copies_moved_keys &&
                             !miss->is_uncopyable && has_one_home(old) &&
                             new.old_owner == old.owner &&new.old_homes == old.homes &&
                             miss->store->ended < to->when.from &&
                             !has_write_across(miss, (struct span){to->when.from, from->when.to});
    return is_same_place(old, new) || is_followed;
}

static bool has_moved(const struct miss *miss)
{
    const struct history *history = miss->history;
    const struct list *last = NULL;
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == miss->scope.client && overlap(list->when, miss->scope.when)) {
            if (last && !keeps_key(miss, last, list)) {
                return true;
            }
            last = list;
        }
    }
    return false;
}

/* Once an ejected server answers, the copies on its stand-ins are deleted. */
static bool is_on_its_way_back(const struct miss *miss, unsigned server)
{
    struct scope scope = {bit(server), miss->scope.client, miss->scope.when};
    scope.when.from =
        last_note(miss->history, scope.client, NOTE_EJECTED, scope.servers, scope.when.to);
    return had_note(miss->history, scope, bit(NOTE_ANSWERED));
}

static bool was_rerouted(const struct miss *miss)
{
    const struct history *history = miss->history;
    struct scope scope = miss->scope;
    scope.servers = homes_of(history, scope.client, miss->read->key, scope.when);
    if (history->terms.recomputes || servers_out(history, scope)) {
        scope.servers = EVERY;
    }
    const unsigned out = servers_out(history, scope);
    for (unsigned server = 0; server < MOST_SERVERS; server++) {
        if ((out & bit(server)) && is_on_its_way_back(miss, server)) {
            return true;
        }
    }
    return had_note(history, scope, bit(NOTE_EJECTED) | bit(NOTE_READMITTED));
}

/* Where a journal has lost track, keys are deleted before they are read, and no metric says so. */
static bool may_be_distrusted(const struct miss *miss)
{
    struct scope so_far = miss->scope;
    so_far.when.from = 0;
    return had_note(miss->history, so_far, bit(NOTE_OVERFLOW));
}

static bool is_explained(struct miss *miss)
{
    const struct history *history = miss->history;
    if (was_dropped_by_server(miss)) {
        return true;
    }
    /* A delete that was queued before then takes the upkeep some calls to send. */
    const int64_t delay = CALLS_TO_DELETE * history->accounts[miss->scope.client].pace;
    miss->scope.when.from = last_note(history, miss->scope.client, NOTE_CALM, EVERY,
                                      miss->store->began - moments(delay));
    miss->scope.when = with_pauses(history, miss->scope.client, miss->scope.when);
    struct scope with_homes = miss->scope;
    with_homes.servers = homes_of(history, miss->scope.client, miss->read->key, miss->scope.when);
    with_homes.servers &= ~servers_out(history, with_homes);
    with_homes.servers |= miss->scope.servers;
    return had_fault(history, with_homes, MAY_LOSE) ||
           had_note(history, with_homes, bit(NOTE_MOVED)) || was_rerouted(miss) ||
           was_sharing(history, miss->scope.when) || has_moved(miss) || may_be_distrusted(miss) ||
           was_dropped_by_caller(miss);
}

void check_miss(const struct history *history, uint32_t entry, struct memo *memo,
                struct verdict *verdict)
{
    const struct entry *read = &history->entries.at[entry];
    const struct call *call = call_of(history, entry);
    const bool is_private = state_of(history, read->key)->users == bit(call->client);
    const uint32_t store = is_private ? find_store(history, entry) : 0;
    if (!store) {
        return;
    }
    struct miss miss = {
        history, read, call_of(history, store), {0, call->client, span_of(call)}, false};
    if (memo->lost_stores[read->key] == store || is_explained(&miss)) {
        memo->lost_stores[read->key] = store;
        verdict->explained_misses++;
        return;
    }
    verdict_find(verdict, BREACH_LOST_HIT, finding_about(history, entry, store),
                 "k%u missed, though w%u had stored it and nothing has happened to it", read->key,
                 store);
}

/*
 * The exceptions to "no stale value". Each is about a landing: the visit in which a server took the
 * stale value, or one that it grew from. So a fault elsewhere, or at another time, excuses nothing.
 */
#include "checks/checks.h"
#include "history/query.h"

struct suspicion {
    const struct history *history;
    struct staleness staleness;
    const struct visit *landing;
    uint32_t writer; /* of what landed */
    const struct call *write;
    const struct call *read;
};

int64_t fence_time(const struct terms *terms)
{
    return larger(6 * terms->timeout, SECOND);
}

static bool is_always_home(const struct history *history, unsigned client, uint32_t key,
                           unsigned server)
{
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == client && !(list->places[key].homes & bit(server))) {
            return false;
        }
    }
    return true;
}

/* What another client had put in the key's own place before the write is not excepted. */
static bool is_of_other_client(const struct suspicion *it)
{
    const struct visit *landing = it->landing;
    return landing->client != it->read->client &&
           (landing->at > it->write->began || (it->history->terms.twinned & bit(landing->server)) ||
            !is_always_home(it->history, it->read->client, landing->key, landing->server));
}

/* No fewer than the keys in the server's journal. A fetch may add its lease. */
static uint32_t count_own_keys_written(const struct suspicion *it)
{
    const struct history *history = it->history;
    const struct span so_far = {0, it->read->ended};
    uint32_t count = 0;
    for (uint32_t key = 0; key < history->terms.keys; key++) {
        bool is_written = false;
        bool is_fetched = false;
        for (uint32_t id = history->keys[key].last_write; id;
             id = history->entries.at[id].earlier_write) {
            const struct call *call = call_of(history, id);
            const bool counts = call->client == it->read->client && call->began < so_far.to;
            is_written |= counts;
            is_fetched |= counts && history->entries.at[id].deed == DEED_FETCH;
        }
        const unsigned homes = homes_of(history, it->read->client, key, so_far);
        count += (uint32_t)(is_written && (homes & bit(it->landing->server))) + is_fetched;
        if (count > history->terms.journal_max) {
            break;
        }
    }
    return count;
}

static bool is_lost_to_overflow(const struct suspicion *it)
{
    const struct history *history = it->history;
    const unsigned client = it->read->client;
    const struct scope so_far = {bit(it->landing->server), client, {0, it->read->ended}};
    if (!had_note(history, so_far, bit(NOTE_OVERFLOW)) ||
        !(homes_of(history, client, it->landing->key, so_far.when) & so_far.servers)) {
        return false;
    }
    const struct span since_write = {it->write->began, it->read->ended};
    /* With a shared journal the flush is left to one client, and the others read nothing till then.
     */
    const bool awaits_flush = history->terms.journal_interval != 0 &&
                              history->entries.at[it->staleness.reader].deed == DEED_HOLDING;
    if (history->terms.flushes_on_overflow && !awaits_flush &&
        count_lists(history, client, since_write) < 2) {
        return false;
    }
    return history->terms.has_small_journal_bytes || had_fault(history, so_far, STARVES) ||
           count_own_keys_written(it) > history->terms.journal_max;
}

static bool was_held(const struct suspicion *it)
{
    const struct history *history = it->history;
    const struct visit *landing = it->landing;
    const struct span on_its_way = {landing->at - moments(fence_time(&history->terms)),
                                    landing->at};
    if (call_of(history, it->writer)->began > on_its_way.from) {
        return false;
    }
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        const struct fault *fault = &history->faults.at[id];
        if ((fault_traits(fault->kind) & MAY_HOLD) && (fault->servers & bit(landing->server)) &&
            (fault->clients & bit(landing->client)) &&
            (fault->conn == 0 || fault->conn == landing->conn) &&
            overlap(fault->when, on_its_way)) {
            return true;
        }
    }
    return false;
}

static bool was_abandoned_by_loop(const struct suspicion *it)
{
    const struct call *call = call_of(it->history, it->writer);
    const bool was_given_up = call->was_cancelled || has_run_out(call);
    if (call->channel == 0 || !was_given_up) {
        return false;
    }
    /* A write of its own channel can end first by way of another copy. Others may look meanwhile.
     */
    return call->channel != it->write->channel
               ? it->landing->at > it->write->began
               : call->channel != it->read->channel && it->landing->at > it->write->ended;
}

/* Whether the item was extended or invalidated meanwhile, which keeps it from being taken back. */
static bool was_changed_during(const struct suspicion *it, struct span copying)
{
    const struct history *history = it->history;
    for (uint32_t id = history->entries.at[it->staleness.reader].last_visit; id;
         id = history->visits.at[id].earlier) {
        const struct visit *visit = &history->visits.at[id];
        if (visit->server == it->landing->server && visit->outcome == MC_DONE &&
            visit->at > it->landing->at && visit->at < copying.to &&
            (visit->verb == MC_INVALIDATE || (writes_value(visit) && !places_value(visit)))) {
            return true;
        }
    }
    return false;
}

/* Some call was copying the key as the write passed, and had not taken the copy back yet. */
static bool is_overtaken_copy(const struct suspicion *it)
{
    const struct history *history = it->history;
    const struct visit *landing = it->landing;
    if (landing->verb != MC_ADD || landing->at < it->write->began ||
        !(history->versions.at[landing->version].readers & bit(landing->client))) {
        return false;
    }
    for (uint32_t id = 1; id <= history->entries.last; id++) {
        const struct call *call = call_of(history, id);
        if (history->entries.at[id].key == landing->key && id != it->staleness.reader &&
            call->client == landing->client &&
            call->began < smaller(it->write->ended, landing->at) && call->ended > landing->at &&
            (call->ended > it->read->began || was_changed_during(it, span_of(call)))) {
            return true;
        }
    }
    return false;
}

/* The server is readmitted all the same. The key stays suspect, so no read may give it. */
static bool could_not_be_deleted(const struct suspicion *it)
{
    const struct entry *reader = &it->history->entries.at[it->staleness.reader];
    const struct scope cleaning = {bit(reader->holder), it->read->client, span_of(it->read)};
    return reader->deed == DEED_HOLDING && (it->history->terms.refuses_some_keys ||
                                            had_fault(it->history, cleaning, REFUSES_DELETES));
}

static enum exception excuse_landing(const struct suspicion *it)
{
    static bool (*const applies[])(const struct suspicion *) = {
        [EXCEPTION_OTHER_CLIENT] = is_of_other_client,
        [EXCEPTION_OVERFLOW] = is_lost_to_overflow,
        [EXCEPTION_HELD_WRITE] = was_held,
        [EXCEPTION_ABANDONED_WRITE] = was_abandoned_by_loop,
        [EXCEPTION_OVERTAKEN_COPY] = is_overtaken_copy,
        [EXCEPTION_REFUSED_DELETE] = could_not_be_deleted,
    };
    for (enum exception exception = 0; exception < COUNT(applies); exception++) {
        if (applies[exception](it)) {
            return exception;
        }
    }
    return EXCEPTION_KINDS;
}

static bool is_landing(const struct history *history, struct staleness staleness,
                       const struct visit *visit)
{
    /* A late append cannot bring back an item that was replaced. */
    const bool can_undo = history->entries.at[staleness.write].deed == DEED_EXTEND
                              ? writes_value(visit)
                              : places_value(visit);
    return can_undo && visit->outcome == MC_DONE && visit->version &&
           is_part_of(history, history->versions.at[visit->version].writer, staleness.version);
}

enum exception excuse_staleness(const struct history *history, struct staleness staleness)
{
    const moment first = call_of(history, history->versions.at[staleness.version].base)->began;
    struct suspicion it = {.history = history,
                           .staleness = staleness,
                           .write = call_of(history, staleness.write),
                           .read = call_of(history, staleness.reader)};
    enum exception exception = EXCEPTION_KINDS;
    for (uint32_t id = history->entries.at[staleness.reader].last_visit;
         id && history->visits.at[id].at > first && exception == EXCEPTION_KINDS;
         id = history->visits.at[id].earlier) {
        it.landing = &history->visits.at[id];
        if (is_landing(history, staleness, it.landing)) {
            it.writer = history->versions.at[it.landing->version].writer;
            exception = excuse_landing(&it);
        }
    }
    return exception;
}

#include "history/history.h"

#include "history/query.h"
#include "history/value.h"

#include <stdlib.h>

enum {
    FIRST_SLOTS = 4096
};

void history_init(struct history *history, const struct terms *terms)
{
    *history = (struct history){
        .terms = *terms,
        .keys = allocate_zeroed((size_t)terms->keys + 1, sizeof *history->keys),
        .version_slots = allocate_zeroed(FIRST_SLOTS, sizeof *history->version_slots),
        .slot_count = FIRST_SLOTS,
    };
}

void history_release(struct history *history)
{
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        free(history->lists.at[id].places);
    }
    free(history->calls.at);
    free(history->entries.at);
    free(history->versions.at);
    free(history->visits.at);
    free(history->notes.at);
    free(history->lists.at);
    free(history->faults.at);
    free(history->keys);
    free(history->version_slots);
}

moment history_stamp(struct history *history, int64_t time)
{
    history->clock = larger(history->clock + 1, moments(time));
    return history->clock;
}

/* Versions */

static uint32_t *slot_of(const struct history *history, uint64_t digest)
{
    for (size_t slot = digest;; slot++) {
        uint32_t *id = &history->version_slots[slot & (history->slot_count - 1)];
        if (*id == 0 || history->versions.at[*id].digest == digest) {
            return id;
        }
    }
}

static uint32_t find_version(const struct history *history, uint32_t key, struct mc_bytes value)
{
    return *slot_of(history, value_digest(key, value));
}

static void grow_slots(struct history *history)
{
    free(history->version_slots);
    history->slot_count *= 4;
    history->version_slots = allocate_zeroed(history->slot_count, sizeof *history->version_slots);
    for (uint32_t id = 1; id <= history->versions.last; id++) {
        *slot_of(history, history->versions.at[id].digest) = id;
    }
}

static uint32_t add_version(struct history *history, uint32_t writer, uint32_t parent,
                            struct mc_bytes value)
{
    if (history->versions.last > history->slot_count / 2) {
        grow_slots(history);
    }
    const struct version version = {
        .digest = value_digest(history->entries.at[writer].key, value),
        .writer = writer,
        .base = parent ? history->versions.at[parent].base : writer,
        .parent = parent,
    };
    uint32_t *id = slot_of(history, version.digest);
    if (*id == 0) {
        *id = TABLE_ADD(history->versions, version);
    }
    return *id;
}

/* Calls */

uint32_t history_begin_call(struct history *history, struct call call)
{
    call.ended = FOREVER;
    call.first_entry = history->entries.last + 1;
    return TABLE_ADD(history->calls, call);
}

uint32_t history_add_entry(struct history *history, enum deed deed, ringmc_op op, uint32_t key)
{
    struct key_state *state = state_of(history, key);
    struct call *call = &history->calls.at[history->calls.last];
    const struct entry entry = {.call = history->calls.last,
                                .key = key,
                                .earlier_write = state->last_write,
                                .deed = deed,
                                .op = op,
                                .status = RINGMC_EUNCERTAIN};
    const uint32_t id = TABLE_ADD(history->entries, entry);
    call->entry_count++;
    if (deed != DEED_HOLDING) {
        state->users |= (uint8_t)bit(call->client);
    }
    if (changes_item(&entry)) {
        state->last_write = id;
    }
    return id;
}

void history_send(struct history *history, uint32_t entry, struct mc_bytes value)
{
    history->entries.at[entry].sent = add_version(history, entry, 0, value);
}

void history_see(struct history *history, uint32_t entry, struct mc_bytes value, uint32_t flags)
{
    struct entry *reader = &history->entries.at[entry];
    reader->has_value = true;
    reader->seen = find_version(history, reader->key, value);
    reader->seen_flags = flags;
}

void history_end_entry(struct history *history, uint32_t entry, ringmc_status status)
{
    struct entry *ended = &history->entries.at[entry];
    const struct key_state *state = state_of(history, ended->key);
    ended->status = status;
    ended->last_write = state->last_write;
    ended->last_visit = state->last_visit;
}

/* Visits */

/* The entry whose value or amount the command carried, or 0. */
static uint32_t sender_of(const struct history *history, uint32_t key, const struct mc_event *event,
                          uint32_t sent)
{
    if (event->verb != MC_INCR && event->verb != MC_DECR) {
        return sent ? history->versions.at[sent].writer : 0;
    }
    const uint32_t id = entry_of_delta(event->number);
    const bool is_known = id > 0 && id <= history->entries.last && event->number == delta_of(id);
    return is_known && history->entries.at[id].key == key ? id : 0;
}

/* The client has read the value, and adds it to another server, or confirms that with a cas. */
static bool is_copying(const struct version *version, const struct visit *visit)
{
    return (visit->verb == MC_ADD && (version->readers & bit(visit->client))) ||
           (visit->verb == MC_CAS && (version->copiers & bit(visit->client)));
}

static bool is_a_run(const struct history *history, const struct visit *visit,
                     const struct entry *sender)
{
    if (history->terms.has_replicas && visit->verb != MC_ADD && visit->outcome != MC_DONE &&
        visit->outcome != MC_EXISTS) {
        return false; /* it found no item, and may be sent again once another copy has given one */
    }
    /* A fetcher follows a cas that missed with an add. */
    return visit->verb != MC_SET && visit->verb != MC_REPLACE &&
           (sender->deed != DEED_FETCH || visit->outcome == MC_DONE);
}

static void follow_change(struct history *history, const struct visit *visit,
                          const struct mc_event *event, uint32_t *held)
{
    const uint32_t sent = find_version(history, visit->key, event->value);
    const uint32_t sender = sender_of(history, visit->key, event, sent);
    if (sent && is_copying(&history->versions.at[sent], visit)) {
        history->versions.at[sent].copiers |= (uint8_t)bit(visit->client);
    } else if (sender && is_a_run(history, visit, &history->entries.at[sender])) {
        history->entries.at[sender].runs++;
    }
    if (visit->outcome != MC_DONE) {
        return;
    }
    if (places_value(visit)) {
        *held = sent;
    } else {
        const bool is_known = sender && *held && event->item;
        *held = is_known ? add_version(history, sender, *held, event->item->value) : 0;
    }
}

void history_add_visit(struct history *history, struct visit visit, const struct mc_event *event)
{
    struct key_state *state = state_of(history, visit.key);
    uint32_t *held = &state->held[visit.server][visit.address];
    visit.verb = event->verb;
    visit.outcome = event->outcome;
    if (writes_value(&visit)) {
        follow_change(history, &visit, event, held);
    } else if (visit.verb == MC_GET && visit.outcome == MC_DONE && *held) {
        history->versions.at[*held].readers |= (uint8_t)bit(visit.client);
    }
    visit.version = event->item ? *held : 0;
    visit.earlier = state->last_visit;
    state->last_visit = TABLE_ADD(history->visits, visit);
}

/* Lists */

void history_add_list(struct history *history, struct list list, moment taken_by)
{
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        struct list *earlier = &history->lists.at[id];
        if (earlier->client == list.client && earlier->when.to == FOREVER) {
            earlier->when.to = taken_by;
        }
    }
    list.when.to = FOREVER;
    (void)TABLE_ADD(history->lists, list);
}

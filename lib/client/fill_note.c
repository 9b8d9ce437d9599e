#include "client/fill_note.h"

#include "base/error.h"

#include <ringmc/fetcher.h>

enum {
    VERSION = 1,
    /* Beyond its lease. A fill that takes longer still counts as cancelled. */
    LONGEST_FILL_S = 3600,
    MOST_ATTEMPTS = 3
};

void ringmc_note_init(struct ringmc_note *note, const void *key, size_t key_len)
{
    *note = (struct ringmc_note){.group = key, .group_len = key_len};
    ringmc_side_key_init(&note->key, "fill", key, key_len);
}

static ringmc_entry *add(const struct ringmc_note *note, ringmc_batch *batch, ringmc_op op,
                         bool is_journaled)
{
    ringmc_entry *entry = ringmc_side_add(batch, op, &note->key, is_journaled);
    ringmc_entry_set_group(entry, note->group, note->group_len);
    return entry;
}

ringmc_entry *ringmc_note_ask(const struct ringmc_note *note, ringmc_batch *batch)
{
    return add(note, batch, RINGMC_OP_GETS, false);
}

/* One of another version counts as blank. */
static struct ringmc_note_text text_of(const ringmc_item *item)
{
    struct ringmc_note_text text = {0};
    if (item && item->length >= sizeof text && item->value[0] == VERSION) {
        memcpy(&text, item->value, sizeof text);
    }
    return text;
}

ringmc_entry *ringmc_note_ask_absence(const struct ringmc_note *note, ringmc_batch *batch)
{
    return add(note, batch, RINGMC_OP_GET, true);
}

bool ringmc_note_shows_absence(const ringmc_entry *entry)
{
    return text_of(ringmc_entry_item(entry)).outcome == RINGMC_NOTE_ABSENT_FOR_LIFETIME;
}

void ringmc_note_learn(struct ringmc_note *note, const ringmc_entry *entry)
{
    const ringmc_item *item = ringmc_entry_item(entry);
    const struct ringmc_server *server =
        ringmc_entry_status(entry) >= 0 ? entry->request.server : NULL;
    note->text = text_of(item);
    note->exists = item != NULL;
    note->cas = item ? item->cas : 0;
    if (server != note->server) {
        note->first = note->text;
    }
    note->server = server;
}

bool ringmc_note_is_news(const struct ringmc_note *note)
{
    return note->text.ended != 0 && note->text.ended != note->first.ended &&
           note->text.ended != note->first.latest;
}

bool ringmc_note_stands(const struct ringmc_note *note)
{
    return note->founder != 0 && note->text.founder == note->founder;
}

void ringmc_note_read(struct ringmc_note *note, ringmc_batch *batch)
{
    ringmc_batch_clear(batch);
    const ringmc_entry *entry = ringmc_note_ask(note, batch);
    (void)ringmc_batch_run(batch, NULL);
    ringmc_note_learn(note, entry);
}

/* If it is still as it was read. */
static bool rewrite(const struct ringmc_note *note, ringmc_batch *batch,
                    const struct ringmc_note_text *text, uint32_t ttl_s)
{
    const ringmc_op op = !note->exists    ? RINGMC_OP_ADD
                         : note->cas != 0 ? RINGMC_OP_CAS
                                          : RINGMC_OP_SET;
    ringmc_batch_clear(batch);
    ringmc_entry *entry = add(note, batch, op, text->outcome == RINGMC_NOTE_ABSENT_FOR_LIFETIME);
    ringmc_entry_set_value(entry, text, sizeof *text);
    ringmc_entry_set_ttl_s(entry, ttl_s);
    ringmc_entry_set_cas(entry, note->cas);
    (void)ringmc_batch_run(batch, NULL);
    return ringmc_entry_status(entry) == RINGMC_OK;
}

/* The last outcome stays, for waiters that have not looked yet. */
static struct ringmc_note_text signed_by(struct ringmc_note_text text, uint64_t token)
{
    text.version = VERSION;
    text.founder = text.founder != 0 ? text.founder : token;
    text.latest = token;
    if (text.outcome == RINGMC_NOTE_ABSENT_FOR_LIFETIME) {
        text.outcome = RINGMC_NOTE_ABSENT;
    }
    return text;
}

static uint32_t lifetime_during_fill(uint32_t lease_s)
{
    return (uint32_t)ringmc_earlier((int64_t)lease_s + LONGEST_FILL_S, UINT32_MAX);
}

void ringmc_note_sign(struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                      uint32_t lease_s)
{
    for (size_t attempt = 0; attempt < MOST_ATTEMPTS && note->founder == 0; attempt++) {
        if (attempt > 0) {
            ringmc_note_read(note, batch);
        }
        const struct ringmc_note_text text = signed_by(note->text, token);
        if (rewrite(note, batch, &text, lifetime_during_fill(lease_s))) {
            note->founder = text.founder;
        }
    }
}

void ringmc_note_announce_offer(const struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                                uint32_t lease_s)
{
    struct ringmc_note_text text = note->text;
    text.offered = token;
    if (text.outcome != RINGMC_NOTE_ABSENT_FOR_LIFETIME) {
        (void)rewrite(note, batch, &text, lifetime_during_fill(lease_s));
    }
}

void ringmc_note_close(const struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                       struct ringmc_fill_report report)
{
    struct ringmc_note_text text = note->text;
    if (!ringmc_note_stands(note) || text.latest != token) {
        return;
    }
    if (report.outcome == RINGMC_NOTE_NONE && text.offered == note->first.offered) {
        ringmc_batch_clear(batch);
        ringmc_entry_set_removal(add(note, batch, ringmc_removal_op(note->cas), false), note->cas);
        (void)ringmc_batch_run(batch, NULL);
        return;
    }
    const bool is_again =
        report.outcome == RINGMC_NOTE_FAILED && text.outcome >= RINGMC_NOTE_FAILED;
    text.outcome = (uint8_t)(is_again ? RINGMC_NOTE_FAILED_AGAIN : report.outcome);
    text.failure = (uint8_t)-report.failure;
    text.ended = token;
    (void)rewrite(note, batch, &text,
                  report.lifetime_s > 0 ? report.lifetime_s : RINGMC_OUTCOME_LIFETIME_S);
}

ringmc_entry *ringmc_batch_add_cancel_fill(ringmc_batch *batch, const void *key, size_t key_len)
{
    /* A delete of a key that cannot be sent fails, and says why. */
    if (!key ||
        ringmc_check_key(batch->options, batch->prefix_len, key, key_len, NULL) != RINGMC_OK) {
        return ringmc_batch_add(batch, RINGMC_OP_DELETE, key, key_len);
    }
    struct ringmc_note note;
    ringmc_note_init(&note, key, key_len);
    return add(&note, batch, RINGMC_OP_DELETE, true);
}

ringmc_status ringmc_cancel_fill(ringmc_client *client, const void *key, size_t key_len,
                                 ringmc_error *error)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    if (!batch) {
        return RINGMC_FAIL_NOMEM(error);
    }
    (void)ringmc_batch_add_cancel_fill(batch, key, key_len);
    const ringmc_status status = ringmc_batch_run(batch, error);
    ringmc_batch_free(batch);
    return status;
}

/*
 * What fills of a key say to other processes: an item of the kind "fill", on the key's own servers.
 * A fill signs it before it begins, and stores only if it is still there, so deleting it cancels
 * the fill. One that leaves nothing in the cache says so there. docs/get-or-compute.md has the
 * format. Release 1.0 knows nothing of it.
 */
#ifndef RINGMC_CLIENT_FILL_NOTE_H
#define RINGMC_CLIENT_FILL_NOTE_H

#include "client/side_item.h"

enum ringmc_note_outcome {
    RINGMC_NOTE_NONE, /* nothing to tell */
    RINGMC_NOTE_ABSENT,
    RINGMC_NOTE_ABSENT_FOR_LIFETIME,
    RINGMC_NOTE_REFUSED, /* the cache will not take the value */
    RINGMC_NOTE_FAILED,
    RINGMC_NOTE_FAILED_AGAIN
};

/* The item's value. Fills go by their leases' tokens, which are only compared. */
struct ringmc_note_text {
    uint8_t version;
    uint8_t outcome; /* of `ended`: enum ringmc_note_outcome */
    uint8_t failure; /* its status, negated */
    uint8_t unused[5];
    uint64_t founder; /* that added the item */
    uint64_t latest;  /* to begin */
    uint64_t ended;
    uint64_t offered; /* the last to offer its value: see fetch_offer.c */
};

struct ringmc_note {
    struct ringmc_side_key key;
    const void *group;
    size_t group_len;

    /* At the last reading. `text` is all zeros if there was none. */
    struct ringmc_note_text text;
    bool exists;
    uint64_t cas;
    const struct ringmc_server *server; /* NULL if it failed */

    struct ringmc_note_text first; /* that was read on this server */

    uint64_t founder; /* when it was signed; 0 if it could not be */
};

/* `key` must last. */
void ringmc_note_init(struct ringmc_note *note, const void *key, size_t key_len);

/* A reading is an entry in the caller's batch, and then its result. */
ringmc_entry *ringmc_note_ask(const struct ringmc_note *note, ringmc_batch *batch);
void ringmc_note_learn(struct ringmc_note *note, const ringmc_entry *entry);

/* An ordinary read, which the journals guard. Only that can vouch for a lasting absence. */
ringmc_entry *ringmc_note_ask_absence(const struct ringmc_note *note, ringmc_batch *batch);
bool ringmc_note_shows_absence(const ringmc_entry *entry);

/* Whether its outcome is that of a fill which began after the first reading. */
bool ringmc_note_is_news(const struct ringmc_note *note);

/* Whether the last reading found the note that was signed. If not, it may have been cancelled. */
bool ringmc_note_stands(const struct ringmc_note *note);

/* These go by the last reading, and clear `batch` and run it. */
void ringmc_note_read(struct ringmc_note *note, ringmc_batch *batch);
void ringmc_note_sign(struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                      uint32_t lease_s);
void ringmc_note_announce_offer(const struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                                uint32_t lease_s);

struct ringmc_fill_report {
    enum ringmc_note_outcome outcome;
    ringmc_status failure;
    uint32_t lifetime_s; /* of RINGMC_NOTE_ABSENT_FOR_LIFETIME */
};

/* It does nothing if a later fill has signed. */
void ringmc_note_close(const struct ringmc_note *note, ringmc_batch *batch, uint64_t token,
                       struct ringmc_fill_report report);

#endif

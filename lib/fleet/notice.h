/* What the shared journal stores in the pool. docs/shared-journal.md has the format. */
#ifndef RINGMC_FLEET_NOTICE_H
#define RINGMC_FLEET_NOTICE_H

#include "cluster/shared.h"

#define RINGMC_NOTICE_KEY RINGMC_SHARED_PREFIX

enum {
    RINGMC_MOST_NAMES = 1024,
    RINGMC_MOST_SEATS = 16,
    RINGMC_PAGE_OVERHEAD = 5 /* bytes for each key */
};

enum ringmc_loss {
    RINGMC_NO_LOSS,
    RINGMC_LOSS,
    RINGMC_LOSS_IN_HAND /* of a cleaner that began after the last one */
};

/* How far this client has come in one record. It is not stored. */
struct ringmc_bookmark {
    uint32_t page; /* those before it have been read for good */
    uint32_t offset;
    uint32_t asked_to;   /* the end of the pages that the round under way asks for */
    uint32_t checkpoint; /* the end of those that it had looked at by the server's checkpoint */
    uint32_t clean_to;   /* the end of those that its cleaner has taken on */
    bool has_gap;        /* the page before `gap_end` is missing or damaged */
    uint32_t gap_end;
    bool is_starved; /* of memory */
    bool handles_loss;
};

/* A server that the notice names, and its record: the pages from `first` to before `end`. */
struct ringmc_name {
    uint64_t label;
    uint64_t record; /* a random number, which is part of its pages' keys */
    int64_t since;   /* a time by which the name was in the notice; 0 until one is known */
    int64_t until;   /* a client may be keeping away from the server until then; 0 if none has */
    uint32_t first;
    uint32_t end;
    bool is_open; /* the last page takes keys */
    enum ringmc_loss loss;
    uint32_t kept; /* pages from here to `first` are cleaned, but not recalled: see recall.c */
    int64_t guests_until; /* stand-ins may hold copies until then that no page lists */
    bool lacks_keys;      /* the notice is younger than the record, whose start others have */
    int64_t next_trial;   /* from then on a client that wakes waits for the server in full */
    int64_t answer_time;  /* that such a trial has found */
    struct ringmc_bookmark bookmark;
};

/* A server that some client uses as a keeper. */
struct ringmc_seat_entry {
    uint64_t label;
    int64_t since;
};

/* Its times are by the wall clock. */
struct ringmc_notice {
    bool is_founded; /* a client has seen a notice on each of its keepers */
    size_t seat_count;
    struct ringmc_seat_entry seats[RINGMC_MOST_SEATS];
    size_t name_count;
    struct ringmc_name *names;
};

struct ringmc_fleet_key {
    char text[sizeof RINGMC_SHARED_PREFIX ":page:" + 3 * 17];
};

struct ringmc_fleet_key ringmc_page_key(const struct ringmc_name *name, uint32_t page);
struct ringmc_fleet_key ringmc_claim_key(uint64_t id);

/* Write a key as a page has it, and return its end. An empty one marks a write that may land late.
 */
char *ringmc_page_put(char *out, struct ringmc_key key);

/* Read the key at `*offset`, which is within the page, and move on. False if it is damaged. */
bool ringmc_page_take(const char *page, size_t length, uint32_t *offset, struct ringmc_key *key);

static inline bool ringmc_name_has_record(const struct ringmc_name *name)
{
    return name->first < name->end || name->loss != RINGMC_NO_LOSS;
}

/* NULL if there is none. */
struct ringmc_name *ringmc_notice_find(const struct ringmc_notice *notice, uint64_t label);

/* Since when the server has had its seat, or 0 if it has none. */
int64_t ringmc_notice_seat_time(const struct ringmc_notice *notice, uint64_t label);

static inline bool ringmc_notice_seats(const struct ringmc_notice *notice, uint64_t label)
{
    return ringmc_notice_seat_time(notice, label) != 0;
}

/* How many names ringmc_notice_parse() needs room for. */
size_t ringmc_notice_count_lines(const char *text, size_t length);

/* Into `notice->names`, which has that room. False, with an empty notice, if it is damaged. */
bool ringmc_notice_parse(struct ringmc_notice *notice, const char *text, size_t length);

/* No text of the notice is longer. */
size_t ringmc_notice_room(const struct ringmc_notice *notice);

/* Returns the length. */
size_t ringmc_notice_print(const struct ringmc_notice *notice, char *text);

#endif

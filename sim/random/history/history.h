/*
 * All that happened in one run, as plain data: what callers asked and were told, what the servers
 * did, what clients reported, and what went wrong around them. The checks read nothing else.
 *
 * Records are numbered from 1, so 0 is "none". Sets of servers or clients are bit masks.
 */
#ifndef SIM_RANDOM_HISTORY_H
#define SIM_RANDOM_HISTORY_H

#include "history/fault.h"
#include "history/moment.h"
#include "history/table.h"
#include "memcached/memcached.h"

#include <ringmc/batch.h>

enum {
    MOST_SERVERS = 6,
    MOST_MACHINES = MOST_SERVERS + 1, /* with the discovery endpoint */
    MOST_ADDRESSES = 2,               /* of a server's name, each a memcached of its own */
    MOST_CLIENTS = 3
};

#define NO_KEY UINT32_MAX
#define EVERY 0xffU

static inline unsigned bit(unsigned index)
{
    return 1U << index;
}

/* What the checks must know of the settings. Times are in microseconds. */
struct terms {
    uint32_t keys;
    uint32_t clients;
    int64_t timeout;
    int64_t retry;
    int64_t round_trip; /* the longest without a fault */
    int64_t look_up;    /* likewise, of a name */
    size_t window;      /* the fewest bytes that a round trip carries */
    size_t largest_value;
    int64_t journal_interval; /* 0 unless the journal is shared */
    uint32_t journal_max;
    bool has_small_journal_bytes;
    bool flushes_on_overflow;
    uint8_t twinned; /* the servers that have two addresses, at once or in turn */
    bool has_replicas;
    bool refuses_some_keys; /* binary ones, on servers without meta commands */
    bool fails_over;
    bool recomputes;
    bool keeps_old_lists;   /* as discovery does, each as a previous one */
    bool copies_moved_keys; /* `previous` needs meta commands for that */
};

/* A blocking call, or a batch on an event loop. */
struct call {
    moment began;
    moment ended;
    int64_t deadline; /* from its beginning */
    int64_t excused;  /* the time in which its thread was held up */
    size_t bytes;     /* of the values that it may move */
    uint32_t first_entry;
    uint32_t entry_count;
    uint32_t channel; /* 0 if it blocks */
    uint8_t client;
    uint8_t thread;
    bool was_cancelled;
};

enum deed {
    DEED_READ,   /* get, gets, gat, gats, inspect */
    DEED_STORE,  /* set, add, replace, cas */
    DEED_EXTEND, /* append, prepend, incr, decr: the new value is made of the old one */
    DEED_DELETE,
    DEED_MARK, /* touch, invalidate */
    DEED_FETCH,
    DEED_FLUSH,  /* of all servers; it has no key */
    DEED_ASK,    /* version, stats; likewise */
    DEED_UPKEEP, /* likewise */
    DEED_HOLDING /* no request: what a server held when it was readmitted */
};

struct entry {
    moment filled_at; /* when a fetch began to compute its value; else 0 */
    uint32_t call;
    uint32_t key;
    uint32_t sent; /* the version that it stores or adds */
    uint32_t seen; /* the version that it gave; 0 if no server ever had that */
    uint32_t seen_flags;
    uint32_t earlier_write; /* of its key, or for a flush the earlier flush */
    uint32_t last_write;    /* of its key by the time it ended, as is */
    uint32_t last_visit;
    enum deed deed;
    ringmc_op op;
    ringmc_status status;
    ringmc_status refusal; /* a failure that the settings explain, or RINGMC_OK */
    uint8_t runs;          /* how often servers ran it, if it must not be sent twice */
    uint8_t holder;        /* the server of a DEED_HOLDING */
    bool has_value;
};

/* A value of a key. One that a server made by an append or an incr has a parent. */
struct version {
    uint64_t digest;
    uint32_t writer;
    uint32_t base; /* the entry that stored its oldest ancestor */
    uint32_t parent;
    uint8_t readers; /* the clients that a server has given it to */
    uint8_t copiers; /* those of them that have added it to a server since */
};

/* A command that a server ran. */
struct visit {
    moment at;
    int64_t expires; /* the time from which the item is gone, or FOREVER */
    uint32_t key;
    uint32_t version; /* what the key held afterwards */
    uint32_t earlier; /* of its key, or the earlier one without a key */
    uint32_t conn;
    uint8_t server;
    uint8_t address;
    uint8_t client;
    enum mc_verb verb;
    enum mc_outcome outcome;
};

enum note_kind {
    NOTE_EJECTED,
    NOTE_PROBING,
    NOTE_READMITTED,
    NOTE_OVERFLOW,
    NOTE_MOVED,
    NOTE_ANSWERED, /* an ejected server's first answer since it was last probed */
    NOTE_CALM      /* no server that is up had a key to delete; `server` is unused */
};

/* An event of a client. It is told late if its thread is paused, so it is known only to a span. */
struct note {
    struct span when;
    enum note_kind kind;
    uint8_t client;
    uint8_t server;
    char cause[54];
};

/* Where a list puts a key while all are up. */
struct place {
    uint8_t owner;
    uint8_t homes;
    uint8_t old_owner; /* under `previous`; without one these equal the two above */
    uint8_t old_homes;
};

/* A server list of one client. */
struct list {
    struct span when;         /* in which it may have been in force */
    uint32_t number;          /* equal lists have the same */
    uint32_t previous_number; /* 0 for none */
    uint8_t client;
    uint8_t members;
    struct place *places; /* by key */
};

/* What is measured of a client as a whole. */
struct account {
    int64_t pace; /* the longest time between two of its calls, once faults have stopped */
    int64_t time_to_return; /* from then until all its servers were up, or the wait was given up */
    int64_t time_to_clean;  /* from there until its journals were empty, likewise */
    size_t most_unread; /* about the most bytes of replies that one of its batches has given up */
    uint8_t laggard;    /* the server that was last */
    uint32_t channels;
    size_t most_batch_bytes;
    size_t peak_bytes;
    size_t peak_descriptors;
    size_t peak_descriptors_to[MOST_MACHINES];
    size_t bytes_left; /* these two after it was freed */
    size_t descriptors_left;
};

struct key_state {
    uint32_t last_write;
    uint32_t last_visit;
    uint32_t held[MOST_MACHINES][MOST_ADDRESSES];
    uint8_t users;
};

struct history {
    struct terms terms;
    moment clock;
    TABLE(struct call) calls;
    TABLE(struct entry) entries;
    TABLE(struct version) versions;
    TABLE(struct visit) visits;
    TABLE(struct note) notes;
    TABLE(struct list) lists;
    TABLE(struct fault) faults;
    struct account accounts[MOST_CLIENTS];
    struct key_state *keys;  /* one more than `terms.keys`, for what has no key */
    uint32_t *version_slots; /* a hash table by digest */
    size_t slot_count;
};

void history_init(struct history *history, const struct terms *terms);
void history_release(struct history *history);

/* A moment at `time` that is later than all before. */
moment history_stamp(struct history *history, int64_t time);

/* The entries that are added next belong to this call. */
uint32_t history_begin_call(struct history *history, struct call call);
uint32_t history_add_entry(struct history *history, enum deed deed, ringmc_op op, uint32_t key);

/* The bytes that an entry stores or adds. No two entries have the same. */
void history_send(struct history *history, uint32_t entry, struct mc_bytes value);

void history_see(struct history *history, uint32_t entry, struct mc_bytes value, uint32_t flags);
void history_end_entry(struct history *history, uint32_t entry, ringmc_status status);

/* `visit` has the moment, the lifetime, the key and who took part. The rest is from `event`. */
void history_add_visit(struct history *history, struct visit visit, const struct mc_event *event);

/* It takes `list.places`. The client's last list ends at `taken_by`. */
void history_add_list(struct history *history, struct list list, moment taken_by);

#endif

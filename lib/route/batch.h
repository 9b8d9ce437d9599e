/* What a caller asked for, and the results. client/batch.c and client/entry.c fill it in. */
#ifndef RINGMC_ROUTE_BATCH_H
#define RINGMC_ROUTE_BATCH_H

#include "base/clock.h"
#include "base/memory.h"
#include "conn/request.h"

#include <ringmc/channel.h>

struct ringmc_plan;
struct ringmc_router;

enum ringmc_misuse {
    RINGMC_NO_MISUSE,
    RINGMC_BAD_OP,
    RINGMC_BAD_GROUP,
    RINGMC_STRAY_VALUE,
    RINGMC_STRAY_FLAGS,
    RINGMC_STRAY_CAS,
    RINGMC_STRAY_DELTA
};

/* What is known of the other copies of an item that an entry has found. See heal.h. */
enum ringmc_copies {
    RINGMC_COPIES_UNKNOWN,
    RINGMC_COPIES_LACKING,
    RINGMC_COPIES_CHECKED
};

struct ringmc_entry {
    struct ringmc_request request; /* once it has ended, its cause is the message */
    const char *hashed;  /* key or group, with the namespace if that counts; NULL for a position */
    uint32_t key_len;    /* as it was added, even if too long */
    uint32_t lifetime;   /* seconds, or an exptime if `is_absolute` */
    uint32_t generation; /* of the view that sent it to its only home; else 0 */
    uint16_t hashed_len;
    bool is_absolute;
    bool needs_check;   /* something about it is unusual, and may be wrong */
    bool has_stand_ins; /* of other processes, when it started */
    bool was_traced;    /* in this run */
    uint8_t misuse;     /* enum ringmc_misuse */
    uint8_t copies;     /* enum ringmc_copies */
    uint32_t ticket;    /* the low bits of the last that it waited for, and 1: see recording.h */
};

/* Chunk n holds RINGMC_FIRST_CHUNK << n entries, so entries never move. */
enum {
    RINGMC_FIRST_CHUNK = 2,
    RINGMC_MOST_CHUNKS = 28
};

struct ringmc_batch {
    ringmc_client *client;
    const ringmc_options *options;
    size_t prefix_len; /* of the namespace, which is before each key */
    ringmc_entry *next_free;
    ringmc_entry *chunk_end;
    size_t count;
    size_t request_bytes; /* roughly, for all entries */
    bool lacks_entries;   /* for want of memory */
    bool has_positions;   /* perhaps: entries whose hash the caller gave */
    bool sends_once;
    bool is_listing;   /* it calls the caller back and blocks its connection, so it shares none */
    bool is_fetch;     /* its writes overtake no fill */
    bool ignores_cas;  /* so any copy can answer an inspect */
    int64_t allowance; /* its own deadline, or 0 */
    int64_t ends_by;   /* for one that is a part of a call; else 0 */
    struct ringmc_arena keys;   /* until a clear */
    struct ringmc_arena values; /* and messages, until the next run. Marks the batch's requests. */

    /* While it runs. */
    struct ringmc_router *router;
    ringmc_batch *previous;
    ringmc_batch *next;
    ringmc_done_fn *on_done; /* in an event loop */
    void *done_data;         /* there, or on a lane */
    bool has_ended;          /* and the driver has yet to take it */
    int64_t began;
    int64_t deadline;
    uint32_t routing; /* of the view that its entries in flight were started under */
    size_t started;
    size_t in_flight;
    size_t failures;
    uint64_t ticket;           /* that it waits for, which counts as one in flight; or 0 */
    ringmc_status stop_status; /* RINGMC_OK until no more requests may be made for it */
    const char *stop_cause;
    struct ringmc_plan *spare_plans; /* in `values` */
    const char *last_message;        /* a dead server gives many entries the same one */
    const char *last_explained;      /* likewise, with the server before it */

    /* With replicas, its hits are reviewed before it ends. See heal.h. */
    bool wants_review;
    bool has_found_gap; /* in this pass over them */
    size_t reviewed;
    ringmc_batch *next_to_review;

    ringmc_entry blank_entry;
    ringmc_entry *chunks[RINGMC_MOST_CHUNKS];
};

static inline size_t ringmc_chunk_of(size_t index)
{
    return (size_t)(63 - __builtin_clzll(index / RINGMC_FIRST_CHUNK + 1));
}

static inline size_t ringmc_chunk_length(size_t chunk)
{
    return (size_t)RINGMC_FIRST_CHUNK << chunk;
}

static inline int64_t ringmc_batch_allowance(const ringmc_batch *batch)
{
    return batch->allowance > 0 ? batch->allowance : batch->options->deadline;
}

static inline int64_t ringmc_batch_deadline(const ringmc_batch *batch, int64_t began)
{
    return batch->ends_by > 0 ? batch->ends_by : began + ringmc_batch_allowance(batch);
}

/* Entry `index`, and in `*length` how many lie side by side from there on. */
ringmc_entry *ringmc_batch_stretch(const ringmc_batch *batch, size_t index, size_t *length);

/* A copy that lasts until the next run, or NULL. Accepts NULL. */
const char *ringmc_batch_keep_message(ringmc_batch *batch, const char *message);

/* NULL for an orphan. */
static inline ringmc_batch *ringmc_command_batch(const struct ringmc_command *command)
{
    return command->values ? RINGMC_CONTAINER_OF(command->values, ringmc_batch, values) : NULL;
}

static inline ringmc_batch *ringmc_entry_batch(const ringmc_entry *entry)
{
    return RINGMC_CONTAINER_OF(entry->request.command.values, ringmc_batch, values);
}

/* The batch that the command is for, if that is stopping; else NULL. */
static inline const ringmc_batch *ringmc_command_stopper(const struct ringmc_command *command)
{
    const ringmc_batch *batch = ringmc_command_batch(command);
    return batch && batch->stop_status != RINGMC_OK ? batch : NULL;
}

/* Whether a request that has ended is to be routed again. */
static inline bool ringmc_request_may_move(const struct ringmc_request *request)
{
    return ringmc_request_was_cut_off(request) && !ringmc_command_stopper(&request->command);
}

static inline ringmc_entry *ringmc_entry_of(struct ringmc_request *request)
{
    return (ringmc_entry *)(void *)request;
}

/* entry_check.c */

/* RINGMC_EKEY with the cause, unless `key` can be sent after a namespace of `prefix_len`. */
ringmc_status ringmc_check_key(const ringmc_options *options, size_t prefix_len, const void *key,
                               size_t key_len, ringmc_error *error);

/* For an entry that `needs_check`: why it cannot be sent, or RINGMC_OK. */
ringmc_status ringmc_entry_check(const ringmc_entry *entry, ringmc_error *error);

/* The lifetime as the server reads it. The entry has passed its check. */
uint32_t ringmc_entry_exptime(const ringmc_entry *entry);

static inline uint32_t ringmc_failover_ttl_s(const ringmc_options *options)
{
    return (uint32_t)((options->failover_ttl + RINGMC_SECOND - 1) / RINGMC_SECOND);
}

/* For a command that goes to a stand-in. */
void ringmc_cap_lifetime(const ringmc_options *options, struct ringmc_command *command);
void ringmc_cap_lifetime_at(uint32_t cap_s, struct ringmc_command *command);

#endif

/* Batches: any mix of requests, sent to all their servers at once. */
#ifndef RINGMC_BATCH_H
#define RINGMC_BATCH_H

#include <ringmc/client.h>
#include <ringmc/item.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A reusable list of entries, used by one thread at a time. Entries for one key keep order. */
typedef struct ringmc_batch ringmc_batch;

/**
 * One request and its result. Its batch owns it until that is cleared or freed. All calls accept
 * NULL, as an entry that failed with RINGMC_ENOMEM.
 */
typedef struct ringmc_entry ringmc_entry;

/**
 * What an entry does, and which ringmc_entry_set_*() calls it takes. Any other argument, unless 0
 * or empty, fails the entry with RINGMC_EINVAL.
 */
typedef enum ringmc_op {
    RINGMC_OP_GET = 0,
    RINGMC_OP_GETS = 1,    /**< get, with the CAS value. */
    RINGMC_OP_GAT = 2,     /**< get, and set the lifetime: ttl. */
    RINGMC_OP_GATS = 3,    /**< gets, and set the lifetime: ttl. */
    RINGMC_OP_SET = 4,     /**< value, flags, ttl. */
    RINGMC_OP_ADD = 5,     /**< set, if the key is absent. */
    RINGMC_OP_REPLACE = 6, /**< set, if the key is present. */
    RINGMC_OP_APPEND = 7,  /**< value. */
    RINGMC_OP_PREPEND = 8, /**< value. */
    RINGMC_OP_CAS = 9,     /**< set, if the item is unchanged: cas. */
    RINGMC_OP_INCR = 10,   /**< delta. Wraps at 2^64. */
    RINGMC_OP_DECR = 11,   /**< delta. Stops at 0. */
    RINGMC_OP_DELETE = 12,
    RINGMC_OP_TOUCH = 13, /**< Set the lifetime: ttl. */

    /* Meta commands: RINGMC_ENOTSUP before memcached 1.6.10, or through twemproxy. */
    RINGMC_OP_INSPECT = 14,    /**< gets, with remaining lifetime, last access and staleness. */
    RINGMC_OP_INVALIDATE = 15, /**< Mark the item stale; a ttl other than 0 is its new lifetime. */

    /* For ringmc_batch_add_per_server(). */
    RINGMC_OP_VERSION = 32,  /**< The item's value is the version. */
    RINGMC_OP_STATS = 33,    /**< The item's value has a "NAME VALUE\n" line per statistic. */
    RINGMC_OP_FLUSH = 34,    /**< Drop every item, in every namespace. ttl is a delay. */
    RINGMC_OP_VERBOSITY = 35 /**< Set how much the server logs. Only in the text protocol. */
} ringmc_op;

/** An empty batch, or NULL if out of memory. Free it before `client`. */
RINGMC_API ringmc_batch *ringmc_batch_new(ringmc_client *client);

/** Accepts NULL. */
RINGMC_API void ringmc_batch_free(ringmc_batch *batch);

/** Drop all entries and their results, keeping the memory for the next ones. */
RINGMC_API void ringmc_batch_clear(ringmc_batch *batch);

/** Replace the client's `deadline` for this batch, also after a clear; 0 undoes it. */
RINGMC_API void ringmc_batch_set_deadline_ms(ringmc_batch *batch, uint32_t deadline_ms);

/**
 * Whether a write whose connection ends before its reply may be sent again, as it is by default,
 * also after a clear. If not, it gets RINGMC_EUNCERTAIN, as an incr does. That is for a batch whose
 * channel may not turn for a long time, and which would then undo later writes.
 */
RINGMC_API void ringmc_batch_set_resending(ringmc_batch *batch, bool resends);

/**
 * Add an entry. `key` is copied. An entry with a bad key or argument is added too, and fails alone.
 *
 * Returns NULL if out of memory. That needs no check here: the setters accept NULL, and the run
 * then returns RINGMC_ENOMEM and sends nothing.
 */
RINGMC_API ringmc_entry *ringmc_batch_add(ringmc_batch *batch, ringmc_op op, const void *key,
                                          size_t key_len);

/**
 * Add one entry for each server, in list order. `argument` is NULL, or for RINGMC_OP_STATS a group
 * such as "slabs", or for RINGMC_OP_VERBOSITY a level such as "1". RINGMC_OP_FLUSH then adds one
 * for each server that is only in `previous`. These entries never move to another server.
 */
RINGMC_API ringmc_status ringmc_batch_add_per_server(ringmc_batch *batch, ringmc_op op,
                                                     const char *argument, ringmc_error *error);

/**
 * Send every entry and block until each has its result, or until the deadline. Running a batch
 * again repeats its requests and replaces their results.
 *
 * Returns RINGMC_OK if no entry failed (a miss is no failure), else the status of the first that
 * did.
 */
RINGMC_API ringmc_status ringmc_batch_run(ringmc_batch *batch, ringmc_error *error);

RINGMC_API size_t ringmc_batch_count(const ringmc_batch *batch);

/** The entry that was added as number `index`, from 0, or NULL past the last. */
RINGMC_API ringmc_entry *ringmc_batch_entry(const ringmc_batch *batch, size_t index);

/** The bytes to store. They are NOT copied: keep them until the run has ended. */
RINGMC_API void ringmc_entry_set_value(ringmc_entry *entry, const void *value, size_t value_len);

/** The 32 bits stored beside the value; 0 if not set. */
RINGMC_API void ringmc_entry_set_flags(ringmc_entry *entry, uint32_t flags);

/**
 * The lifetime in seconds from the run, also past 30 days; 0, the default, is no limit. One that
 * ends after January 2038, which memcached cannot hold, fails with RINGMC_EINVAL.
 */
RINGMC_API void ringmc_entry_set_ttl_s(ringmc_entry *entry, uint32_t ttl_s);

/** The lifetime as a Unix time instead. 0 is no limit; a time in the past expires it at once. */
RINGMC_API void ringmc_entry_set_expiry(ringmc_entry *entry, int64_t unix_time);

/** The CAS value that the item must still have, from ringmc_item_cas(). */
RINGMC_API void ringmc_entry_set_cas(ringmc_entry *entry, uint64_t cas);

/** The amount to add or subtract; 1 if not set. */
RINGMC_API void ringmc_entry_set_delta(ringmc_entry *entry, uint64_t delta);

/** Send the entry to the server that owns the key `group`, so that related keys stay together. */
RINGMC_API void ringmc_entry_set_group(ringmc_entry *entry, const void *group, size_t group_len);

/**
 * Place the entry as if its key hashed to `position`, for callers with a rule of their own. Under
 * modulo, position N is server N. Of this and a group, the last that was set counts.
 */
RINGMC_API void ringmc_entry_set_position(ringmc_entry *entry, uint32_t position);

/** The result. Before a run it is RINGMC_EINVAL. */
RINGMC_API ringmc_status ringmc_entry_status(const ringmc_entry *entry);

/** The cause of a failure, as in ringmc_error; for an answer, ringmc_status_text(). */
RINGMC_API const char *ringmc_entry_message(const ringmc_entry *entry);

/** What was read, or NULL. The batch owns it until the next run, clear or free. */
RINGMC_API const ringmc_item *ringmc_entry_item(const ringmc_entry *entry);

/** The counter after incr or decr. Otherwise 0. */
RINGMC_API uint64_t ringmc_entry_counter(const ringmc_entry *entry);

/**
 * How long the server took to answer RINGMC_OP_VERSION, not counting the connect. If that gave
 * RINGMC_ENOTSUP, how long it took to show that it is up. Otherwise 0.
 */
RINGMC_API uint64_t ringmc_entry_round_trip_us(const ringmc_entry *entry);

/** The key as it was added, not NUL-terminated. */
RINGMC_API const char *ringmc_entry_key(const ringmc_entry *entry, size_t *key_len);

/** The address of the server that answered or was tried last, or NULL. It lasts as the item does.
 */
RINGMC_API const char *ringmc_entry_server(const ringmc_entry *entry);

#ifdef __cplusplus
}
#endif

#endif

/* What is inside a memcached_st. One thread at a time uses it, and it owns no connection. */
#ifndef DROPIN_HANDLE_H
#define DROPIN_HANDLE_H

#include "placement.h"

#include <ringmc/batch.h>

/* The program's functions. Only what the program is to free comes from its allocator. */
struct hooks {
    void *user_data;
    mc_malloc_fn allocate;
    mc_free_fn release;
    mc_realloc_fn reallocate;
    mc_calloc_fn allocate_zeroed;
    void *allocator_context;
    mc_clone_fn on_clone;
    mc_cleanup_fn on_cleanup;
    mc_miss_fn on_miss;
    mc_deleted_fn on_deleted;
};

struct secrets {
    char *user;
    char *password;
    const mc_sasl_callback *sasl_callbacks;
    struct cipher *cipher;
};

/* What it has borrowed from the process, at its first call. See binding.h. */
struct binding {
    _Atomic(struct placement *) placement;
    struct backend *backend;
    const struct settings *settings;
    ringmc_batch *batch; /* for the calls that end before they return */
    int64_t restore_at;  /* when an ejected server is next tried, or 0 */
    uint32_t copies;     /* see order.h */
    bool is_stale;
    bool has_new_ring; /* a server was ejected or restored */
    bool hashes_prefix;
};

/* The last multi-get. */
struct reads {
    ringmc_batch *batch;
    size_t next;
    size_t count;
    size_t prefix_len;
    size_t bytes; /* of the values that were fetched */
    mc_code failure;
};

struct mc_handle {
    uint32_t values[MC_BEHAVIOR_COUNT];
    mc_hashkit hashkit;
    bool is_weighted; /* the original's hidden flag, which picks the ring */
    bool is_allocated;
    bool
        is_for_one_server; /* which the program has named, so no pool of the settings replaces it */
    struct shape shape;
    uint32_t *bucket_map;
    uint32_t bucket_count;

    struct roster given;
    struct roster found;  /* the real servers, if the settings have a list of their own */
    struct roster former; /* those that have left `found`, which the program may still point to */
    ringmc_servers *found_list;

    char *prefix;
    size_t prefix_len;
    struct hooks hooks;
    struct secrets secrets;

    /* For libmemcachedutil. */
    uint32_t pool_initial;
    uint32_t pool_most;
    uint32_t pool_version;

    uint64_t call; /* the number of the one under way */
    struct failure failure;
    struct member *last_disconnect;

    struct binding binding;
    struct reads reads;
    bool has_fetched_hit; /* by memcached_fetch(), since that last ended */
    struct parcel *buffered;
    struct lane *lane;
};

#define HANDLE_VALUE(handle, name) ((handle)->values[MC_BEHAVIOR_##name])

static inline bool handle_is_binary(const mc_handle *handle)
{
    return HANDLE_VALUE(handle, BINARY_PROTOCOL) != 0;
}

/* The servers that the program is shown. */
static inline const struct roster *handle_roster(const mc_handle *handle)
{
    return handle->found.count > 0 ? &handle->found : &handle->given;
}

/* For results that a program may pass NULL for. */
static inline void set_code(mc_code *out, mc_code code)
{
    if (out) {
        *out = code;
    }
}

#endif

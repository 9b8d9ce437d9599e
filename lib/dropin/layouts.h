/* The structs whose fields programs read or write. Fields named `unused` only keep the offsets. */
#ifndef DROPIN_LAYOUTS_H
#define DROPIN_LAYOUTS_H

#include "enums.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum {
    MC_DEFAULT_PORT = 11211,
    MC_LONGEST_KEY = 250,
    MC_LONGEST_NAMESPACE = 127,
    MC_HOST_ROOM = 1025,
    MC_VERSION_ROOM = 24,

    /* Programs supply this much for a handle and a result, and touch none of it. */
    MC_HANDLE_SIZE = 696,
    MC_RESULT_SIZE = 352
};

#define MC_EXPIRATION_NOT_ADD UINT32_MAX

struct mc_handle;
struct member;

/* A list is an array of these, and the first has the count. */
struct mc_server {
    uint8_t unused_options;
    uint32_t count;
    uint32_t unused_cursor;
    uint16_t port;
    uint32_t unused_counters[3];
    uint64_t unused_failure_query;
    uint32_t unused_timeouts;
    uint64_t unused_timeout_query;
    uint32_t weight;
    uint32_t unused_state[2];
    struct {
        uint32_t counts[3];
        size_t bytes;
    } unused_waits;
    uint8_t unused_version[3];
    enum mc_connection type;
    time_t unused_retry;
    void *unused_root;
    uint64_t unused_limit;
    void *unused_errors;
    char host[MC_HOST_ROOM];
};

/* Private in the original, but memcping reads the port and the host, and memcstat the handle. */
enum {
    MC_INSTANCE_PORT_OFFSET = 16,
    MC_INSTANCE_HANDLE_OFFSET = 160,
    MC_INSTANCE_HOST_OFFSET = 16576
};

struct mc_instance {
    union {
        struct member *member;
        char before_port[MC_INSTANCE_PORT_OFFSET];
    };
    union {
        uint16_t port;
        char before_handle[MC_INSTANCE_HANDLE_OFFSET - MC_INSTANCE_PORT_OFFSET];
    };
    union {
        const struct mc_handle *handle;
        char before_host[MC_INSTANCE_HOST_OFFSET - MC_INSTANCE_HANDLE_OFFSET];
    };
    char host[];
};

struct mc_stat {
    unsigned long connection_structures;
    unsigned long curr_connections;
    unsigned long curr_items;
    pid_t pid;
    unsigned long pointer_size;
    unsigned long rusage_system_microseconds;
    unsigned long rusage_system_seconds;
    unsigned long rusage_user_microseconds;
    unsigned long rusage_user_seconds;
    unsigned long threads;
    unsigned long time;
    unsigned long total_connections;
    unsigned long total_items;
    unsigned long uptime;
    unsigned long long bytes;
    unsigned long long bytes_read;
    unsigned long long bytes_written;
    unsigned long long cmd_get;
    unsigned long long cmd_set;
    unsigned long long evictions;
    unsigned long long get_hits;
    unsigned long long get_misses;
    unsigned long long limit_maxbytes;
    char version[MC_VERSION_ROOM];
    const struct mc_handle *allocated_by; /* NULL for malloc(), so that it may outlive the handle */
    struct mc_handle *root;
};

struct mc_analysis {
    struct mc_handle *root;
    uint32_t average_item_size;
    uint32_t longest_uptime;
    uint32_t least_free_server;
    uint32_t most_consumed_server;
    uint32_t oldest_server;
    double pool_hit_ratio;
    uint64_t most_used_bytes;
    uint64_t least_remaining_bytes;
};

struct mc_hasher {
    uint32_t (*function)(const char *key, size_t key_len, void *context);
    void *context;
};

struct mc_hashkit {
    struct mc_hasher base_hash;
    struct mc_hasher distribution_hash;
    uint8_t unused_flags[2];
    void *unused_key;
};

#endif

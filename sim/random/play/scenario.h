/*
 * What a seed decides before its run: the pool, the options, the callers, the mix of requests and
 * the kinds of fault. Each feature is on in some seeds and off in others, as bugs that one feature
 * hides show without it. Times are in microseconds.
 */
#ifndef SIM_RANDOM_SCENARIO_H
#define SIM_RANDOM_SCENARIO_H

#include "history/history.h"

enum {
    MOST_THREADS = 4,
    MOST_OPTIONS = 32,
    KEYS_PER_BLOCK = 4,     /* a client's share of the keys comes in these */
    MOST_LIST_CHANGES = 12, /* the library remembers 16 lists */
    OP_KINDS = RINGMC_OP_INVALIDATE + 1
};

enum pace {
    PACE_OFTEN,
    PACE_RARELY,
    PACE_BURSTS
};

struct thread_plan {
    bool is_loop;
    enum pace pace;
    int64_t longest_gap; /* between calls, or between bursts */
    uint32_t longest_burst;
};

struct client_plan {
    bool calls_upkeep; /* now and then, beside its requests */
    bool goes_idle;    /* once faults stop, and settles by ringmc_client_upkeep() alone */
    uint32_t thread_count;
    struct thread_plan threads[MOST_THREADS];
};

/* Lists with equal numbers are the same. */
struct list_plan {
    uint32_t number;
    uint32_t count;
    uint8_t servers[MOST_SERVERS];
    uint8_t weights[MOST_SERVERS];
};

struct list_change {
    int64_t at;
    struct list_plan list;
    struct list_plan previous; /* with a count of 0 for none */
};

struct option {
    const char *name;
    char value[32];
};

/* A rate of N means one in N, and 0 never. */
struct mix {
    uint32_t op_weights[OP_KINDS];
    uint32_t total_weight;
    uint32_t batch_rate;
    uint32_t longest_batch;
    uint32_t huge_batch_rate;
    uint32_t large_value_rate;

    uint32_t short_ttl_rate;
    uint32_t own_deadline_rate;
    uint32_t fetch_rate;
    uint32_t flush_rate;
    uint32_t cancel_rate;
    bool shares_keys; /* between clients */
};

struct scenario {
    uint64_t seed;
    struct terms terms;
    int64_t duration; /* of the time with faults */

    uint32_t servers;
    uint8_t named;   /* the servers that lists give by name */
    bool lists_both; /* a name has both addresses of a twinned server, in rotating order */
    bool discovers;
    bool waits_for_first_list;
    bool lacks_meta;
    size_t item_size_max;
    uint32_t change_count;
    struct list_change changes[MOST_LIST_CHANGES + 1]; /* the first is at 0 */

    int64_t latency;
    int64_t name_latency;
    uint32_t name_round_trips;
    uint32_t preempt_rate;
    uint32_t split_rate;

    size_t option_count;
    struct option options[MOST_OPTIONS];
    int64_t deadline;
    uint32_t replicas;
    bool is_binary;
    bool has_binary_keys;

    struct client_plan clients[MOST_CLIENTS];
    struct mix mix;

    uint32_t fault_kinds; /* a bit for each */
    int64_t fault_gap;    /* the mean */
    int64_t longest_fault;
    uint32_t provoke_rate; /* of events that draw a fault at once */
};

void scenario_draw(struct scenario *scenario, uint64_t seed);

#endif

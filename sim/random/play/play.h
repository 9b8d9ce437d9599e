/*
 * One seed, played in the simulated world and written down as a history.
 *
 *     faults  ->  return  ->  clean  ->  over
 *
 * Callers work while faults come and go. Then faults stop, and they go on alike until their client
 * has all servers back. Then they only read, until its journals are empty. Some clients
 * instead make no more requests, and call ringmc_client_upkeep().
 */
#ifndef SIM_RANDOM_PLAY_H
#define SIM_RANDOM_PLAY_H

#include "play/scenario.h"
#include "world/loop.h"
#include "world/server.h"

#include <ringmc/fetcher.h>

enum {
    MOST_IN_FLIGHT = 6, /* batches of one event loop */
    /* From here a run has no bursts or huge batches, so it stays far below 2^ENTRY_BITS entries. */
    MOST_ENTRIES = 200000
};

enum phase {
    PHASE_FAULTS,
    PHASE_RETURN,
    PHASE_CLEAN,
    PHASE_OVER
};

/* One call, and the memory that it needs until its end. */
struct request {
    struct caller *caller;
    ringmc_batch *batch;
    uint32_t call; /* 0 while it is free */
    int64_t excused_before;
    char *values;
    size_t values_used;
    size_t values_capacity;
    size_t most_bytes; /* that the library has had to hold for it */
};

/* A thread. */
struct caller {
    struct client *client;
    const struct thread_plan *plan;
    uint8_t index;
    struct sim_fiber *fiber;
    int64_t excused_before; /* when it last entered the library */
    uint32_t pause;         /* the fault that waits for its step number `pause_step`, or 0 */
    uint64_t pause_step;
    int64_t pause_wanted; /* how long a pause its next call is to have, or 0 */
    enum fault_kind pause_kind;
    struct sim_loop *loop;
    uint32_t channel;
    ringmc_fetcher *fetcher;
    struct request requests[MOST_IN_FLIGHT];
};

/* A process with one ringmc_client. Its last thread is the operator. */
struct client {
    struct play *play;
    const struct client_plan *plan;
    uint8_t index;
    struct sim_process *process;
    ringmc_client *handle;
    enum phase phase;
    bool has_list;
    uint8_t thread_count;
    struct caller callers[MOST_THREADS + 1];
    uint64_t *cas;   /* by key, from the last gets */
    uint8_t reached; /* the servers that have run a command of its */
    bool awaits_answer[MOST_MACHINES];
    moment answered[MOST_MACHINES];
};

struct machine {
    struct play *play;
    struct sim_server *server; /* whose name and address the lists give */
    struct sim_server *twin;   /* or NULL */
    bool is_at_twin;
    uint8_t index;
    uint32_t replies_to_lose;  /* the next lost one is number N from now; 0 for none */
    uint32_t requests_to_lose; /* likewise, with all that follows on its connection */
    bool refuses_deletes;
};

struct play {
    struct scenario scenario;
    struct history history;
    uint8_t machine_count;
    struct machine machines[MOST_MACHINES];
    struct client clients[MOST_CLIENTS];
    uint32_t published; /* the change of list that the endpoint gives */
    uint32_t channel_count;
    int64_t calm_from; /* when the last fault's effects end; FOREVER while there may be more */
    uint64_t digest;
    char crash[256]; /* the world's words if it gave up, else empty */
};

/* `on_trace` is NULL, or gets every line of the world's trace. */
void play_seed(struct play *play, uint64_t seed, void (*on_trace)(void *data, const char *line));
void play_release(struct play *play);

static inline struct sim_server *machine_address(const struct machine *machine)
{
    return machine->is_at_twin ? machine->twin : machine->server;
}

static inline moment play_stamp(struct play *play)
{
    return history_stamp(&play->history, sim_now());
}

#endif

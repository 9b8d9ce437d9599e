/*
 * A simulated world for the real library: time, chance, processes and their threads. One seed
 * gives one history. There is one world at a time, and all that is made in it ends with it.
 *
 *     sim_begin(&(struct sim_settings){.seed = 1});
 *     struct sim_server *server = sim_server_new(NULL);          // server.h
 *     ringmc_client_new(sim_server_address(server), ...);        // calls block in simulated time
 *     sim_end();
 *
 * Threads are fibers. The caller of sim_begin() is the first, in a process of its own. Times are in
 * microseconds. Callbacks (timers, hooks, observers) run between fibers and must not wait.
 */
#ifndef SIM_WORLD_WORLD_H
#define SIM_WORLD_WORLD_H

#include <ringmc/common.h>

#define SIM_MS INT64_C(1000)
#define SIM_SECOND INT64_C(1000000)
#define SIM_NEVER INT64_MAX

struct sim_process;
struct sim_fiber;

/* All zeros is a calm world. */
struct sim_settings {
    uint64_t seed;
    uint32_t preempt_one_in; /* a fiber loses the processor for up to 200 us at one step in N */
    uint32_t split_one_in;   /* one segment in N is cut short, which makes for partial reads */
    uint32_t spin_limit;     /* steps with no wait and no byte moved that are a spin; 0: 200,000 */

    /* Gets each line of the trace. While it is NULL no line is formatted. */
    void (*on_trace)(void *data, const char *line);

    /*
     * Gets the message of sim_fail(), on the first fiber's stack. It may exit, or longjmp() and
     * then call sim_end(). If it is NULL or returns, the message is printed and the program aborts.
     */
    void (*on_failure)(void *data, const char *message);
    void *data;
};

void sim_begin(const struct sim_settings *settings);

/* From the first fiber. Other fibers are abandoned, and the processes' allocations are freed. */
void sim_end(void);

/* The world calls it too: on a deadlock, a spin, a closed descriptor, or a wait under a lock. */
_Noreturn void sim_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Time and chance. Reading them is not a step. */

int64_t sim_now(void); /* from 0 */
int64_t sim_unix_time(void);
uint64_t sim_random(void);
uint64_t sim_below(uint64_t bound);
int64_t sim_between(int64_t least, int64_t most);
bool sim_one_in(uint32_t count); /* never for 0 */

/* Call `action` once, after `delay`. */
void sim_after(int64_t delay, void (*action)(void *data), void *data);

/* The trace. */

extern bool sim_is_tracing;

/* Add a line, with the time and the fiber. The arguments are evaluated only while tracing. */
#define SIM_TRACE(...) (sim_is_tracing ? sim_trace_line(__VA_ARGS__) : (void)0)
void sim_trace_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A digest of the history so far, the same with and without tracing. */
uint64_t sim_digest(void);
void sim_digest_add(uint64_t value);

/* Processes: each has its own descriptors, memory and paths to the servers. */

struct sim_usage {
    size_t descriptors; /* with those of look-ups */
    size_t peak_descriptors;
    size_t blocks; /* these three count what came from its allocator */
    size_t bytes;
    size_t peak_bytes;
};

struct sim_process *sim_process_new(void);
struct sim_process *sim_this_process(void);
size_t sim_process_index(const struct sim_process *process); /* the first fiber's is 0 */
const struct sim_usage *sim_process_usage(const struct sim_process *process);
const ringmc_allocator *sim_process_allocator(struct sim_process *process);

/* Have its allocation number `count` from now fail, from 1; 0 for none. */
void sim_process_fail_allocation(struct sim_process *process, uint64_t count);

/* With `count` descriptors open, the next gets EMFILE. At first there is no limit. */
void sim_process_limit_descriptors(struct sim_process *process, size_t count);

/*
 * From now on it pays for work that is otherwise free, as far as the world can see it: 20 ns for a
 * lock, and 3 ns for each byte that it allocates, which is what building a ring comes to.
 */
void sim_process_charge_for_work(struct sim_process *process);

/* As SIGSTOP and, after `duration`, SIGCONT. Its kernel goes on sending and receiving. */
void sim_process_pause(struct sim_process *process, int64_t duration);

/* Fibers. */

struct sim_fiber *sim_spawn(struct sim_process *process, void (*body)(void *data), void *data);
struct sim_fiber *sim_this_fiber(void);

/* Move the calling fiber to `process`, so as to use that one's client. Returns the one it left. */
struct sim_process *sim_enter(struct sim_process *process);

void sim_sleep(int64_t duration);
bool sim_has_ended(const struct sim_fiber *fiber);

/* Wait for its end. One fiber at a time may wait for it. The handle lasts until sim_end(). */
void sim_join(struct sim_fiber *fiber);

/*
 * A step is the moment before, or the moment after, the library reads the clock, takes or leaves a
 * lock or makes a system call. Each such call takes about a microsecond.
 */
uint64_t sim_steps(const struct sim_fiber *fiber);

enum sim_pause_scope {
    SIM_PAUSE_FIBER,
    SIM_PAUSE_PROCESS,
    SIM_PAUSE_IN_HANDLER /* the fiber, but not until it takes signals */
};

/* Pause at the fiber's step number `steps` from now, from 1. It replaces any pause yet to come. */
void sim_pause_at(struct sim_fiber *fiber, uint64_t steps, int64_t duration,
                  enum sim_pause_scope scope);

/* Call `action` at the moment when the pause that was last planned for the fiber begins. */
void sim_on_pause(struct sim_fiber *fiber, void (*action)(void *data), void *data);

/*
 * All the time so far in which the fiber was not waiting by choice: paused, preempted, behind a
 * lock, or paying for its steps. A call's time less the growth of this is what it chose to wait.
 */
int64_t sim_excused(const struct sim_fiber *fiber);

#endif

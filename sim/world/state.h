/* The insides of the world, its processes and its fibers. Only for the files of this folder. */
#ifndef SIM_WORLD_STATE_H
#define SIM_WORLD_STATE_H

#include "world/context.h"
#include "world/memory.h"
#include "world/names.h"
#include "world/timer.h"

/* Declares sim_seam_NAME as what the library's calls of NAME reach. See lib/seam.txt. */
#define SIM_SEAM(name) __typeof__(name) sim_seam_##name __asm__("__wrap_" #name)

#define SIM_UPTIME_AT_START 1000
#define SIM_UNIX_TIME_AT_START INT64_C(1700000000)

struct sim_process {
    size_t index;
    int64_t paused_until;
    bool pays_for_work;
    int64_t debt_ns; /* paid at its next step */
    struct sim_usage usage;
    ringmc_allocator allocator;
    uint64_t allocations_to_failure;
    struct sim_socket **sockets; /* by descriptor */
    size_t socket_slots;
    size_t lowest_free; /* no descriptor below it is free */
    size_t descriptor_limit;
    struct sim_route **routes; /* by server, made when first used */
};

struct sim_fiber {
    struct sim_context context;
    struct sim_timer resume;
    struct sim_process *process;
    size_t index;
    bool is_waiting; /* in sim_wait(), and not woken yet */
    bool has_ended;
    uint64_t waits;
    uint64_t steps;
    uint64_t last_progress; /* the step at which it last waited or moved a byte */
    int64_t excused;
    uint64_t pause_step;
    int64_t pause_duration;
    enum sim_pause_scope pause_scope;
    void (*on_pause)(void *data);
    void *on_pause_data;
    int64_t lost; /* all the time that it has lost, or is losing */
    int64_t loses_until;
    const uint32_t *sleeps_on;
    uint32_t sleep_bits;
    bool holds_signals;
    bool may_poll_closed;
    size_t locks_held;
    struct sim_mutex *wanted_lock;
    struct sim_fiber *next_for_lock;
    struct sim_fiber *joiner;
    struct sim_fiber *older;
    void (*body)(void *data);
    void *data;
};

struct sim_world {
    struct sim_settings settings;
    int64_t now;
    uint64_t chance;
    uint64_t digest;
    struct sim_fiber *running; /* NULL in a timer's callback */
    struct sim_fiber *on_stack;
    struct sim_fiber *first_fiber;
    struct sim_fiber *newest_fiber;
    struct sim_fiber *ended_fiber; /* its stack is yet to be taken back */
    uint64_t steps_to_preemption;
    size_t process_count;
    struct sim_server **servers;
    size_t server_count;
    uint64_t conn_count;
    struct sim_name_service name_service;
    struct sim_name *names;
    bool has_failed;
    char failure[2048];
};

extern struct sim_world sim_world;

static inline int64_t sim_later(int64_t one, int64_t other)
{
    return one > other ? one : other;
}

static inline size_t sim_smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

/* `duration` from now, which may be SIM_NEVER. */
static inline int64_t sim_from_now(int64_t duration)
{
    return duration > SIM_NEVER - sim_world.now ? SIM_NEVER : sim_world.now + duration;
}

/* world.c */

/* Give the failure to the handler. Only on the first fiber's stack. */
_Noreturn void sim_report_failure(void);

/* fiber.c */

void sim_fibers_begin(void);
void sim_fibers_end(void);
_Noreturn void sim_fibers_fail(void);

/* A chance to pause the running fiber, which also loses `cost`. */
void sim_step(int64_t cost);

/* The steps around a system call. */
static inline void sim_before_call(void)
{
    sim_step(1);
}

static inline void sim_after_call(void)
{
    sim_step(0);
}

/* Let the others run until the time `until`, or until sim_wake(). */
void sim_wait(int64_t until);
void sim_wake(struct sim_fiber *fiber);

/* The sum for its fibers, up to now. */
int64_t sim_process_lost_time(const struct sim_process *process);

/* The running fiber is not spinning. */
void sim_note_progress(void);

static inline void sim_charge(struct sim_process *process, int64_t nanoseconds)
{
    process->debt_ns += process->pays_for_work ? nanoseconds : 0;
}

/* server.c */

void sim_servers_end(void);

#endif

/*
 * The scheduler. Each fiber has a processor of its own, and runs until it waits or loses time. It
 * then fires the timers itself, up to the first that resumes a fiber, and switches to that one.
 */
#include "world/state.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    LONGEST_PREEMPTION = 200,
    NS_PER_US = 1000
};

static void resume(void *data)
{
    struct sim_fiber *fiber = data;
    fiber->is_waiting = false;
    const int64_t paused_until = fiber->process->paused_until;
    if (paused_until > sim_world.now) {
        fiber->excused += paused_until - sim_world.now;
        sim_timer_set(&fiber->resume, paused_until);
    } else {
        sim_world.running = fiber;
    }
}

static void take_back_stack(void)
{
    if (sim_world.ended_fiber) {
        sim_context_destroy(&sim_world.ended_fiber->context);
        sim_world.ended_fiber = NULL;
    }
}

static void switch_to(struct sim_fiber *next, bool is_for_good)
{
    struct sim_fiber *self = sim_world.on_stack;
    sim_world.running = next;
    if (next != self) {
        sim_world.on_stack = next;
        sim_context_switch(&self->context, &next->context, is_for_good);
        take_back_stack();
    }
    if (sim_world.has_failed) {
        sim_report_failure();
    }
}

static void run_others(void)
{
    const bool has_ended = sim_world.running->has_ended;
    sim_world.running = NULL;
    while (!sim_world.running) {
        const int64_t at = sim_timers_next();
        if (at == SIM_NEVER) {
            sim_fail("deadlock: every fiber waits, and nothing is left to happen");
        }
        sim_world.now = sim_later(sim_world.now, at);
        const struct sim_timer *timer = sim_timers_pop();
        timer->fire(timer->data);
    }
    sim_digest_add(sim_world.running->index);
    switch_to(sim_world.running, has_ended);
}

struct sim_fiber *sim_this_fiber(void)
{
    if (!sim_world.running) {
        sim_fail("a callback did what only a fiber may do, such as wait or call the library");
    }
    return sim_world.running;
}

void sim_wait(int64_t until)
{
    struct sim_fiber *self = sim_this_fiber();
    self->is_waiting = true;
    if (until != SIM_NEVER) {
        sim_timer_set(&self->resume, until);
    }
    run_others();
    self->waits++;
}

void sim_wake(struct sim_fiber *fiber)
{
    if (fiber->is_waiting) {
        fiber->is_waiting = false;
        sim_timer_set(&fiber->resume, sim_world.now);
    }
}

void sim_note_progress(void)
{
    struct sim_fiber *self = sim_this_fiber();
    self->last_progress = self->steps;
}

void sim_sleep(int64_t duration)
{
    sim_note_progress();
    const int64_t until = sim_from_now(sim_later(duration, 0));
    do {
        sim_wait(until);
    } while (sim_world.now < until);
}

static void lose_time(struct sim_fiber *self, int64_t duration)
{
    const int64_t until = sim_world.now + duration;
    self->excused += duration;
    self->lost += duration;
    self->loses_until = until;
    if (until < sim_timers_next() && until >= self->process->paused_until) {
        sim_world.now = until;
    } else {
        sim_timer_set(&self->resume, until);
        run_others();
    }
}

int64_t sim_process_lost_time(const struct sim_process *process)
{
    int64_t lost = 0;
    for (const struct sim_fiber *fiber = sim_world.newest_fiber; fiber; fiber = fiber->older) {
        if (fiber->process == process) {
            lost += fiber->lost - sim_later(fiber->loses_until - sim_world.now, 0);
        }
    }
    return lost;
}

static void plan_preemption(void)
{
    const uint64_t one_in = sim_world.settings.preempt_one_in;
    sim_world.steps_to_preemption = one_in > 0 ? 1 + sim_below(2 * one_in - 1) : UINT64_MAX;
}

/* Returns the time that this fiber alone loses. */
static int64_t begin_pause(const struct sim_fiber *self)
{
    if (self->on_pause) {
        sim_after(0, self->on_pause, self->on_pause_data);
    }
    if (self->pause_scope == SIM_PAUSE_PROCESS) {
        sim_process_pause(self->process, self->pause_duration);
        return 0;
    }
    SIM_TRACE("is paused for %" PRId64 " us", self->pause_duration);
    return self->pause_duration;
}

void sim_step(int64_t cost)
{
    struct sim_fiber *self = sim_this_fiber();
    if (++self->steps - self->last_progress > sim_world.settings.spin_limit) {
        sim_fail("spin: fiber %zu took %" PRIu32 " steps, and neither waited nor moved a byte",
                 self->index, sim_world.settings.spin_limit);
    }
    if (self->steps == self->pause_step && self->pause_scope == SIM_PAUSE_IN_HANDLER &&
        self->holds_signals) {
        self->pause_step++;
    } else if (self->steps == self->pause_step) {
        cost += begin_pause(self);
    }
    if (--sim_world.steps_to_preemption == 0) {
        cost += sim_between(1, LONGEST_PREEMPTION);
        plan_preemption();
    }
    if (self->process->debt_ns >= NS_PER_US) {
        cost += self->process->debt_ns / NS_PER_US;
        self->process->debt_ns %= NS_PER_US;
    }
    if (cost > 0 || self->process->paused_until > sim_world.now) {
        lose_time(self, cost);
    }
}

static void run_body(void)
{
    take_back_stack();
    struct sim_fiber *self = sim_world.running;
    self->body(self->data);
    self->has_ended = true;
    if (self->joiner) {
        sim_wake(self->joiner);
    }
    sim_world.ended_fiber = self;
    run_others();
}

static struct sim_fiber *add_fiber(struct sim_process *process)
{
    struct sim_fiber *fiber = sim_allocate(sizeof *fiber);
    struct sim_fiber *older = sim_world.newest_fiber;
    *fiber = (struct sim_fiber){
        .resume = {.fire = resume, .data = fiber},
        .process = process,
        .index = older ? older->index + 1 : 0,
        .older = older,
    };
    sim_world.newest_fiber = fiber;
    return fiber;
}

struct sim_fiber *sim_spawn(struct sim_process *process, void (*body)(void *data), void *data)
{
    struct sim_fiber *fiber = add_fiber(process);
    fiber->body = body;
    fiber->data = data;
    sim_context_init(&fiber->context, run_body);
    sim_timer_set(&fiber->resume, sim_world.now);
    return fiber;
}

struct sim_process *sim_enter(struct sim_process *process)
{
    struct sim_process *left = sim_this_process();
    sim_this_fiber()->process = process;
    return left;
}

bool sim_has_ended(const struct sim_fiber *fiber)
{
    return fiber->has_ended;
}

void sim_join(struct sim_fiber *fiber)
{
    fiber->joiner = sim_this_fiber();
    while (!fiber->has_ended) {
        sim_wait(SIM_NEVER);
    }
}

uint64_t sim_steps(const struct sim_fiber *fiber)
{
    return fiber->steps;
}

void sim_pause_at(struct sim_fiber *fiber, uint64_t steps, int64_t duration,
                  enum sim_pause_scope scope)
{
    fiber->pause_step = fiber->steps + steps;
    fiber->pause_duration = duration;
    fiber->pause_scope = scope;
    fiber->on_pause = NULL;
}

void sim_on_pause(struct sim_fiber *fiber, void (*action)(void *data), void *data)
{
    fiber->on_pause = action;
    fiber->on_pause_data = data;
}

int64_t sim_excused(const struct sim_fiber *fiber)
{
    return fiber->excused;
}

void sim_fibers_begin(void)
{
    sim_world.first_fiber = add_fiber(sim_process_new());
    sim_world.running = sim_world.first_fiber;
    sim_world.on_stack = sim_world.first_fiber;
    plan_preemption();
}

void sim_fibers_end(void)
{
    if (sim_world.on_stack != sim_world.first_fiber) {
        sim_fail("only the first fiber may end the world");
    }
    for (struct sim_fiber *fiber = sim_world.newest_fiber; fiber; fiber = fiber->older) {
        sim_context_destroy(&fiber->context);
    }
}

void sim_fibers_fail(void)
{
    switch_to(sim_world.first_fiber, true);
    abort();
}

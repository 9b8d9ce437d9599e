#include "world/state.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    DEFAULT_SPIN_LIMIT = 200000,
    LONGEST_LINE = 512
};

struct sim_world sim_world;
bool sim_is_tracing;

void sim_begin(const struct sim_settings *settings)
{
    if (sim_world.first_fiber) {
        sim_fail("the last world has not been ended");
    }
    sim_world = (struct sim_world){
        .settings = *settings,
        .chance = settings->seed,
        .name_service = {.round_trips = 1, .latency = 300},
    };
    /* Or neighbouring seeds could draw the same numbers, a few draws apart. */
    sim_world.chance = sim_random();
    if (settings->spin_limit == 0) {
        sim_world.settings.spin_limit = DEFAULT_SPIN_LIMIT;
    }
    sim_is_tracing = settings->on_trace != NULL;
    sim_fibers_begin();
}

void sim_end(void)
{
    sim_fibers_end();
    sim_servers_end();
    sim_timers_reset();
    sim_release_all();
    sim_world = (struct sim_world){0};
    sim_is_tracing = false;
}

void sim_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sim_world.failure, sizeof sim_world.failure, format, arguments);
    va_end(arguments);
    SIM_TRACE("FAILED: %s", sim_world.failure);
    sim_world.has_failed = true;
    sim_fibers_fail();
}

void sim_report_failure(void)
{
    sim_world.has_failed = false;
    if (sim_world.settings.on_failure) {
        sim_world.settings.on_failure(sim_world.settings.data, sim_world.failure);
    }
    (void)fprintf(stderr, "seed %" PRIu64 ", at %" PRId64 " us: %s\n", sim_world.settings.seed,
                  sim_world.now, sim_world.failure);
    abort();
}

int64_t sim_now(void)
{
    return sim_world.now;
}

int64_t sim_unix_time(void)
{
    return SIM_UNIX_TIME_AT_START + sim_world.now / SIM_SECOND;
}

/* SplitMix64. */
uint64_t sim_random(void)
{
    uint64_t bits = sim_world.chance += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

uint64_t sim_below(uint64_t bound)
{
    if (bound <= UINT32_MAX) {
        return ((sim_random() >> 32) * bound) >> 32;
    }
    return sim_random() % bound;
}

int64_t sim_between(int64_t least, int64_t most)
{
    return least + (int64_t)sim_below((uint64_t)(most - least) + 1);
}

bool sim_one_in(uint32_t count)
{
    return count > 0 && sim_below(count) == 0;
}

struct errand {
    struct sim_timer timer;
    void (*action)(void *data);
    void *data;
};

static void run_errand(void *data)
{
    const struct errand errand = *(struct errand *)data;
    sim_release(data);
    errand.action(errand.data);
}

void sim_after(int64_t delay, void (*action)(void *data), void *data)
{
    struct errand *errand = sim_allocate(sizeof *errand);
    *errand = (struct errand){{.fire = run_errand, .data = errand}, action, data};
    sim_timer_set(&errand->timer, sim_from_now(sim_later(delay, 0)));
}

void sim_trace_line(const char *format, ...)
{
    if (!sim_is_tracing) {
        return;
    }
    char who[48] = "";
    if (sim_world.running) {
        (void)snprintf(who, sizeof who, "p%zu.f%zu", sim_world.running->process->index,
                       sim_world.running->index);
    }
    char line[LONGEST_LINE];
    const size_t used =
        (size_t)snprintf(line, sizeof line, "%4" PRId64 ".%06" PRId64 " %-7s ",
                         sim_world.now / SIM_SECOND, sim_world.now % SIM_SECOND, who);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line + used, sizeof line - used, format, arguments);
    va_end(arguments);
    sim_world.settings.on_trace(sim_world.settings.data, line);
}

uint64_t sim_digest(void)
{
    return sim_world.digest ^ sim_world.chance;
}

void sim_digest_add(uint64_t value)
{
    const uint64_t bits = (sim_world.digest ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    sim_world.digest = (bits ^ (bits >> 29)) + (uint64_t)sim_world.now;
}

/* All that is to happen, in a heap by time. Equal times keep the order in which they were set. */
#ifndef SIM_WORLD_TIMER_H
#define SIM_WORLD_TIMER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct sim_timer {
    void (*fire)(void *data);
    void *data;
    size_t slot; /* in the heap, from 1; 0 while it is not set */
};

/* Set it, or move it. */
void sim_timer_set(struct sim_timer *timer, int64_t at);
void sim_timer_cancel(struct sim_timer *timer);

static inline bool sim_timer_is_set(const struct sim_timer *timer)
{
    return timer->slot != 0;
}

/* When the first is due, or INT64_MAX. */
int64_t sim_timers_next(void);

/* Take the first out. There must be one. */
struct sim_timer *sim_timers_pop(void);

void sim_timers_reset(void);

#endif

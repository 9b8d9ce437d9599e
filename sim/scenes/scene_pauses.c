/* One scene, played once for each step at which it can be paused. */
#include "scenes/scene.h"

#include <inttypes.h>

static struct sweep {
    uint64_t step;
    bool has_paused;
    struct sim_process *process;
    void (*meanwhile)(void *data);
    void *data;
    struct sim_fiber *other;
} sweep;

void pause_at_each_step(void (*play)(const char *options), const char *options)
{
    uint64_t step = 0;
    do {
        sweep = (struct sweep){.step = ++step};
        play(options);
    } while (sweep.has_paused);
    ck_assert_msg(step > 1, "the scene was never paused");
}

static void on_pause(void *data)
{
    (void)data;
    SIM_TRACE("that was step %" PRIu64, sweep.step);
    sweep.has_paused = true;
    if (sweep.meanwhile) {
        sweep.other = sim_spawn(sweep.process, sweep.meanwhile, sweep.data);
    }
}

void begin_pause(int64_t duration, void (*meanwhile)(void *data), void *data)
{
    sweep.process = sim_this_process();
    sweep.meanwhile = meanwhile;
    sweep.data = data;
    sim_pause_at(sim_this_fiber(), sweep.step, duration, SIM_PAUSE_FIBER);
    sim_on_pause(sim_this_fiber(), on_pause, NULL);
}

void end_pause(void)
{
    sim_pause_at(sim_this_fiber(), 0, 0, SIM_PAUSE_FIBER);
    if (sweep.other) {
        sim_join(sweep.other);
    }
}

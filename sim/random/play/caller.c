#include "play/caller.h"

#include "play/faults.h"
#include "play/request.h"

enum {
    /* With `cancel_rate`, how rarely a cancel frees the whole channel. */
    RENEW_RATE = 20
};

void caller_init(struct caller *caller, struct client *client, uint8_t index)
{
    const struct client_plan *plan = client->plan;
    *caller = (struct caller){.client = client,
                              .plan = index < plan->thread_count ? &plan->threads[index] : NULL,
                              .index = index};
    for (size_t i = 0; i < MOST_IN_FLIGHT; i++) {
        caller->requests[i].caller = caller;
    }
}

void caller_enter(struct caller *caller)
{
    caller->excused_before = sim_excused(caller->fiber);
    if (caller->pause || caller->pause_wanted) {
        faults_tend_pause(caller);
    }
}

static void turn(struct caller *caller, int64_t until)
{
    caller_enter(caller);
    sim_loop_turn(caller->loop, until);
}

static void rest(struct caller *caller, int64_t duration)
{
    const int64_t until = sim_now() + duration;
    if (!caller->loop) {
        sim_sleep(duration);
        return;
    }
    do {
        turn(caller, until);
    } while (sim_now() < until);
}

static struct request *await_free_request(struct caller *caller)
{
    for (;;) {
        for (size_t i = 0; i < MOST_IN_FLIGHT; i++) {
            if (!caller->requests[i].call) {
                return &caller->requests[i];
            }
        }
        if (sim_loop_is_idle(caller->loop)) {
            sim_fail("a channel has batches pending, but waits for nothing");
        }
        turn(caller, SIM_NEVER);
    }
}

static void close_loop(struct caller *caller)
{
    for (size_t i = 0; i < MOST_IN_FLIGHT; i++) {
        request_note_cancel(&caller->requests[i]);
    }
    caller_enter(caller);
    sim_loop_free(caller->loop);
    caller->loop = NULL;
}

static void cancel_something(struct caller *caller)
{
    /* At once, when it is on its way, or when it is stuck. */
    const struct terms *terms = &caller->client->play->scenario.terms;
    if (!sim_one_in(3)) {
        rest(caller, sim_between(0, terms->round_trip));
    }
    struct request *request = &caller->requests[sim_below(1 + sim_below(MOST_IN_FLIGHT))];
    if (sim_one_in(RENEW_RATE)) {
        close_loop(caller);
    } else if (request->call) {
        request_note_cancel(request);
        ringmc_channel_cancel(sim_loop_channel(caller->loop), request->batch);
    }
}

static void call_on_loop(struct caller *caller)
{
    struct play *play = caller->client->play;
    if (!caller->loop) {
        caller->loop = sim_loop_new(caller->client->handle);
        caller->channel = ++play->channel_count;
    }
    if (!caller->loop) {
        return;
    }
    request_submit(await_free_request(caller));
    if (caller->client->phase < PHASE_CLEAN && sim_one_in(play->scenario.mix.cancel_rate)) {
        cancel_something(caller);
    } else if (sim_one_in(2)) {
        turn(caller, sim_now());
    }
}

static uint64_t draw_burst(const struct caller *caller)
{
    const struct client *client = caller->client;
    if (client->plan->goes_idle && client->phase != PHASE_FAULTS) {
        return 0;
    }
    const bool is_spent = client->play->history.entries.last > MOST_ENTRIES;
    return is_spent ? 1 : 1 + sim_below(caller->plan->longest_burst);
}

void caller_work(void *data)
{
    struct caller *caller = data;
    const struct client *client = caller->client;
    const struct thread_plan *plan = caller->plan;
    while (client->phase != PHASE_OVER) {
        for (uint64_t left = draw_burst(caller); left > 0; left--) {
            if (plan->is_loop) {
                call_on_loop(caller);
            } else {
                request_run(&caller->requests[0]);
            }
        }
        rest(caller,
             sim_between(plan->pace == PACE_RARELY ? plan->longest_gap / 2 : 0, plan->longest_gap));
    }
    caller_finish(caller);
}

void caller_finish(struct caller *caller)
{
    if (caller->loop) {
        close_loop(caller);
    }
    ringmc_fetcher_free(caller->fetcher);
    for (size_t i = 0; i < MOST_IN_FLIGHT; i++) {
        if (caller->requests[i].call) {
            sim_fail("a batch never had its callback");
        }
        ringmc_batch_free(caller->requests[i].batch);
    }
}

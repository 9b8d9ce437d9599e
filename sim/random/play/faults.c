#include "play/faults.h"

#include "play/mishaps.h"

enum {
    MOST_FAULTS = 200,
    /* About the steps of a call that has to connect. */
    LATEST_PAUSE_STEP = 40
};

static bool may_strike(const struct play *play)
{
    return sim_now() < play->scenario.duration && play->history.faults.last < MOST_FAULTS;
}

static enum fault_kind draw_kind(const struct scenario *scenario)
{
    for (;;) {
        const enum fault_kind kind = (enum fault_kind)sim_below(FAULT_KINDS);
        if (scenario->fault_kinds & bit(kind)) {
            return kind;
        }
    }
}

/* A blip, about a timeout, or long. */
static int64_t draw_duration(const struct scenario *scenario)
{
    const int64_t longest[] = {scenario->terms.timeout / 4, 3 * scenario->terms.timeout,
                               scenario->longest_fault, scenario->longest_fault};
    return sim_between(1, longest[sim_below(COUNT(longest))]);
}

static bool is_pause(enum fault_kind kind)
{
    return fault_traits(kind) & PAUSES;
}

static void want_pause(struct caller *caller, enum fault_kind kind)
{
    const struct scenario *scenario = &caller->client->play->scenario;
    caller->pause_kind = kind;
    caller->pause_wanted = smaller(draw_duration(scenario), 8 * scenario->terms.timeout);
}

void faults_tend_pause(struct caller *caller)
{
    struct play *play = caller->client->play;
    const bool is_over = !may_strike(play);
    if (caller->pause && (is_over || sim_steps(caller->fiber) >= caller->pause_step)) {
        sim_pause_at(caller->fiber, 0, 0, SIM_PAUSE_FIBER);
        play->history.faults.at[caller->pause].when.to = play_stamp(play);
        caller->pause = 0;
    }
    if (caller->pause || !caller->pause_wanted) {
        return;
    }
    if (!is_over) {
        const uint64_t steps = 1 + sim_below(1 + sim_below(LATEST_PAUSE_STEP));
        const bool is_alone = caller->pause_kind == FAULT_PAUSE_THREAD;
        const struct fault fault = {.when = {play_stamp(play), FOREVER},
                                    .kind = caller->pause_kind,
                                    .clients = (uint8_t)bit(caller->client->index)};
        sim_pause_at(caller->fiber, steps, caller->pause_wanted,
                     is_alone ? SIM_PAUSE_FIBER : SIM_PAUSE_PROCESS);
        caller->pause_step = sim_steps(caller->fiber) + steps;
        caller->pause = TABLE_ADD(play->history.faults, fault);
    }
    caller->pause_wanted = 0;
}

static void strike(struct client *client, uint8_t server, enum fault_kind kind)
{
    struct play *play = client->play;
    if (is_pause(kind)) {
        want_pause(&client->callers[sim_below(client->thread_count)], kind);
    } else if (may_strike(play)) {
        mishap_begin(client, &play->machines[server], kind, draw_duration(&play->scenario));
    }
}

static void strike_machine(void *data)
{
    const struct machine *machine = data;
    struct play *play = machine->play;
    struct client *client = &play->clients[sim_below(play->scenario.terms.clients)];
    const enum fault_kind kind = draw_kind(&play->scenario);
    strike(client, machine->index, kind);
    /* Servers share racks and switches, so now and then two go at once. */
    if (sim_one_in(4)) {
        strike(client, (uint8_t)sim_below(play->machine_count), kind);
    }
}

void faults_provoke(struct client *client, uint8_t server, struct caller *caller)
{
    struct play *play = client->play;
    if (!may_strike(play) || !sim_one_in(play->scenario.provoke_rate)) {
        return;
    }
    const enum fault_kind kind = draw_kind(&play->scenario);
    if (caller && caller->plan && is_pause(kind)) {
        want_pause(caller, kind);
        faults_tend_pause(caller);
        return;
    }
    /* Within the next round trips, or by the client's next call. */
    const int64_t pace = play->history.accounts[client->index].pace;
    const int64_t latest = 3 * play->scenario.terms.round_trip + (sim_one_in(2) ? 2 * pace : 0);
    const uint64_t target = sim_one_in(3) ? sim_below(play->machine_count) : server;
    sim_after(sim_between(0, latest), strike_machine, &play->machines[target]);
}

void faults_meet_heavy_call(struct client *client)
{
    struct play *play = client->play;
    if (may_strike(play) && sim_one_in(play->scenario.provoke_rate)) {
        strike_machine(&play->machines[sim_below(play->machine_count)]);
    }
}

static bool has_pause_to_come(const struct play *play)
{
    for (uint32_t id = 1; id <= play->history.faults.last; id++) {
        if (play->history.faults.at[id].when.to == FOREVER) {
            return true;
        }
    }
    return false;
}

void faults_work(struct play *play)
{
    const struct scenario *scenario = &play->scenario;
    mishaps_prepare(play);
    while (sim_now() < scenario->duration) {
        sim_sleep(smaller(sim_between(1, 2 * scenario->fault_gap), scenario->duration - sim_now()));
        strike_machine(&play->machines[sim_below(play->machine_count)]);
    }
    while (has_pause_to_come(play)) {
        sim_sleep(scenario->terms.timeout);
    }
    moment last = 0;
    for (uint32_t id = 1; id <= play->history.faults.last; id++) {
        last = larger(last, play->history.faults.at[id].when.to);
    }
    play->calm_from = larger(time_of(last), sim_now());
}

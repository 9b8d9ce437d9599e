#include "play/play.h"

#include "play/caller.h"
#include "play/faults.h"
#include "play/lists.h"
#include "play/operator.h"
#include "play/witness.h"
#include "world/names.h"
#include "world/network.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

/* A huge batch that has no server takes some twenty steps for each entry, and moves no byte. */
enum {
    SPIN_LIMIT = 4000000
};

static void add_twin(struct machine *machine, const struct mc_settings *settings)
{
    machine->twin = sim_server_new(settings);
    sim_server_observe(machine->twin, witness_command, machine);
    if (machine->play->scenario.lists_both) {
        struct sim_server *const both[] = {machine->server, machine->twin};
        sim_name_set(sim_server_name(machine->server), both, COUNT(both));
    }
}

static void add_machines(struct play *play)
{
    const struct scenario *scenario = &play->scenario;
    const struct mc_settings settings = {.item_size_max = scenario->item_size_max,
                                         .lacks_meta = scenario->lacks_meta};
    play->machine_count = (uint8_t)(scenario->servers + scenario->discovers);
    for (uint8_t i = 0; i < play->machine_count; i++) {
        struct machine *machine = &play->machines[i];
        *machine = (struct machine){.play = play, .server = sim_server_new(&settings), .index = i};
        sim_server_observe(machine->server, witness_command, machine);
    }
    for (uint32_t i = 0; i < play->machine_count; i++) {
        if (scenario->terms.twinned & bit(i)) {
            add_twin(&play->machines[i], &settings);
        }
    }
    sim_name_service()->rotates = true;
    sim_name_service()->latency = scenario->name_latency;
    sim_name_service()->round_trips = scenario->name_round_trips;
}

static void lay_path(const struct client *client, const struct sim_server *server)
{
    const struct scenario *scenario = &client->play->scenario;
    struct sim_path *path = sim_path(client->process, server);
    path->latency = scenario->latency;
    path->jitter = scenario->latency / 2;
    path->buffer_size = scenario->terms.window;
}

static void add_client(struct play *play, uint8_t index)
{
    const struct scenario *scenario = &play->scenario;
    struct client *client = &play->clients[index];
    *client = (struct client){
        .play = play,
        .plan = &scenario->clients[index],
        .index = index,
        .process = sim_process_new(),
        .thread_count = (uint8_t)scenario->clients[index].thread_count,
        .cas = allocate_zeroed(scenario->terms.keys, sizeof *client->cas),
    };
    for (uint32_t i = 0; i < play->machine_count; i++) {
        lay_path(client, play->machines[i].server);
        if (play->machines[i].twin) {
            lay_path(client, play->machines[i].twin);
        }
    }
    for (uint8_t i = 0; i <= client->thread_count; i++) {
        caller_init(&client->callers[i], client, i);
    }
    struct caller *operator= & client->callers[client->thread_count];
    operator->fiber = sim_spawn(client->process, operator_work, operator);
}

static void perform(struct play *play)
{
    add_machines(play);
    lists_publish(play, 0);
    for (uint32_t i = 0; i < play->scenario.terms.clients; i++) {
        add_client(play, (uint8_t)i);
    }
    faults_work(play);
    for (uint32_t i = 0; i < play->scenario.terms.clients; i++) {
        const struct client *client = &play->clients[i];
        sim_join(client->callers[client->thread_count].fiber);
    }
}

struct escape {
    struct play *play;
    jmp_buf place;
};

static void on_failure(void *data, const char *message)
{
    struct escape *escape = data;
    (void)snprintf(escape->play->crash, sizeof escape->play->crash, "%s", message);
    longjmp(escape->place, 1);
}

void play_seed(struct play *play, uint64_t seed, void (*on_trace)(void *data, const char *line))
{
    *play = (struct play){.calm_from = FOREVER};
    scenario_draw(&play->scenario, seed);
    history_init(&play->history, &play->scenario.terms);
    struct escape escape = {.play = play};
    sim_begin(&(struct sim_settings){.seed = seed,
                                     .preempt_one_in = play->scenario.preempt_rate,
                                     .split_one_in = play->scenario.split_rate,
                                     .spin_limit = SPIN_LIMIT,
                                     .on_trace = on_trace,
                                     .on_failure = on_failure,
                                     .data = &escape});
    if (setjmp(escape.place) == 0) {
        perform(play);
    }
    (void)play_stamp(play);
    play->digest = sim_digest();
    sim_end();
}

void play_release(struct play *play)
{
    for (uint32_t i = 0; i < play->scenario.terms.clients; i++) {
        struct client *client = &play->clients[i];
        for (size_t t = 0; t < COUNT(client->callers); t++) {
            for (size_t r = 0; r < MOST_IN_FLIGHT; r++) {
                free(client->callers[t].requests[r].values);
            }
        }
        free(client->cas);
    }
    history_release(&play->history);
}

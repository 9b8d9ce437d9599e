#include "scenes/throng.h"

#include <string.h>

static struct throng {
    struct caller {
        ringmc_client *client;
        struct sim_fiber *fiber;
        int64_t delay;
        int64_t stays_for; /* calling, as a server process does */
        const char *result;
        int64_t took;
    } callers[MOST_CALLERS];
    size_t count;
} throng;

static void play_caller(void *data)
{
    struct caller *caller = data;
    sim_sleep(caller->delay);
    const int64_t began = sim_now();
    caller->result = fetch(caller->client);
    caller->took = sim_now() - began;
    for (const int64_t until = sim_now() + caller->stays_for; sim_now() < until;) {
        (void)ringmc_client_upkeep(caller->client, 20, NULL);
        sim_sleep(100 * SIM_MS);
    }
}

void gather(struct gathering gathering)
{
    struct sim_process *processes[MOST_CALLERS];
    ringmc_client *clients[MOST_CALLERS];
    for (size_t i = 0; i < gathering.processes; i++) {
        processes[i] = sim_process_new();
        struct sim_process *home = sim_enter(processes[i]);
        clients[i] = new_client(gathering.list, gathering.options);
        (void)sim_enter(home);
    }
    throng.count = gathering.processes * gathering.threads;
    for (size_t i = 0; i < throng.count; i++) {
        struct caller *caller = &throng.callers[i];
        *caller = (struct caller){.client = clients[i / gathering.threads],
                                  .delay = (int64_t)i * gathering.interval,
                                  .stays_for = gathering.stays_for};
        caller->fiber = sim_spawn(processes[i / gathering.threads], play_caller, caller);
    }
}

size_t count_given(const char *result)
{
    size_t count = 0;
    for (size_t i = 0; i < throng.count; i++) {
        sim_join(throng.callers[i].fiber);
        count += strcmp(throng.callers[i].result, result) == 0;
    }
    return count;
}

int64_t longest_fetch(void)
{
    int64_t longest = 0;
    for (size_t i = 0; i < throng.count; i++) {
        longest = throng.callers[i].took > longest ? throng.callers[i].took : longest;
    }
    return longest;
}

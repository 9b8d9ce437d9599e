#include "play/operator.h"

#include "checks/checks.h"
#include "play/caller.h"
#include "play/lists.h"
#include "play/request.h"
#include "play/witness.h"
#include "world/network.h"

#include <ringmc/metrics.h>

enum {
    LOOKS_PER_RUN = 40
};

static void make_client(struct client *client)
{
    const struct play *play = client->play;
    const struct scenario *scenario = &play->scenario;
    ringmc_options *options = options_of(scenario, sim_process_allocator(client->process));
    ringmc_options_set_event_callback(options, witness_event, client);
    ringmc_error error;
    ringmc_status status = RINGMC_OK;
    if (scenario->discovers) {
        const char *endpoint = sim_server_address(play->machines[scenario->servers].server);
        status = ringmc_options_set(options, "discover", endpoint, &error);
    }
    char servers[LIST_TEXT_SIZE];
    lists_spell(play, &scenario->changes[0].list, servers);
    if (status == RINGMC_OK) {
        status = ringmc_client_new(scenario->waits_for_first_list ? NULL : servers, options,
                                   &client->handle, &error);
    }
    ringmc_options_free(options);
    if (status != RINGMC_OK) {
        sim_fail("cannot make a client: %s", error.message);
    }
    if (!scenario->waits_for_first_list) {
        lists_note(client, 0, 0);
    }
}

/* Sets of servers, as the client's metrics have them. */
struct health {
    unsigned out;
    unsigned unclean;
};

static struct health look(struct caller *operator)
{
    struct client *client = operator->client;
    struct play *play = client->play;
    const moment began = play_stamp(play);
    ringmc_metrics *metrics = NULL;
    caller_enter(operator);
    if (!client->has_list || ringmc_client_copy_metrics(client->handle, &metrics, NULL) < 0) {
        return (struct health){.out = EVERY};
    }
    struct health health = {0};
    for (size_t i = 0; i < ringmc_metrics_count(metrics); i++) {
        const unsigned server = bit(machine_at(play, ringmc_metrics_address(metrics, i)));
        health.out |= ringmc_metrics_value(metrics, i, RINGMC_METRIC_UP) ? 0 : server;
        health.unclean |= ringmc_metrics_value(metrics, i, RINGMC_METRIC_JOURNAL) ? server : 0;
    }
    ringmc_metrics_free(metrics);
    if (!(health.unclean & ~health.out)) {
        const struct note note = {
            .when = {began, play_stamp(play)}, .kind = NOTE_CALM, .client = client->index};
        (void)TABLE_ADD(play->history.notes, note);
    }
    return health;
}

static void change_list(struct caller *operator, uint32_t index)
{
    struct client *client = operator->client;
    caller_enter(operator);
    if (!client->play->scenario.discovers) {
        lists_change(client, index);
        return;
    }
    if (client->index == 0) {
        lists_publish(client->play, index);
    }
    if (sim_one_in(3)) {
        (void)ringmc_client_discover(client->handle, NULL);
    }
}

static void work_through_faults(struct caller *operator)
{
    const struct play *play = operator->client->play;
    const struct scenario *scenario = &play->scenario;
    uint32_t next = 1;
    while (sim_now() < play->calm_from || next < scenario->change_count) {
        const int64_t change_at =
            next < scenario->change_count ? scenario->changes[next].at : FOREVER;
        sim_sleep(smaller(scenario->duration / LOOKS_PER_RUN, change_at - sim_now()));
        if (sim_now() >= change_at) {
            change_list(operator, next++);
        } else if (operator->client->plan->calls_upkeep && sim_one_in(2)) {
            const int64_t wait = sim_one_in(2) ? 0 : sim_between(0, scenario->terms.timeout);
            request_upkeep(&operator->requests[0], (uint32_t)(wait / MILLISECOND));
        } else {
            (void)look(operator);
        }
    }
}

/* A key that a server cannot be asked to delete stays in its journal. */
static bool can_delete_all(const struct scenario *scenario)
{
    return !scenario->terms.refuses_some_keys;
}

/* How long it took for all to be up, and in the clean phase also clean; or that it took too long.
 */
static int64_t await_health(struct caller *operator, enum phase phase, struct account *account)
{
    struct client *client = operator->client;
    const struct terms *terms = &client->play->scenario.terms;
    const int64_t began = sim_now();
    const bool must_be_clean = phase == PHASE_CLEAN && can_delete_all(&client->play->scenario);
    client->phase = phase;
    for (;;) {
        const int64_t waited = sim_now() - began;
        const struct health health = look(operator);
        const unsigned laggards = health.out | (must_be_clean ? health.unclean : 0);
        if (laggards == 0) {
            return smaller(waited, time_to_settle(&client->play->history, client->index));
        }
        account->laggard = (uint8_t)__builtin_ctz(laggards);
        if (waited > time_to_settle(&client->play->history, client->index)) {
            return waited;
        }
        if (client->plan->goes_idle) {
            request_upkeep(&operator->requests[0], (uint32_t)(terms->timeout / MILLISECOND));
        }
        sim_sleep(client->plan->goes_idle ? MILLISECOND : larger(waited / 16, MILLISECOND));
    }
}

static void close_account(struct client *client, struct account *account)
{
    const struct play *play = client->play;
    const struct sim_usage *usage = sim_process_usage(client->process);
    for (uint32_t i = 0; i <= client->thread_count; i++) {
        for (size_t r = 0; r < MOST_IN_FLIGHT; r++) {
            account->most_batch_bytes += client->callers[i].requests[r].most_bytes;
        }
    }
    for (uint32_t i = 0; i < play->machine_count; i++) {
        account->peak_descriptors_to[i] =
            sim_peak_descriptors_to(client->process, play->machines[i].server) +
            (play->machines[i].twin
                 ? sim_peak_descriptors_to(client->process, play->machines[i].twin)
                 : 0);
    }
    account->channels = client->thread_count + 2; /* with the operator's and the upkeep's */
    account->peak_bytes = usage->peak_bytes;
    account->peak_descriptors = usage->peak_descriptors;
    account->bytes_left = usage->bytes;
    account->descriptors_left = usage->descriptors;
}

static void start_callers(struct client *client, struct account *account)
{
    account->pace = FOREVER;
    for (uint32_t i = 0; i < client->thread_count; i++) {
        struct caller *caller = &client->callers[i];
        account->pace = smaller(account->pace, caller->plan->longest_gap);
        caller->fiber = sim_spawn(client->process, caller_work, caller);
    }
}

void operator_work(void *data)
{
    struct caller *operator= data;
    struct client *client = operator->client;
    struct account *account = &client->play->history.accounts[client->index];
    make_client(client);
    start_callers(client, account);
    work_through_faults(operator);
    account->time_to_return = await_health(operator, PHASE_RETURN, account);
    account->time_to_clean = await_health(operator, PHASE_CLEAN, account);
    client->phase = PHASE_OVER;
    for (uint32_t i = 0; i < client->thread_count; i++) {
        sim_join(client->callers[i].fiber);
    }
    request_read_all(&operator->requests[0]);
    caller_finish(operator);
    ringmc_client_free(client->handle);
    close_account(client, account);
}

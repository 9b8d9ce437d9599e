#include "chaos/round.h"

#include "chaos/stage.h"
#include "chaos/worker.h"
#include "client/checks.h"
#include "support/thread.h"

#include <dirent.h>
#include <stdlib.h>

enum {
    MOST_THREADS = 4
};

struct scenario {
    const char *name;
    size_t threads;
    const char *settings[7];
};

static const struct scenario scenarios[] = {
    {"one copy", 1, {NULL}},
    {"one copy, 4 threads", 4, {NULL}},
    {"2 replicas", 1, {"replicas", "2"}},
    {"3 replicas, load-factor, 3 threads", 3, {"replicas", "3", "load-factor", "1.1"}},
    {"recompute, 2 threads", 2, {"failover", "recompute"}},
    {"recompute, 2 replicas, 3 threads", 3, {"failover", "recompute", "replicas", "2"}},
    {"failover off, 2 threads", 2, {"failover", "off"}},
};

struct round;

struct runner {
    struct round *round;
    struct worker *worker;
    pthread_t thread;
};

struct round {
    const struct scenario *scenario;
    struct counts *counts;
    struct timeline timeline;
    struct stage stage;
    ringmc_client *client;
    struct runner runners[MOST_THREADS];
    atomic_bool is_stopping;
    _Atomic int64_t live_blocks;
    size_t stage_descriptors; /* of the process, before the client had any */
};

size_t scenario_count(void)
{
    return COUNT_OF(scenarios);
}

const char *scenario_name(uint64_t seed)
{
    return scenarios[seed % COUNT_OF(scenarios)].name;
}

uint64_t given_seed(uint64_t fallback)
{
    const char *text = getenv("RINGMC_CHAOS_SEED");
    if (!text || !*text) {
        return fallback;
    }
    ck_assert_msg(strspn(text, "0123456789") == strlen(text) && strlen(text) < 20,
                  "RINGMC_CHAOS_SEED is not a number of up to 19 digits: %s", text);
    return strtoull(text, NULL, 10);
}

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    require(folder);
    size_t count = 0;
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count;
}

/* The client */

static void *allocate(void *data, size_t size)
{
    struct round *round = data;
    atomic_fetch_add_explicit(&round->live_blocks, 1, memory_order_relaxed);
    return malloc(size);
}

static void release(void *data, void *memory)
{
    struct round *round = data;
    atomic_fetch_sub_explicit(&round->live_blocks, 1, memory_order_relaxed);
    free(memory);
}

static void on_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    struct round *round = data;
    if (event != RINGMC_EVENT_PROBING && event != RINGMC_EVENT_RING_REBUILT) {
        timeline_note(&round->timeline, "    %s %s: %s", server, ringmc_event_text(event), cause);
    }
    count_add(round->counts, EJECTIONS, event == RINGMC_EVENT_EJECTED);
    count_add(round->counts, READMISSIONS, event == RINGMC_EVENT_READMITTED);
}

static void set_options(ringmc_options *options, const char *const *settings)
{
    for (size_t i = 0; settings[i]; i += 2) {
        assert_ok(ringmc_options_set(options, settings[i], settings[i + 1], NULL));
    }
}

static void start_client(struct round *round)
{
    ringmc_options *options = ringmc_options_new(&(ringmc_allocator){allocate, release, round});
    /* The dialect places by node name, and `recompute` moves its healthy servers' keys. */
    set_options(options, ARGS("dialect", "twemproxy", "timeout", "40ms", "retry", "1ms", "deadline",
                              textf("%dms", CALL_DEADLINE_MS)));
    set_options(options, round->scenario->settings);
    ringmc_options_set_event_callback(options, on_event, round);
    assert_ok(ringmc_client_new(round->stage.list, options, &round->client, NULL));
    ringmc_options_free(options);
    for (size_t i = 0; i < round->scenario->threads; i++) {
        round->runners[i] = (struct runner){
            .round = round,
            .worker = worker_new(i, round->client, &round->timeline, round->counts),
        };
    }
}

static void stop_client(struct round *round)
{
    for (size_t i = 0; i < round->scenario->threads; i++) {
        worker_free(round->runners[i].worker);
    }
    ringmc_client_free(round->client);
}

/* The phases */

static void *work(void *data)
{
    const struct runner *runner = data;
    while (!runner->round->is_stopping) {
        worker_step(runner->worker);
    }
    return NULL;
}

static void expect(struct round *round, bool holds, const char *complaint)
{
    if (!holds) {
        timeline_fail(&round->timeline, complaint, "");
    }
}

/* What has yet to happen before the round can mean anything, or NULL. */
static const char *lacking(const struct counts *counts)
{
    static const struct {
        enum count kind;
        uint64_t least;
        const char *complaint;
    } needs[] = {
        {HITS, 500, "too few reads hit"},
        {COUNTED, 50, "too few counters changed"},
        {UNKNOWN, 1, "no outcome was unknown"},
        {CUT_SHORT, 1, "no call ended at its deadline"},
        {EJECTIONS, 3, "too few servers were ejected"},
        {READMISSIONS, 3, "too few servers were readmitted"},
    };
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (count_of(counts, needs[i].kind) < needs[i].least) {
            return needs[i].complaint;
        }
    }
    return NULL;
}

static void run_faults(struct round *round, uint64_t faults)
{
    for (size_t i = 0; i < round->scenario->threads; i++) {
        round->runners[i].thread = start_background_thread(work, &round->runners[i]);
    }
    const char *lack = NULL;
    while ((lack = lacking(round->counts)) || round->stage.faults < faults) {
        expect(round, !lack || timeline_ms(&round->timeline) < LONG_PATIENCE_MS, lack);
        sleep_ms(STAGE_TICK_MS);
        stage_tick(&round->stage);
    }
    count_add(round->counts, FAULTS, round->stage.faults);
    stage_heal(&round->stage);
    round->is_stopping = true;
    for (size_t i = 0; i < round->scenario->threads; i++) {
        pthread_join(round->runners[i].thread, NULL);
    }
}

static bool all_sweep(const struct round *round, ringmc_op op)
{
    bool succeeded = true;
    for (size_t i = 0; i < round->scenario->threads; i++) {
        succeeded &= worker_sweep(round->runners[i].worker, op);
    }
    return succeeded;
}

/* What keeps the client from being as good as new, or NULL. */
static const char *unrest(const struct round *round)
{
    /*
     * Threads that race for an idle channel may make a spare one. Each may have an io_uring, and
     * the stage adds up to three ends.
     */
    const size_t most_sockets =
        (2 * round->scenario->threads - 1) * (STAGE_SERVERS + 2 * STAGE_RELAYS + 1 + 3);
    /* Only calls drive the recovery. */
    (void)try_get(round->client, "absent", NULL);
    if (metric_total(round->client, RINGMC_METRIC_UP) < STAGE_SERVERS) {
        return "a server never returned";
    }
    if (metric_total(round->client, RINGMC_METRIC_JOURNAL) > 0) {
        return "a journal never emptied";
    }
    if (count_descriptors() > round->stage_descriptors + most_sockets) {
        return "the client keeps sockets that it has no use for";
    }
    return NULL;
}

static const char *shortcoming(const struct round *round)
{
    const char *complaint = unrest(round);
    if (complaint) {
        return complaint;
    }
    /* First what the faults have left. Then misses, which the model always allows, must end. */
    (void)all_sweep(round, RINGMC_OP_GET);
    if (!all_sweep(round, RINGMC_OP_SET) || !all_sweep(round, RINGMC_OP_GET)) {
        return "healthy servers do not keep what is set";
    }
    return unrest(round);
}

/* A loaded machine can time a healthy server out, so each condition may take several tries. */
static void await_calm(struct round *round)
{
    const int64_t start_ms = now_ms();
    for (const char *complaint = shortcoming(round); complaint; complaint = shortcoming(round)) {
        expect(round, now_ms() - start_ms < LONG_PATIENCE_MS, complaint);
        sleep_ms(2);
    }
}

void run_round(uint64_t seed, uint64_t faults, struct counts *counts)
{
    struct round round = {.scenario = &scenarios[seed % COUNT_OF(scenarios)], .counts = counts};
    const size_t descriptors = count_descriptors();
    timeline_init(&round.timeline, seed, round.scenario->name);
    stage_start(&round.stage, &round.timeline);
    round.stage_descriptors = count_descriptors();
    start_client(&round);

    run_faults(&round, faults);
    await_calm(&round);

    stop_client(&round);
    stage_stop(&round.stage);
    expect(&round, round.live_blocks == 0, "memory leaked");
    expect(&round, count_descriptors() == descriptors, "a descriptor leaked");
    timeline_destroy(&round.timeline);
}

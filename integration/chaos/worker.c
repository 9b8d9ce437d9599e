#include "chaos/worker.h"

#include "chaos/dice.h"
#include "chaos/request.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* Hot keys meet a fault in mid-request. On cold ones, a stale value lasts until it is read. */
    KEYS = 256,
    HOT_KEYS = 12,
    MOST_PER_KEY = 4 /* in one batch */
};

struct worker {
    ringmc_client *client;
    ringmc_batch *batch;
    struct timeline *timeline;
    struct counts *counts;
    uint64_t dice;
    uint64_t calls;
    uint32_t serial;
    struct key keys[KEYS];

    /* The call under way. */
    struct request requests[KEYS];
    size_t request_count;
};

struct worker *worker_new(size_t number, ringmc_client *client, struct timeline *timeline,
                          struct counts *counts)
{
    struct worker *worker = calloc(1, sizeof *worker);
    require(worker);
    worker->client = client;
    worker->batch = ringmc_batch_new(client);
    worker->timeline = timeline;
    worker->counts = counts;
    worker->dice = dice_new(timeline->seed, 1 + number);
    for (size_t i = 0; i < KEYS; i++) {
        struct key *key = &worker->keys[i];
        key->is_counter = i % 4 == 0;
        key->cas = 1;
        snprintf(key->name, sizeof key->name, "%zu:%s:%u", i, key->is_counter ? "count" : "text",
                 (unsigned)number);
    }
    return worker;
}

void worker_free(struct worker *worker)
{
    for (size_t i = 0; i < KEYS; i++) {
        model_release(&worker->keys[i].model);
    }
    ringmc_batch_free(worker->batch);
    free(worker);
}

uint64_t metric_total(ringmc_client *client, ringmc_metric metric)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    uint64_t total = 0;
    for (size_t i = 0; i < ringmc_metrics_count(metrics); i++) {
        total += ringmc_metrics_value(metrics, i, metric);
    }
    ringmc_metrics_free(metrics);
    return total;
}

/* Judging */

static void complain(const struct worker *worker, const struct request *request, const char *what)
{
    const struct record *record = &request->record;
    timeline_fail(worker->timeline,
                  textf("%s %s in call %" PRIu64 " %s", op_name(record->exchange.op),
                        request->key->name, record->call, what),
                  key_history(request->key));
}

/* Nothing on the stage garbles a reply, and no request is malformed. */
static bool is_fitting_status(const struct request *request)
{
    switch (request->record.exchange.status) {
    case RINGMC_ETIMEOUT:
    case RINGMC_EDOWN:
        return true;
    case RINGMC_EUNCERTAIN:
        return op_is_never_sent_twice(request->record.exchange.op);
    case RINGMC_ETOOBIG:
        return request->length > SERVER_VALUE_LIMIT;
    default:
        return request->record.exchange.status >= 0;
    }
}

static void count_answer(struct counts *counts, const struct exchange *exchange)
{
    count_add(counts, OPERATIONS, 1);
    if (exchange->status < 0) {
        count_add(counts, FAILED, 1);
        count_add(counts, UNKNOWN, exchange->status == RINGMC_EUNCERTAIN);
    } else if (op_reads(exchange->op)) {
        count_add(counts, exchange->status == RINGMC_OK ? HITS : MISSES, 1);
    } else if (op_counts(exchange->op)) {
        count_add(counts, COUNTED, exchange->status == RINGMC_OK);
    }
}

/* A request that was sent again may have seen what a later one of its batch did the first time. */
static void excuse_earlier(struct worker *worker, size_t later, bool *explained)
{
    const struct key *key = worker->requests[later].key;
    for (size_t i = 0; i < later; i++) {
        const struct exchange *exchange = &worker->requests[i].record.exchange;
        if (!explained[i] && worker->requests[i].key == key &&
            !op_is_never_sent_twice(exchange->op) && model_explains(&key->model, exchange)) {
            explained[i] = true;
            count_add(worker->counts, FORESEEN, 1);
        }
    }
}

static void judge(struct worker *worker, bool has_reconnected)
{
    bool explained[KEYS];
    for (size_t i = 0; i < worker->request_count; i++) {
        const struct request *request = &worker->requests[i];
        explained[i] = model_explains(&request->key->model, &request->record.exchange);
        key_record(request->key, &request->record);
        count_answer(worker->counts, &request->record.exchange);
        if (has_reconnected) {
            excuse_earlier(worker, i, explained);
        }
    }
    for (size_t i = 0; i < worker->request_count; i++) {
        const struct request *request = &worker->requests[i];
        const struct record *record = &request->record;
        if (!explained[i]) {
            complain(worker, request, "met a value that the key cannot hold");
        }
        if (!is_fitting_status(request)) {
            complain(worker, request,
                     textf("gave '%s'", ringmc_status_text(record->exchange.status)));
        }
    }
}

/* Calling */

static struct request *prepare(struct worker *worker, struct key *key, ringmc_op op)
{
    struct request *request = &worker->requests[worker->request_count++];
    *request = request_make(key, op, ++worker->serial, &worker->dice);
    return request;
}

/* Judge the call that has just ended, and return the lowest status in it. */
static ringmc_status conclude(struct worker *worker, int64_t start_ms, uint32_t deadline_ms,
                              bool has_reconnected)
{
    const int64_t end_ms = timeline_ms(worker->timeline);
    ringmc_status lowest = RINGMC_OK;
    worker->calls++;
    for (size_t i = 0; i < worker->request_count; i++) {
        struct record *record = &worker->requests[i].record;
        record->call = worker->calls;
        record->start_ms = start_ms;
        record->end_ms = end_ms;
        record->deadline_ms = deadline_ms;
        lowest = record->exchange.status < lowest ? record->exchange.status : lowest;
        free(worker->requests[i].bytes);
    }
    count_add(worker->counts, CUT_SHORT, lowest < 0 && end_ms - start_ms >= deadline_ms);
    judge(worker, has_reconnected);
    worker->request_count = 0;
    return lowest;
}

static ringmc_status run_single(struct worker *worker)
{
    const int64_t start_ms = timeline_ms(worker->timeline);
    request_call(&worker->requests[0], worker->client);
    return conclude(worker, start_ms, CALL_DEADLINE_MS, false);
}

static ringmc_status run_batch(struct worker *worker, uint32_t deadline_ms)
{
    ringmc_batch_clear(worker->batch);
    ringmc_batch_set_deadline_ms(worker->batch, deadline_ms);
    for (size_t i = 0; i < worker->request_count; i++) {
        request_add(&worker->requests[i], worker->batch);
    }
    const uint64_t connects = metric_total(worker->client, RINGMC_METRIC_CONNECTS);
    const int64_t start_ms = timeline_ms(worker->timeline);
    (void)ringmc_batch_run(worker->batch, NULL);
    for (size_t i = 0; i < worker->request_count; i++) {
        request_collect(&worker->requests[i], ringmc_batch_entry(worker->batch, i));
    }
    return conclude(worker, start_ms, deadline_ms,
                    metric_total(worker->client, RINGMC_METRIC_CONNECTS) != connects);
}

static size_t choose_key(uint64_t *dice)
{
    return between(dice, 0, (one_in(dice, 3) ? HOT_KEYS : KEYS) - 1);
}

static void prepare_batch(struct worker *worker)
{
    uint64_t *dice = &worker->dice;
    uint8_t uses[KEYS] = {0};
    const bool only_gets = one_in(dice, 6);
    for (uint32_t left = between(dice, 1, one_in(dice, 8) ? 150 : 12); left > 0; left--) {
        const size_t index = choose_key(dice);
        struct key *key = &worker->keys[index];
        if (uses[index]++ < MOST_PER_KEY) {
            const ringmc_op op = only_gets ? RINGMC_OP_GET : choose_op(key, dice);
            prepare(worker, key, op)->record.exchange.expires =
                op == RINGMC_OP_TOUCH && one_in(dice, 2);
        }
    }
}

void worker_step(struct worker *worker)
{
    uint64_t *dice = &worker->dice;
    ringmc_status status = RINGMC_OK;
    if (one_in(dice, 2)) {
        struct key *key = &worker->keys[choose_key(dice)];
        prepare(worker, key, choose_op(key, dice));
        status = run_single(worker);
    } else {
        prepare_batch(worker);
        status = run_batch(worker, one_in(dice, 3) ? between(dice, 1, 15) : CALL_DEADLINE_MS);
    }
    /* While all servers are out, calls fail at once, and would make up most of the round. */
    if (status == RINGMC_EDOWN) {
        sleep_ms(2);
    }
}

bool worker_sweep(struct worker *worker, ringmc_op op)
{
    for (size_t i = 0; i < KEYS; i++) {
        prepare(worker, &worker->keys[i], op);
    }
    (void)run_batch(worker, PATIENCE_MS);
    for (size_t i = 0; i < KEYS; i++) {
        if (worker->requests[i].record.exchange.status != RINGMC_OK) {
            return false;
        }
    }
    return true;
}

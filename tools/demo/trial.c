#include "demo/trial.h"

#include <ringmc/ringmc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    BATCH_SIZE = 1000,
    TEXT_SIZE = 32
};

_Static_assert(KEY_COUNT % BATCH_SIZE == 0, "every batch is full");

/* The outcome of one request for every key. */
struct pass {
    size_t done; /* stored, or read with the right value */
    size_t failures;
    uint8_t server[KEY_COUNT]; /* which one answered; SERVER_COUNT for none */
};

static bool out_of_memory(ringmc_error *error)
{
    snprintf(error->message, sizeof error->message, "out of memory");
    return false;
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static ringmc_client *new_client(const char *list, const struct scenario *scenario,
                                 ringmc_error *error)
{
    ringmc_options *options = ringmc_options_new(NULL);
    ringmc_client *client = NULL;
    if (!options) {
        out_of_memory(error);
    } else if (!scenario->option ||
               ringmc_options_set(options, scenario->option, scenario->value, error) == RINGMC_OK) {
        ringmc_client_new(list, options, &client, error);
    }
    ringmc_options_free(options);
    return client;
}

static ringmc_client *new_client_for_survivors(const struct pool *pool,
                                               const struct scenario *scenario, ringmc_error *error)
{
    char list[SERVER_COUNT * sizeof pool->servers[0].endpoint.address];
    size_t length = 0;
    for (size_t i = 0; i < SERVER_COUNT; i++) {
        if (i != VICTIM) {
            length += (size_t)snprintf(list + length, sizeof list - length, "%s%s",
                                       length ? "," : "", pool->servers[i].endpoint.address);
        }
    }
    return new_client(list, scenario, error);
}

static uint8_t answering_server(const struct pool *pool, const ringmc_entry *entry)
{
    const char *address = ringmc_entry_server(entry);
    for (uint8_t i = 0; address && i < SERVER_COUNT; i++) {
        if (strcmp(address, pool->servers[i].endpoint.address) == 0) {
            return i;
        }
    }
    return SERVER_COUNT;
}

static void run_batch(const struct pool *pool, ringmc_batch *batch, ringmc_op op, size_t first,
                      struct pass *pass)
{
    char values[BATCH_SIZE][TEXT_SIZE];
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        char key[TEXT_SIZE];
        snprintf(key, sizeof key, "user:%zu", first + i);
        snprintf(values[i], sizeof values[i], "profile %zu", first + i);
        ringmc_entry *entry = ringmc_batch_add(batch, op, key, strlen(key));
        if (op == RINGMC_OP_SET) {
            ringmc_entry_set_value(entry, values[i], strlen(values[i]));
        }
    }
    if (ringmc_batch_run(batch, NULL) == RINGMC_ENOMEM) {
        pass->failures += BATCH_SIZE;
        return;
    }
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        const ringmc_status status = ringmc_entry_status(entry);
        const ringmc_item *item = ringmc_entry_item(entry);
        const bool failed = status < 0 || (item && strcmp(ringmc_item_value(item), values[i]) != 0);
        pass->failures += failed;
        pass->done += !failed && status == RINGMC_OK;
        pass->server[first + i] = answering_server(pool, entry);
    }
}

static bool run_pass(const struct pool *pool, ringmc_client *client, ringmc_op op,
                     struct pass *pass, ringmc_error *error)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    if (!batch) {
        return out_of_memory(error);
    }
    for (size_t first = 0; first < KEY_COUNT; first += BATCH_SIZE) {
        run_batch(pool, batch, op, first, pass);
    }
    ringmc_batch_free(batch);
    return true;
}

struct passes {
    struct pass store;
    struct pass before;
    struct pass after;
};

static void count(const struct passes *passes, struct findings *findings)
{
    findings->stored = passes->store.done;
    findings->read_back = passes->before.done;
    findings->hits = passes->after.done;
    findings->failures = passes->after.failures;
    for (size_t key = 0; key < KEY_COUNT; key++) {
        const uint8_t first_server = passes->before.server[key];
        const bool moved = passes->after.server[key] != first_server;
        if (first_server < SERVER_COUNT) {
            findings->held[first_server]++;
        }
        findings->moved += moved;
        findings->moved_needlessly += moved && first_server != VICTIM;
    }
}

bool run_trial(struct pool *pool, const struct scenario *scenario, struct findings *findings,
               ringmc_error *error)
{
    struct passes *passes = calloc(1, sizeof *passes);
    if (!passes) {
        return out_of_memory(error);
    }
    const double start_s = now_s();
    ringmc_client *client = new_client(pool->list, scenario, error);
    bool sound = client && run_pass(pool, client, RINGMC_OP_SET, &passes->store, error) &&
                 run_pass(pool, client, RINGMC_OP_GET, &passes->before, error);
    *findings = (struct findings){.seconds = now_s() - start_s};

    server_kill(&pool->servers[VICTIM]);
    if (sound && scenario->shrinks_list) {
        ringmc_client_free(client);
        client = new_client_for_survivors(pool, scenario, error);
    }
    sound = sound && client && run_pass(pool, client, RINGMC_OP_GET, &passes->after, error);
    count(passes, findings);
    ringmc_client_free(client);
    free(passes);
    return sound;
}

#include "failover/crew.h"

#include "client/checks.h"
#include "support/thread.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    KEYS_PER_THREAD = 64
};

struct worker {
    struct crew *crew;
    size_t number;
    pthread_t thread;
    _Atomic size_t rounds;
    char written[KEYS_PER_THREAD][24]; /* "" for a key that is absent */
};

struct crew {
    ringmc_client *client;
    _Atomic bool stopping;
    size_t count;
    struct worker workers[];
};

static void check_call(ringmc_status status, const ringmc_error *error)
{
    if (status < 0) {
        ck_abort_msg("a call failed: %s", error->message);
    }
}

/* The read comes first, so that it meets a write that is a whole round old. */
static void visit_key(struct worker *worker, size_t slot)
{
    ringmc_client *client = worker->crew->client;
    char *written = worker->written[slot];
    char key[48];
    (void)snprintf(key, sizeof key, "crew:%zu:%zu", worker->number, slot);
    ringmc_error error;
    ringmc_item *item = NULL;
    check_call(ringmc_get(client, TEXT(key), &item, &error), &error);
    if (item && !item_is(item, TEXT(written))) {
        ck_abort_msg("%s is stale: '%s', not '%s'", key, ringmc_item_value(item), written);
    }
    ringmc_item_free(item);

    if ((worker->rounds + slot) % 4 == 3) {
        written[0] = '\0';
        check_call(ringmc_delete(client, TEXT(key), &error), &error);
    } else {
        (void)snprintf(written, sizeof worker->written[slot], "%zu", (size_t)worker->rounds);
        check_call(ringmc_set(client, TEXT(key), TEXT(written), 0, 0, &error), &error);
    }
}

static void *work(void *data)
{
    struct worker *worker = data;
    for (; !worker->crew->stopping; worker->rounds++) {
        for (size_t slot = 0; slot < KEYS_PER_THREAD; slot++) {
            visit_key(worker, slot);
        }
    }
    return NULL;
}

struct crew *crew_start(ringmc_client *client, size_t threads)
{
    struct crew *crew = calloc(1, sizeof *crew + threads * sizeof crew->workers[0]);
    if (!crew) {
        abort();
    }
    crew->client = client;
    crew->count = threads;
    for (size_t i = 0; i < threads; i++) {
        struct worker *worker = &crew->workers[i];
        worker->crew = crew;
        worker->number = i;
        worker->thread = start_background_thread(work, worker);
    }
    return crew;
}

void crew_await_round(struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++) {
        const size_t under_way = crew->workers[i].rounds;
        wait_until(crew->workers[i].rounds > under_way + 1);
    }
}

void crew_stop(struct crew *crew)
{
    crew->stopping = true;
    for (size_t i = 0; i < crew->count; i++) {
        pthread_join(crew->workers[i].thread, NULL);
    }
    free(crew);
}

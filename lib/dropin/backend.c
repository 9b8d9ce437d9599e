#include "backend.h"

#include "lane.h"

#include <stdatomic.h>
#include <stdlib.h>

/* A call waits for a probe for a small part of the timeout, so a frozen server costs little. */
enum {
    LONGEST_PROBE_WAIT_MS = 20,
    PROBE_WAITS_PER_TIMEOUT = 16
};

static void destroy(struct shelved *thing)
{
    struct backend *backend = (struct backend *)(void *)thing;
    for (size_t i = 0; i < BACKEND_SPARES; i++) {
        ringmc_batch_free(backend->spare_batches[i]);
        lane_free(backend->spare_lanes[i]);
    }
    ringmc_client_free(backend->client);
    free(backend);
}

static struct shelf shelf = {.most_servers = MOST_SERVERS_IN_UNUSED_BACKENDS, .destroy = destroy};

static uint32_t probe_wait_of(uint32_t timeout_ms)
{
    const uint32_t part_ms = timeout_ms / PROBE_WAITS_PER_TIMEOUT + 2;
    return timeout_ms > 0 && part_ms < LONGEST_PROBE_WAIT_MS ? part_ms : LONGEST_PROBE_WAIT_MS;
}

static ringmc_status add(const struct recipe *recipe, const struct order *order, size_t count,
                         struct shelved **thing, ringmc_error *error)
{
    struct backend *backend = calloc(1, sizeof *backend + count * sizeof backend->news[0]);
    if (!backend) {
        return RINGMC_ENOMEM;
    }
    backend->shelved.servers = count;
    backend->is_by_number = order->traits.is_by_number;
    backend->is_plain = order->traits.is_plain;
    backend->has_own_list = order->traits.has_own_list;
    backend->probe_wait_ms = probe_wait_of(order->traits.timeout_ms);
    const ringmc_status status = order_make_client(order, &backend->client, error);
    if (status != RINGMC_OK) {
        free(backend);
        return status;
    }
    *thing = shelf_add(&shelf, recipe, &backend->shelved);
    return *thing ? RINGMC_OK : RINGMC_ENOMEM;
}

ringmc_status backend_take(const struct order *order, size_t server_count, struct backend **backend,
                           ringmc_error *error)
{
    const char *const texts[] = {order->dialect, order->failover, order->user, order->password,
                                 order->list};
    struct recipe recipe;
    recipe_begin(&recipe);
    recipe_add(&recipe, &order->traits, sizeof order->traits);
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        recipe_add_text(&recipe, texts[i]);
    }
    struct shelved *thing = shelf_take(&shelf, &recipe);
    const ringmc_status status =
        thing ? RINGMC_OK : add(&recipe, order, server_count, &thing, error);
    recipe_end(&recipe);
    *backend = (struct backend *)(void *)thing;
    return status;
}

void backend_give_back(struct backend *backend)
{
    if (backend) {
        shelf_give_back(&shelf, &backend->shelved);
    }
}

ringmc_status backend_copy_servers(const struct backend *backend, ringmc_servers **servers,
                                   ringmc_error *error)
{
    ringmc_status status = ringmc_client_copy_servers(backend->client, servers, error);
    if (status != RINGMC_EDOWN) {
        return status;
    }
    status = ringmc_client_discover(backend->client, error);
    return status == RINGMC_OK ? ringmc_client_copy_servers(backend->client, servers, error)
                               : status;
}

static void *take_spare(_Atomic(void *) *spares)
{
    void *spare = NULL;
    for (size_t i = 0; i < BACKEND_SPARES && !spare; i++) {
        spare = spares[i] ? atomic_exchange(&spares[i], NULL) : NULL;
    }
    return spare;
}

/* False if there is no room. */
static bool keep_spare(_Atomic(void *) *spares, void *spare)
{
    for (size_t i = 0; i < BACKEND_SPARES; i++) {
        void *empty = NULL;
        if (atomic_compare_exchange_strong(&spares[i], &empty, spare)) {
            return true;
        }
    }
    return false;
}

ringmc_batch *backend_borrow_batch(struct backend *backend)
{
    ringmc_batch *batch = take_spare(backend->spare_batches);
    return batch ? batch : ringmc_batch_new(backend->client);
}

void backend_return_batch(struct backend *backend, ringmc_batch *batch)
{
    if (batch && !keep_spare(backend->spare_batches, batch)) {
        ringmc_batch_free(batch);
    }
}

struct lane *backend_borrow_lane(struct backend *backend)
{
    struct lane *lane = take_spare(backend->spare_lanes);
    while (lane && lane_is_inherited(lane)) {
        lane = take_spare(backend->spare_lanes);
    }
    return lane ? lane : lane_new(backend->client, backend->shelved.servers);
}

void backend_return_lane(struct backend *backend, struct lane *lane)
{
    if (lane && !keep_spare(backend->spare_lanes, lane)) {
        lane_free(lane);
    }
}

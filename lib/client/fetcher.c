#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "client/batch.h"
#include "client/client.h"
#include "client/item.h"
#include "client/lease.h"

#include <ringmc/fetcher.h>

enum {
    DEFAULT_LEASE_S = 5,
    FIRST_PAUSE_MS = 2,
    LONGEST_PAUSE_MS = 50
};

struct ringmc_fetcher {
    ringmc_client *client;
    ringmc_fill_fn *fill;
    uint32_t ttl_s;
    uint32_t lease_s;
    uint32_t deadline_ms;
    uint32_t refresh_s;
    uint32_t stale_s;
};

struct ringmc_fill {
    const ringmc_options *options;
    ringmc_item *item;
};

/* One call of ringmc_fetch(). */
struct fetch {
    const ringmc_fetcher *fetcher;
    const void *key;
    size_t key_len;
    void *data;
    ringmc_error *error;
    ringmc_batch *batch; /* with the deadline of the whole call */
    ringmc_item *found;  /* at the last look */
};

ringmc_fetcher *ringmc_fetcher_new(ringmc_client *client, ringmc_fill_fn *fill, uint32_t ttl_s)
{
    ringmc_fetcher *fetcher = ringmc_allocate(&client->options.allocator, 1, sizeof *fetcher);
    if (fetcher) {
        *fetcher = (ringmc_fetcher){
            .client = client, .fill = fill, .ttl_s = ttl_s, .lease_s = DEFAULT_LEASE_S};
    }
    return fetcher;
}

void ringmc_fetcher_free(ringmc_fetcher *fetcher)
{
    if (fetcher) {
        ringmc_release(&fetcher->client->options.allocator, fetcher);
    }
}

void ringmc_fetcher_set_lease_s(ringmc_fetcher *fetcher, uint32_t lease_s)
{
    fetcher->lease_s = lease_s > 0 ? lease_s : 1;
}

void ringmc_fetcher_set_deadline_ms(ringmc_fetcher *fetcher, uint32_t deadline_ms)
{
    fetcher->deadline_ms = deadline_ms;
}

void ringmc_fetcher_set_refresh_s(ringmc_fetcher *fetcher, uint32_t refresh_s)
{
    fetcher->refresh_s = refresh_s;
}

void ringmc_fetcher_set_stale_s(ringmc_fetcher *fetcher, uint32_t stale_s)
{
    fetcher->stale_s = stale_s;
}

ringmc_status ringmc_fill_set(ringmc_fill *fill, const void *value, size_t value_len,
                              uint32_t flags)
{
    if (value_len > fill->options->max_value) {
        return RINGMC_ETOOBIG;
    }
    if (!value && value_len > 0) {
        return RINGMC_EINVAL;
    }
    const ringmc_item item = {
        .value = value ? value : "", .length = (uint32_t)value_len, .flags = flags};
    ringmc_item_free(fill->item);
    fill->item = ringmc_item_keep(&item, NULL, &fill->options->allocator);
    return fill->item ? RINGMC_OK : RINGMC_ENOMEM;
}

static bool watches_age(const ringmc_fetcher *fetcher)
{
    return fetcher->refresh_s > 0 || fetcher->stale_s > 0;
}

static bool is_fresh(const struct fetch *fetch)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const ringmc_item *item = fetch->found;
    if (!item || !watches_age(fetcher)) {
        return item != NULL;
    }
    const int64_t ttl_s = item->details.ttl_s;
    return !item->details.is_stale &&
           (ttl_s < 0 || ttl_s > (int64_t)fetcher->refresh_s + fetcher->stale_s);
}

static bool will_do(const struct fetch *fetch)
{
    return fetch->found && (!fetch->found->details.is_stale || fetch->fetcher->stale_s > 0);
}

static ringmc_entry *begin(const struct fetch *fetch, ringmc_op op)
{
    ringmc_batch_clear(fetch->batch);
    return ringmc_batch_add(fetch->batch, op, fetch->key, fetch->key_len);
}

static ringmc_status look(struct fetch *fetch)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const ringmc_entry *entry =
        begin(fetch, watches_age(fetcher) ? RINGMC_OP_INSPECT : RINGMC_OP_GET);
    const ringmc_status status = ringmc_batch_run(fetch->batch, fetch->error);
    if (status < 0) {
        return status;
    }
    const ringmc_item *item = ringmc_entry_item(entry);
    ringmc_item_free(fetch->found);
    fetch->found = item ? ringmc_item_keep(item, NULL, &fetcher->client->options.allocator) : NULL;
    return item && !fetch->found ? RINGMC_FAIL_NOMEM(fetch->error) : RINGMC_OK;
}

static ringmc_status store_as(const struct fetch *fetch, ringmc_op op, const ringmc_item *item)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const uint64_t ttl_s = fetcher->ttl_s > 0 ? (uint64_t)fetcher->ttl_s + fetcher->stale_s : 0;
    ringmc_entry *entry = begin(fetch, op);
    ringmc_entry_set_value(entry, item->value, item->length);
    ringmc_entry_set_flags(entry, item->flags);
    ringmc_entry_set_ttl_s(entry, ttl_s < UINT32_MAX ? (uint32_t)ttl_s : UINT32_MAX);
    ringmc_entry_set_cas(entry, op == RINGMC_OP_CAS ? fetch->found->cas : 0);
    (void)ringmc_batch_run(fetch->batch, fetch->error);
    return ringmc_entry_status(entry);
}

/* Never over an item that someone stored during the fill. */
static ringmc_status store(const struct fetch *fetch, const ringmc_item *item)
{
    if (!fetch->found) {
        return store_as(fetch, RINGMC_OP_ADD, item);
    }
    /* A server started with -C has no CAS values. */
    const ringmc_status status =
        store_as(fetch, fetch->found->cas != 0 ? RINGMC_OP_CAS : RINGMC_OP_SET, item);
    return status == RINGMC_MISS ? store_as(fetch, RINGMC_OP_ADD, item) : status;
}

static ringmc_status fill_and_store(struct fetch *fetch)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    ringmc_fill fill = {.options = &fetcher->client->options};
    const int64_t began = ringmc_now();
    ringmc_status status = fetcher->fill(fetch->data, fetch->key, fetch->key_len, &fill);
    /* The fill's own time does not count. */
    fetch->batch->ends_by += ringmc_now() - began;
    if (status == RINGMC_OK && !fill.item) {
        return RINGMC_FAIL(fetch->error, RINGMC_EINVAL, "the fill function set no value");
    }
    if (status != RINGMC_OK) {
        ringmc_item_free(fill.item);
        if (status < 0 && !will_do(fetch)) {
            return RINGMC_FAIL(fetch->error, status, "the fill failed: %s",
                               ringmc_status_text(status));
        }
        return status < 0 ? RINGMC_OK : status;
    }
    /* The caller has its value even if the cache will not take it, but a bad lifetime is a bug. */
    status = store(fetch, fill.item);
    ringmc_item_free(fetch->found);
    fetch->found = fill.item;
    return status == RINGMC_EINVAL ? status : RINGMC_OK;
}

static ringmc_status fill_under_lease(struct fetch *fetch, const struct ringmc_lease *lease)
{
    /* The last holder may have finished between our miss and our lease. */
    ringmc_status status = look(fetch);
    if (status == RINGMC_OK && !is_fresh(fetch)) {
        status = fill_and_store(fetch);
    }
    /* Without any time left, the lease just expires. */
    ringmc_lease_give_up(lease, fetch->batch);
    return status;
}

static ringmc_status contend(struct fetch *fetch)
{
    struct ringmc_lease lease;
    ringmc_lease_init(&lease, fetch->key, fetch->key_len);
    for (int64_t pause_ms = FIRST_PAUSE_MS;;
         pause_ms = ringmc_earlier(2 * pause_ms, LONGEST_PAUSE_MS)) {
        ringmc_status status =
            ringmc_lease_take(&lease, fetch->batch, fetch->fetcher->lease_s, fetch->error);
        if (status == RINGMC_OK) {
            return fill_under_lease(fetch, &lease);
        }
        if (will_do(fetch) || status < 0) {
            return will_do(fetch) ? RINGMC_OK : status;
        }
        const int left_ms = ringmc_wait_ms(ringmc_now(), fetch->batch->ends_by);
        (void)ringmc_socket_poll(NULL, 0, (int)ringmc_earlier(pause_ms, left_ms));
        if (left_ms <= pause_ms) {
            return RINGMC_FAIL(fetch->error, RINGMC_ETIMEOUT,
                               "timed out waiting for another caller's fill");
        }
        status = look(fetch);
        if (status < 0 || is_fresh(fetch)) {
            return status;
        }
    }
}

ringmc_status ringmc_fetch(const ringmc_fetcher *fetcher, const void *key, size_t key_len,
                           void *data, ringmc_item **item, ringmc_error *error)
{
    struct fetch fetch = {.fetcher = fetcher,
                          .key = key,
                          .key_len = key_len,
                          .data = data,
                          .error = error,
                          .batch = ringmc_batch_new(fetcher->client)};
    if (fetch.batch) {
        ringmc_batch_set_deadline_ms(fetch.batch, fetcher->deadline_ms);
        fetch.batch->ends_by = ringmc_now() + ringmc_batch_allowance(fetch.batch);
    }
    ringmc_status status = fetch.batch ? look(&fetch) : RINGMC_FAIL_NOMEM(error);
    if (status == RINGMC_OK && !is_fresh(&fetch)) {
        status = contend(&fetch);
    }
    ringmc_batch_free(fetch.batch);
    *item = status == RINGMC_OK ? fetch.found : NULL;
    if (status != RINGMC_OK) {
        ringmc_item_free(fetch.found);
    }
    return status;
}

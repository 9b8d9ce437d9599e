/* Running a fill, and what becomes of its result. */
#include "base/error.h"
#include "client/fetch.h"
#include "client/item.h"
#include "cluster/copies.h"

struct ringmc_fill {
    const ringmc_options *options;
    ringmc_item *item;
    ringmc_status status;
    int64_t began;
    bool may_be_stored;
};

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

static struct ringmc_cluster *cluster_of(const struct ringmc_fetch *fetch)
{
    return &fetch->fetcher->client->cluster;
}

/* It has an item if and only if it succeeded, but for one that claims to and set no value. */
static ringmc_fill run_fill(const struct ringmc_fetch *fetch)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    ringmc_fill fill = {.options = &fetcher->client->options, .began = ringmc_now()};
    fill.status = fetcher->fill(fetch->data, fetch->key, fetch->key_len, &fill);
    /* The fill's own time does not count. And it may have forked. */
    fetch->batch->ends_by += ringmc_now() - fill.began;
    ringmc_client_enter(fetcher->client);
    if (fill.status != RINGMC_OK) {
        ringmc_item_free(fill.item);
        fill.item = NULL;
    }
    return fill;
}

/* The result of the fetch, given a fill's status and its item, which it takes. */
static ringmc_status conclude(struct ringmc_fetch *fetch, ringmc_status status, ringmc_item *item)
{
    if (status == RINGMC_OK && !item) {
        return RINGMC_FAIL(fetch->error, RINGMC_EINVAL, "the fill function set no value");
    }
    if (status == RINGMC_OK) {
        ringmc_item_free(fetch->found);
        fetch->found = item;
    }
    if (status < 0 && !ringmc_fetch_can_make_do(fetch)) {
        return RINGMC_FAIL(fetch->error, status, "the fill failed: %s", ringmc_status_text(status));
    }
    return status < 0 ? RINGMC_OK : status;
}

/* Results for this client's other threads */

static void put_down(struct ringmc_fill_result *result, const ringmc_allocator *allocator)
{
    if (--result->readers == 0) {
        ringmc_item_free(result->item);
        ringmc_release(allocator, result);
    }
}

static ringmc_status conclude_from(struct ringmc_fetch *fetch, struct ringmc_fill_result *result)
{
    const ringmc_allocator *allocator = &fetch->batch->options->allocator;
    ringmc_status status = result->status;
    ringmc_item *item = result->item;
    if (result->readers == 1) {
        result->item = NULL;
    } else if (item) {
        item = ringmc_item_keep(item, NULL, allocator);
        status = item ? status : RINGMC_ENOMEM;
    }
    put_down(result, allocator);
    return conclude(fetch, status, item);
}

static struct ringmc_fill_result *leave(struct ringmc_fetch *fetch,
                                        struct ringmc_fill_result *result)
{
    if (!fetch->filler) {
        return NULL;
    }
    ringmc_fills_leave(cluster_of(fetch), fetch->filler, result);
    struct ringmc_fill_result *gift = fetch->filler->gift;
    ringmc_release(&fetch->batch->options->allocator, fetch->filler);
    fetch->filler = NULL;
    return gift;
}

ringmc_status ringmc_fetch_leave(struct ringmc_fetch *fetch, ringmc_status status, bool takes_gift)
{
    struct ringmc_fill_result *gift = leave(fetch, NULL);
    if (gift && takes_gift) {
        return conclude_from(fetch, gift);
    }
    if (gift) {
        put_down(gift, &fetch->batch->options->allocator);
    }
    return status;
}

static ringmc_status share(struct ringmc_fetch *fetch, const ringmc_fill *fill)
{
    const ringmc_allocator *allocator = &fill->options->allocator;
    struct ringmc_fill_result *result = ringmc_allocate(allocator, 1, sizeof *result);
    if (!result) {
        return conclude(fetch, fill->status, fill->item);
    }
    *result = (struct ringmc_fill_result){.readers = 1, .status = fill->status, .item = fill->item};
    struct ringmc_fill_result *gift = leave(fetch, result);
    if (gift) {
        put_down(gift, allocator);
    }
    return conclude_from(fetch, result);
}

ringmc_status ringmc_fetch_fill_for_threads(struct ringmc_fetch *fetch)
{
    const ringmc_fill fill = run_fill(fetch);
    return share(fetch, &fill);
}

/* Storing */

static ringmc_entry *begin(const struct ringmc_fetch *fetch, ringmc_op op)
{
    ringmc_batch_clear(fetch->batch);
    return ringmc_batch_add(fetch->batch, op, fetch->key, fetch->key_len);
}

static const ringmc_entry *store_as(const struct ringmc_fetch *fetch, ringmc_op op,
                                    ringmc_fill *fill)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const uint64_t ttl_s = fetcher->ttl_s > 0 ? (uint64_t)fetcher->ttl_s + fetcher->stale_s : 0;
    ringmc_entry *entry = begin(fetch, op);
    ringmc_entry_set_value(entry, fill->item->value, fill->item->length);
    ringmc_entry_set_flags(entry, fill->item->flags);
    ringmc_entry_set_ttl_s(entry, ttl_s < UINT32_MAX ? (uint32_t)ttl_s : UINT32_MAX);
    ringmc_entry_set_cas(entry, op == RINGMC_OP_CAS ? fetch->found->cas : 0);
    (void)ringmc_batch_run(fetch->batch, fetch->error);
    const ringmc_status status = ringmc_entry_status(entry);
    fill->may_be_stored |=
        status <= RINGMC_OK && status != RINGMC_ETOOBIG && status != RINGMC_EINVAL;
    return entry;
}

/* A cas that misses has looked on all of the key's targets. */
static bool has_looked_where_found(const struct ringmc_fetch *fetch, const ringmc_entry *cas)
{
    struct ringmc_view *view = ringmc_cluster_view(cluster_of(fetch));
    struct ringmc_route targets;
    ringmc_view_targets(view, fetch->hash, &targets);
    ringmc_view_release(view);
    return cas->request.server == fetch->found_on ||
           (targets.count > 1 && ringmc_route_has(&targets, fetch->found_on));
}

/* The old item is gone from its server before its time, so someone has deleted it. */
static bool was_deleted(const struct ringmc_fetch *fetch, const ringmc_fill *fill,
                        const ringmc_entry *cas)
{
    const int64_t left_s = fetch->found->details.ttl_s;
    return has_looked_where_found(fetch, cas) &&
           (left_s < 0 || ringmc_now() - fill->began < (left_s - 2) * RINGMC_SECOND);
}

/* Never over an item that someone stored during the fill. */
static ringmc_status store(const struct ringmc_fetch *fetch, ringmc_fill *fill)
{
    /* A server started with -C has no CAS values. */
    const ringmc_op op = !fetch->found            ? RINGMC_OP_ADD
                         : fetch->found->cas != 0 ? RINGMC_OP_CAS
                                                  : RINGMC_OP_SET;
    const ringmc_entry *entry = store_as(fetch, op, fill);
    const ringmc_status status = ringmc_entry_status(entry);
    if (status == RINGMC_MISS && fetch->found && !was_deleted(fetch, fill, entry)) {
        return ringmc_entry_status(store_as(fetch, RINGMC_OP_ADD, fill));
    }
    return status;
}

static void take_back(const struct ringmc_fetch *fetch)
{
    (void)begin(fetch, RINGMC_OP_DELETE);
    if (ringmc_batch_run(fetch->batch, NULL) < 0) {
        const struct ringmc_write write = {
            .key = {fetch->filler->key, fetch->filler->key_len, fetch->hash},
            .changed = true,
            .ended_by = ringmc_now()};
        ringmc_copies_settle(cluster_of(fetch), &write);
    }
}

/*
 * A writer deletes the note and then the key, and this stores and then reads the note. So either
 * the writer removes the value or this does. It ends with a reading of the lease and the note.
 */
static ringmc_status store_unless_overtaken(struct ringmc_fetch *fetch, ringmc_fill *fill)
{
    ringmc_status status = RINGMC_CHANGED;
    bool is_tainted = false;
    ringmc_note_read(fetch->note, fetch->batch);
    if (ringmc_note_stands(fetch->note) &&
        ringmc_fills_begin_store(cluster_of(fetch), fetch->filler)) {
        ringmc_fetch_offer(fetch, fill->item);
        status = store(fetch, fill);
        is_tainted = !ringmc_fills_end_store(cluster_of(fetch), fetch->filler);
    }
    (void)ringmc_fetch_look(fetch, RINGMC_SEE_FILLS, NULL);
    if (fill->may_be_stored && (is_tainted || !ringmc_note_stands(fetch->note))) {
        take_back(fetch);
        return RINGMC_CHANGED;
    }
    return status;
}

/* After a fill that gave no value. It too ends with that reading. */
static struct ringmc_fill_report report_nothing(struct ringmc_fetch *fetch, ringmc_status status)
{
    const uint32_t absent_s = fetch->fetcher->absent_s;
    const bool lasts = status == RINGMC_MISS && absent_s > 0 &&
                       ringmc_fills_begin_store(cluster_of(fetch), fetch->filler);
    if (lasts && fetch->found) {
        ringmc_entry_set_removal(begin(fetch, ringmc_removal_op(fetch->found->cas)),
                                 fetch->found->cas);
        (void)ringmc_batch_run(fetch->batch, NULL);
    }
    (void)ringmc_fills_end_store(cluster_of(fetch), fetch->filler);
    (void)ringmc_fetch_look(fetch, RINGMC_SEE_FILLS, NULL);
    if (lasts) {
        return (struct ringmc_fill_report){.outcome = RINGMC_NOTE_ABSENT_FOR_LIFETIME,
                                           .lifetime_s = absent_s};
    }
    if (status == RINGMC_MISS) {
        return (struct ringmc_fill_report){.outcome = RINGMC_NOTE_ABSENT};
    }
    return (struct ringmc_fill_report){.outcome = RINGMC_NOTE_FAILED,
                                       .failure = status < 0 ? status : RINGMC_EINVAL};
}

ringmc_status ringmc_fetch_fill_and_store(struct ringmc_fetch *fetch)
{
    const uint64_t token = fetch->lease->token;
    ringmc_fill fill = run_fill(fetch);
    if (!fill.item) {
        ringmc_note_close(fetch->note, fetch->batch, token, report_nothing(fetch, fill.status));
        return conclude(fetch, fill.status, NULL);
    }
    const ringmc_status status = store_unless_overtaken(fetch, &fill);
    const bool is_refused = status == RINGMC_ETOOBIG || status == RINGMC_ESERVER;
    ringmc_note_close(fetch->note, fetch->batch, token,
                      (struct ringmc_fill_report){.outcome = is_refused ? RINGMC_NOTE_REFUSED
                                                                        : RINGMC_NOTE_NONE});
    /* The caller has its value even if the cache will not take it, but a bad lifetime is a bug. */
    if (status == RINGMC_EINVAL) {
        ringmc_item_free(fill.item);
        return status;
    }
    return status == RINGMC_OK ? conclude(fetch, RINGMC_OK, fill.item) : share(fetch, &fill);
}

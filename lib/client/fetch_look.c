/* What the cache holds for a fetch, and whether that is fresh. */
#include "base/error.h"
#include "client/fetch.h"
#include "client/item.h"
#include "route/vet.h"

enum {
    /* A copy whose lifetime was capped is fresh for all but this part of it, if it is young enough.
     */
    SHARE_FOR_REFRESH = 4
};

static bool watches_age(const ringmc_fetcher *fetcher)
{
    return fetcher->refresh_s > 0 || fetcher->stale_s > 0;
}

static bool is_on_stand_in(const struct ringmc_fetch *fetch)
{
    struct ringmc_view *view = ringmc_cluster_view(&fetch->fetcher->client->cluster);
    struct ringmc_route homes;
    struct ringmc_route old_homes;
    ringmc_view_homes(view, fetch->hash, &homes);
    ringmc_view_old_homes(view, fetch->hash, &old_homes);
    const bool is_old_home =
        ringmc_view_all_up(view) && ringmc_route_has(&old_homes, fetch->found_on);
    ringmc_view_release(view);
    return !ringmc_route_has(&homes, fetch->found_on) && !is_old_home;
}

/* Its age is then counted from the cap, and not from the lifetime that was asked for. */
static bool is_fresh_under_cap(const struct ringmc_fetch *fetch, int64_t left_s, int64_t window_s)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const int64_t cap_s = ringmc_failover_ttl_s(&fetcher->client->options);
    const bool is_young =
        fetcher->ttl_s == 0 || cap_s - left_s < (int64_t)fetcher->ttl_s - fetcher->refresh_s;
    return left_s <= cap_s && is_young &&
           left_s > ringmc_earlier(window_s, cap_s / SHARE_FOR_REFRESH) && is_on_stand_in(fetch);
}

/* Early in an outage a shared journal shortens lifetimes, but also shows only the newest copies. */
static bool was_just_stored(const struct ringmc_fetch *fetch)
{
    struct ringmc_view *view = ringmc_cluster_view(&fetch->fetcher->client->cluster);
    const bool is_early = ringmc_vet_is_early(view, fetch->found_on, fetch->hash);
    ringmc_view_release(view);
    return is_early;
}

static bool is_fresh(const struct ringmc_fetch *fetch)
{
    const ringmc_fetcher *fetcher = fetch->fetcher;
    const ringmc_item *item = fetch->found;
    if (!item || !watches_age(fetcher)) {
        return item != NULL;
    }
    const int64_t left_s = item->details.ttl_s;
    const int64_t window_s = (int64_t)fetcher->refresh_s + fetcher->stale_s;
    return !item->details.is_stale &&
           (left_s < 0 || left_s > window_s || is_fresh_under_cap(fetch, left_s, window_s) ||
            was_just_stored(fetch));
}

static ringmc_status learn(struct ringmc_fetch *fetch, const ringmc_entry *entry,
                           ringmc_error *error)
{
    const ringmc_item *item = ringmc_entry_item(entry);
    ringmc_item_free(fetch->found);
    fetch->found = item ? ringmc_item_keep(item, NULL, &fetch->batch->options->allocator) : NULL;
    fetch->found_on = entry->request.server;
    fetch->hash = entry->request.hash;
    fetch->is_fresh = is_fresh(fetch);
    return item && !fetch->found ? RINGMC_FAIL_NOMEM(error) : RINGMC_OK;
}

/* At the first reading, which spares an absent key a round trip, and after one that showed a mark.
 */
static bool may_be_absent(const struct ringmc_fetch *fetch)
{
    const struct ringmc_note *note = fetch->note;
    return fetch->fetcher->absent_s > 0 &&
           (!note->server || note->text.outcome == RINGMC_NOTE_ABSENT_FOR_LIFETIME);
}

ringmc_status ringmc_fetch_look(struct ringmc_fetch *fetch, unsigned sights, ringmc_error *error)
{
    ringmc_batch *batch = fetch->batch;
    const ringmc_op op = watches_age(fetch->fetcher) ? RINGMC_OP_INSPECT : RINGMC_OP_GET;
    const bool sees_fills = (sights & RINGMC_SEE_FILLS) != 0;
    ringmc_batch_clear(batch);
    /* A fill is stored by the CAS value from a later look, under the lease. */
    batch->ignores_cas = !sees_fills;
    const ringmc_entry *item =
        sights & RINGMC_SEE_ITEM ? ringmc_batch_add(batch, op, fetch->key, fetch->key_len) : NULL;
    const ringmc_entry *note = sees_fills ? ringmc_note_ask(fetch->note, batch) : NULL;
    const ringmc_entry *absence =
        sees_fills && may_be_absent(fetch) ? ringmc_note_ask_absence(fetch->note, batch) : NULL;
    const ringmc_entry *lease = sees_fills ? ringmc_lease_ask(fetch->lease, batch) : NULL;
    const ringmc_status status = ringmc_batch_run(batch, error);
    if (sees_fills) {
        ringmc_note_learn(fetch->note, note);
        ringmc_lease_learn(fetch->lease, lease);
    }
    fetch->is_absent = ringmc_note_shows_absence(absence);
    if (!item || ringmc_entry_status(item) < 0) {
        return status;
    }
    const ringmc_status kept = learn(fetch, item, error);
    return kept < 0 || fetch->is_fresh ? kept : status;
}

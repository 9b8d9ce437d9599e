/*
 * Around an outage of the key's server, a value that is stored may be cleaned up or distrusted
 * before the waiters have seen it, and they would fill one after another. So the filler first
 * *offers* it: a copy under a key of its own, which the note names. Only those who were waiting by
 * then take it, so it is no older for them than the item that is stored next.
 */
#include "client/fetch.h"
#include "client/item.h"
#include "cluster/sharing.h"

static bool has_troubled_home(const struct ringmc_fetch *fetch)
{
    struct ringmc_view *view = ringmc_cluster_view(&fetch->fetcher->client->cluster);
    struct ringmc_route homes;
    bool is_troubled = false;
    ringmc_view_homes(view, fetch->hash, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        const struct ringmc_server *home = homes.servers[i];
        is_troubled |= ringmc_view_is_out(view, home) || home->shared.named_since != 0 ||
                       ringmc_sharing_may_list(home);
    }
    ringmc_view_release(view);
    return is_troubled;
}

static ringmc_entry *begin(const struct ringmc_fetch *fetch, ringmc_op op, uint64_t token)
{
    struct ringmc_side_key side;
    ringmc_side_key_init(&side, "offer", &token, sizeof token);
    ringmc_batch_clear(fetch->batch);
    ringmc_entry *entry = ringmc_side_add(fetch->batch, op, &side, false);
    ringmc_entry_set_group(entry, fetch->key, fetch->key_len);
    return entry;
}

void ringmc_fetch_offer(const struct ringmc_fetch *fetch, const ringmc_item *item)
{
    /* Only its cas can tell a refresh whether the key has changed. */
    if (fetch->found || !has_troubled_home(fetch)) {
        return;
    }
    const uint64_t token = fetch->lease->token;
    ringmc_entry *entry = begin(fetch, RINGMC_OP_SET, token);
    ringmc_entry_set_value(entry, item->value, item->length);
    ringmc_entry_set_flags(entry, item->flags);
    ringmc_entry_set_ttl_s(entry, RINGMC_OUTCOME_LIFETIME_S);
    if (ringmc_batch_run(fetch->batch, NULL) == RINGMC_OK) {
        ringmc_note_announce_offer(fetch->note, fetch->batch, token, fetch->fetcher->lease_s);
    }
}

bool ringmc_fetch_take_offer(struct ringmc_fetch *fetch)
{
    struct ringmc_note *note = fetch->note;
    const uint64_t token = note->text.offered;
    if (token == 0 || token == note->first.offered || fetch->found ||
        fetch->filler->came_after_taint) {
        return false;
    }
    note->first.offered = token;
    const ringmc_entry *entry = begin(fetch, RINGMC_OP_GET, token);
    (void)ringmc_batch_run(fetch->batch, NULL);
    const ringmc_item *item = ringmc_entry_item(entry);
    fetch->found = item ? ringmc_item_keep(item, NULL, &fetch->batch->options->allocator) : NULL;
    return fetch->found != NULL;
}

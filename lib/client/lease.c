#include "client/lease.h"

#include "base/hash.h"
#include "client/client.h"
#include "cluster/copies.h"

#include <stdio.h>
#include <unistd.h>

void ringmc_lease_init(struct ringmc_lease *lease, const void *key, size_t key_len,
                       uint32_t lifetime_s)
{
    const uint64_t caller = ringmc_mix((uint64_t)getpid()) ^ (uintptr_t)lease;
    *lease =
        (struct ringmc_lease){.lifetime_s = lifetime_s,
                              .token = ringmc_mix(ringmc_mix(caller) + (uint64_t)ringmc_now()) | 1};
    ringmc_side_key_init(&lease->key, "lease", key, key_len);
}

ringmc_entry *ringmc_lease_ask(const struct ringmc_lease *lease, ringmc_batch *batch)
{
    return ringmc_side_add(batch, RINGMC_OP_GETS, &lease->key, false);
}

static uint64_t token_in(const ringmc_item *item)
{
    uint64_t token = 0;
    if (item->length == sizeof token) {
        memcpy(&token, item->value, sizeof token);
    }
    return token != 0 ? token : UINT64_MAX - 1;
}

void ringmc_lease_learn(struct ringmc_lease *lease, const ringmc_entry *entry)
{
    const ringmc_item *item = ringmc_entry_item(entry);
    const uint64_t holder = item ? token_in(item) : 0;
    const struct ringmc_server *server =
        ringmc_entry_status(entry) >= 0 ? entry->request.server : NULL;
    if (holder != lease->holder) {
        const int64_t now = ringmc_now();
        /* It was first seen a little after it was taken. */
        const bool is_early =
            now - lease->holder_since < lease->lifetime_s * RINGMC_SECOND / 10 * 9;
        lease->handovers += lease->holder != 0 && is_early;
        lease->holder_since = now;
    }
    if (server != lease->server) {
        lease->handovers = 0;
    }
    lease->holder = holder;
    lease->cas = item ? item->cas : 0;
    lease->server = server;
}

static void add_place(struct ringmc_route *places, struct ringmc_server *server)
{
    if (server && !ringmc_route_has(places, server) && places->count < RINGMC_MOST_REPLICAS) {
        places->servers[places->count++] = server;
    }
}

static void note_places(struct ringmc_lease *lease, ringmc_client *client,
                        const ringmc_entry *entry)
{
    struct ringmc_view *view = ringmc_cluster_view(&client->cluster);
    struct ringmc_route targets;
    lease->hash = entry->request.hash;
    lease->expires_by = ringmc_now() + (lease->lifetime_s + INT64_C(1)) * RINGMC_SECOND;
    ringmc_view_targets(view, lease->hash, &targets);
    ringmc_view_release(view);
    add_place(&lease->places, entry->request.server);
    for (size_t i = 0; i < targets.count; i++) {
        add_place(&lease->places, targets.servers[i]);
    }
}

ringmc_status ringmc_lease_take(struct ringmc_lease *lease, ringmc_batch *batch,
                                ringmc_error *error)
{
    if (lease->holder != 0) {
        lease->is_taken = lease->holder == lease->token;
        return lease->is_taken ? RINGMC_OK : RINGMC_NOT_STORED;
    }
    ringmc_batch_clear(batch);
    ringmc_entry *entry = ringmc_side_add(batch, RINGMC_OP_ADD, &lease->key, false);
    ringmc_entry_set_value(entry, &lease->token, sizeof lease->token);
    /* The server's clock ticks in whole seconds, so the first may be nearly over. */
    ringmc_entry_set_ttl_s(entry, lease->lifetime_s + (lease->lifetime_s < UINT32_MAX));
    (void)ringmc_batch_run(batch, error);
    const ringmc_status status = ringmc_entry_status(entry);
    if (status == RINGMC_OK || status == RINGMC_EUNCERTAIN) {
        note_places(lease, batch->client, entry);
    }
    lease->is_taken = status == RINGMC_OK;
    return status == RINGMC_EUNCERTAIN ? RINGMC_NOT_STORED : status;
}

/* Only a filler does so, and once, so this cannot take the lease from one caller after another. */
static void leave_to_journals(const struct ringmc_lease *lease, ringmc_batch *batch,
                              bool was_answered)
{
    struct ringmc_copy copies[RINGMC_MOST_REPLICAS];
    struct ringmc_write write = {.copies = copies, .ended_by = ringmc_now(), .is_private = true};
    for (size_t i = 0; i < lease->places.count; i++) {
        struct ringmc_server *server = lease->places.servers[i];
        if (!was_answered || !server->up) {
            copies[write.count++] =
                (struct ringmc_copy){.server = server, .state = RINGMC_COPY_PENDING};
        }
    }
    if (write.count == 0 || write.ended_by >= lease->expires_by) {
        return;
    }
    char key[RINGMC_KEY_MAX + 1];
    const int length =
        snprintf(key, sizeof key, "%s%s", batch->prefix_len > 0 ? batch->options->key_prefix : "",
                 lease->key.text);
    write.key = (struct ringmc_key){key, (uint8_t)length, lease->hash};
    ringmc_copies_settle(&batch->client->cluster, &write);
}

void ringmc_lease_give_up(const struct ringmc_lease *lease, ringmc_batch *batch)
{
    bool was_answered = lease->server != NULL;
    if (lease->holder == lease->token) {
        ringmc_batch_clear(batch);
        ringmc_entry_set_removal(
            ringmc_side_add(batch, ringmc_removal_op(lease->cas), &lease->key, false), lease->cas);
        was_answered = ringmc_batch_run(batch, NULL) == RINGMC_OK;
    }
    if (lease->is_taken) {
        leave_to_journals(lease, batch, was_answered);
    }
}

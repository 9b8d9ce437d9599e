/* The calls for one key: each is a batch of one on a borrowed channel or a lane. */
#include "base/error.h"
#include "client/channel.h"
#include "client/item.h"
#include "client/lanes.h"

#include <ringmc/ringmc.h>

enum {
    /* A larger value would keep the requests behind it waiting. */
    LARGEST_SHARED_BY_CHOICE = 16 * 1024
};

struct call {
    ringmc_op op;
    const void *key;
    size_t key_len;
    const void *value;
    size_t value_len;
    uint32_t flags;
    uint32_t ttl_s;
    uint64_t cas;
    uint64_t delta;
    ringmc_item **item;
    uint64_t *counter;
};

static ringmc_entry *add_entry(ringmc_batch *batch, const struct call *call)
{
    ringmc_batch_clear(batch);
    ringmc_entry *entry = ringmc_batch_add(batch, call->op, call->key, call->key_len);
    if (call->op != RINGMC_OP_GET) {
        if (call->value || call->value_len > 0) {
            ringmc_entry_set_value(entry, call->value, call->value_len);
        }
        ringmc_entry_set_flags(entry, call->flags);
        ringmc_entry_set_ttl_s(entry, call->ttl_s);
        ringmc_entry_set_cas(entry, call->cas);
        ringmc_entry_set_delta(entry, call->delta);
    }
    return entry;
}

static ringmc_status take_result(const ringmc_entry *entry, const struct call *call,
                                 ringmc_error *error)
{
    ringmc_batch *batch = ringmc_entry_batch(entry);
    const ringmc_allocator *allocator = &batch->options->allocator;
    const struct ringmc_command *command = &entry->request.command;
    if (command->status < 0) {
        const ringmc_status status = ringmc_batch_result(batch, error);
        /* An idle channel must not hold on to a huge key, or half of a huge value. */
        ringmc_arena_release(&batch->keys, allocator);
        ringmc_arena_release(&batch->values, allocator);
        return status;
    }
    if (command->status == RINGMC_OK && call->counter) {
        *call->counter = command->item.number;
    }
    if (command->status == RINGMC_OK && call->item) {
        *call->item = ringmc_item_keep(&command->item, &batch->values, allocator);
        return *call->item ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
    }
    return command->status;
}

static ringmc_status run_on(ringmc_channel *channel, const struct call *call, ringmc_error *error)
{
    const ringmc_entry *entry = add_entry(&channel->single, call);
    if (!entry) {
        return RINGMC_FAIL_NOMEM(error);
    }
    ringmc_channel_run(channel, &channel->single);
    return take_result(entry, call, error);
}

static ringmc_status run_on_lane(ringmc_client *client, const struct call *call,
                                 ringmc_error *error)
{
    const int64_t began = ringmc_now();
    const bool only_reads = !(ringmc_verb_traits[call->op] & RINGMC_WRITES);
    struct ringmc_rider *rider = NULL;
    const ringmc_entry *entry = NULL;
    do {
        rider = ringmc_rider_borrow(client);
        entry = rider ? add_entry(&rider->single, call) : NULL;
    } while (entry && !ringmc_lanes_run(rider, &rider->single, began, only_reads));
    const ringmc_status status = entry ? take_result(entry, call, error) : RINGMC_FAIL_NOMEM(error);
    ringmc_rider_give_back(client, rider);
    return status;
}

static ringmc_status run(ringmc_client *client, const struct call *call, ringmc_error *error)
{
    if (call->item) {
        *call->item = NULL;
    }
    ringmc_client_enter(client);
    const bool shares =
        call->value_len <= LARGEST_SHARED_BY_CHOICE && ringmc_lanes_are_crowded(client);
    ringmc_channel *channel = shares ? NULL : ringmc_client_borrow(client);
    if (!channel) {
        return run_on_lane(client, call, error);
    }
    const ringmc_status status = run_on(channel, call, error);
    ringmc_client_give_back(client, channel);
    return status;
}

ringmc_status ringmc_get(ringmc_client *client, const void *key, size_t key_len, ringmc_item **item,
                         ringmc_error *error)
{
    const struct call call = {.op = RINGMC_OP_GET, .key = key, .key_len = key_len, .item = item};
    return run(client, &call, error);
}

ringmc_status ringmc_gets(ringmc_client *client, const void *key, size_t key_len,
                          ringmc_item **item, ringmc_error *error)
{
    const struct call call = {.op = RINGMC_OP_GETS, .key = key, .key_len = key_len, .item = item};
    return run(client, &call, error);
}

ringmc_status ringmc_gat(ringmc_client *client, const void *key, size_t key_len, uint32_t ttl_s,
                         ringmc_item **item, ringmc_error *error)
{
    const struct call call = {
        .op = RINGMC_OP_GAT, .key = key, .key_len = key_len, .ttl_s = ttl_s, .item = item};
    return run(client, &call, error);
}

ringmc_status ringmc_gats(ringmc_client *client, const void *key, size_t key_len, uint32_t ttl_s,
                          ringmc_item **item, ringmc_error *error)
{
    const struct call call = {
        .op = RINGMC_OP_GATS, .key = key, .key_len = key_len, .ttl_s = ttl_s, .item = item};
    return run(client, &call, error);
}

static ringmc_status store(ringmc_op op, ringmc_client *client, const void *key, size_t key_len,
                           const void *value, size_t value_len, uint32_t flags, uint32_t ttl_s,
                           uint64_t cas, ringmc_error *error)
{
    const struct call call = {op, key, key_len, value, value_len, flags, ttl_s, cas, 0, NULL, NULL};
    return run(client, &call, error);
}

ringmc_status ringmc_set(ringmc_client *client, const void *key, size_t key_len, const void *value,
                         size_t value_len, uint32_t ttl_s, uint32_t flags, ringmc_error *error)
{
    return store(RINGMC_OP_SET, client, key, key_len, value, value_len, flags, ttl_s, 0, error);
}

ringmc_status ringmc_add(ringmc_client *client, const void *key, size_t key_len, const void *value,
                         size_t value_len, uint32_t ttl_s, uint32_t flags, ringmc_error *error)
{
    return store(RINGMC_OP_ADD, client, key, key_len, value, value_len, flags, ttl_s, 0, error);
}

ringmc_status ringmc_replace(ringmc_client *client, const void *key, size_t key_len,
                             const void *value, size_t value_len, uint32_t ttl_s, uint32_t flags,
                             ringmc_error *error)
{
    return store(RINGMC_OP_REPLACE, client, key, key_len, value, value_len, flags, ttl_s, 0, error);
}

ringmc_status ringmc_cas(ringmc_client *client, const void *key, size_t key_len, const void *value,
                         size_t value_len, uint32_t ttl_s, uint32_t flags, uint64_t cas,
                         ringmc_error *error)
{
    return store(RINGMC_OP_CAS, client, key, key_len, value, value_len, flags, ttl_s, cas, error);
}

ringmc_status ringmc_append(ringmc_client *client, const void *key, size_t key_len,
                            const void *value, size_t value_len, ringmc_error *error)
{
    return store(RINGMC_OP_APPEND, client, key, key_len, value, value_len, 0, 0, 0, error);
}

ringmc_status ringmc_prepend(ringmc_client *client, const void *key, size_t key_len,
                             const void *value, size_t value_len, ringmc_error *error)
{
    return store(RINGMC_OP_PREPEND, client, key, key_len, value, value_len, 0, 0, 0, error);
}

static ringmc_status count_by(ringmc_op op, ringmc_client *client, const void *key, size_t key_len,
                              uint64_t delta, uint64_t *counter, ringmc_error *error)
{
    struct call call = {.op = op, .key = key, .key_len = key_len, .delta = delta};
    call.counter = counter;
    return run(client, &call, error);
}

ringmc_status ringmc_incr(ringmc_client *client, const void *key, size_t key_len, uint64_t delta,
                          uint64_t *counter, ringmc_error *error)
{
    return count_by(RINGMC_OP_INCR, client, key, key_len, delta, counter, error);
}

ringmc_status ringmc_decr(ringmc_client *client, const void *key, size_t key_len, uint64_t delta,
                          uint64_t *counter, ringmc_error *error)
{
    return count_by(RINGMC_OP_DECR, client, key, key_len, delta, counter, error);
}

ringmc_status ringmc_delete(ringmc_client *client, const void *key, size_t key_len,
                            ringmc_error *error)
{
    const struct call call = {.op = RINGMC_OP_DELETE, .key = key, .key_len = key_len};
    return run(client, &call, error);
}

ringmc_status ringmc_touch(ringmc_client *client, const void *key, size_t key_len, uint32_t ttl_s,
                           ringmc_error *error)
{
    const struct call call = {
        .op = RINGMC_OP_TOUCH, .key = key, .key_len = key_len, .ttl_s = ttl_s};
    return run(client, &call, error);
}

ringmc_status ringmc_inspect(ringmc_client *client, const void *key, size_t key_len,
                             ringmc_item **item, ringmc_error *error)
{
    const struct call call = {
        .op = RINGMC_OP_INSPECT, .key = key, .key_len = key_len, .item = item};
    return run(client, &call, error);
}

ringmc_status ringmc_invalidate(ringmc_client *client, const void *key, size_t key_len,
                                uint32_t ttl_s, ringmc_error *error)
{
    const struct call call = {
        .op = RINGMC_OP_INVALIDATE, .key = key, .key_len = key_len, .ttl_s = ttl_s};
    return run(client, &call, error);
}

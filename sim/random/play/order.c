#include "play/order.h"

#include "history/query.h"
#include "play/faults.h"

#include <ringmc/ringmc.h>

enum {
    LONG_TTL_S = 100000
};

/* Low keys are hot and high ones cold. Unless keys are shared, clients take blocks of them in turn.
 */
uint32_t order_draw_key(const struct client *client)
{
    const struct scenario *scenario = &client->play->scenario;
    const uint32_t clients = scenario->terms.clients;
    const uint32_t key = (uint32_t)sim_below(1 + sim_below(scenario->terms.keys));
    if (scenario->mix.shares_keys) {
        return key;
    }
    const uint32_t block = key / KEYS_PER_BLOCK / clients * clients + client->index;
    return block * KEYS_PER_BLOCK + key % KEYS_PER_BLOCK;
}

ringmc_op order_draw_op(const struct client *client, uint32_t key)
{
    const struct mix *mix = &client->play->scenario.mix;
    if (client->phase >= PHASE_CLEAN) {
        return RINGMC_OP_GET;
    }
    ringmc_op op = 0;
    for (uint64_t left = sim_below(mix->total_weight); left >= mix->op_weights[op]; op++) {
        left -= mix->op_weights[op];
    }
    if (deed_of(op) != DEED_EXTEND) {
        return op;
    }
    const bool is_up = op == RINGMC_OP_APPEND || op == RINGMC_OP_INCR;
    if (key_is_counter(key)) {
        return is_up ? RINGMC_OP_INCR : RINGMC_OP_DECR;
    }
    return is_up ? RINGMC_OP_APPEND : RINGMC_OP_PREPEND;
}

static bool counts(ringmc_op op)
{
    return op == RINGMC_OP_INCR || op == RINGMC_OP_DECR;
}

static bool takes_ttl(ringmc_op op)
{
    return deed_of(op) == DEED_STORE || deed_of(op) == DEED_MARK || op == RINGMC_OP_GAT ||
           op == RINGMC_OP_GATS;
}

static struct mc_bytes draw_value(struct request *request, const struct entry *entry, uint32_t id)
{
    const struct play *play = request->caller->client->play;
    const struct mix *mix = &play->scenario.mix;
    size_t room = LEAST_VALUE_ROOM;
    /* The request has room for one large value beside the small ones. */
    if (entry->deed != DEED_EXTEND && sim_one_in(mix->large_value_rate) &&
        request->values_used <= play->history.calls.at[entry->call].entry_count * room) {
        room += sim_below(play->scenario.terms.largest_value);
        faults_meet_heavy_call(request->caller->client);
    }
    char *bytes = request->values + request->values_used;
    const size_t length = value_spell(entry->key, id, bytes, room);
    request->values_used += length;
    return (struct mc_bytes){bytes, length};
}

static ringmc_status refusal_of(const struct scenario *scenario, const struct order *order,
                                uint32_t key)
{
    const bool is_meta = order->op == RINGMC_OP_INSPECT || order->op == RINGMC_OP_INVALIDATE;
    const bool has_binary_key = scenario->has_binary_keys && key_is_binary(key);
    if (scenario->is_binary ? is_meta : scenario->lacks_meta && (is_meta || has_binary_key)) {
        return RINGMC_ENOTSUP;
    }
    const size_t item_size = order->value.length + 2 * (size_t)MOST_KEY_BYTES;
    return scenario->item_size_max > 0 && item_size > scenario->item_size_max ? RINGMC_ETOOBIG
                                                                              : RINGMC_OK;
}

struct order order_make(struct request *request, enum deed deed, ringmc_op op, uint32_t key)
{
    const struct client *client = request->caller->client;
    const struct scenario *scenario = &client->play->scenario;
    struct history *history = &client->play->history;
    struct order order;
    order.entry = history_add_entry(history, deed, op, key);
    order.op = op;
    order.key_len = key_spell(key, scenario->has_binary_keys, order.key);
    order.value = (struct mc_bytes){0};
    order.ttl_s = 0;
    order.cas = op == RINGMC_OP_CAS ? client->cas[key] + (client->cas[key] == 0) : 0;
    struct entry *entry = &history->entries.at[order.entry];
    if (deed == DEED_STORE || deed == DEED_FETCH || (deed == DEED_EXTEND && !counts(op))) {
        order.value = draw_value(request, entry, order.entry);
        history_send(history, order.entry, order.value);
    }
    if (takes_ttl(op)) {
        const bool is_short = sim_one_in(scenario->mix.short_ttl_rate);
        order.ttl_s = (uint32_t)(is_short ? 1 + sim_below(3) : LONG_TTL_S * sim_below(2));
    }
    entry->refusal = refusal_of(scenario, &order, key);
    return order;
}

void order_add_to_batch(const struct order *order, ringmc_batch *batch)
{
    ringmc_entry *entry = ringmc_batch_add(batch, order->op, order->key, order->key_len);
    if (order->op == RINGMC_OP_GET) {
        return;
    }
    ringmc_entry_set_value(entry, order->value.data, order->value.length);
    ringmc_entry_set_ttl_s(entry, order->ttl_s);
    if (deed_of(order->op) == DEED_STORE) {
        ringmc_entry_set_flags(entry, order->entry);
        ringmc_entry_set_cas(entry, order->cas);
    } else if (counts(order->op)) {
        ringmc_entry_set_delta(entry, delta_of(order->entry));
    }
}

static ringmc_status call_alone(const struct order *order, ringmc_client *client,
                                ringmc_item **item, uint64_t *counter)
{
    const char *key = order->key;
    const size_t key_len = order->key_len;
    const char *value = order->value.data;
    const size_t length = order->value.length;
    const uint32_t ttl_s = order->ttl_s;
    switch (order->op) {
    case RINGMC_OP_GETS:
        return ringmc_gets(client, key, key_len, item, NULL);
    case RINGMC_OP_GAT:
        return ringmc_gat(client, key, key_len, ttl_s, item, NULL);
    case RINGMC_OP_GATS:
        return ringmc_gats(client, key, key_len, ttl_s, item, NULL);
    case RINGMC_OP_SET:
        return ringmc_set(client, key, key_len, value, length, ttl_s, order->entry, NULL);
    case RINGMC_OP_ADD:
        return ringmc_add(client, key, key_len, value, length, ttl_s, order->entry, NULL);
    case RINGMC_OP_REPLACE:
        return ringmc_replace(client, key, key_len, value, length, ttl_s, order->entry, NULL);
    case RINGMC_OP_APPEND:
        return ringmc_append(client, key, key_len, value, length, NULL);
    case RINGMC_OP_PREPEND:
        return ringmc_prepend(client, key, key_len, value, length, NULL);
    case RINGMC_OP_CAS:
        return ringmc_cas(client, key, key_len, value, length, ttl_s, order->entry, order->cas,
                          NULL);
    case RINGMC_OP_INCR:
        return ringmc_incr(client, key, key_len, delta_of(order->entry), counter, NULL);
    case RINGMC_OP_DECR:
        return ringmc_decr(client, key, key_len, delta_of(order->entry), counter, NULL);
    case RINGMC_OP_DELETE:
        return ringmc_delete(client, key, key_len, NULL);
    case RINGMC_OP_TOUCH:
        return ringmc_touch(client, key, key_len, ttl_s, NULL);
    case RINGMC_OP_INSPECT:
        return ringmc_inspect(client, key, key_len, item, NULL);
    case RINGMC_OP_INVALIDATE:
        return ringmc_invalidate(client, key, key_len, ttl_s, NULL);
    default:
        return ringmc_get(client, key, key_len, item, NULL);
    }
}

void order_run_alone(const struct order *order, struct client *client)
{
    ringmc_item *item = NULL;
    uint64_t counter = 0;
    const ringmc_status status = call_alone(order, client->handle, &item, &counter);
    order_note_result(client, order->entry, status, item, counter);
    ringmc_item_free(item);
}

void order_note_result(struct client *client, uint32_t entry, ringmc_status status,
                       const ringmc_item *item, uint64_t counter)
{
    struct history *history = &client->play->history;
    const struct entry *ended = &history->entries.at[entry];
    if (status == RINGMC_OK && counts(ended->op)) {
        char digits[LEAST_VALUE_ROOM];
        history_see(history, entry, (struct mc_bytes){digits, number_spell(counter, digits)}, 0);
    } else if (status == RINGMC_OK && (ended->deed == DEED_READ || ended->deed == DEED_FETCH)) {
        if (!item) {
            sim_fail("a read hit, but gave no item");
        }
        const struct mc_bytes value = {ringmc_item_value(item), ringmc_item_value_len(item)};
        history_see(history, entry, value, ringmc_item_flags(item));
        history->calls.at[ended->call].bytes += value.length;
        if (ringmc_item_cas(item) != 0) {
            client->cas[ended->key] = ringmc_item_cas(item);
        }
    } else if (status < RINGMC_OK) {
        /* A read that was given up, or a copy from `previous`, may have moved a large value. */
        history->calls.at[ended->call].bytes += history->terms.largest_value;
    }
    history_end_entry(history, entry, status);
    sim_digest_add((uint64_t)ended->seen << 8 | (uint8_t)status);
}

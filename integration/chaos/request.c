#include "chaos/request.h"

#include "chaos/dice.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LABEL_ROOM = 48,
    /* Each incr or append of unknown outcome doubles a model, so a large one gets no more. */
    MOST_VALUES_TO_DOUBLE = 32
};

ringmc_op choose_op(const struct key *key, uint64_t *dice)
{
    static const ringmc_op common[] = {RINGMC_OP_GET, RINGMC_OP_GET, RINGMC_OP_SET};
    static const ringmc_op others[] = {
        RINGMC_OP_GETS,   RINGMC_OP_GETS,    RINGMC_OP_GAT,     RINGMC_OP_GATS,
        RINGMC_OP_ADD,    RINGMC_OP_REPLACE, RINGMC_OP_CAS,     RINGMC_OP_DELETE,
        RINGMC_OP_DELETE, RINGMC_OP_TOUCH,   RINGMC_OP_INSPECT, RINGMC_OP_INVALIDATE,
    };
    if (key->model.count <= MOST_VALUES_TO_DOUBLE && one_in(dice, key->is_counter ? 3 : 8)) {
        if (key->is_counter) {
            return one_in(dice, 3) ? RINGMC_OP_DECR : RINGMC_OP_INCR;
        }
        return one_in(dice, 2) ? RINGMC_OP_APPEND : RINGMC_OP_PREPEND;
    }
    return one_in(dice, 3) ? ONE_OF(dice, others) : ONE_OF(dice, common);
}

/* Large values take many reads and writes, so a fault can fall in the middle of one. */
static size_t choose_length(ringmc_op op, uint64_t *dice)
{
    if (op == RINGMC_OP_SET && one_in(dice, 3000)) {
        return SERVER_VALUE_LIMIT + 1;
    }
    if (one_in(dice, 100)) {
        return between(dice, 20000, 400000);
    }
    return between(dice, LABEL_ROOM, one_in(dice, 10) ? 4000 : 100);
}

static void make_text(struct request *request, uint32_t serial, uint64_t *dice)
{
    struct exchange *exchange = &request->record.exchange;
    request->length = choose_length(exchange->op, dice);
    request->bytes = make_noise(request->length, next_random(dice));
    snprintf(request->bytes, LABEL_ROOM, "%s#%" PRIu32, request->key->name, serial);
    exchange->sent = value_of_bytes(request->bytes, request->length, serial);
}

/* Numbers and amounts are far apart, so no sum of other requests looks like one applied twice. */
static void make_number(struct request *request, uint32_t serial, uint64_t *dice)
{
    const uint64_t number = (uint64_t)between(dice, 1, 1U << 30) << 20;
    request->bytes = malloc(LABEL_ROOM);
    require(request->bytes);
    request->length = (size_t)snprintf(request->bytes, LABEL_ROOM, "%" PRIu64, number);
    request->record.exchange.sent = (struct value){.digest = number, .flags = serial};
}

struct request request_make(struct key *key, ringmc_op op, uint32_t serial, uint64_t *dice)
{
    struct request request = {
        .key = key,
        .record.exchange.op = op,
        .ttl_s = one_in(dice, 2) ? 0 : 3600,
    };
    if (op_counts(op)) {
        request.record.exchange.sent.digest = between(dice, 1, 1U << 30);
    } else if (op_stores(op) || op_extends(op)) {
        (key->is_counter ? make_number : make_text)(&request, serial, dice);
    }
    return request;
}

static void see_item(struct request *request, const ringmc_item *item)
{
    struct record *record = &request->record;
    const char *bytes = ringmc_item_value(item);
    const size_t length = ringmc_item_value_len(item);
    /* memcached pads a number that shrank. */
    if (request->key->is_counter && strspn(bytes, "0123456789 ") == length) {
        record->exchange.seen =
            (struct value){strtoull(bytes, NULL, 10), 0, ringmc_item_flags(item)};
    } else {
        record->exchange.seen = value_of_bytes(bytes, length, ringmc_item_flags(item));
        snprintf(record->label, sizeof record->label, "%.*s",
                 (int)strspn(bytes, "abcdefghijklmnopqrstuvwxyz0123456789:#"), bytes);
    }
    if (ringmc_item_cas(item) != 0) {
        request->key->cas = ringmc_item_cas(item);
    }
}

static ringmc_status call(struct request *request, ringmc_client *client, ringmc_item **item)
{
    struct exchange *exchange = &request->record.exchange;
    const char *key = request->key->name;
    const char *bytes = request->bytes;
    const size_t length = request->length;
    const uint32_t flags = exchange->sent.flags;
    const uint32_t ttl_s = request->ttl_s;
    switch (exchange->op) {
    case RINGMC_OP_GET:
        return ringmc_get(client, TEXT(key), item, NULL);
    case RINGMC_OP_GETS:
        return ringmc_gets(client, TEXT(key), item, NULL);
    case RINGMC_OP_GAT:
        return ringmc_gat(client, TEXT(key), ttl_s, item, NULL);
    case RINGMC_OP_GATS:
        return ringmc_gats(client, TEXT(key), ttl_s, item, NULL);
    case RINGMC_OP_INSPECT:
        return ringmc_inspect(client, TEXT(key), item, NULL);
    case RINGMC_OP_SET:
        return ringmc_set(client, TEXT(key), bytes, length, ttl_s, flags, NULL);
    case RINGMC_OP_ADD:
        return ringmc_add(client, TEXT(key), bytes, length, ttl_s, flags, NULL);
    case RINGMC_OP_REPLACE:
        return ringmc_replace(client, TEXT(key), bytes, length, ttl_s, flags, NULL);
    case RINGMC_OP_CAS:
        return ringmc_cas(client, TEXT(key), bytes, length, ttl_s, flags, request->key->cas, NULL);
    case RINGMC_OP_APPEND:
        return ringmc_append(client, TEXT(key), bytes, length, NULL);
    case RINGMC_OP_PREPEND:
        return ringmc_prepend(client, TEXT(key), bytes, length, NULL);
    case RINGMC_OP_INCR:
        return ringmc_incr(client, TEXT(key), exchange->sent.digest, &exchange->seen.digest, NULL);
    case RINGMC_OP_DECR:
        return ringmc_decr(client, TEXT(key), exchange->sent.digest, &exchange->seen.digest, NULL);
    case RINGMC_OP_DELETE:
        return ringmc_delete(client, TEXT(key), NULL);
    case RINGMC_OP_TOUCH:
        return ringmc_touch(client, TEXT(key), ttl_s, NULL);
    default:
        return ringmc_invalidate(client, TEXT(key), ttl_s, NULL);
    }
}

void request_call(struct request *request, ringmc_client *client)
{
    ringmc_item *item = NULL;
    request->record.exchange.status = call(request, client, &item);
    if (item) {
        see_item(request, item);
        ringmc_item_free(item);
    }
}

static bool takes_lifetime(ringmc_op op)
{
    return op_stores(op) || op == RINGMC_OP_GAT || op == RINGMC_OP_GATS || op == RINGMC_OP_TOUCH ||
           op == RINGMC_OP_INVALIDATE;
}

void request_add(struct request *request, ringmc_batch *batch)
{
    const struct exchange *exchange = &request->record.exchange;
    ringmc_entry *entry = ringmc_batch_add(batch, exchange->op, TEXT(request->key->name));
    if (takes_lifetime(exchange->op)) {
        ringmc_entry_set_ttl_s(entry, request->ttl_s);
    }
    if (request->bytes) {
        ringmc_entry_set_value(entry, request->bytes, request->length);
    }
    if (op_stores(exchange->op)) {
        ringmc_entry_set_flags(entry, exchange->sent.flags);
    }
    if (exchange->op == RINGMC_OP_CAS) {
        ringmc_entry_set_cas(entry, request->key->cas);
    } else if (op_counts(exchange->op)) {
        ringmc_entry_set_delta(entry, exchange->sent.digest);
    } else if (exchange->expires) {
        ringmc_entry_set_expiry(entry, 1);
    }
}

void request_collect(struct request *request, const ringmc_entry *entry)
{
    struct record *record = &request->record;
    const char *server = ringmc_entry_server(entry);
    snprintf(record->server, sizeof record->server, "%s", server ? server : "");
    record->exchange.status = ringmc_entry_status(entry);
    if (record->exchange.status == RINGMC_OK && op_reads(record->exchange.op)) {
        see_item(request, ringmc_entry_item(entry));
    } else if (record->exchange.status == RINGMC_OK && op_counts(record->exchange.op)) {
        record->exchange.seen.digest = ringmc_entry_counter(entry);
    }
}

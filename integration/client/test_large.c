/* Very large batches: right in every entry, and small in their buffers. */
#include "client/checks.h"
#include "support/counting_allocator.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    ENTRIES = 500000,
    KEYS = 2000,
    /* What a run may need beyond its results: the channel, and a buffer or two per server. */
    BUFFER_BYTES = 512 * 1024
};

/*
 * Keys with an even number hold counters, and those with an odd one hold words. Counters stay below
 * 2^63: from there on memcached 1.6.18 refuses them if an earlier item left a '-' in their memory.
 */
static const char *const numbers[] = {"0", "7", "1000", "4611686018427387904"};
static const char *const words[] = {"a", "bc", "END\r\n", "wxyz"};

struct order {
    ringmc_op op;
    size_t key;
    const char *value; /* NULL unless it stores */
    uint32_t number;   /* the flags or the delta */
    bool has_bad_key;
};

struct modelled_item {
    bool exists;
    uint32_t flags;
    uint64_t count;
    char text[256];
};

static bool is_counter(const struct order *order)
{
    return order->key % 2 == 0;
}

static bool is_join(ringmc_op op)
{
    return op == RINGMC_OP_APPEND || op == RINGMC_OP_PREPEND;
}

static struct order next_order(uint64_t *seed)
{
    struct order order = {.op = (ringmc_op)(next_random(seed) % (RINGMC_OP_TOUCH + 1))};
    /* Half of all entries meet on a few keys, where any change of order shows. */
    const size_t choice = next_random(seed) % 2 ? KEYS : 8;
    order.key = next_random(seed) % choice;
    order.key |= is_join(order.op);
    order.number = next_random(seed);
    order.has_bad_key = next_random(seed) % 1000 == 0;
    if (order.op >= RINGMC_OP_SET && order.op <= RINGMC_OP_CAS) {
        order.value = (is_counter(&order) ? numbers : words)[next_random(seed) % 4];
    }
    return order;
}

static void add_order(ringmc_batch *batch, const struct order *order)
{
    char key[32];
    snprintf(key, sizeof key, "key%c%zu", order->has_bad_key ? ' ' : ':', order->key);
    ringmc_entry *entry = add_entry(batch, order->op, key, order->value);
    if (order->value && !is_join(order->op)) {
        ringmc_entry_set_flags(entry, order->number);
    }
    const bool counts = order->op == RINGMC_OP_INCR || order->op == RINGMC_OP_DECR;
    ringmc_entry_set_delta(entry, counts ? order->number : 0);
    ringmc_entry_set_cas(entry, order->op == RINGMC_OP_CAS ? UINT64_MAX : 0);
}

static ringmc_status expected_status(const struct order *order, bool exists)
{
    if (order->has_bad_key) {
        return RINGMC_EKEY;
    }
    switch (order->op) {
    case RINGMC_OP_SET:
        return RINGMC_OK;
    case RINGMC_OP_ADD:
        return exists ? RINGMC_NOT_STORED : RINGMC_OK;
    case RINGMC_OP_REPLACE:
    case RINGMC_OP_APPEND:
    case RINGMC_OP_PREPEND:
        return exists ? RINGMC_OK : RINGMC_NOT_STORED;
    case RINGMC_OP_CAS:
        return exists ? RINGMC_CHANGED : RINGMC_MISS;
    case RINGMC_OP_INCR:
    case RINGMC_OP_DECR:
        return !exists ? RINGMC_MISS : is_counter(order) ? RINGMC_OK : RINGMC_ENOTNUMBER;
    default:
        return exists ? RINGMC_OK : RINGMC_MISS;
    }
}

static void apply_store(const struct order *order, struct modelled_item *item)
{
    char text[sizeof item->text];
    const int length =
        snprintf(text, sizeof text, "%s%s%s", order->op == RINGMC_OP_APPEND ? item->text : "",
                 order->value, order->op == RINGMC_OP_PREPEND ? item->text : "");
    require(length < (int)sizeof text);
    memcpy(item->text, text, (size_t)length + 1);
    item->exists = true;
    item->count = strtoull(text, NULL, 10);
    item->flags = is_join(order->op) ? item->flags : order->number;
}

/* Check the entry against the model, and carry it out there. */
static void follow(const struct order *order, struct modelled_item *item, const ringmc_entry *entry)
{
    assert_entry(entry, expected_status(order, item->exists));
    if (ringmc_entry_status(entry) != RINGMC_OK) {
        return;
    }
    if (order->value) {
        apply_store(order, item);
    } else if (order->op == RINGMC_OP_DELETE) {
        item->exists = false;
    } else if (order->op == RINGMC_OP_INCR) {
        item->count += order->number;
        require(ringmc_entry_counter(entry) == item->count);
    } else if (order->op == RINGMC_OP_DECR) {
        item->count -= order->number < item->count ? order->number : item->count;
        require(ringmc_entry_counter(entry) == item->count);
    } else if (order->op != RINGMC_OP_TOUCH) {
        const ringmc_item *read = ringmc_entry_item(entry);
        require(ringmc_item_flags(read) == item->flags);
        require(is_counter(order) ? strtoull(ringmc_item_value(read), NULL, 10) == item->count
                                  : item_is(read, TEXT(item->text)));
    }
}

static size_t bytes_read(const ringmc_batch *batch)
{
    size_t total = 0;
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, i));
        total += item ? ringmc_item_value_len(item) + 1 : 0;
    }
    return total;
}

/* Returns the most bytes that the run held beyond what the batch had before. */
static size_t measure_run(ringmc_batch *batch, struct allocations *counts, ringmc_status expected)
{
    const size_t before = counts->live_bytes;
    counts->peak_bytes = before;
    assert_status(ringmc_batch_run(batch, NULL), expected);
    return counts->peak_bytes - before;
}

struct counted {
    struct pool *pool;
    struct allocations counts;
    ringmc_client *client;
    ringmc_batch *batch;
};

static void start_counted(struct counted *counted, size_t servers)
{
    *counted = (struct counted){.pool = start_pool(servers)};
    const ringmc_allocator allocator = counting_allocator(&counted->counts);
    counted->client = make_client_with(counted->pool->list, &allocator);
    counted->batch = ringmc_batch_new(counted->client);
}

static void stop_counted(struct counted *counted)
{
    ringmc_batch_free(counted->batch);
    ringmc_client_free(counted->client);
    ck_assert_uint_eq(counted->counts.live_blocks, 0);
    pool_stop(counted->pool);
}

START_TEST(half_a_million_mixed_entries_match_a_model)
{
    struct counted counted;
    start_counted(&counted, 4);
    uint64_t seed = 1;
    for (size_t i = 0; i < ENTRIES; i++) {
        const struct order order = next_order(&seed);
        add_order(counted.batch, &order);
    }
    ck_assert_uint_eq(ringmc_batch_count(counted.batch), ENTRIES);
    (void)ringmc_batch_run(counted.batch, NULL);

    static struct modelled_item model[KEYS];
    seed = 1;
    for (size_t i = 0; i < ENTRIES; i++) {
        const struct order order = next_order(&seed);
        follow(&order, &model[order.key], ringmc_batch_entry(counted.batch, i));
    }
    stop_counted(&counted);
}
END_TEST

START_TEST(buffers_do_not_grow_with_the_batch)
{
    struct counted counted;
    start_counted(&counted, 4);
    const char *value = textf("%0100d", 1);
    char key[32];
    for (size_t i = 0; i < ENTRIES; i++) {
        snprintf(key, sizeof key, "key:%zu", i / 4 % KEYS);
        const ringmc_op ops[] = {RINGMC_OP_GET, RINGMC_OP_SET, RINGMC_OP_REPLACE, RINGMC_OP_DELETE};
        add_entry(counted.batch, ops[i % 4], key, i % 4 == 1 || i % 4 == 2 ? value : NULL);
    }
    ck_assert_uint_lt(measure_run(counted.batch, &counted.counts, RINGMC_OK), BUFFER_BYTES);
    assert_entry(ringmc_batch_entry(counted.batch, ENTRIES - 1), RINGMC_OK);
    stop_counted(&counted);
}
END_TEST

START_TEST(large_values_are_not_copied_on_their_way)
{
    enum {
        LENGTH = 1000 * 1000,
        COUNT = 20
    };
    struct counted counted;
    start_counted(&counted, 2);
    char *noise = make_noise(LENGTH, 1);
    for (size_t i = 0; i < COUNT; i++) {
        ringmc_entry_set_value(add_entry(counted.batch, RINGMC_OP_SET, textf("k%zu", i), NULL),
                               noise, LENGTH);
    }
    ck_assert_uint_lt(measure_run(counted.batch, &counted.counts, RINGMC_OK), BUFFER_BYTES);

    ringmc_batch_clear(counted.batch);
    for (size_t i = 0; i < COUNT; i++) {
        add_entry(counted.batch, RINGMC_OP_GET, textf("k%zu", i), NULL);
    }
    const size_t held = measure_run(counted.batch, &counted.counts, RINGMC_OK);
    ck_assert_uint_eq(bytes_read(counted.batch), COUNT * (LENGTH + 1));
    ck_assert_uint_lt(held, COUNT * LENGTH + BUFFER_BYTES);
    free(noise);
    stop_counted(&counted);
}
END_TEST

START_TEST(a_reused_batch_does_not_grow)
{
    struct counted counted;
    start_counted(&counted, 2);
    size_t warm_bytes = 0;
    for (size_t round = 0; round < 200; round++) {
        const char *value = textf("%01000zu", round);
        ringmc_batch_clear(counted.batch);
        ck_assert_uint_eq(ringmc_batch_count(counted.batch), 0);
        for (size_t i = 0; i < 50; i++) {
            const char *key = textf("%0100zu", i);
            add_entry(counted.batch, RINGMC_OP_SET, key, value);
            add_entry(counted.batch, RINGMC_OP_GET, key, NULL);
        }
        assert_ok(ringmc_batch_run(counted.batch, NULL));
        for (size_t i = 0; i < 50; i++) {
            assert_hit(ringmc_batch_entry(counted.batch, 2 * i + 1), value);
        }
        warm_bytes = round <= 10 ? counted.counts.live_bytes : warm_bytes;
    }
    ck_assert_uint_le(counted.counts.live_bytes, warm_bytes);
    stop_counted(&counted);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, half_a_million_mixed_entries_match_a_model);
    tcase_add_test(tests, buffers_do_not_grow_with_the_batch);
    tcase_add_test(tests, large_values_are_not_copied_on_their_way);
    tcase_add_test(tests, a_reused_batch_does_not_grow);
}

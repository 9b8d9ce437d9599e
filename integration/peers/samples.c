#include "peers/samples.h"

#include <string.h>

static const char *sample_key(const char *author, size_t number)
{
    /* The number comes first: FNV hardly mixes a key's last bytes. */
    switch (number % 5) {
    case 0:
        return textf("%zu:caf\xc3\xa9:%s", number, author);
    case 1:
        return textf("%s:{%zu-user}:%zu", author, number / 10, number);
    case 2:
        return textf("%zu:%s:%0190d", number, author, 0);
    case 3:
        return textf("%zu:{}:%s}{", number, author);
    default:
        return textf("%zu:%s", number, author);
    }
}

struct sample sample_by(const char *author, size_t number)
{
    static const uint32_t flags[] = {0, 1, 0x10, 0xffff, 0x10000, 0x80000000, 0xffffffff};
    const char *value = textf("%zu\r\nEND\r\n%c\xff%s", number, 0, author);
    const size_t text_length = strlen(value);
    return (struct sample){
        .key = sample_key(author, number),
        .value = value,
        .length = number % 50 == 0 ? 0 : text_length + 1 + strlen(value + text_length + 1),
        .flags = flags[number % COUNT_OF(flags)],
        .group = textf("%zu-group", number % 100),
    };
}

void assert_sample(const struct sample *sample, const char *value, size_t length, uint32_t flags)
{
    if (length != sample->length || flags != sample->flags ||
        (length > 0 && memcmp(value, sample->value, length) != 0)) {
        ck_abort_msg("%s came back changed, with %zu bytes and flags %u", sample->key, length,
                     flags);
    }
}

static ringmc_batch *run_on_samples(ringmc_client *client, ringmc_op op, const char *author,
                                    bool grouped)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    ck_assert_ptr_nonnull(batch);
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        const struct sample sample = sample_by(author, i);
        ringmc_entry *entry = ringmc_batch_add(batch, op, sample.key, strlen(sample.key));
        if (op == RINGMC_OP_SET) {
            ringmc_entry_set_value(entry, sample.value, sample.length);
            ringmc_entry_set_flags(entry, sample.flags);
        }
        if (grouped) {
            ringmc_entry_set_group(entry, sample.group, strlen(sample.group));
        }
    }
    ringmc_error error;
    ck_assert_msg(ringmc_batch_run(batch, &error) == RINGMC_OK, "%s", error.message);
    return batch;
}

void store_samples(ringmc_client *client, const char *author, bool grouped)
{
    ringmc_batch_free(run_on_samples(client, RINGMC_OP_SET, author, grouped));
}

size_t count_samples(ringmc_client *client, const char *author, bool grouped)
{
    ringmc_batch *batch = run_on_samples(client, RINGMC_OP_GET, author, grouped);
    size_t hits = 0;
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, i));
        if (item) {
            const struct sample sample = sample_by(author, i);
            assert_sample(&sample, ringmc_item_value(item), ringmc_item_value_len(item),
                          ringmc_item_flags(item));
            hits++;
        }
    }
    ringmc_batch_free(batch);
    return hits;
}

void expect_samples(ringmc_client *client, const char *author, bool grouped)
{
    ck_assert_uint_eq(count_samples(client, author, grouped), SAMPLE_COUNT);
}

void assert_all_hold_items(const struct pool *pool)
{
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_uint_gt(server_stat(&pool->servers[i], "curr_items"), 0);
    }
}

/* Each allocation fails in turn. A write that then says it is done has left no old value. */
#include "storm/homes.h"
#include "storm/writes.h"
#include "support/counting_allocator.h"

/* A scenario takes no arguments. */
static struct pool *pool;
static const char *old_list;
static ringmc_client *old_client;
static const char *key; /* moves to the third server */
static const struct write *chosen_write;
static ringmc_status (*step)(ringmc_client *client);

static void start(void)
{
    pool = start_pool(3);
    old_list = part_of(pool, 0, 2);
    old_client = make_client(pool->list, ARGS("replicas", "2"));
    key = key_on(old_client, 2, 0);
    assert_ok(ringmc_client_set_servers(old_client, old_list, pool->list, NULL));
}

static void stop(void)
{
    ringmc_client_free(old_client);
    pool_stop(pool);
}

static ringmc_status open_client(const ringmc_allocator *allocator, ringmc_client **client)
{
    const char *const settings[] = {"replicas", "2",   "load-factor", "1",
                                    "timeout",  "60s", "deadline",    "60s"};
    ringmc_options *options = ringmc_options_new(allocator);
    ringmc_status status = options ? RINGMC_OK : RINGMC_ENOMEM;
    for (size_t i = 0; status == RINGMC_OK && i < COUNT_OF(settings); i += 2) {
        status = ringmc_options_set(options, settings[i], settings[i + 1], NULL);
    }
    if (status == RINGMC_OK) {
        status = ringmc_client_new(old_list, options, client, NULL);
    }
    ringmc_options_free(options);
    return status;
}

static ringmc_status scenario(const ringmc_allocator *allocator)
{
    set_old(old_client, TEXT(key));
    ringmc_client *client = NULL;
    ringmc_status status = open_client(allocator, &client);
    if (status == RINGMC_OK) {
        status = ringmc_client_set_servers(client, pool->list, old_list, NULL);
    }
    if (status == RINGMC_OK) {
        status = step(client);
    }
    ringmc_client_free(client);
    return status;
}

/* A few times, so that each copy is asked. */
static ringmc_status expect_reads(ringmc_client *client, const char *value)
{
    for (size_t i = 0; i < 4; i++) {
        ringmc_item *item = NULL;
        const ringmc_status status = ringmc_get(client, TEXT(key), &item, NULL);
        if (status < 0) {
            return status;
        }
        assert_text_at(item ? ringmc_item_value(item) : NULL, value, __FILE__, __LINE__);
        ringmc_item_free(item);
    }
    return RINGMC_OK;
}

static ringmc_status write_and_read(ringmc_client *client)
{
    const ringmc_status status = apply_write(client, chosen_write, TEXT(key));
    return status == RINGMC_OK ? expect_reads(client, chosen_write->value) : status;
}

START_TEST(a_write_to_a_moved_key_with_replicas)
{
    chosen_write = &writes[_i];
    step = write_and_read;
    fail_each_allocation(scenario);
}
END_TEST

static ringmc_status read_in_one_batch(ringmc_client *client)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    if (!batch) {
        return RINGMC_ENOMEM;
    }
    for (size_t i = 0; i < 40; i++) {
        add_entry(batch, RINGMC_OP_GET, i % 2 ? textf("absent:%zu", i) : key, NULL);
    }
    const ringmc_status status = ringmc_batch_run(batch, NULL);
    for (size_t i = 0; status == RINGMC_OK && i < 40; i += 2) {
        assert_hit(ringmc_batch_entry(batch, i), OLD_VALUE);
    }
    ringmc_batch_free(batch);
    return status;
}

START_TEST(a_batch_of_reads)
{
    step = read_in_one_batch;
    fail_each_allocation(scenario);
}
END_TEST

static ringmc_status fill_new(void *data, const void *name, size_t length, ringmc_fill *fill)
{
    (void)data;
    return ringmc_fill_set(fill, name, length, 0);
}

static ringmc_status fetch_new_key(ringmc_client *client)
{
    /* A lease that could not be given up would hold up the next run. */
    static size_t runs;
    const char *name = textf("fetched:%zu", runs++);
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_new, 0);
    ringmc_item *item = NULL;
    const ringmc_status status =
        fetcher ? ringmc_fetch(fetcher, TEXT(name), NULL, &item, NULL) : RINGMC_ENOMEM;
    require(status == RINGMC_OK ? item_is(item, TEXT(name)) : !item);
    ringmc_item_free(item);
    ringmc_fetcher_free(fetcher);
    return status;
}

START_TEST(a_fetch)
{
    step = fetch_new_key;
    fail_each_allocation(scenario);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    add_table_test(tests, a_write_to_a_moved_key_with_replicas, writes);
    tcase_add_test(tests, a_batch_of_reads);
    tcase_add_test(tests, a_fetch);
}

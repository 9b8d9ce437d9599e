/* Each allocation fails in turn, under batches that finish, are cancelled and are torn down. */
#include "loop/loop.h"
#include "support/counting_allocator.h"

enum {
    /* More than a unix socket takes in one write, and less than an item's limit. */
    LARGE_VALUE = 900 * 1024
};

static const char *const replica_counts[] = {"1", "2"};

static struct {
    int driver;
    const char *replicas;
    struct pool *pool;
    const char *large;
} setting;

/* NULL if there was no memory to submit it. */
static struct job *try_start(struct loop *loop, ringmc_op op, const char *key, const char *value)
{
    struct job *job = job_new(loop);
    if (job->batch) {
        add_entry(job->batch, op, key, value);
        const ringmc_status status = job_try(job, NULL);
        if (status == RINGMC_OK) {
            return job;
        }
        assert_status(status, RINGMC_ENOMEM);
    }
    job_free(job);
    return NULL;
}

/* RINGMC_ENOMEM unless it ended as `expected`. A connection may be given up for want of memory. */
static ringmc_status conclude(struct job *job, ringmc_status expected)
{
    if (!job) {
        return RINGMC_ENOMEM;
    }
    const ringmc_status status = job_await(job);
    job_free(job);
    require(status == expected || status == RINGMC_ENOMEM);
    return status == expected ? RINGMC_OK : RINGMC_ENOMEM;
}

static void set_frozen(bool frozen)
{
    for (size_t i = 0; i < setting.pool->count; i++) {
        (frozen ? server_freeze : server_thaw)(&setting.pool->servers[i]);
    }
}

static ringmc_status cancel_beside_another(struct loop *loop)
{
    set_frozen(true);
    struct job *get = try_start(loop, RINGMC_OP_GET, "key", NULL);
    struct job *other = try_start(loop, RINGMC_OP_GET, "key", NULL);
    struct job *set = try_start(loop, RINGMC_OP_SET, "large", setting.large);
    (void)loop_turn(loop, false);
    ringmc_channel_cancel(loop->channel, get ? get->batch : NULL);
    ringmc_channel_cancel(loop->channel, set ? set->batch : NULL);
    size_t failures = conclude(get, RINGMC_ECANCELED) != RINGMC_OK;
    failures += conclude(set, RINGMC_ECANCELED) != RINGMC_OK;
    set_frozen(false);
    if (other && job_await(other) == RINGMC_OK) {
        assert_hit(job_entry(other, 0), "value");
    }
    failures += conclude(other, RINGMC_OK) != RINGMC_OK;
    return failures > 0 ? RINGMC_ENOMEM : RINGMC_OK;
}

static ringmc_status tear_down_under_a_write(struct loop *loop)
{
    set_frozen(true);
    struct job *job = try_start(loop, RINGMC_OP_SET, "last", "value");
    (void)loop_turn(loop, false);
    loop_free_channel(loop);
    set_frozen(false);
    return conclude(job, RINGMC_ECANCELED);
}

static ringmc_status use_channel(ringmc_client *client)
{
    struct loop *loop = loop_open(setting.driver, client);
    ringmc_status status = loop->channel ? RINGMC_OK : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = conclude(try_start(loop, RINGMC_OP_SET, "key", "value"), RINGMC_OK);
    }
    if (status == RINGMC_OK) {
        status = cancel_beside_another(loop);
    }
    if (status == RINGMC_OK) {
        status = tear_down_under_a_write(loop);
    } else if (loop->channel) {
        /* Only one allocation fails, so the channel must work again. */
        expect_end(job_start(loop, RINGMC_OP_SET, "key", "value"), RINGMC_OK);
    }
    loop_close(loop);
    return status;
}

static ringmc_status scenario(const ringmc_allocator *allocator)
{
    ringmc_options *options = ringmc_options_new(allocator);
    if (!options) {
        return RINGMC_ENOMEM;
    }
    assert_ok(ringmc_options_set(options, "timeout", "60s", NULL));
    assert_ok(ringmc_options_set(options, "deadline", "60s", NULL));
    assert_ok(ringmc_options_set(options, "replicas", setting.replicas, NULL));
    ringmc_client *client = NULL;
    ringmc_status status = ringmc_client_new(setting.pool->list, options, &client, NULL);
    ringmc_options_free(options);
    if (status == RINGMC_OK) {
        status = use_channel(client);
    }
    ringmc_client_free(client);
    return status;
}

START_TEST(no_failed_allocation_loses_a_callback_or_memory)
{
    setting.driver = DRIVER_OF(_i);
    setting.replicas = replica_counts[ROW_OF(_i)];
    setting.pool =
        start_pool_with(1 + ROW_OF(_i), &(struct server_config){.socket_folder = temp_folder()});
    setting.large = textf("%0*d", LARGE_VALUE, 7);
    fail_each_allocation(scenario);
    pool_stop(setting.pool);
}
END_TEST

void add_allocation_tests(TCase *tests)
{
    add_loop_table_test(tests, no_failed_allocation_loses_a_callback_or_memory, replica_counts);
}

/* A previous list that spells the same servers differently. */
#include "support/harness.h"

#include <string.h>

enum {
    KEYS = 60
};

static struct pool *pool;
static const char *by_name;

static void start(void)
{
    pool = start_pool(2);
    by_name = textf("localhost%s,localhost%s", strchr(pool->servers[0].endpoint.address, ':'),
                    strchr(pool->servers[1].endpoint.address, ':'));
}

static void stop(void)
{
    pool_stop(pool);
}

/* A new client for each write knows neither address yet; a lasting one soon knows both. */
static const bool keeps_client[] = {false, true};

START_TEST(no_write_deletes_its_own_value)
{
    ringmc_client *old = make_client(by_name, NULL);
    ringmc_client *reader = make_client(pool->list, NULL);
    ringmc_client *writer = NULL;
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = textf("key:%zu", i);
        set_text(old, key, "1");
        if (!writer || !keeps_client[_i]) {
            ringmc_client_free(writer);
            writer = make_client(pool->list, ARGS("previous", by_name));
        }
        if (i % 2 == 0) {
            set_text(writer, key, "2");
        } else {
            assert_ok(ringmc_incr(writer, key, strlen(key), 1, NULL, NULL));
        }
        ck_assert_pstr_eq(get_text(reader, key), "2");
    }
    ringmc_client_free(writer);
    ringmc_client_free(reader);
    ringmc_client_free(old);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    add_table_test(tests, no_write_deletes_its_own_value, keeps_client);
}

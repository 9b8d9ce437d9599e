#include "secure/secure.h"

#include <stdlib.h>

enum {
    LARGE_VALUE = 8 * 1024 * 1024,
    MANY_KEYS = 500
};

struct refusal {
    ringmc_status status;
    const char *cause;
};

static void run_and_clear(ringmc_batch *batch, struct refusal expected, const char *what)
{
    ringmc_error error = {""};
    const ringmc_status status = ringmc_batch_run(batch, &error);
    ck_assert_msg(status == expected.status, "%s gave '%s': %s", what, ringmc_status_text(status),
                  error.message);
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        assert_entry(entry, expected.status);
        assert_contains(ringmc_entry_message(entry), expected.cause);
        require(!strstr(ringmc_entry_message(entry), PASSWORD));
    }
    ringmc_batch_clear(batch);
}

static void assert_nobody_blamed(ringmc_client *client)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    for (size_t i = 0; i < ringmc_metrics_count(metrics); i++) {
        ck_assert_uint_eq(ringmc_metrics_value(metrics, i, RINGMC_METRIC_EJECTIONS), 0);
        ck_assert_uint_eq(ringmc_metrics_value(metrics, i, RINGMC_METRIC_JOURNAL), 0);
    }
    ringmc_metrics_free(metrics);
}

void assert_all_refused(ringmc_client *client, ringmc_status status, const char *cause)
{
    const struct refusal expected = {status, cause};
    ringmc_batch *batch = ringmc_batch_new(client);
    for (ringmc_op op = RINGMC_OP_GET; op <= RINGMC_OP_TOUCH; op++) {
        add_entry(batch, op, "k", "v");
        run_and_clear(batch, expected, textf("operation %d", op));
    }
    for (ringmc_op op = RINGMC_OP_VERSION; op <= RINGMC_OP_FLUSH; op++) {
        assert_ok(ringmc_batch_add_per_server(batch, op, NULL, NULL));
        run_and_clear(batch, expected, textf("operation %d", op));
    }
    for (size_t i = 0; i < MANY_KEYS; i++) {
        add_entry(batch, (ringmc_op)(i % (RINGMC_OP_TOUCH + 1)), textf("k%zu", i), "v");
    }
    run_and_clear(batch, expected, "a mixed batch");
    for (size_t i = 0; i < MANY_KEYS; i++) {
        add_entry(batch, RINGMC_OP_GET, textf("%0200zu", i), NULL);
    }
    run_and_clear(batch, expected, "a long get");
    char *large = calloc(LARGE_VALUE, 1);
    ringmc_entry_set_value(add_entry(batch, RINGMC_OP_SET, "k", NULL), large, LARGE_VALUE);
    run_and_clear(batch, expected, "a large set");
    free(large);
    ringmc_batch_free(batch);
    assert_nobody_blamed(client);
    ringmc_client_free(client);
}

void assert_bad_settings(const char *const *settings, const char *password, const char *cause)
{
    ringmc_options *options = make_options(settings);
    assert_ok(ringmc_options_set_password(options, password, NULL));
    ringmc_client *client = NULL;
    ringmc_error error;
    assert_status(ringmc_client_new("192.0.2.1:1", options, &client, &error), RINGMC_EINVAL);
    assert_contains(error.message, cause);
    require(!strstr(error.message, PASSWORD));
    ringmc_options_free(options);
}

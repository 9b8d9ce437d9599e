#include "support/clients.h"

#include "support/scratch.h"
#include "support/wait.h"

#include <check.h>
#include <stdio.h>
#include <string.h>

static void require(ringmc_status status, const char *what, const char *subject,
                    const ringmc_error *error)
{
    if (status != RINGMC_OK) {
        ck_abort_msg("%s %.300s: %s", what, subject,
                     status < 0 ? error->message : ringmc_status_text(status));
    }
}

void change_options(ringmc_options *options, const char *const *settings)
{
    ringmc_error error;
    for (size_t i = 0; settings && settings[i]; i += 2) {
        ck_assert_msg(settings[i + 1], "no value for %s", settings[i]);
        require(ringmc_options_set(options, settings[i], settings[i + 1], &error), "option",
                settings[i], &error);
    }
}

void make_patient(ringmc_options *options)
{
    const char *const limits[] = {"timeout", textf("%dms", PATIENCE_MS), "deadline",
                                  textf("%dms", LONG_PATIENCE_MS), NULL};
    change_options(options, limits);
}

ringmc_options *make_options(const char *const *settings)
{
    ringmc_options *options = ringmc_options_new(NULL);
    ck_assert_ptr_nonnull(options);
    make_patient(options);
    change_options(options, settings);
    return options;
}

ringmc_client *make_client(const char *list, const char *const *settings)
{
    ringmc_options *options = make_options(settings);
    ringmc_client *client = NULL;
    ringmc_error error;
    require(ringmc_client_new(list, options, &client, &error), "client for", list, &error);
    ringmc_options_free(options);
    return client;
}

void set_text(ringmc_client *client, const char *key, const char *value)
{
    ringmc_error error;
    require(ringmc_set(client, key, strlen(key), value, strlen(value), 0, 0, &error), "set", key,
            &error);
}

const char *get_text(ringmc_client *client, const char *key)
{
    ringmc_item *item = NULL;
    ringmc_error error;
    const ringmc_status status = ringmc_get(client, key, strlen(key), &item, &error);
    if (status == RINGMC_MISS) {
        return NULL;
    }
    require(status, "get", key, &error);
    const char *value = scratch_copy(ringmc_item_value(item), ringmc_item_value_len(item));
    ringmc_item_free(item);
    return value;
}

size_t route_of(ringmc_client *client, const char *key)
{
    size_t index = 0;
    ringmc_error error;
    require(ringmc_client_route(client, key, strlen(key), &index, &error), "route", key, &error);
    return index;
}

const char *key_on(ringmc_client *client, size_t index, size_t nth)
{
    size_t found = 0;
    for (size_t number = 0; number < 10000000; number++) {
        char key[32];
        snprintf(key, sizeof key, "key:%zu", number);
        if (route_of(client, key) == index && found++ == nth) {
            return textf("%s", key);
        }
    }
    ck_abort_msg("server %zu owns only %zu keys", index, found);
}

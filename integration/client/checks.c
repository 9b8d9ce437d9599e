#include "client/checks.h"

#include <stdlib.h>
#include <unistd.h>

void assert_entry_at(const ringmc_entry *entry, ringmc_status expected, const char *file, int line)
{
    if (ringmc_entry_status(entry) != expected) {
        size_t length = 0;
        const char *key = ringmc_entry_key(entry, &length);
        ck_abort_msg("%s:%d: '%.*s' gave '%s' (%s), not '%s'", file, line,
                     length < 60 ? (int)length : 60, key,
                     ringmc_status_text(ringmc_entry_status(entry)), ringmc_entry_message(entry),
                     ringmc_status_text(expected));
    }
}

bool item_is(const ringmc_item *item, const void *bytes, size_t length)
{
    return item && ringmc_item_value_len(item) == length &&
           memcmp(ringmc_item_value(item), bytes, length) == 0 &&
           ringmc_item_value(item)[length] == '\0';
}

void assert_hit_at(const ringmc_entry *entry, const void *bytes, size_t length, const char *file,
                   int line)
{
    assert_entry_at(entry, RINGMC_OK, file, line);
    const ringmc_item *item = ringmc_entry_item(entry);
    if (!item_is(item, bytes, length)) {
        ck_abort_msg("%s:%d: read '%.60s', not '%.*s'", file, line,
                     item ? ringmc_item_value(item) : "(no item)", length < 60 ? (int)length : 60,
                     (const char *)bytes);
    }
}

ringmc_entry *add_entry(ringmc_batch *batch, ringmc_op op, const char *key, const char *value)
{
    ringmc_entry *entry = ringmc_batch_add(batch, op, TEXT(key));
    if (value && op >= RINGMC_OP_SET && op <= RINGMC_OP_CAS) {
        ringmc_entry_set_value(entry, TEXT(value));
    }
    return entry;
}

ringmc_status try_get(ringmc_client *client, const char *key, ringmc_error *error)
{
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_get(client, TEXT(key), &item, error);
    require((item != NULL) == (status == RINGMC_OK));
    ringmc_item_free(item);
    return status;
}

uint64_t metric_of(ringmc_client *client, size_t server, ringmc_metric metric)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    require(server < ringmc_metrics_count(metrics));
    const uint64_t value = ringmc_metrics_value(metrics, server, metric);
    ringmc_metrics_free(metrics);
    return value;
}

uint64_t stat_of(ringmc_client *client, size_t server, const char *name)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_STATS, NULL, NULL));
    assert_ok(ringmc_batch_run(batch, NULL));
    const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, server));
    const char *lines = textf("\n%s", ringmc_item_value(item));
    ringmc_batch_free(batch);
    const char *start = textf("\n%s ", name);
    assert_contains(lines, start);
    return strtoull(strstr(lines, start) + strlen(start), NULL, 10);
}

/* Knuth's linear congruential generator from MMIX; its high bits are the good ones. */
uint32_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 32);
}

char *make_noise(size_t length, uint64_t seed)
{
    char *bytes = malloc(length + sizeof(uint32_t));
    require(bytes);
    for (size_t i = 0; i < length; i += sizeof(uint32_t)) {
        const uint32_t word = next_random(&seed);
        memcpy(bytes + i, &word, sizeof word);
    }
    return bytes;
}

ringmc_client *make_client_with(const char *list, const ringmc_allocator *allocator)
{
    ringmc_options *options = ringmc_options_new(allocator);
    make_patient(options);
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

struct process fork_child(void (*work)(void *data), void *data)
{
    const pid_t pid = fork();
    require(pid >= 0);
    if (pid == 0) {
        work(data);
        _exit(EXIT_SUCCESS);
    }
    return (struct process){.pid = pid};
}

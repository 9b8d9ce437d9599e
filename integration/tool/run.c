#include "tool/run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pool *pool;

static void start(void)
{
    pool = start_pool(3);
}

static void stop(void)
{
    pool_stop(pool);
}

void use_pool(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
}

struct outcome run_tool(struct command command)
{
    const char *const environment[] = {"LC_ALL=C.UTF-8",
                                       pool ? textf("RINGMC_SERVERS=%s", pool->list) : NULL, NULL};
    if (!command.environment) {
        command.environment = environment;
    }
    return run_command(&command);
}

struct outcome run_script(const char *script)
{
    return run_tool((struct command){.argv = ARGS("sh", "-c", script, RINGMC_TOOL)});
}

struct server *owner_of(const char *key)
{
    ringmc_client *client = make_client(pool->list, NULL);
    const size_t index = route_of(client, key);
    ringmc_client_free(client);
    return &pool->servers[index];
}

const char *address_of(size_t index)
{
    return pool->servers[index].endpoint.address;
}

const char *first_servers(size_t count)
{
    const char *list = address_of(0);
    for (size_t i = 1; i < count; i++) {
        list = textf("%s,%s", list, address_of(i));
    }
    return list;
}

/* Returns how many were stored, or found with the right value. */
static size_t run_on_keys(const char *list, const char *const *settings, ringmc_op op, size_t count)
{
    enum {
        LOAD = 2000
    };
    char keys[LOAD][32];
    ringmc_client *client = make_client(list, settings);
    ringmc_batch *batch = ringmc_batch_new(client);
    size_t good = 0;
    for (size_t first = 0; first < count; first += LOAD) {
        ringmc_batch_clear(batch);
        for (size_t i = 0; i < LOAD && first + i < count; i++) {
            const size_t length = (size_t)snprintf(keys[i], sizeof keys[i], "key:%zu", first + i);
            ringmc_entry *entry = ringmc_batch_add(batch, op, keys[i], length);
            if (op == RINGMC_OP_SET) {
                ringmc_entry_set_value(entry, keys[i], length);
            }
        }
        (void)ringmc_batch_run(batch, NULL);
        for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            good += ringmc_entry_status(entry) == RINGMC_OK &&
                    (op == RINGMC_OP_SET ||
                     strcmp(ringmc_item_value(ringmc_entry_item(entry)), keys[i]) == 0);
        }
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    return good;
}

void fill(const char *list, const char *const *settings, size_t count)
{
    ck_assert_uint_eq(run_on_keys(list, settings, RINGMC_OP_SET, count), count);
}

size_t count_hits(const char *list, const char *const *settings, size_t count)
{
    return run_on_keys(list, settings, RINGMC_OP_GET, count);
}

size_t count_parts(const char *text, const char *part)
{
    size_t count = 0;
    for (const char *at = text; (at = strstr(at, part)) != NULL; at += strlen(part)) {
        count++;
    }
    return count;
}

const char *field_of(const char *text, size_t index)
{
    for (; index > 0; index--) {
        text += strcspn(text, "\t\n");
        ck_assert_msg(*text++ == '\t', "the line has too few fields");
    }
    return scratch_copy(text, strcspn(text, "\t\n"));
}

double column_sum(const char *text, size_t index)
{
    double sum = 0;
    for (; *text != '\0'; text = strchr(text, '\n') + 1) {
        sum += strtod(field_of(text, index), NULL);
    }
    return sum;
}

void assert_outcome_at(struct outcome outcome, int status, const char *out, const char *file,
                       int line)
{
    ck_assert_msg(outcome.status == status && outcome.out_length == strlen(out) &&
                      strcmp(outcome.out, out) == 0,
                  "%s:%d: status %d and '%.1000s', not %d and '%.1000s'; it said '%.500s'", file,
                  line, outcome.status, outcome.out, status, out, outcome.err);
}

void assert_refusal_at(struct outcome outcome, int status, const char *part, const char *file,
                       int line)
{
    assert_outcome_at(outcome, status, "", file, line);
    assert_contains_at(outcome.err, part, file, line);
}

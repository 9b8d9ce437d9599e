#include "tool/run.h"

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

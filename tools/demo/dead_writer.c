#include "demo/dead_writer.h"

#include <errno.h>
#include <ringmc/ringmc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct key {
    char text[32];
    size_t length;
};

static struct key key_of(size_t number)
{
    struct key key;
    key.length = (size_t)snprintf(key.text, sizeof key.text, "price:%zu", number);
    return key;
}

static bool fail(ringmc_error *error, const char *what)
{
    snprintf(error->message, sizeof error->message, "%s: %s", what, strerror(errno));
    return false;
}

/* Keys are placed by node name, so a client that has the victim at `detour` is merely cut off. */
static ringmc_client *join(const struct pool *pool, const char *journal,
                           const struct endpoint *detour, ringmc_error *error)
{
    char list[SERVER_COUNT * (sizeof detour->address + sizeof ":1 node0\n")];
    size_t length = 0;
    for (size_t i = 0; i < SERVER_COUNT; i++) {
        const struct endpoint *at = detour && i == VICTIM ? detour : &pool->servers[i].endpoint;
        length +=
            (size_t)snprintf(list + length, sizeof list - length, "%s:1 node%zu\n", at->address, i);
    }
    ringmc_options *options = ringmc_options_new(NULL);
    ringmc_client *client = NULL;
    if (!options) {
        fail(error, "cannot make options");
    } else if (ringmc_options_set(options, "dialect", "twemproxy", error) == RINGMC_OK &&
               ringmc_options_set(options, "journal", journal, error) == RINGMC_OK) {
        ringmc_client_new(list, options, &client, error);
    }
    ringmc_options_free(options);
    return client;
}

static bool store(ringmc_client *client, size_t count, const char *value, ringmc_error *error)
{
    bool is_stored = client != NULL;
    for (size_t i = 0; is_stored && i < count; i++) {
        const struct key key = key_of(i);
        is_stored = ringmc_set(client, key.text, key.length, value, strlen(value), 0, 0, error) ==
                    RINGMC_OK;
    }
    return is_stored;
}

static bool change_in_doomed_process(const struct pool *pool, const char *journal,
                                     ringmc_error *error)
{
    struct endpoint nowhere;
    if (!endpoint_reserve(&nowhere, false)) {
        return fail(error, "cannot reserve a port");
    }
    const pid_t writer = fork();
    if (writer == 0) {
        if (store(join(pool, journal, &nowhere, error), CHANGED_COUNT, "new", error)) {
            raise(SIGKILL);
        }
        _exit(1);
    }
    int status = 0;
    const bool has_ended = writer > 0 && waitpid(writer, &status, 0) == writer;
    endpoint_release(&nowhere);
    if (!has_ended) {
        return fail(error, "cannot run the writer");
    }
    snprintf(error->message, sizeof error->message, "the writer could not store its keys");
    return WIFSIGNALED(status);
}

static bool read_all(ringmc_client *client, struct aftermath *aftermath, ringmc_error *error)
{
    bool is_read = client != NULL;
    for (size_t i = 0; is_read && i < (size_t)2 * CHANGED_COUNT; i++) {
        const struct key key = key_of(i);
        ringmc_item *item = NULL;
        is_read = ringmc_get(client, key.text, key.length, &item, error) >= RINGMC_OK;
        const bool is_old = item && strcmp(ringmc_item_value(item), "old") == 0;
        if (i < CHANGED_COUNT) {
            aftermath->stale += is_old;
            aftermath->missed += is_old || !item;
        } else {
            aftermath->unchanged_hits += is_old;
        }
        ringmc_item_free(item);
    }
    return is_read;
}

bool run_dead_writer(const struct pool *pool, const char *journal, struct aftermath *aftermath,
                     ringmc_error *error)
{
    *aftermath = (struct aftermath){0};
    ringmc_client *client = join(pool, journal, NULL, error);
    bool sound = store(client, (size_t)2 * CHANGED_COUNT, "old", error);
    ringmc_client_free(client);
    sound = sound && change_in_doomed_process(pool, journal, error);
    client = sound ? join(pool, journal, NULL, error) : NULL;
    sound = read_all(client, aftermath, error);
    ringmc_client_free(client);
    return sound;
}

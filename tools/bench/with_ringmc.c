#include "bench/with_ringmc.h"

#include "bench/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CHORE_BATCH = 1000
};

struct user {
    ringmc_client *client;
    ringmc_batch *batch;
    struct workload work;
};

ringmc_servers *parse_servers(const char *list)
{
    ringmc_error error;
    ringmc_servers *servers = NULL;
    require_ok(ringmc_servers_parse(list, strlen(list), NULL, &servers, &error), &error);
    return servers;
}

ringmc_ring *make_ring(const ringmc_servers *servers)
{
    ringmc_error error;
    ringmc_ring *ring = NULL;
    require_ok(ringmc_ring_from_servers(servers, NULL, &ring, &error), &error);
    return ring;
}

ringmc_client *make_client(const char *list, const ringmc_options *options)
{
    ringmc_error error;
    ringmc_client *client = NULL;
    require_ok(ringmc_client_new(list, options, &client, &error), &error);
    return client;
}

ringmc_batch *make_batch(ringmc_client *client)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    if (!batch) {
        die("out of memory");
    }
    return batch;
}

static void run_batch(ringmc_batch *batch)
{
    ringmc_error error;
    require_ok(ringmc_batch_run(batch, &error), &error);
}

static void get_one(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t index = workload_advance(&user->work);
    ringmc_error error;
    ringmc_item *item = NULL;
    require_ok(ringmc_get(user->client, set->keys[index], set->lengths[index], &item, &error),
               &error);
    struct tally tally = {0};
    tally_item(&tally, set, set->keys[index], set->lengths[index], ringmc_item_value(item),
               ringmc_item_value_len(item));
    ringmc_item_free(item);
    tally_require(&tally, &user->work, index, "ringmc");
}

static void set_one(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t index = workload_advance(&user->work);
    ringmc_error error;
    require_ok(ringmc_set(user->client, set->keys[index], set->lengths[index],
                          keyset_value(set, index), set->value_length, 0, 0, &error),
               &error);
}

static void get_many(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t count = user->work.batch;
    const size_t first = workload_advance(&user->work);
    ringmc_batch_clear(user->batch);
    for (size_t i = first; i < first + count; i++) {
        ringmc_batch_add(user->batch, RINGMC_OP_GET, set->keys[i], set->lengths[i]);
    }
    run_batch(user->batch);
    struct tally tally = {0};
    for (size_t i = 0; i < count; i++) {
        /* Entries keep their order, so a user knows each one's key without asking. */
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(user->batch, i));
        if (item) {
            tally_item(&tally, set, set->keys[first + i], set->lengths[first + i],
                       ringmc_item_value(item), ringmc_item_value_len(item));
        }
    }
    tally_require(&tally, &user->work, first, "ringmc");
}

static void set_many(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t count = user->work.batch;
    const size_t first = workload_advance(&user->work);
    ringmc_batch_clear(user->batch);
    for (size_t i = first; i < first + count; i++) {
        ringmc_entry *entry =
            ringmc_batch_add(user->batch, RINGMC_OP_SET, set->keys[i], set->lengths[i]);
        ringmc_entry_set_value(entry, keyset_value(set, i), set->value_length);
    }
    run_batch(user->batch);
    for (size_t i = 0; i < count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(user->batch, i);
        if (ringmc_entry_status(entry) != RINGMC_OK) {
            die("ringmc: a set: %s", ringmc_entry_message(entry));
        }
    }
}

static void release_user(void *state)
{
    struct user *user = state;
    ringmc_batch_free(user->batch);
    free(user);
}

struct contender with_ringmc(ringmc_client *client, struct workload work)
{
    struct user *user = allocate(1, sizeof *user);
    *user = (struct user){.client = client, .batch = make_batch(client), .work = work};
    struct contender contender = {
        .side = SIDE_RINGMC, .units = work.batch, .release = release_user, .state = user};
    if (work.batch == 1) {
        contender.step = work.stores ? set_one : get_one;
    } else {
        contender.step = work.stores ? set_many : get_many;
    }
    return contender;
}

void go_round_once(struct contender contender, const struct keyset *set)
{
    for (size_t done = 0; done < set->count; done += contender.units) {
        contender.step(contender.state);
    }
    contender.release(contender.state);
}

static struct workload chore(const struct keyset *set, bool stores)
{
    const size_t batch = set->count % CHORE_BATCH == 0 ? CHORE_BATCH : 1;
    return (struct workload){.set = set, .batch = batch, .stores = stores};
}

void store_keys(ringmc_client *client, const struct keyset *set)
{
    go_round_once(with_ringmc(client, chore(set, true)), set);
}

void read_keys(ringmc_client *client, const struct keyset *set)
{
    go_round_once(with_ringmc(client, chore(set, false)), set);
}

void delete_keys(ringmc_client *client, const struct keyset *set)
{
    ringmc_batch *batch = make_batch(client);
    for (size_t i = 0; i < set->count; i++) {
        ringmc_batch_add(batch, RINGMC_OP_DELETE, set->keys[i], set->lengths[i]);
    }
    run_batch(batch);
    ringmc_batch_free(batch);
}

struct label greet_servers(ringmc_client *client)
{
    ringmc_error error;
    ringmc_batch *batch = make_batch(client);
    require_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_VERSION, NULL, &error), &error);
    run_batch(batch);
    const char *words = ringmc_item_value(ringmc_entry_item(ringmc_batch_entry(batch, 0)));
    struct label version;
    snprintf(version.text, sizeof version.text, "%.*s", (int)strspn(words, "0123456789."), words);
    ringmc_batch_free(batch);
    return version;
}

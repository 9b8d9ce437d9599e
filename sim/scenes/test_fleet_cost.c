/*
 * What journal=shared costs the clients of 100 servers. docs/shared-journal.md has its output with
 * FLEET_CLIENTS=1000 in the environment.
 */
#include "scenes/scene.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CLIENTS = 100,
    MOST_CLIENTS = 1000,
    SERVERS = 100,
    CALLS_PER_SECOND = 5, /* of each client; every other one is a write */
    KEYS_PER_CLIENT = 4,  /* few, to keep the connections few */
    SECONDS = 6
};

#define PREFIX "ringmc:journal:1"

static struct bill {
    size_t requests; /* for the journal's own keys */
    size_t bytes;    /* of the values that were read */
    size_t writes;   /* of the lost server's keys */
} bill;

static const char *list;
static bool is_over;
static const size_t lost = 0;

static void note_command(void *context, const struct mc_event *event)
{
    (void)context;
    if (event->key.length >= strlen(PREFIX) &&
        memcmp(event->key.data, PREFIX, strlen(PREFIX)) == 0) {
        bill.requests++;
        bill.bytes += event->verb == MC_GET && event->item ? event->item->value.length : 0;
    }
}

static void work(void *unused)
{
    (void)unused;
    sim_sleep(sim_between(0, SIM_SECOND));
    ringmc_options *options = ringmc_options_new(sim_process_allocator(sim_this_process()));
    ringmc_client *client = NULL;
    assert_ok(ringmc_options_set(options, "journal", "shared", NULL));
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    const uint64_t first_key = sim_below(1000000);
    for (size_t calls = 0; !is_over; calls++) {
        char key[32];
        const size_t length = (size_t)snprintf(key, sizeof key, "session:%012d",
                                               (int)(first_key + sim_below(KEYS_PER_CLIENT)));
        ringmc_item *item = NULL;
        if (calls % 2) {
            ck_assert_int_ge(ringmc_get(client, key, length, &item, NULL), 0);
        } else {
            assert_ok(ringmc_set(client, key, length, "v", 1, 0, 0, NULL));
            bill.writes += owner_of(client, key) == lost;
        }
        ringmc_item_free(item);
        sim_sleep(SIM_SECOND / CALLS_PER_SECOND);
    }
    ringmc_client_free(client);
}

static struct bill measure(const char *phase)
{
    bill = (struct bill){0};
    sim_sleep(SECONDS * SIM_SECOND);
    printf("%s: a second has %zu requests, %zu bytes read, %zu writes of that server's keys\n",
           phase, bill.requests / SECONDS, bill.bytes / SECONDS, bill.writes / SECONDS);
    (void)fflush(stdout);
    return bill;
}

START_TEST(the_cost_follows_the_clients_and_the_missed_writes_not_the_pool)
{
    static struct sim_fiber *fibers[MOST_CLIENTS];
    const char *setting = getenv("FLEET_CLIENTS");
    const size_t clients = setting ? strtoul(setting, NULL, 10) : CLIENTS;
    ck_assert_uint_le(clients, MOST_CLIENTS);
    scene_begin(SERVERS);
    list = "";
    for (size_t i = 0; i < SERVERS; i++) {
        list = text("%s%s\n", list, sim_server_address(server(i)));
        sim_server_observe(server(i), note_command, NULL);
    }
    for (size_t i = 0; i < clients; i++) {
        fibers[i] = sim_spawn(sim_process_new(), work, NULL);
    }
    sim_sleep(2 * SIM_SECOND);
    const size_t polls = clients * SECONDS;
    ck_assert_uint_le(measure("healthy").requests, 3 * polls);
    sim_server_refuse(server(lost), true);
    const struct bill outage = measure("one server out");
    ck_assert_uint_gt(outage.writes, 0);
    ck_assert_uint_le(outage.requests, 6 * polls + 12 * outage.writes);
    sim_server_refuse(server(lost), false);
    ck_assert_uint_le(measure("its return").requests, 12 * polls);
    is_over = true;
    for (size_t i = 0; i < clients; i++) {
        sim_join(fibers[i]);
    }
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_cost_follows_the_clients_and_the_missed_writes_not_the_pool);
}

/*
 * Fifty processes with journal=shared, under random outages of one or two servers. They start, die
 * right after a write, go idle and change lists. Every read is held to the promise across
 * processes.
 *
 * FLEET_SEEDS=N in the environment plays that many seeds, and FLEET_FROM=N begins with that one.
 */
#include "scenes/scene.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CLIENTS = 50,
    MOST_SERVERS = 8,
    KEYS = 150,
    MOST_WRITES = 100000,
    EPISODES = 4,
    SEEDS = 12,
    LONGEST_BATCH = 6
};

struct write {
    int64_t began;
    int64_t ended;    /* SIM_NEVER unless it succeeded */
    uint32_t earlier; /* of its key */
};

/* Each slot has one process after another. */
struct slot {
    size_t index;
    struct sim_process *process;
    ringmc_client *client;
    struct sim_loop *loop;
    size_t list; /* the number of the one that it has */
};

static struct fleet {
    uint64_t seed;
    const char *journal;
    const char *options[8];
    int64_t interval;
    int64_t timeout;
    size_t servers;
    const char *lists[2];
    size_t list;
    bool is_over;

    struct slot slots[CLIENTS];
    bool is_cut[CLIENTS][MOST_SERVERS][2];
    struct write *writes;
    uint32_t write_count;
    uint32_t last_write[KEYS];

    size_t hits;
    size_t stale;
    size_t overflows;
    size_t processes;
    char first_stale[256];
} fleet;

/* The check */

static void check_read(const struct slot *slot, size_t key, int64_t began, const char *value)
{
    const uint32_t seen = (uint32_t)strtoul(value, NULL, 10);
    fleet.hits++;
    for (uint32_t id = fleet.last_write[key]; id > seen; id = fleet.writes[id].earlier) {
        const struct write *write = &fleet.writes[id];
        if (fleet.writes[seen].ended < write->began && write->ended <= began - fleet.interval) {
            if (fleet.stale++ == 0) {
                (void)snprintf(fleet.first_stale, sizeof fleet.first_stale,
                               "at %" PRId64 " us p%zu read w%u of k%zu, which w%u had outdated at "
                               "%" PRId64,
                               began, sim_process_index(slot->process), seen, key, id,
                               write->ended);
            }
            return;
        }
    }
}

/* The processes */

static void note_event(void *data, ringmc_event event, const char *address, const char *cause)
{
    (void)data;
    SIM_TRACE("EVENT %s: %s (%s)", ringmc_event_text(event), address, cause);
    fleet.overflows += event == RINGMC_EVENT_JOURNAL_OVERFLOW;
}

static void lay_paths(const struct slot *slot)
{
    for (size_t i = 0; slot->process && i < fleet.servers; i++) {
        memcpy(sim_path(slot->process, server(i))->is_cut, fleet.is_cut[slot->index][i],
               sizeof fleet.is_cut[0][0]);
    }
}

static void start_process(struct slot *slot)
{
    slot->process = sim_process_new();
    (void)sim_enter(slot->process);
    lay_paths(slot);
    ringmc_options *options = ringmc_options_new(sim_process_allocator(slot->process));
    ringmc_options_set_event_callback(options, note_event, NULL);
    assert_ok(ringmc_options_set(options, "journal", fleet.journal, NULL));
    for (const char *const *option = fleet.options; *option; option++) {
        const char *value = strchr(*option, '=');
        char name[32];
        (void)snprintf(name, sizeof name, "%.*s", (int)(value - *option), *option);
        assert_ok(ringmc_options_set(options, name, value + 1, NULL));
    }
    slot->list = fleet.list;
    assert_ok(ringmc_options_set(options, "previous", slot->list ? fleet.lists[0] : "", NULL));
    assert_ok(ringmc_client_new(fleet.lists[slot->list], options, &slot->client, NULL));
    ringmc_options_free(options);
    slot->loop = sim_one_in(4) ? sim_loop_new(slot->client) : NULL;
    fleet.processes++;
}

/* Freeing a client sends nothing, so it is as good as a kill. */
static void kill_process(struct slot *slot)
{
    if (slot->loop) {
        sim_loop_free(slot->loop);
    }
    ringmc_client_free(slot->client);
    const struct sim_usage *usage = sim_process_usage(slot->process);
    ck_assert_uint_eq(usage->blocks + usage->descriptors, 0);
}

struct request {
    size_t key;
    uint32_t write;
    char value[16];
    ringmc_entry *entry;
};

static void add_request(ringmc_batch *batch, struct request *request, size_t key, bool writes)
{
    static const ringmc_op reads[] = {RINGMC_OP_GET, RINGMC_OP_GET, RINGMC_OP_GETS};
    static const ringmc_op changes[] = {RINGMC_OP_SET,    RINGMC_OP_SET, RINGMC_OP_SET,
                                        RINGMC_OP_DELETE, RINGMC_OP_ADD, RINGMC_OP_REPLACE};
    const ringmc_op op =
        writes ? changes[sim_below(COUNT_OF(changes))] : reads[sim_below(COUNT_OF(reads))];
    char name[16];
    *request = (struct request){.key = key};
    request->entry =
        ringmc_batch_add(batch, op, name, (size_t)snprintf(name, sizeof name, "k%zu", key));
    if (!writes) {
        return;
    }
    ck_assert_uint_lt(fleet.write_count + 1, MOST_WRITES);
    request->write = ++fleet.write_count;
    fleet.writes[request->write] = (struct write){sim_now(), SIM_NEVER, fleet.last_write[key]};
    fleet.last_write[key] = request->write;
    if (op != RINGMC_OP_DELETE) {
        const int length = snprintf(request->value, sizeof request->value, "%u", request->write);
        ringmc_entry_set_value(request->entry, request->value, (size_t)length);
    }
}

static void take_result(const struct slot *slot, const struct request *request, int64_t began)
{
    const ringmc_status status = ringmc_entry_status(request->entry);
    const ringmc_item *item = ringmc_entry_item(request->entry);
    SIM_TRACE("RESULT k%zu w%u: %s %s", request->key, request->write, ringmc_status_text(status),
              item ? ringmc_item_value(item) : "");
    if (request->write != 0 && (status == RINGMC_OK || status == RINGMC_MISS)) {
        fleet.writes[request->write].ended = sim_now();
    } else if (request->write == 0 && status == RINGMC_OK) {
        check_read(slot, request->key, began, ringmc_item_value(item));
    }
}

/* Returns whether it wrote. */
static bool make_call(struct slot *slot)
{
    struct request requests[LONGEST_BATCH];
    const size_t count = sim_one_in(4) ? 1 + sim_below(LONGEST_BATCH) : 1;
    const size_t first_key = sim_below(KEYS);
    const bool writes = sim_one_in(8);
    const int64_t began = sim_now();
    if (slot->list != fleet.list) {
        slot->list = fleet.list;
        assert_ok(ringmc_client_set_servers(slot->client, fleet.lists[1], fleet.lists[0], NULL));
    }
    ringmc_batch *batch = ringmc_batch_new(slot->client);
    for (size_t i = 0; i < count; i++) {
        add_request(batch, &requests[i], (first_key + i) % KEYS, writes);
    }
    (void)run_on(slot->loop, batch);
    for (size_t i = 0; i < count; i++) {
        take_result(slot, &requests[i], began);
    }
    ringmc_batch_free(batch);
    return writes;
}

static size_t calls_under_way;
static bool is_held;

static void live(void *data)
{
    struct slot *slot = data;
    while (!fleet.is_over) {
        const uint32_t death_rate = sim_one_in(2) ? 2 : 200;
        const int64_t longest_gap = sim_one_in(4) ? 4 * fleet.interval : fleet.interval / 4;
        start_process(slot);
        for (bool dies = false; !dies && !fleet.is_over;) {
            do {
                sim_sleep(sim_between(1, longest_gap));
            } while (is_held);
            if (sim_one_in(300)) {
                sim_pause_at(sim_this_fiber(), 1 + sim_below(100),
                             sim_between(1, 2 * fleet.interval), SIM_PAUSE_PROCESS);
            }
            calls_under_way++;
            dies = make_call(slot) && sim_one_in(death_rate);
            calls_under_way--;
        }
        kill_process(slot);
    }
}

/* The faults */

enum fault {
    REFUSE,
    FREEZE,
    KILL,
    CUT,
    FAULTS
};

static void set_cuts(size_t index, bool begins)
{
    const uint32_t rate = sim_one_in(2) ? 10 : 2;
    for (size_t i = 0; i < CLIENTS; i++) {
        const uint64_t ways_cut = begins && sim_one_in(rate) ? 1 + sim_below(3) : 0;
        fleet.is_cut[i][index][SIM_UP] = ways_cut & 1;
        fleet.is_cut[i][index][SIM_DOWN] = ways_cut & 2;
        lay_paths(&fleet.slots[i]);
    }
}

static void set_fault(enum fault fault, size_t index, bool begins)
{
    SIM_TRACE("FAULT %d on server %zu %s", fault, index, begins ? "begins" : "ends");
    if (fault == REFUSE) {
        sim_server_refuse(server(index), begins);
    } else if (fault == FREEZE) {
        (begins ? sim_server_freeze : sim_server_thaw)(server(index));
    } else if (fault == KILL) {
        (begins ? sim_server_kill : sim_server_restart)(server(index));
    } else {
        set_cuts(index, begins);
    }
}

/* All writers must change lists together. */
static void change_list(void)
{
    is_held = true;
    while (calls_under_way > 0) {
        sim_sleep(SIM_MS);
    }
    SIM_TRACE("FAULT the list changes");
    fleet.list = 1;
    is_held = false;
}

static void wait_a_while(void)
{
    sim_sleep(sim_between(0, sim_one_in(3) ? fleet.interval : 4 * fleet.interval));
    if (fleet.lists[1] && fleet.list == 0 && sim_one_in(6)) {
        change_list();
    }
}

static void play_episode(void)
{
    const size_t first = sim_below(fleet.servers);
    const size_t second = (first + 1 + sim_below(fleet.servers - 1)) % fleet.servers;
    const enum fault faults[] = {sim_below(FAULTS), sim_below(FAULTS)};
    const bool has_second = fleet.servers > 3 && sim_one_in(2);
    const bool first_ends_first = sim_one_in(2);
    set_fault(faults[0], first, true);
    wait_a_while();
    if (has_second) {
        set_fault(faults[1], second, true);
        wait_a_while();
        set_fault(faults[!first_ends_first], first_ends_first ? first : second, false);
        wait_a_while();
    }
    const bool is_second_left = has_second && first_ends_first;
    set_fault(faults[is_second_left], is_second_left ? second : first, false);
    /* The clients that ejected a server keep away from it until their next probe. */
    sim_sleep(sim_between(6 * SIM_SECOND, 9 * SIM_SECOND) + 6 * fleet.timeout);
}

static void draw_settings(void)
{
    static const char *const digits = "01234567";
    size_t count = 0;
    fleet.interval = sim_one_in(2) ? SIM_SECOND : 400 * SIM_MS;
    fleet.timeout = sim_one_in(2) ? 500 * SIM_MS : 100 * SIM_MS;
    fleet.options[count++] = text("journal-interval=%" PRId64 "ms", fleet.interval / SIM_MS);
    fleet.options[count++] = text("timeout=%" PRId64 "ms", fleet.timeout / SIM_MS);
    fleet.options[count++] = sim_one_in(3) ? "replicas=2" : "replicas=1";
    fleet.options[count++] = sim_one_in(5) ? "protocol=binary" : "protocol=text";
    fleet.options[count++] = sim_one_in(8) ? "failover=off" : "failover=minimal";
    if (sim_one_in(4)) {
        fleet.options[count++] = "flush-on-overflow=on";
        fleet.options[count++] = "journal-max=4";
    }
    fleet.servers = 3 + sim_below(MOST_SERVERS - 2);
    fleet.lists[0] = list_of(text("%.*s", (int)fleet.servers, digits));
    if (fleet.servers > 4 && sim_one_in(2)) {
        const size_t shorter = sim_below(2);
        fleet.lists[1 - shorter] = fleet.lists[0];
        fleet.lists[shorter] = list_of(text("%.*s", (int)fleet.servers - 2, digits));
    }
}

static void play(uint64_t seed, const char *journal)
{
    scene_begin_with_seed(MOST_SERVERS, seed);
    fleet = (struct fleet){.seed = seed, .journal = journal};
    fleet.writes = calloc(MOST_WRITES, sizeof *fleet.writes);
    ck_assert_ptr_nonnull(fleet.writes);
    draw_settings();
    struct sim_fiber *fibers[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++) {
        fleet.slots[i].index = i;
        fibers[i] = sim_spawn(sim_process_new(), live, &fleet.slots[i]);
    }
    sim_sleep(3 * fleet.interval);
    for (size_t i = 0; i < EPISODES; i++) {
        play_episode();
    }
    fleet.is_over = true;
    for (size_t i = 0; i < CLIENTS; i++) {
        sim_join(fibers[i]);
    }
    free(fleet.writes);
    scene_end();
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : otherwise;
}

START_TEST(no_process_reads_a_stale_value)
{
    const uint64_t seed = setting("FLEET_FROM", 1) + (uint64_t)_i;
    play(seed, "shared");
    ck_assert_msg(fleet.stale == 0, "seed %" PRIu64 ", %zu overflows, %zu stale reads: %s", seed,
                  fleet.overflows, fleet.stale, fleet.first_stale);
    ck_assert_uint_gt(fleet.hits, 1000);
    ck_assert_uint_gt(fleet.processes, CLIENTS + CLIENTS / 2);
}
END_TEST

START_TEST(with_local_journals_they_do)
{
    size_t stale = 0;
    for (uint64_t seed = 1; seed <= SEEDS && stale == 0; seed++) {
        play(seed, "local");
        stale += fleet.stale;
    }
    ck_assert_uint_gt(stale, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, no_process_reads_a_stale_value, 0,
                        (int)setting("FLEET_SEEDS", SEEDS));
    tcase_add_test(tests, with_local_journals_they_do);
}

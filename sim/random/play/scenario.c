#include "play/scenario.h"

#include <inttypes.h>
#include <ringmc/ring.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    CALLS_PER_RUN = 2500
};

/* The world's own chance is not there yet, as the world is made from the scenario. */
struct draft {
    struct scenario *scenario;
    uint64_t chance;
};

static uint32_t below(struct draft *draft, uint64_t bound)
{
    uint64_t bits = draft->chance += UINT64_C(0xd1342543de82ef95);
    bits = (bits ^ (bits >> 32)) * UINT64_C(0xdaba0b6eb09322e3);
    bits = (bits ^ (bits >> 32)) * UINT64_C(0xdaba0b6eb09322e3);
    return (uint32_t)(((bits >> 32) * bound) >> 32);
}

static bool one_in(struct draft *draft, uint32_t count)
{
    return below(draft, count) == 0;
}

/* One of the numbers that follow. */
#define PICK(draft, ...)                                                                           \
    ((const uint32_t[]){__VA_ARGS__})[below(draft, COUNT(((const uint32_t[]){__VA_ARGS__})))]

__attribute__((format(printf, 3, 4))) static void set_option(struct draft *draft, const char *name,
                                                             const char *format, ...)
{
    struct option *option = &draft->scenario->options[draft->scenario->option_count++];
    option->name = name;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(option->value, sizeof option->value, format, arguments);
    va_end(arguments);
}

static void draw_times(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    struct terms *terms = &scenario->terms;
    const int64_t timeout_ms = PICK(draft, 20, 50, 100, 100, 200, 500, 500, 2000);
    const int64_t deadline_ms =
        larger(timeout_ms * PICK(draft, 0, 2, 10, 30, 90, 150, 400, 400, 2000, 2000) / 100, 2);
    const int64_t retry_ms = PICK(draft, 1, 10, 10, 50, 250, 250);
    set_option(draft, "timeout", "%" PRId64 "ms", timeout_ms);
    set_option(draft, "deadline", "%" PRId64 "ms", deadline_ms);
    set_option(draft, "retry", "%" PRId64 "ms", retry_ms);
    terms->timeout = timeout_ms * MILLISECOND;
    terms->retry = retry_ms * MILLISECOND;
    scenario->deadline = deadline_ms * MILLISECOND;
    scenario->duration =
        larger(terms->timeout * PICK(draft, 20, 40, 80), SECOND * PICK(draft, 1, 4, 15));

    /* A look-up, a connect and a request always fit into half a timeout. */
    const int64_t longest_latency = smaller(terms->timeout / 25, scenario->deadline / 10);
    scenario->latency =
        one_in(draft, 4) ? longest_latency : smaller(PICK(draft, 20, 50, 200), longest_latency);
    scenario->name_latency = one_in(draft, 4) ? terms->timeout / 25 : 300;
    scenario->name_round_trips = PICK(draft, 1, 1, 4);
    terms->round_trip = 3 * scenario->latency + 20;
    terms->look_up = scenario->name_round_trips * scenario->name_latency;
    terms->window = PICK(draft, 4096, 65536, 262144, 262144);
    scenario->preempt_rate = PICK(draft, 0, 0, 10, 100, 1000);
    scenario->split_rate = PICK(draft, 0, 0, 0, 4, 50);
}

static void draw_dialect(struct draft *draft)
{
    size_t count = 0;
    while (ringmc_dialect_name(count)) {
        count++;
    }
    const char *dialect = ringmc_dialect_name(below(draft, count));
    set_option(draft, "dialect", "%s", dialect);
    /* These hash a name together with its address, which a list would have to spell out. */
    if (strstr(dialect, "spymemcached")) {
        draft->scenario->named = 0;
        draft->scenario->discovers = false;
    }
}

static void draw_pool(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    scenario->servers = PICK(draft, 1, 2, 2, 2, 3, 3, 3, 4, 5, 6);
    scenario->named = (uint8_t)PICK(draft, 0, 0, EVERY, below(draft, EVERY));
    scenario->discovers = one_in(draft, 7);
    draw_dialect(draft);
    scenario->waits_for_first_list = scenario->discovers && one_in(draft, 2);
    if (scenario->discovers) {
        set_option(draft, "discover-interval", "1");
        scenario->terms.keeps_old_lists = true;
    }
    scenario->lacks_meta = one_in(draft, 12);
    scenario->item_size_max = one_in(draft, 8) ? 64 * 1024 : 0;
    scenario->is_binary = one_in(draft, 5);
    scenario->has_binary_keys = one_in(draft, 4);
    scenario->terms.refuses_some_keys =
        scenario->has_binary_keys && scenario->lacks_meta && !scenario->is_binary;
    scenario->terms.copies_moved_keys = !scenario->lacks_meta && !scenario->is_binary;
    if (scenario->is_binary) {
        set_option(draft, "protocol", "binary");
    }
    if (scenario->has_binary_keys) {
        set_option(draft, "binary-keys", "on");
    }
    if (one_in(draft, 8)) {
        set_option(draft, "namespace", "app:");
        set_option(draft, "hash-namespace", "off");
    }
    if (one_in(draft, 10)) {
        set_option(draft, "queue-max", "%u", PICK(draft, 4, 100));
    }
}

static void draw_failover(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    struct terms *terms = &scenario->terms;
    terms->fails_over = !one_in(draft, 8);
    terms->recomputes = terms->fails_over && one_in(draft, 6);
    if (!terms->fails_over || terms->recomputes) {
        set_option(draft, "failover", terms->recomputes ? "recompute" : "off");
    }
    scenario->replicas = PICK(draft, 1, 1, 1, 1, 2, 2, 3);
    terms->has_replicas = scenario->replicas > 1;
    if (terms->has_replicas) {
        set_option(draft, "replicas", "%u", scenario->replicas);
        if (one_in(draft, 3)) {
            set_option(draft, "load-factor", one_in(draft, 2) ? "1" : "1.25");
        }
        if (one_in(draft, 2)) {
            set_option(draft, "hedge", one_in(draft, 3) ? "off" : one_in(draft, 2) ? "1ms" : "5ms");
        }
    }
    if (one_in(draft, 4)) {
        set_option(draft, "failover-ttl", "%u", PICK(draft, 0, 1, 1, 3));
    }
}

static void draw_journal_size(struct draft *draft)
{
    struct terms *terms = &draft->scenario->terms;
    terms->journal_max = UINT32_MAX;
    if (one_in(draft, 4)) {
        terms->journal_max = PICK(draft, 1, 2, 4, 8, 16);
        set_option(draft, "journal-max", "%u", terms->journal_max);
    }
    terms->has_small_journal_bytes = one_in(draft, 10);
    if (terms->has_small_journal_bytes) {
        set_option(draft, "journal-bytes", "%u", PICK(draft, 100, 600, 2000, 8000));
    }
    const bool is_small = terms->journal_max < UINT32_MAX || terms->has_small_journal_bytes;
    terms->flushes_on_overflow = one_in(draft, is_small ? 2 : 8);
    if (terms->flushes_on_overflow) {
        set_option(draft, "flush-on-overflow", "on");
    }
}

static struct list_plan draw_list(struct draft *draft, uint32_t number, bool has_all)
{
    const struct scenario *scenario = draft->scenario;
    const bool has_weights = !scenario->discovers && one_in(draft, 4);
    const uint32_t certain = below(draft, scenario->servers);
    struct list_plan list = {.number = number};
    for (uint32_t server = 0; server < scenario->servers; server++) {
        if (has_all || server == certain || !one_in(draft, 3)) {
            list.servers[list.count] = (uint8_t)server;
            list.weights[list.count++] = (uint8_t)(has_weights ? 1 + below(draft, 4) : 1);
        }
    }
    return list;
}

/* The same lists again, an earlier list, or a new one. */
static struct list_change draw_change(struct draft *draft, uint32_t index, uint32_t same_rate,
                                      uint32_t previous_rate)
{
    const struct list_change *changes = draft->scenario->changes;
    struct list_change change = changes[index - 1];
    if (one_in(draft, same_rate)) {
        return change;
    }
    const bool has_previous = previous_rate > 0 && one_in(draft, previous_rate);
    change.previous = has_previous ? change.list : (struct list_plan){0};
    change.list =
        one_in(draft, 3) ? changes[below(draft, index)].list : draw_list(draft, index + 1, false);
    return change;
}

static void draw_lists(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    const uint32_t changes =
        scenario->discovers || one_in(draft, 3) ? PICK(draft, 1, 1, 2, 4, MOST_LIST_CHANGES) : 0;
    const uint32_t same_rate = PICK(draft, 1, 4, 4, 1000);
    const uint32_t previous_rate = scenario->discovers ? 0 : PICK(draft, 0, 1, 1, 2);
    scenario->changes[0].list = draw_list(draft, 1, changes == 0 || one_in(draft, 2));
    const int64_t gap = scenario->duration / (changes + 1);
    for (uint32_t i = 1; i <= changes; i++) {
        scenario->changes[i] = draw_change(draft, i, same_rate, previous_rate);
        scenario->changes[i].at = gap * i - below(draft, (uint64_t)gap);
    }
    scenario->change_count = changes + 1;
}

static struct thread_plan draw_thread(struct draft *draft, enum pace pace, uint32_t thread_count)
{
    const struct scenario *scenario = draft->scenario;
    const int64_t calls = CALLS_PER_RUN / (scenario->terms.clients * thread_count);
    struct thread_plan thread = {.pace = pace, .longest_burst = 1};
    if (pace == PACE_RARELY) {
        thread.longest_gap = scenario->terms.timeout * PICK(draft, 1, 2, 6);
        return thread;
    }
    if (pace == PACE_BURSTS) {
        thread.longest_burst = PICK(draft, 10, 50, 200);
    }
    thread.longest_gap = scenario->duration * (thread.longest_burst + 1) / calls;
    return thread;
}

static void draw_clients(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    scenario->terms.clients = PICK(draft, 1, 1, 1, 2, 2, 3);
    const uint32_t loops_in_four = PICK(draft, 0, 2, 2, 4);
    for (uint32_t i = 0; i < scenario->terms.clients; i++) {
        struct client_plan *client = &scenario->clients[i];
        const enum pace usual =
            PICK(draft, PACE_OFTEN, PACE_OFTEN, PACE_OFTEN, PACE_BURSTS, PACE_BURSTS, PACE_RARELY);
        client->calls_upkeep = one_in(draft, 6);
        client->goes_idle = one_in(draft, 5);
        client->thread_count = 1 + below(draft, MOST_THREADS);
        for (uint32_t t = 0; t < client->thread_count; t++) {
            const enum pace pace = one_in(draft, 6) ? below(draft, PACE_BURSTS + 1) : usual;
            client->threads[t] = draw_thread(draft, pace, client->thread_count);
            client->threads[t].is_loop = below(draft, 4) < loops_in_four;
        }
    }
}

static void draw_ops(struct draft *draft, struct mix *mix)
{
    const uint32_t off_rate = PICK(draft, 1, 2, 2, 1000);
    for (size_t op = 0; op < OP_KINDS; op++) {
        mix->op_weights[op] = one_in(draft, off_rate) ? 0 : PICK(draft, 1, 1, 2, 6);
    }
    /* An old value lasts only where writes are few. */
    mix->op_weights[RINGMC_OP_GET] = PICK(draft, 1, 4, 16, 16, 64, 256);
    mix->op_weights[RINGMC_OP_SET] = PICK(draft, 2, 4, 12);
    mix->op_weights[RINGMC_OP_DELETE] = PICK(draft, 0, 1, 4);
    for (size_t op = 0; op < OP_KINDS; op++) {
        mix->total_weight += mix->op_weights[op];
    }
}

static void draw_mix(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    struct mix *mix = &scenario->mix;
    draw_ops(draft, mix);
    mix->batch_rate = PICK(draft, 0, 1, 2, 4);
    mix->longest_batch = PICK(draft, 3, 8, 40);
    mix->huge_batch_rate = one_in(draft, 16) ? 500 : 0;
    mix->large_value_rate = one_in(draft, 6) ? PICK(draft, 30, 200) : 0;
    const size_t largest_value = PICK(draft, 2000, 40000, 300000, 300000);
    scenario->terms.largest_value = mix->large_value_rate ? largest_value : 0;
    mix->short_ttl_rate = PICK(draft, 0, 0, 10);
    mix->own_deadline_rate = PICK(draft, 0, 0, 3, 30);
    mix->fetch_rate = PICK(draft, 0, 0, 0, 5, 40);
    mix->flush_rate = PICK(draft, 0, 0, 100, 1000);
    mix->cancel_rate = PICK(draft, 0, 4, 40);
    mix->shares_keys = one_in(draft, 3);
    const uint32_t blocks = mix->huge_batch_rate ? 100 : PICK(draft, 1, 2, 4, 8, 16, 64);
    scenario->terms.keys = KEYS_PER_BLOCK * scenario->terms.clients * blocks;
}

static void draw_faults(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    const uint32_t on_rate = PICK(draft, 2, 4, 8, 8);
    scenario->fault_kinds = bit(below(draft, FAULT_KINDS));
    for (unsigned kind = 0; kind < FAULT_KINDS; kind++) {
        scenario->fault_kinds |= one_in(draft, on_rate) ? bit(kind) : 0;
    }
    /* Two plain outages that keep the items, as most of the recovery code needs one. */
    scenario->fault_kinds |= PICK(draft, 0, bit(FAULT_REFUSE), bit(FAULT_FREEZE));
    if (scenario->mix.large_value_rate && one_in(draft, 2)) {
        scenario->fault_kinds |= bit(FAULT_SLOW_LINK);
    }
    scenario->fault_gap = scenario->duration / PICK(draft, 3, 6, 12, 40);
    scenario->longest_fault = scenario->duration / PICK(draft, 2, 5, 12, 30);
    scenario->provoke_rate = PICK(draft, 0, 3, 10);
}

/* The last draws, so that they leave the rest of a seed's scenario as it is. */
static void draw_addresses(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    const unsigned movable =
        (scenario->discovers ? EVERY : scenario->named) & (bit(scenario->servers) - 1);
    scenario->terms.twinned = (uint8_t)(movable & PICK(draft, 0, EVERY, below(draft, EVERY)));
    scenario->lists_both = one_in(draft, 3);
    scenario->fault_kinds &= ~bit(FAULT_MOVE);
    if (scenario->terms.twinned != 0) {
        scenario->fault_kinds |= bit(scenario->lists_both ? FAULT_REFUSE : FAULT_MOVE);
        if (!scenario->discovers) {
            set_option(draft, "discover-interval", "1");
        }
    }
    /* Some kind must be left. */
    scenario->fault_kinds |= scenario->fault_kinds ? 0 : bit(FAULT_REFUSE);
}

static void draw_connections(struct draft *draft)
{
    struct scenario *scenario = draft->scenario;
    if (one_in(draft, 2)) {
        /* With less, each step of a call would have to connect again. */
        const int64_t least_ms = 12 * scenario->terms.round_trip / MILLISECOND;
        const int64_t idle_ms = PICK(draft, 0, 1, 20, 300, 1200, 3000);
        set_option(draft, "idle-timeout", "%" PRId64 "ms", idle_ms ? larger(idle_ms, least_ms) : 0);
    }
    /* Other faults leave connections at a server that the client cannot close. */
    const uint32_t harmless = bit(FAULT_PAUSE_THREAD) | bit(FAULT_PAUSE_PROCESS) |
                              bit(FAULT_EVICTION) | bit(FAULT_FULL_SERVER) | bit(FAULT_NAMES) |
                              bit(FAULT_MOVE) | bit(FAULT_KILL) | bit(FAULT_REFUSE);
    if (scenario->terms.clients == 1 && one_in(draft, 6)) {
        scenario->fault_kinds = (scenario->fault_kinds & harmless) | bit(FAULT_OWN_LIMIT);
    } else if (scenario->fault_kinds & bit(FAULT_OWN_LIMIT)) {
        scenario->fault_kinds &= ~bit(FAULT_OWN_LIMIT);
        scenario->fault_kinds |= bit(FAULT_CONN_LIMIT);
    }
}

/* What the journal promises across processes is checked by scenes/test_fleet.c. */
static void draw_sharing(struct draft *draft)
{
    struct terms *terms = &draft->scenario->terms;
    if (!terms->recomputes && one_in(draft, 5)) {
        const int64_t interval_ms = larger(PICK(draft, 100, 1000), terms->timeout / MILLISECOND);
        terms->journal_interval = interval_ms * MILLISECOND;
        set_option(draft, "journal", "shared");
        set_option(draft, "journal-interval", "%" PRId64 "ms", interval_ms);
    }
}

static void draw_lanes(struct draft *draft)
{
    if (one_in(draft, 2)) {
        set_option(draft, "connections", "%u", PICK(draft, 1, 1, 1, 2));
    }
}

void scenario_draw(struct scenario *scenario, uint64_t seed)
{
    *scenario = (struct scenario){.seed = seed};
    struct draft draft = {scenario, seed * UINT64_C(0x9e3779b97f4a7c15)};
    draw_times(&draft);
    draw_pool(&draft);
    draw_failover(&draft);
    draw_journal_size(&draft);
    draw_lists(&draft);
    draw_clients(&draft);
    draw_mix(&draft);
    draw_faults(&draft);
    draw_addresses(&draft);
    draw_connections(&draft);
    draw_sharing(&draft);
    draw_lanes(&draft);
}

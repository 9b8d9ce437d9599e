#include "admin/load.h"

#include "request.h"

#include <math.h>

static const double unknown = (double)NAN;

double stat_of(const ringmc_entry *stats, const char *name)
{
    for (struct bytes lines = entry_value(stats); lines.length > 0;) {
        struct bytes value = bytes_cut(&lines, '\n');
        uint64_t number = 0;
        ringmc_error error;
        if (bytes_are(bytes_cut(&value, ' '), name)) {
            return read_number(value, name, UINT64_MAX, &number, &error) ? (double)number : unknown;
        }
    }
    return unknown;
}

/* The sum of those that are known. */
static double add(double a, double b)
{
    return isnan(a) ? b : isnan(b) ? a : a + b;
}

static struct counters counters_of(const ringmc_entry *stats)
{
    static const char *const commands[] = {
        "cmd_get",       "cmd_set",   "cmd_touch",   "cmd_flush", "delete_hits",
        "delete_misses", "incr_hits", "incr_misses", "decr_hits", "decr_misses"};
    struct counters counters = {unknown, stat_of(stats, "get_hits"), stat_of(stats, "get_misses"),
                                stat_of(stats, "evictions")};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        counters.commands = add(counters.commands, stat_of(stats, commands[i]));
    }
    return counters;
}

/* A counter falls after `stats reset`. */
static double rate_of(double before, double now, double elapsed_s)
{
    return now >= before ? (now - before) / elapsed_s : unknown;
}

void load_update(struct load *load, const ringmc_entry *version, const ringmc_entry *stats,
                 double asked_at_s)
{
    const struct counters before = load->totals;
    const struct counters now = counters_of(stats);
    const double uptime_s = stat_of(stats, "uptime");
    const bool ran_on = load->is_up && !(uptime_s < load->uptime_s);
    const double elapsed_s = ran_on ? asked_at_s - load->read_at_s : unknown;
    const bool is_timed = ringmc_entry_status(version) == RINGMC_OK;
    *load = (struct load){
        .is_up = ringmc_entry_status(stats) == RINGMC_OK,
        .rates = {rate_of(before.commands, now.commands, elapsed_s),
                  rate_of(before.hits, now.hits, elapsed_s),
                  rate_of(before.misses, now.misses, elapsed_s),
                  rate_of(before.evictions, now.evictions, elapsed_s)},
        .bytes = stat_of(stats, "bytes"),
        .limit_bytes = stat_of(stats, "limit_maxbytes"),
        .items = stat_of(stats, "curr_items"),
        .connections = stat_of(stats, "curr_connections"),
        .latency_ms = is_timed ? (double)ringmc_entry_round_trip_us(version) / 1000 : unknown,
        .totals = now,
        .uptime_s = uptime_s,
        .read_at_s = asked_at_s,
    };
}

struct load load_sum(const struct load *loads, size_t count)
{
    struct load sum = loads[0];
    for (const struct load *load = loads + 1; load < loads + count; load++) {
        sum.rates.commands = add(sum.rates.commands, load->rates.commands);
        sum.rates.hits = add(sum.rates.hits, load->rates.hits);
        sum.rates.misses = add(sum.rates.misses, load->rates.misses);
        sum.rates.evictions = add(sum.rates.evictions, load->rates.evictions);
        sum.bytes = add(sum.bytes, load->bytes);
        sum.limit_bytes = add(sum.limit_bytes, load->limit_bytes);
        sum.items = add(sum.items, load->items);
        sum.connections = add(sum.connections, load->connections);
        sum.latency_ms = fmax(sum.latency_ms, load->latency_ms);
    }
    return sum;
}

double load_hit_ratio(const struct load *load)
{
    const double reads = load->rates.hits + load->rates.misses;
    return reads > 0 ? load->rates.hits / reads : unknown;
}

/* How busy a server is, from two readings of its counters. What is not known is NAN. */
#ifndef TOOL_ADMIN_LOAD_H
#define TOOL_ADMIN_LOAD_H

#include "tool.h"

/* One number from the answer to `stats`. */
double stat_of(const ringmc_entry *stats, const char *name);

struct counters {
    double commands;
    double hits;
    double misses;
    double evictions;
};

/* Start with all zeros. */
struct load {
    bool is_up;
    struct counters rates; /* a second, since the reading before */
    double bytes;
    double limit_bytes;
    double items;
    double connections;
    double latency_ms;

    struct counters totals;
    double uptime_s;
    double read_at_s;
};

/* Take in a server's answers to `version` and `stats`, which were asked for at `asked_at_s`. */
void load_update(struct load *load, const ringmc_entry *version, const ringmc_entry *stats,
                 double asked_at_s);

/* The sum of the servers that are up, with the longest of their latencies. */
struct load load_sum(const struct load *loads, size_t count);

double load_hit_ratio(const struct load *load);

#endif

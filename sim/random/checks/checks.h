/* The promises of docs/failure.md, as questions about a whole history. */
#ifndef SIM_RANDOM_CHECKS_H
#define SIM_RANDOM_CHECKS_H

#include "checks/verdict.h"

void check_history(const struct history *history, struct verdict *verdict);

/* What an entry may have had to wait behind: its batch, and on a channel the other batches. */
struct load {
    uint32_t call;
    size_t entries;
    size_t refusals;
    size_t bytes;
    size_t longest_line; /* of one key's entries, where those can fill the window; else 0 */
};

/* What the checks of one entry have found out, and those of the next need not find out again. */
struct memo {
    uint32_t *lost_stores; /* by key: the last store whose loss has been explained */
    struct load load;
};

/* Its parts. Those with an `entry` judge that one. */

/* False if the value is wrong, so that nothing more can be said of it. */
bool check_value(const struct history *history, uint32_t entry, struct verdict *verdict);
void check_runs(const struct history *history, uint32_t entry, struct verdict *verdict);
void check_freshness(const struct history *history, uint32_t entry, struct verdict *verdict);
void check_miss(const struct history *history, uint32_t entry, struct memo *memo,
                struct verdict *verdict);
void check_failure(const struct history *history, uint32_t entry, struct memo *memo,
                   struct verdict *verdict);
void check_deadlines(const struct history *history, struct verdict *verdict);
void check_ejections(const struct history *history, struct verdict *verdict);
void check_accounts(const struct history *history, struct verdict *verdict);

/* A reader was given a value although a write had outdated it. */
struct staleness {
    uint32_t reader;
    uint32_t version;
    uint32_t write;
};

/* The exception that allows it, or EXCEPTION_KINDS. */
enum exception excuse_staleness(const struct history *history, struct staleness staleness);

/* How long a client waits for a connection that has writes and makes no progress. */
int64_t fence_time(const struct terms *terms);

/* Once faults stop, the time in which servers are back; and then again, journals are empty. */
int64_t time_to_settle(const struct history *history, unsigned client);

#endif

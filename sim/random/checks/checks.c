#include "checks/checks.h"

#include <stdlib.h>

static void check_entry(const struct history *history, uint32_t id, struct memo *memo,
                        struct verdict *verdict)
{
    const struct entry *entry = &history->entries.at[id];
    check_runs(history, id, verdict);
    if (entry->has_value) {
        if (check_value(history, id, verdict)) {
            check_freshness(history, id, verdict);
        }
    } else if (entry->status < RINGMC_OK) {
        check_failure(history, id, memo, verdict);
    } else if (entry->deed == DEED_READ) {
        check_miss(history, id, memo, verdict);
    }
}

void check_history(const struct history *history, struct verdict *verdict)
{
    struct memo memo = {.lost_stores = allocate_zeroed(history->terms.keys, sizeof(uint32_t))};
    for (uint32_t id = 1; id <= history->entries.last; id++) {
        check_entry(history, id, &memo, verdict);
    }
    free(memo.lost_stores);
    check_deadlines(history, verdict);
    check_ejections(history, verdict);
    check_accounts(history, verdict);
}

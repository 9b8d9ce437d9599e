/*
 * No stale value. A value is a base, which a store wrote, and the appends or increments on it. It
 * is stale if the reader's own client has a successful write between the base and the read, and:
 *
 *  - that write replaces or removes the item; or
 *  - it extends the item, is missing from the value, and ran at the same time as no part of it.
 *
 * A value that this client filled dates from the start of that fill, whenever it was stored.
 */
#include "checks/checks.h"
#include "history/query.h"

static bool races_with_a_part(const struct history *history, uint32_t write, uint32_t version)
{
    for (; version; version = history->versions.at[version].parent) {
        const uint32_t part = history->versions.at[version].writer;
        if (!precedes(history, part, write) && !precedes(history, write, part)) {
            return true;
        }
    }
    return false;
}

static bool overtakes_fill(const struct history *history, uint32_t write, uint32_t base)
{
    const moment filled_at = history->entries.at[base].filled_at;
    const struct call *call = call_of(history, write);
    return filled_at != 0 && filled_at < call->began &&
           call->client == call_of(history, base)->client;
}

static bool is_stale(const struct history *history, struct staleness staleness)
{
    const struct entry *write = &history->entries.at[staleness.write];
    const uint32_t base = history->versions.at[staleness.version].base;
    if (!has_outdated(write) ||
        call_of(history, staleness.write)->client != call_of(history, staleness.reader)->client ||
        !(precedes(history, base, staleness.write) ||
          overtakes_fill(history, staleness.write, base)) ||
        !precedes(history, staleness.write, staleness.reader)) {
        return false;
    }
    return write->deed != DEED_EXTEND ||
           (!is_part_of(history, staleness.write, staleness.version) &&
            !races_with_a_part(history, staleness.write, staleness.version));
}

static enum breach breach_of(const struct history *history, struct staleness staleness)
{
    if (history->entries.at[staleness.reader].deed == DEED_HOLDING) {
        return BREACH_UNCLEAN_RETURN;
    }
    const uint32_t base = history->versions.at[staleness.version].base;
    const struct call *write = call_of(history, staleness.write);
    const struct call *read = call_of(history, staleness.reader);
    const bool is_later = call_of(history, base)->ended < write->began ||
                          overtakes_fill(history, staleness.write, base);
    return is_later && write->ended < read->began ? BREACH_STALE_VALUE : BREACH_ORDER;
}

static void report(const struct history *history, struct staleness staleness,
                   struct verdict *verdict)
{
    const struct version *version = &history->versions.at[staleness.version];
    const enum breach breach = breach_of(history, staleness);
    struct finding finding = finding_about(history, staleness.reader, version->base);
    finding.entries[2] = staleness.write;
    verdict_find(verdict, breach, finding, "%s w%u of k%u, which %s w%u had outdated",
                 breach == BREACH_UNCLEAN_RETURN ? "a readmitted server held" : "a read gave",
                 version->writer, finding.key,
                 history->entries.at[staleness.write].deed == DEED_FLUSH ? "the flush"
                                                                         : "the write",
                 staleness.write);
}

/* Goes back from `staleness.write` to the base. False if one of those writes has no excuse. */
static bool check_writes(const struct history *history, struct staleness staleness,
                         enum exception *used, struct verdict *verdict)
{
    const uint32_t base = history->versions.at[staleness.version].base;
    for (; staleness.write > base;
         staleness.write = history->entries.at[staleness.write].earlier_write) {
        if (!is_stale(history, staleness)) {
            continue;
        }
        *used = excuse_staleness(history, staleness);
        if (*used == EXCEPTION_KINDS) {
            report(history, staleness, verdict);
            return false;
        }
    }
    return true;
}

void check_freshness(const struct history *history, uint32_t entry, struct verdict *verdict)
{
    const struct entry *reader = &history->entries.at[entry];
    const struct staleness by_write = {entry, reader->seen, reader->earlier_write};
    const struct staleness by_flush = {entry, reader->seen, state_of(history, NO_KEY)->last_write};
    enum exception used = EXCEPTION_KINDS;
    if (!check_writes(history, by_write, &used, verdict) ||
        !check_writes(history, by_flush, &used, verdict)) {
        return;
    }
    if (used != EXCEPTION_KINDS) {
        verdict->exceptions[used]++;
    } else if (reader->deed == DEED_HOLDING) {
        verdict->checked_holdings++;
    } else {
        verdict->checked_hits++;
    }
}

#include "runner/tally.h"

#include <inttypes.h>
#include <string.h>

/* A single seed may rightly have few faults, or little to read. */
enum {
    SEEDS_WITH_ALL_BASICS = 20,
    SEEDS_WITH_ALL_FAULTS = 200
};

struct tally tally_of(const struct history *history, const struct verdict *verdict, uint64_t digest)
{
    struct tally tally = {
        .seeds = 1,
        .simulated_ms = (uint64_t)(time_of(history->clock) / MILLISECOND),
        .checked_hits = verdict->checked_hits,
        .checked_holdings = verdict->checked_holdings,
        .explained_misses = verdict->explained_misses,
        .explained_failures = verdict->explained_failures,
        .failed_seeds = verdict_breach(verdict) < BREACH_KINDS,
        .digest = digest,
    };
    memcpy(tally.exceptions, verdict->exceptions, sizeof tally.exceptions);
    for (uint32_t id = 1; id <= history->entries.last; id++) {
        tally.operations += history->entries.at[id].deed != DEED_HOLDING;
    }
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        tally.faults[history->faults.at[id].kind]++;
    }
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        tally.list_changes += history->lists.at[id].when.to != FOREVER;
    }
    for (uint32_t id = 1; id <= history->notes.last; id++) {
        const enum note_kind kind = history->notes.at[id].kind;
        tally.ejections += kind == NOTE_EJECTED;
        tally.readmissions += kind == NOTE_READMITTED;
        tally.overflows += kind == NOTE_OVERFLOW;
    }
    for (size_t breach = 0; breach < BREACH_KINDS; breach++) {
        tally.breaches[breach] = verdict->findings[breach].is_made;
    }
    return tally;
}

/* A tally is nothing but counts. */
void tally_add(struct tally *sum, const struct tally *more)
{
    uint64_t sums[sizeof *sum / sizeof(uint64_t)];
    uint64_t counts[COUNT(sums)];
    memcpy(sums, sum, sizeof sums);
    memcpy(counts, more, sizeof counts);
    for (size_t i = 0; i < COUNT(sums); i++) {
        sums[i] += counts[i];
    }
    memcpy(sum, sums, sizeof sums);
}

uint64_t tally_faults(const struct tally *tally)
{
    uint64_t faults = 0;
    for (size_t kind = 0; kind < FAULT_KINDS; kind++) {
        faults += tally->faults[kind];
    }
    return faults;
}

static void print_count(FILE *out, const char *title, size_t index, uint64_t count,
                        const char *name)
{
    if (index % 4 == 0) {
        (void)fprintf(out, "%s%-12s", index > 0 ? "\n" : "", index > 0 ? "" : title);
    }
    (void)fprintf(out, "%s%" PRIu64 " %s", index % 4 ? ", " : "", count, name);
}

void tally_print(const struct tally *tally, FILE *out)
{
    (void)fprintf(out,
                  "played      %" PRIu64 " seeds, %" PRIu64 " operations, %" PRIu64
                  " faults, %" PRIu64 " simulated seconds\n",
                  tally->seeds, tally->operations, tally_faults(tally), tally->simulated_ms / 1000);
    for (enum fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        print_count(out, "faults", kind, tally->faults[kind], fault_name(kind));
    }
    (void)fprintf(out,
                  "\nevents      %" PRIu64 " ejections, %" PRIu64 " readmissions, %" PRIu64
                  " overflows, %" PRIu64 " list changes\n",
                  tally->ejections, tally->readmissions, tally->overflows, tally->list_changes);
    (void)fprintf(out, "checked     %" PRIu64 " hits, %" PRIu64 " items on readmitted servers\n",
                  tally->checked_hits, tally->checked_holdings);
    (void)fprintf(out, "explained   %" PRIu64 " misses of stored keys, %" PRIu64 " failures\n",
                  tally->explained_misses, tally->explained_failures);
    for (enum exception kind = 0; kind < EXCEPTION_KINDS; kind++) {
        print_count(out, "exceptions", kind, tally->exceptions[kind], exception_name(kind));
    }
    size_t shown = 0;
    for (enum breach breach = 0; breach < BREACH_KINDS; breach++) {
        if (tally->breaches[breach] > 0) {
            (void)fputs(shown == 0 ? "\n" : "", out);
            print_count(out, "failed", shown++, tally->breaches[breach], breach_name(breach));
        }
    }
    (void)fputc('\n', out);
}

const char *tally_lack(const struct tally *tally)
{
    if (tally->operations == 0) {
        return "operation";
    }
    if (tally->seeds < SEEDS_WITH_ALL_BASICS) {
        return NULL;
    }
    if (tally->checked_hits < tally->operations / 10) {
        return "hit for one in ten operations";
    }
    if (tally->ejections == 0 || tally->readmissions == 0 || tally->checked_holdings == 0) {
        return "server that was ejected, and readmitted with items";
    }
    if (tally->seeds < SEEDS_WITH_ALL_FAULTS) {
        return NULL;
    }
    for (enum fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        if (tally->faults[kind] == 0) {
            return fault_name(kind);
        }
    }
    return tally->list_changes > 0 && tally->overflows > 0 ? NULL : "list change or overflow";
}

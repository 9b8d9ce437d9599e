/* No wrong value, no value from the future, and nothing applied twice. */
#include "checks/checks.h"
#include "history/query.h"

/* What its caller was told rules out that it changed anything. */
static bool was_denied(const struct entry *entry)
{
    return is_never_sent_twice(entry) && entry->status != RINGMC_OK &&
           entry->status != RINGMC_EUNCERTAIN;
}

/* These tell the caller that it is safe to send the request again. */
static bool was_said_unsent(const struct entry *entry)
{
    return entry->status == RINGMC_ETIMEOUT || entry->status == RINGMC_EDOWN ||
           entry->status == RINGMC_ECANCELED || entry->status == RINGMC_EBUSY;
}

void check_runs(const struct history *history, uint32_t entry, struct verdict *verdict)
{
    const struct entry *write = &history->entries.at[entry];
    const bool was_hidden = write->runs > 0 && is_never_sent_twice(write) && was_said_unsent(write);
    if (write->runs > 1 || was_hidden) {
        struct finding finding = finding_about(history, entry, entry);
        finding.when.to += moments(history->terms.timeout);
        verdict_find(verdict, BREACH_APPLIED_TWICE, finding,
                     "w%u reached servers %u times, and its caller was told '%s'", entry,
                     write->runs, ringmc_status_text(write->status));
    }
}

/* Requests are sent again when their connection ends: by a fault, or with their server's ejection.
 */
static bool may_have_resent(const struct history *history, uint32_t entry)
{
    const struct call *call = call_of(history, entry);
    const struct scope scope = {EVERY, call->client, span_of(call)};
    return had_fault(history, scope, MAY_FAIL) || had_note(history, scope, bit(NOTE_EJECTED));
}

static bool check_part(const struct history *history, uint32_t reader, uint32_t part,
                       struct verdict *verdict)
{
    const struct entry *writer = &history->entries.at[part];
    if (was_denied(writer)) {
        verdict_find(verdict, BREACH_WRONG_VALUE, finding_about(history, reader, part),
                     "a read gave w%u, whose caller was told '%s'", part,
                     ringmc_status_text(writer->status));
        return false;
    }
    if (part <= reader || !are_in_line(history, reader, part)) {
        return true;
    }
    if (history->entries.at[reader].deed == DEED_READ && may_have_resent(history, reader)) {
        verdict->exceptions[EXCEPTION_RESEND]++;
    } else {
        verdict_find(verdict, BREACH_ORDER, finding_about(history, reader, part),
                     "a read gave w%u, which was behind it in line", part);
    }
    return true;
}

static const char *fault_of_whole(const struct history *history, uint32_t reader)
{
    const struct entry *entry = &history->entries.at[reader];
    if (!entry->seen) {
        return "bytes that were never written to its key";
    }
    const struct version *version = &history->versions.at[entry->seen];
    if (history->entries.at[version->base].deed == DEED_EXTEND) {
        return "what was appended, without the rest";
    }
    if (entry->deed == DEED_EXTEND) {
        return version->writer == reader ? NULL : "the result of another incr or decr";
    }
    return entry->seen_flags == version->base ? NULL : "the flags of another write";
}

bool check_value(const struct history *history, uint32_t entry, struct verdict *verdict)
{
    const char *fault = fault_of_whole(history, entry);
    if (fault) {
        verdict_find(verdict, BREACH_WRONG_VALUE, finding_about(history, entry, entry),
                     "a read gave %s", fault);
        return false;
    }
    for (uint32_t id = history->entries.at[entry].seen; id; id = history->versions.at[id].parent) {
        if (!check_part(history, entry, history->versions.at[id].writer, verdict)) {
            return false;
        }
    }
    return true;
}

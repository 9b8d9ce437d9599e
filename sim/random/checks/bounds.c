/* Bounds on time, blame, descriptors and memory. docs/simulation.md states each formula. */
#include "checks/checks.h"
#include "history/query.h"

#include <string.h>

enum {
    LONGEST_BACK_OFF_S = 5,
    CALLS_TO_RETURN = 24,
    DESCRIPTORS_PER_CHANNEL = 3,
    DESCRIPTORS_PER_SERVER = 32,
    BYTES_PER_CLIENT = 1024 * 1024,
    BYTES_PER_CHANNEL = 256 * 1024,
    BYTES_PER_KEY = 1024,
    BYTES_FOR_SHARING = 4 * 1024 * 1024,
    COPIES_OF_A_BATCH = 4
};

void check_deadlines(const struct history *history, struct verdict *verdict)
{
    for (uint32_t id = 1; id <= history->calls.last; id++) {
        const struct call *call = &history->calls.at[id];
        const int64_t waited = time_of(call->ended) - time_of(call->began) - call->excused;
        /* poll() counts in whole milliseconds. */
        if (waited > call->deadline + MILLISECOND) {
            verdict_find(verdict, BREACH_DEADLINE,
                         finding_about(history, call->first_entry, call->first_entry),
                         "a call with a deadline of %.3f ms waited for %.3f ms",
                         in_ms(call->deadline), in_ms(waited));
        }
    }
}

static void check_move(const struct history *history, const struct note *note,
                       struct verdict *verdict)
{
    const struct scope so_far = {bit(note->server), note->client, {0, note->when.to}};
    if (!had_fault(history, so_far, MAY_MOVE | MAY_EJECT) && !history->terms.keeps_old_lists) {
        const struct finding finding = {
            .when = so_far.when, .key = NO_KEY, .servers = so_far.servers, .client = so_far.client};
        verdict_find(verdict, BREACH_FALSE_EJECTION, finding,
                     "s%u had no fault, but its address was given up: %s", note->server,
                     note->cause);
    }
}

void check_ejections(const struct history *history, struct verdict *verdict)
{
    for (uint32_t id = 1; id <= history->notes.last; id++) {
        const struct note *note = &history->notes.at[id];
        if (note->kind == NOTE_MOVED) {
            check_move(history, note, verdict);
        }
        if (note->kind != NOTE_EJECTED) {
            continue;
        }
        /* A client that is idle sees a fault late. */
        const int64_t age = 2 * (history->terms.timeout + history->accounts[note->client].pace);
        const struct span lately = {note->when.to - moments(age), note->when.to};
        const struct scope scope = {bit(note->server), note->client,
                                    with_pauses(history, note->client, lately)};
        /* A server that others have ejected gets less time, which a slow link may not leave it. */
        const bool is_hearsay = strstr(note->cause, "another client") != NULL;
        if (!had_fault(history, scope, is_hearsay ? MAY_FAIL : MAY_EJECT)) {
            const struct finding finding = {.when = scope.when,
                                            .key = NO_KEY,
                                            .servers = scope.servers,
                                            .client = scope.client};
            verdict_find(verdict, BREACH_FALSE_EJECTION, finding,
                         "s%u had no fault, but was ejected: %s", note->server, note->cause);
        }
    }
}

int64_t time_to_settle(const struct history *history, unsigned client)
{
    const struct terms *terms = &history->terms;
    const struct account *account = &history->accounts[client];
    /* The replies on a connection that was given up are read a buffer at a call. */
    const int64_t calls = CALLS_TO_RETURN + (int64_t)(account->most_unread / terms->window);
    return 2 * larger(terms->retry, LONGEST_BACK_OFF_S * SECOND) + fence_time(terms) +
           4 * terms->timeout + calls * account->pace;
}

static struct finding finding_at_end(const struct history *history, unsigned client,
                                     unsigned servers)
{
    return (struct finding){
        .when = {0, history->clock}, .key = NO_KEY, .servers = servers, .client = client};
}

static void check_return(const struct history *history, unsigned client, struct verdict *verdict)
{
    const struct account *account = &history->accounts[client];
    const int64_t allowed = time_to_settle(history, client);
    const struct finding finding = finding_at_end(history, client, bit(account->laggard));
    if (account->time_to_return > allowed) {
        verdict_find(verdict, BREACH_NO_RETURN, finding,
                     "s%u was still out %.0f ms after the last fault", account->laggard,
                     in_ms(allowed));
    } else if (account->time_to_clean > allowed) {
        verdict_find(verdict, BREACH_NO_RETURN, finding,
                     "s%u still had keys in its journal %.0f ms after all were back",
                     account->laggard, in_ms(allowed));
    }
}

static void check_descriptors(const struct history *history, unsigned client,
                              struct verdict *verdict)
{
    const struct account *account = &history->accounts[client];
    const size_t per_server = DESCRIPTORS_PER_CHANNEL * account->channels + DESCRIPTORS_PER_SERVER;
    size_t in_all = 0;
    for (unsigned server = 0; server < MOST_MACHINES; server++) {
        const size_t peak = account->peak_descriptors_to[server];
        /* A channel may be looking the server up for two connections. */
        in_all += peak + 2 * (size_t)account->channels;
        /* The peaks of two addresses are added up, though they may lie apart. */
        const size_t allowed =
            per_server * (history->terms.twinned & bit(server) ? MOST_ADDRESSES : 1);
        if (peak > allowed) {
            verdict_find(verdict, BREACH_DESCRIPTORS, finding_at_end(history, client, bit(server)),
                         "%zu descriptors led to s%u, and %zu may", peak, server, allowed);
        }
    }
    if (account->peak_descriptors > in_all || account->descriptors_left > 0) {
        verdict_find(verdict, BREACH_DESCRIPTORS, finding_at_end(history, client, EVERY),
                     "the client had %zu descriptors, and may have %zu; it left %zu open",
                     account->peak_descriptors, in_all, account->descriptors_left);
    }
}

static void check_memory(const struct history *history, unsigned client, struct verdict *verdict)
{
    const struct account *account = &history->accounts[client];
    const size_t allowed =
        BYTES_PER_CLIENT + (history->terms.journal_interval != 0 ? (size_t)BYTES_FOR_SHARING : 0) +
        (size_t)BYTES_PER_CHANNEL * account->channels +
        (size_t)BYTES_PER_KEY * history->terms.keys + COPIES_OF_A_BATCH * account->most_batch_bytes;
    if (account->peak_bytes > allowed || account->bytes_left > 0) {
        verdict_find(verdict, BREACH_MEMORY, finding_at_end(history, client, EVERY),
                     "the client had %zu bytes, and may have %zu; it left %zu allocated",
                     account->peak_bytes, allowed, account->bytes_left);
    }
}

void check_accounts(const struct history *history, struct verdict *verdict)
{
    for (unsigned client = 0; client < history->terms.clients; client++) {
        check_return(history, client, verdict);
        check_descriptors(history, client, verdict);
        check_memory(history, client, verdict);
    }
}

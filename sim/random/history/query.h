/* Questions about a history that several checks ask. */
#ifndef SIM_RANDOM_QUERY_H
#define SIM_RANDOM_QUERY_H

#include "history/history.h"

static inline struct key_state *state_of(const struct history *history, uint32_t key)
{
    return &history->keys[key == NO_KEY ? history->terms.keys : key];
}

static inline const struct call *call_of(const struct history *history, uint32_t entry)
{
    return &history->calls.at[history->entries.at[entry].call];
}

static inline struct span span_of(const struct call *call)
{
    return (struct span){call->began, call->ended};
}

static inline bool has_run_out(const struct call *call)
{
    return time_of(call->ended) - time_of(call->began) >= call->deadline;
}

enum deed deed_of(ringmc_op op);

/* Whether it is among its key's writes. A gat changes the lifetime. */
bool changes_item(const struct entry *entry);

/* Its caller was told that all earlier values of its key are outdated. */
bool has_outdated(const struct entry *entry);

bool is_never_sent_twice(const struct entry *entry);

/* A set, add, replace or cas; and those or an append, prepend, incr or decr. */
bool places_value(const struct visit *visit);
bool writes_value(const struct visit *visit);

/* They are of one batch or one channel, where the entries for a key keep their order. */
bool are_in_line(const struct history *history, uint32_t a, uint32_t b);

/* The first entry ended before the second began, or was ahead of it in line. */
bool precedes(const struct history *history, uint32_t first, uint32_t second);

/* Whether `entry` wrote `version` or one of its ancestors. */
bool is_part_of(const struct history *history, uint32_t entry, uint32_t version);

/* Of some servers and one client, at some time. */
struct scope {
    unsigned servers;
    unsigned client;
    struct span when;
};

/* The span, begun earlier by the length of the client's pauses in it or just before. */
struct span with_pauses(const struct history *history, unsigned client, struct span when);

/* Whether a fault with one of `traits` touched it. */
bool had_fault(const struct history *history, struct scope scope, unsigned traits);

/* `kinds` has a bit for each enum note_kind. */
bool had_note(const struct history *history, struct scope scope, unsigned kinds);

/* Whether the journal is shared and was in use then, so that any server may matter to any call. */
bool was_sharing(const struct history *history, struct span when);

/* Those of its servers that were, or may have been, ejected at some moment. */
unsigned servers_out(const struct history *history, struct scope scope);

/* The beginning of the client's last note of this kind and server that was told before `at`. */
moment last_note(const struct history *history, unsigned client, enum note_kind kind,
                 unsigned servers, moment at);

/* Where the key belongs under any list, or its `previous`, that was in force at some moment. */
unsigned homes_of(const struct history *history, unsigned client, uint32_t key, struct span when);

/* How many lists the client may have had. */
unsigned count_lists(const struct history *history, unsigned client, struct span when);

#endif

/* What the checks make of a history. */
#ifndef SIM_RANDOM_VERDICT_H
#define SIM_RANDOM_VERDICT_H

#include "history/history.h"

enum breach {
    BREACH_CRASH, /* the world gave up: a spin, a deadlock or a misused descriptor */
    BREACH_WRONG_VALUE,
    BREACH_STALE_VALUE,
    BREACH_ORDER,
    BREACH_APPLIED_TWICE,
    BREACH_UNCLEAN_RETURN,
    BREACH_DEADLINE,
    BREACH_FALSE_EJECTION,
    BREACH_NO_RETURN,
    BREACH_DESCRIPTORS,
    BREACH_MEMORY,
    BREACH_LOST_HIT,
    BREACH_NEEDLESS_FAILURE,
    BREACH_KINDS
};

/* The exceptions to "no stale value" and to the order, as docs/failure.md lists them. */
enum exception {
    EXCEPTION_OTHER_CLIENT,
    EXCEPTION_OVERFLOW,
    EXCEPTION_HELD_WRITE,
    EXCEPTION_ABANDONED_WRITE,
    EXCEPTION_OVERTAKEN_COPY,
    EXCEPTION_REFUSED_DELETE, /* only to what a readmitted server may hold */
    EXCEPTION_RESEND,
    EXCEPTION_KINDS
};

/* The first breach of a kind, and what a trace of it should show. */
struct finding {
    bool is_made;
    struct span when;
    uint32_t key;
    unsigned servers;
    unsigned client;
    uint32_t entries[3];
    char text[256];
};

struct verdict {
    struct finding findings[BREACH_KINDS];
    uint64_t exceptions[EXCEPTION_KINDS];
    uint64_t checked_hits;
    uint64_t checked_holdings;
    uint64_t explained_misses; /* of a key that was stored and not deleted */
    uint64_t explained_failures;
};

const char *breach_name(enum breach breach);
const char *exception_name(enum exception exception);

/* The first kind that was found, or BREACH_KINDS. */
enum breach verdict_breach(const struct verdict *verdict);

void verdict_find(struct verdict *verdict, enum breach breach, struct finding finding,
                  const char *format, ...) __attribute__((format(printf, 4, 5)));

/* A finding about an entry, which shows all from the beginning of the entry `since`. */
struct finding finding_about(const struct history *history, uint32_t entry, uint32_t since);

#endif

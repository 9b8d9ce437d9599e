#include "checks/verdict.h"

#include "history/query.h"

#include <stdarg.h>
#include <stdio.h>

const char *breach_name(enum breach breach)
{
    static const char *const names[BREACH_KINDS] = {
        [BREACH_CRASH] = "crash",
        [BREACH_WRONG_VALUE] = "wrong-value",
        [BREACH_STALE_VALUE] = "stale-value",
        [BREACH_ORDER] = "order",
        [BREACH_APPLIED_TWICE] = "applied-twice",
        [BREACH_UNCLEAN_RETURN] = "unclean-return",
        [BREACH_DEADLINE] = "deadline",
        [BREACH_FALSE_EJECTION] = "false-ejection",
        [BREACH_NO_RETURN] = "no-return",
        [BREACH_DESCRIPTORS] = "descriptors",
        [BREACH_MEMORY] = "memory",
        [BREACH_LOST_HIT] = "lost-hit",
        [BREACH_NEEDLESS_FAILURE] = "needless-failure",
    };
    return names[breach];
}

const char *exception_name(enum exception exception)
{
    static const char *const names[EXCEPTION_KINDS] = {
        [EXCEPTION_OTHER_CLIENT] = "other-client",
        [EXCEPTION_OVERFLOW] = "overflow",
        [EXCEPTION_HELD_WRITE] = "held-write",
        [EXCEPTION_ABANDONED_WRITE] = "abandoned-write",
        [EXCEPTION_OVERTAKEN_COPY] = "overtaken-copy",
        [EXCEPTION_REFUSED_DELETE] = "refused-delete",
        [EXCEPTION_RESEND] = "resend",
    };
    return names[exception];
}

enum breach verdict_breach(const struct verdict *verdict)
{
    enum breach breach = 0;
    while (breach < BREACH_KINDS && !verdict->findings[breach].is_made) {
        breach++;
    }
    return breach;
}

void verdict_find(struct verdict *verdict, enum breach breach, struct finding finding,
                  const char *format, ...)
{
    if (verdict->findings[breach].is_made) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(finding.text, sizeof finding.text, format, arguments);
    va_end(arguments);
    finding.is_made = true;
    verdict->findings[breach] = finding;
}

struct finding finding_about(const struct history *history, uint32_t entry, uint32_t since)
{
    const struct call *call = call_of(history, entry);
    return (struct finding){
        .when = {smaller(call_of(history, since)->began, call->began), call->ended},
        .key = history->entries.at[entry].key,
        .servers = EVERY,
        .client = call->client,
        .entries = {entry, since},
    };
}

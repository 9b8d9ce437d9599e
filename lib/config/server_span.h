/* A borrowed piece of a server list. Nothing here depends on the locale. */
#ifndef RINGMC_CONFIG_SERVER_SPAN_H
#define RINGMC_CONFIG_SERVER_SPAN_H

#include <stdbool.h>
#include <string.h>

struct ringmc_span {
    const char *start;
    const char *end;
};

static inline bool ringmc_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline int ringmc_lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static inline bool ringmc_is_alnum(char c)
{
    return ringmc_is_digit(c) || (ringmc_lower(c) >= 'a' && ringmc_lower(c) <= 'z');
}

static inline bool ringmc_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

static inline size_t ringmc_span_length(struct ringmc_span span)
{
    return (size_t)(span.end - span.start);
}

/* The first `c`, or the end. */
static inline const char *ringmc_span_find(struct ringmc_span span, char c)
{
    const char *found = memchr(span.start, c, ringmc_span_length(span));
    return found ? found : span.end;
}

static inline bool ringmc_span_has(struct ringmc_span span, const char *part)
{
    return memmem(span.start, ringmc_span_length(span), part, strlen(part)) != NULL;
}

/* What follows the last `c`, or all of it. */
static inline struct ringmc_span ringmc_span_after_last(struct ringmc_span span, char c)
{
    const char *start = span.end;
    while (start > span.start && start[-1] != c) {
        start--;
    }
    return (struct ringmc_span){start, span.end};
}

/* Take what comes before the first `c`, and drop both from `span`. */
static inline struct ringmc_span ringmc_span_cut(struct ringmc_span *span, char c)
{
    const struct ringmc_span head = {span->start, ringmc_span_find(*span, c)};
    span->start = head.end < span->end ? head.end + 1 : span->end;
    return head;
}

/* Drop `prefix` if it is there, in either case. */
static inline bool ringmc_span_skip(struct ringmc_span *span, const char *prefix)
{
    const char *at = span->start;
    for (; *prefix != '\0'; prefix++, at++) {
        if (at == span->end || ringmc_lower(*at) != ringmc_lower(*prefix)) {
            return false;
        }
    }
    span->start = at;
    return true;
}

static inline bool ringmc_span_starts(struct ringmc_span span, const char *prefix)
{
    return ringmc_span_skip(&span, prefix);
}

static inline bool ringmc_span_is(struct ringmc_span span, const char *word)
{
    return ringmc_span_skip(&span, word) && span.start == span.end;
}

static inline bool ringmc_span_is_number(struct ringmc_span span)
{
    const char *at = span.start;
    while (at < span.end && ringmc_is_digit(*at)) {
        at++;
    }
    return at == span.end && at > span.start;
}

#endif

#include "chaos/timeline.h"

#include "support/wait.h"

#include <check.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void timeline_init(struct timeline *timeline, uint64_t seed, const char *scenario)
{
    *timeline = (struct timeline){.seed = seed, .scenario = scenario, .start_ms = now_ms()};
    pthread_mutex_init(&timeline->lock, NULL);
}

void timeline_destroy(struct timeline *timeline)
{
    pthread_mutex_destroy(&timeline->lock);
}

int64_t timeline_ms(const struct timeline *timeline)
{
    return now_ms() - timeline->start_ms;
}

void timeline_note(struct timeline *timeline, const char *format, ...)
{
    char text[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    pthread_mutex_lock(&timeline->lock);
    snprintf(timeline->lines[timeline->count++ % TIMELINE_LINES], sizeof timeline->lines[0],
             "%6" PRId64 " ms  %s", timeline_ms(timeline), text);
    pthread_mutex_unlock(&timeline->lock);
}

void timeline_fail(struct timeline *timeline, const char *complaint, const char *detail)
{
    /* Never released, so that the reports of two threads do not mix. */
    pthread_mutex_lock(&timeline->lock);
    fputs("The last faults and events:\n", stderr);
    const size_t first = timeline->count > TIMELINE_LINES ? timeline->count - TIMELINE_LINES : 0;
    for (size_t i = first; i < timeline->count; i++) {
        fprintf(stderr, "%s\n", timeline->lines[i % TIMELINE_LINES]);
    }
    fputs(detail, stderr);
    ck_abort_msg("%s (%s; again with RINGMC_CHAOS_SEED=%" PRIu64 ")", complaint, timeline->scenario,
                 timeline->seed);
}

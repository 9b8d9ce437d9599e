/* The latest faults and client events of a round, for the report of a failure. For any thread. */
#ifndef INTEGRATION_CHAOS_TIMELINE_H
#define INTEGRATION_CHAOS_TIMELINE_H

#include <pthread.h>
#include <stdint.h>

enum {
    TIMELINE_LINES = 60
};

struct timeline {
    uint64_t seed;
    const char *scenario;
    int64_t start_ms;
    pthread_mutex_t lock;
    size_t count;
    char lines[TIMELINE_LINES][160];
};

void timeline_init(struct timeline *timeline, uint64_t seed, const char *scenario);
void timeline_destroy(struct timeline *timeline);

/* Since the round began. */
int64_t timeline_ms(const struct timeline *timeline);

__attribute__((format(printf, 2, 3))) void timeline_note(struct timeline *timeline,
                                                         const char *format, ...);

/* Print the timeline, then `detail`, and fail the test with the seed and `complaint`. */
void timeline_fail(struct timeline *timeline, const char *complaint, const char *detail);

#endif

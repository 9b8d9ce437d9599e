/* Many callers that fetch one key at once. */
#ifndef SIM_SCENES_THRONG_H
#define SIM_SCENES_THRONG_H

#include "scenes/fetching.h"

enum {
    MOST_CALLERS = 40
};

struct gathering {
    const char *list;
    const char *options;
    size_t processes;
    size_t threads;
    int64_t interval; /* between one's start and the next's */
    int64_t stays_for;
};

/* None begins before this fiber next waits. */
void gather(struct gathering gathering);

/* Wait for them all. Returns how many got `result`. */
size_t count_given(const char *result);

int64_t longest_fetch(void);

#endif

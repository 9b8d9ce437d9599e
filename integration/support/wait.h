/* Time, and waiting for a condition instead of racing it. */
#ifndef INTEGRATION_SUPPORT_WAIT_H
#define INTEGRATION_SUPPORT_WAIT_H

#include <stdint.h>

/* How long any helper waits before it fails the test. It only ends what has hung. */
enum {
    PATIENCE_MS = 60000,
    LONG_PATIENCE_MS = 300000 /* for work that takes seconds on an idle machine */
};

/* Evaluate `condition` every few milliseconds until it holds. */
#define wait_until(condition)                                                                      \
    for (const int64_t wait_start_ms = now_ms(); !(condition);)                                    \
    keep_waiting(wait_start_ms, #condition, __FILE__, __LINE__)

void keep_waiting(int64_t start_ms, const char *condition, const char *file, int line);

/* A monotonic clock. */
int64_t now_ms(void);

/* Signals do not shorten it. */
void sleep_ms(int64_t duration_ms);

#endif

#include "support/wait.h"

#include <check.h>
#include <poll.h>
#include <time.h>

void keep_waiting(int64_t start_ms, const char *condition, const char *file, int line)
{
    if (now_ms() - start_ms > PATIENCE_MS) {
        ck_abort_msg("%s:%d: waited in vain for %s", file, line, condition);
    }
    sleep_ms(2);
}

int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void sleep_ms(int64_t duration_ms)
{
    const int64_t end_ms = now_ms() + duration_ms;
    for (int64_t left_ms = duration_ms; left_ms > 0; left_ms = end_ms - now_ms()) {
        poll(NULL, 0, (int)left_ms);
    }
}

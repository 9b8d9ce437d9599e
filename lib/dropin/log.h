/* Where events and bad settings are reported. */
#ifndef DROPIN_LOG_H
#define DROPIN_LOG_H

#include <ringmc/event.h>

/* `target` is "stderr", "syslog" or a file's path. False, with the cause, if it cannot be used. */
bool log_check(const char *target, ringmc_error *error);

/* One line, which must be free of control codes. */
void log_line(const char *target, const char *line);

/* A ringmc_event_fn, whose data is the target. */
void log_event(void *target, ringmc_event event, const char *server, const char *cause);

#endif

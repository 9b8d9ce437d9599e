#include "log.h"

#include "message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

enum {
    LINE_ROOM = 1024
};

/* For each line, so that the file can be rotated and a daemon can close its descriptors. */
static int open_file(const char *path)
{
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0644);
}

bool log_check(const char *target, ringmc_error *error)
{
    if (strcmp(target, "stderr") == 0 || strcmp(target, "syslog") == 0) {
        return true;
    }
    if (target[0] != '/') {
        message_print(error, "log: give stderr, syslog or a path that starts with '/'");
        return false;
    }
    const int fd = open_file(target);
    if (fd < 0) {
        message_print(error, "log: cannot write %.300s: %s", target, strerror(errno));
        return false;
    }
    (void)close(fd);
    return true;
}

/* In one write, as many processes may share the file. */
static void write_stamped(int fd, const char *line)
{
    struct timespec now = {0};
    struct tm parts = {0};
    char stamp[32] = "";
    char text[LINE_ROOM + 80];
    (void)clock_gettime(CLOCK_REALTIME, &now);
    (void)gmtime_r(&now.tv_sec, &parts);
    (void)strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", &parts);
    const int length = snprintf(text, sizeof text, "%s.%03ldZ ringmc[%ld]: %.*s\n", stamp,
                                now.tv_nsec / 1000000, (long)getpid(), LINE_ROOM, line);
    while (write(fd, text, (size_t)length) < 0 && errno == EINTR) {
    }
}

void log_line(const char *target, const char *line)
{
    if (strcmp(target, "syslog") == 0) {
        syslog(LOG_WARNING, "ringmc: %s", line);
        return;
    }
    const int fd = target[0] == '/' ? open_file(target) : -1;
    write_stamped(fd >= 0 ? fd : STDERR_FILENO, line);
    if (fd >= 0) {
        (void)close(fd);
    }
}

void log_event(void *target, ringmc_event event, const char *server, const char *cause)
{
    char line[LINE_ROOM];
    (void)snprintf(line, sizeof line, "%s%s%s%s%s", server, *server ? " " : "",
                   ringmc_event_text(event), *cause ? ": " : "", cause);
    log_line(target, line);
}

#include "progress.h"

#include "escape.h"
#include "terminal.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static const double pause_s = 0.2;

static double drawn_at_s;
static atomic_bool is_shown;

void progress_show(const char *format, ...)
{
    const double now = now_s();
    if (now - drawn_at_s < pause_s) {
        return;
    }
    const bool has_just_begun = drawn_at_s == 0;
    drawn_at_s = now;
    if (has_just_begun || !terminal_moves_cursor(STDERR_FILENO)) {
        return;
    }
    char line[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);

    /* A line that wrapped could not be drawn over. In ASCII, its length is its width. */
    char *text = escape_copy(bytes_of(line), ESCAPE_MESSAGE, true);
    (void)fprintf(stderr, "\r%.*s\x1b[K", (int)terminal_size(STDERR_FILENO).columns - 1, text);
    (void)fflush(stderr);
    free(text);
    is_shown = true;
}

void progress_clear(void)
{
    if (atomic_exchange(&is_shown, false)) {
        (void)fputs("\r\x1b[K", stderr);
        (void)fflush(stderr);
    }
}

#include "input.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SMALLEST_READ = 65536
};

static void make_room(struct input *input)
{
    if (input->start > 0) {
        input->end -= input->start;
        memmove(input->buffer, input->buffer + input->start, input->end);
        input->start = 0;
    }
    if (input->capacity - input->end < SMALLEST_READ) {
        const size_t wanted = input->end < input->limit / 2 ? input->end * 2 : input->limit + 1;
        input->capacity = wanted + SMALLEST_READ;
        input->buffer = must_have(realloc(input->buffer, input->capacity));
    }
}

static bool is_ready(int wait_ms)
{
    struct pollfd watch = {.fd = STDIN_FILENO, .events = POLLIN};
    return poll(&watch, 1, wait_ms) > 0;
}

static void read_more(struct input *input)
{
    make_room(input);
    const ssize_t got =
        read(STDIN_FILENO, input->buffer + input->end, input->capacity - input->end);
    if (got >= 0) {
        input->end += (size_t)got;
        input->ended = got == 0;
    } else if (errno == EAGAIN) {
        (void)is_ready(-1); /* the parent left it non-blocking */
    } else if (errno != EINTR) {
        input->failed = !fail(&input->error, "cannot read standard input: %s", strerror(errno));
    }
}

/* The LF that ends the next line, looked for past its first `skipped` bytes. */
static const char *find_line_end(const struct input *input, size_t skipped)
{
    const size_t from = input->start + skipped;
    return from < input->end ? memchr(input->buffer + from, '\n', input->end - from) : NULL;
}

/* Editors on Windows start a file with a byte-order mark. */
static char *pass_mark(struct input *input, char *line, size_t *length)
{
    if (*length >= 3 && memcmp(line, "\xef\xbb\xbf", 3) == 0) {
        *length -= 3;
        return line + 3;
    }
    if (*length >= 2 && (memcmp(line, "\xff\xfe", 2) == 0 || memcmp(line, "\xfe\xff", 2) == 0)) {
        input->failed = !fail(&input->error, "standard input is UTF-16; convert it to UTF-8");
        return NULL;
    }
    return line;
}

char *input_line(struct input *input, size_t *length)
{
    const char *line_end = find_line_end(input, 0);
    while (!line_end && !input->ended && !input->failed &&
           input->end - input->start <= input->limit) {
        const size_t searched = input->end - input->start;
        read_more(input);
        line_end = find_line_end(input, searched);
    }
    if (input->failed || input->start == input->end) {
        return NULL;
    }
    char *line = input->buffer + input->start;
    *length = line_end ? (size_t)(line_end - line) : input->end - input->start;
    input->start += *length + (line_end != NULL);
    input->line_number++;
    if (*length > input->limit) {
        input->failed = !fail(&input->error, "line %zu is longer than %zu bytes",
                              input->line_number, input->limit);
        return NULL;
    }
    *length -= *length > 0 && line[*length - 1] == '\r';
    return input->line_number == 1 ? pass_mark(input, line, length) : line;
}

bool input_would_wait(const struct input *input)
{
    return !input->ended && !find_line_end(input, 0) && !is_ready(0);
}

bool input_all(struct input *input, struct bytes *all)
{
    while (!input->ended && !input->failed && input->end <= input->limit) {
        read_more(input);
    }
    if (input->end > input->limit) {
        input->failed =
            !fail(&input->error, "the value is too large: --max-value is %zu bytes", input->limit);
    }
    *all = (struct bytes){input->buffer, input->end};
    return !input->failed;
}

void input_release(struct input *input)
{
    free(input->buffer);
}

bool input_is_terminal(void)
{
    return isatty(STDIN_FILENO) == 1;
}

/* Standard input, as lines or whole, in bounded memory. */
#ifndef TOOL_INPUT_H
#define TOOL_INPUT_H

#include "tool.h"

/* Start with `{.limit = ...}`. */
struct input {
    size_t limit; /* the most bytes in a line, or in the whole */
    size_t line_number;
    bool failed; /* then `error` says why, and nothing more is read */
    ringmc_error error;

    char *buffer;
    size_t capacity;
    size_t start; /* of what is not yet handed out */
    size_t end;
    bool ended;
};

/*
 * The next line without its LF or CRLF. The caller may change it, and it lasts until the next call.
 * NULL at the end or on a failure.
 */
char *input_line(struct input *input, size_t *length);

/* Whether input_line() would have to wait. */
bool input_would_wait(const struct input *input);

/* All of it, untouched. */
bool input_all(struct input *input, struct bytes *all);

void input_release(struct input *input);

bool input_is_terminal(void);

#endif

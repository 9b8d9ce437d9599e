/* What the terminal behind a descriptor can do. */
#ifndef TOOL_TERMINAL_H
#define TOOL_TERMINAL_H

#include "tool.h"

/* Whether it is a terminal, and not a dumb one. */
bool terminal_moves_cursor(int fd);

/* The same, and NO_COLOR is unset or empty. */
bool terminal_takes_colour(int fd);

struct terminal_size {
    size_t columns;
    size_t rows;
};

/* 80 by 24 if it does not say. */
struct terminal_size terminal_size(int fd);

#endif

/* Splitting a line of the shell into words. */
#ifndef TOOL_WORDS_H
#define TOOL_WORDS_H

#include "tool.h"

/* All zeros is empty. Release it with free(words.list). */
struct words {
    struct bytes *list;
    size_t count;
    size_t capacity;
};

/*
 * Blanks split words, and a word is taken as it is, unless it starts with a quote. '...' holds any
 * text; "..." also reads the escapes that the tool prints, and \". A line that starts with '#' has
 * no words. The words lie in `line`, which is rewritten.
 */
bool words_split(struct words *words, char *line, size_t length, ringmc_error *error);

#endif

/* Splitting a server list into words, past comments and the punctuation of JSON and YAML. */
#ifndef RINGMC_CONFIG_SERVER_WORDS_H
#define RINGMC_CONFIG_SERVER_WORDS_H

#include "config/server_span.h"

/* What lies between a word and the one before it. */
enum ringmc_gap {
    RINGMC_GAP_TAB,       /* one tab and nothing else */
    RINGMC_GAP_BLANKS,    /* other blanks: the word may still belong to the same entry */
    RINGMC_GAP_SEPARATOR, /* a comma, semicolon, quote or bracket */
    RINGMC_GAP_LINE
};

enum ringmc_brackets {
    RINGMC_BRACKETS_NONE,
    RINGMC_BRACKETS_OPEN,
    RINGMC_BRACKETS_CLOSED
};

struct ringmc_words {
    struct ringmc_span word; /* the current one; empty at the end and after a fault */
    enum ringmc_gap gap;
    size_t line;
    const char *fault; /* why the text cannot be split further, or NULL */

    struct ringmc_span rest;
    char quote; /* the one that is open, or NUL */
    enum ringmc_brackets brackets;
    bool started; /* a word has been read */
};

/* Stand on the first word of `text`. */
void ringmc_words_start(struct ringmc_words *words, struct ringmc_span text);

void ringmc_words_next(struct ringmc_words *words);

#endif

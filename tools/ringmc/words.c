#include "words.h"

#include <ctype.h>
#include <stdlib.h>

struct cursor {
    char *at;
    const char *end;
};

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* What follows a backslash. */
static bool read_escape(struct cursor *cursor, char *byte)
{
    static const char letters[] = "tnr\\\"";
    static const char meanings[] = "\t\n\r\\\"";
    const char *at = cursor->at;
    const char *letter = at < cursor->end ? memchr(letters, *at, sizeof letters - 1) : NULL;
    if (letter) {
        *byte = meanings[letter - letters];
        cursor->at++;
        return true;
    }
    if (cursor->end - at < 3 || at[0] != 'x' || !isxdigit((unsigned char)at[1]) ||
        !isxdigit((unsigned char)at[2])) {
        return false;
    }
    *byte = (char)strtol((const char[]){at[1], at[2], '\0'}, NULL, 16);
    cursor->at += 3;
    return true;
}

static bool read_quoted(struct cursor *cursor, struct bytes *word, ringmc_error *error)
{
    char *text = cursor->at;
    const char quote = *cursor->at++;
    while (cursor->at < cursor->end && *cursor->at != quote) {
        char byte = *cursor->at++;
        if (byte == '\\' && quote == '"' && !read_escape(cursor, &byte)) {
            return fail(error,
                        "after a backslash comes t, n, r, xNN, a quote or another backslash");
        }
        text[word->length++] = byte;
    }
    if (cursor->at == cursor->end) {
        return fail(error, "a quote is not closed");
    }
    cursor->at++;
    return cursor->at == cursor->end || is_blank(*cursor->at) ||
           fail(error, "a blank must follow a closing quote");
}

static bool read_word(struct cursor *cursor, struct bytes *word, ringmc_error *error)
{
    *word = (struct bytes){cursor->at, 0};
    if (*cursor->at == '"' || *cursor->at == '\'') {
        return read_quoted(cursor, word, error);
    }
    for (; cursor->at < cursor->end && !is_blank(*cursor->at); cursor->at++) {
        word->length++;
    }
    return true;
}

static struct bytes *add_word(struct words *words)
{
    if (words->count == words->capacity) {
        words->capacity = words->capacity * 2 + 8;
        words->list = must_have(reallocarray(words->list, words->capacity, sizeof *words->list));
    }
    return &words->list[words->count++];
}

bool words_split(struct words *words, char *line, size_t length, ringmc_error *error)
{
    struct cursor cursor = {.end = line + length};
    words->count = 0;
    for (cursor.at = line; cursor.at < cursor.end;) {
        if (is_blank(*cursor.at)) {
            cursor.at++;
        } else if (*cursor.at == '#' && words->count == 0) {
            break;
        } else if (!read_word(&cursor, add_word(words), error)) {
            return false;
        }
    }
    return true;
}

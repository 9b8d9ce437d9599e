#include "config/server_words.h"

#include "config/server_address.h"

static const char unclosed_quote[] = "a quote is not closed";

/* Pasted text has no-break and zero-width spaces, and joined files have byte-order marks. */
static bool skip_blank(struct ringmc_span *text)
{
    return ringmc_span_skip(text, " ") || ringmc_span_skip(text, "\t") ||
           ringmc_span_skip(text, "\xc2\xa0") || ringmc_span_skip(text, "\xe2\x80\xaf") ||
           ringmc_span_skip(text, "\xe2\x80\x8b") || ringmc_span_skip(text, "\xef\xbb\xbf");
}

static bool at_word_end(struct ringmc_span text)
{
    return text.start == text.end || ringmc_is_one_of(*text.start, ",;\r\n\"']") ||
           skip_blank(&text);
}

static void skip_to_line_end(struct ringmc_span *text)
{
    while (text->start < text->end && *text->start != '\n' && *text->start != '\r') {
        text->start++;
    }
}

/* Whether the '[' that `text` starts with belongs to an address and not to a list. */
static bool opens_address(struct ringmc_span text)
{
    const char *inside = ++text.start;
    while (!at_word_end(text) && *text.start != '[') {
        text.start++;
    }
    return ringmc_span_starts(text, "]:") ||
           (ringmc_span_starts(text, "]") &&
            ringmc_is_ipv6((struct ringmc_span){inside, text.start}));
}

static void pass_quote(struct ringmc_words *words)
{
    const char quote = *words->rest.start++;
    if (words->quote == '\0') {
        words->quote = quote;
    } else if (words->quote == quote && at_word_end(words->rest)) {
        words->quote = '\0';
    } else {
        words->fault = "a quote stands in the middle of an entry";
    }
}

static void pass_closing_bracket(struct ringmc_words *words)
{
    words->rest.start++;
    if (words->brackets != RINGMC_BRACKETS_OPEN || words->quote != '\0') {
        words->fault = "a ']' has no '['";
    }
    words->brackets = RINGMC_BRACKETS_CLOSED;
}

static bool pass_separator(struct ringmc_words *words)
{
    const char c = *words->rest.start;
    if (c == '"' || c == '\'') {
        pass_quote(words);
    } else if (c == ']') {
        pass_closing_bracket(words);
    } else if (c == '[' && !words->started && words->brackets == RINGMC_BRACKETS_NONE &&
               words->quote == '\0' && !opens_address(words->rest)) {
        words->brackets = RINGMC_BRACKETS_OPEN;
        words->rest.start++;
    } else if (c == ',' || c == ';') {
        words->rest.start++;
    } else {
        return false;
    }
    return true;
}

static bool pass_line_end(struct ringmc_words *words)
{
    if (!ringmc_span_skip(&words->rest, "\r\n") && !ringmc_span_skip(&words->rest, "\n") &&
        !ringmc_span_skip(&words->rest, "\r")) {
        return false;
    }
    if (words->quote != '\0') {
        words->fault = unclosed_quote;
    } else {
        words->line++;
    }
    return true;
}

/* What only the start of a line can hold: YAML's dashes, or an INI file's comment. */
static bool pass_line_start(struct ringmc_words *words)
{
    struct ringmc_span after = words->rest;
    if (ringmc_span_skip(&after, "---") ? at_word_end(after)
                                        : ringmc_span_skip(&after, "-") && skip_blank(&after)) {
        words->rest = after;
        return true;
    }
    after = words->rest;
    if (ringmc_span_skip(&after, ";")) {
        while (skip_blank(&after) || ringmc_span_skip(&after, ";")) {
        }
        if (!at_word_end(after)) {
            words->fault = "a line starts with ';'; a comment starts with '#'";
            return true;
        }
    }
    return false;
}

static void pass_gap(struct ringmc_words *words)
{
    const char *start = words->rest.start;
    bool line_start = !words->started;
    words->gap = line_start ? RINGMC_GAP_LINE : RINGMC_GAP_BLANKS;
    while (words->rest.start < words->rest.end && !words->fault) {
        if (skip_blank(&words->rest) || (line_start && pass_line_start(words))) {
            continue;
        }
        if (*words->rest.start == '#' && words->quote == '\0') {
            skip_to_line_end(&words->rest);
        } else if (pass_line_end(words)) {
            words->gap = RINGMC_GAP_LINE;
            line_start = true;
        } else if (pass_separator(words)) {
            words->gap = words->gap == RINGMC_GAP_LINE ? RINGMC_GAP_LINE : RINGMC_GAP_SEPARATOR;
            line_start = false;
        } else {
            break;
        }
    }
    if (words->gap == RINGMC_GAP_BLANKS && words->rest.start == start + 1 && *start == '\t') {
        words->gap = RINGMC_GAP_TAB;
    }
}

/* A word keeps the brackets that it opens, and the quotes of --SOCKET="...". */
static void pass_word(struct ringmc_words *words)
{
    struct ringmc_span *rest = &words->rest;
    if (ringmc_span_skip(rest, "--SOCKET=\"")) {
        while (rest->start < rest->end && !ringmc_is_one_of(*rest->start, "\"\r\n")) {
            rest->start++;
        }
        (void)ringmc_span_skip(rest, "\"");
    }
    for (bool in_brackets = false; rest->start < rest->end; rest->start++) {
        const char c = *rest->start;
        const bool stray_quote = (c == '"' || c == '\'') && c != words->quote;
        if (c == '[' || (c == ']' && in_brackets)) {
            in_brackets = c == '[';
        } else if (at_word_end(*rest) && !stray_quote) {
            return;
        }
    }
}

static const char *fault_at_end(const struct ringmc_words *words)
{
    if (words->quote != '\0') {
        return unclosed_quote;
    }
    return words->brackets == RINGMC_BRACKETS_OPEN ? "a '[' is not closed" : NULL;
}

void ringmc_words_next(struct ringmc_words *words)
{
    pass_gap(words);
    words->word.start = words->rest.start;
    if (!words->fault) {
        if (words->rest.start == words->rest.end) {
            words->fault = fault_at_end(words);
        } else if (words->brackets == RINGMC_BRACKETS_CLOSED) {
            words->fault = "the list goes on after its closing ']'";
        } else {
            pass_word(words);
        }
    }
    words->word.end = words->rest.start;
    words->started = true;
}

void ringmc_words_start(struct ringmc_words *words, struct ringmc_span text)
{
    *words = (struct ringmc_words){.rest = text, .line = 1};
    ringmc_words_next(words);
}

#include "config/server_grammar.h"

#include "base/error.h"

enum {
    LONGEST_QUOTATION = 64
};

/* From the current word up to its line's end or comment. */
static struct ringmc_span rest_of_line(const struct ringmc_words *words)
{
    struct ringmc_span rest = {words->word.end, words->rest.end};
    while (rest.start < rest.end && !ringmc_is_one_of(*rest.start, "\r\n") &&
           !ringmc_span_starts(rest, " # ") && !ringmc_span_starts(rest, "\t# ")) {
        rest.start++;
    }
    return (struct ringmc_span){words->word.start, rest.start};
}

/* "redis://" of "redis://...", or nothing. */
static struct ringmc_span scheme_of(struct ringmc_span word)
{
    struct ringmc_span rest = word;
    while (rest.start < rest.end && ringmc_is_alnum(*rest.start)) {
        rest.start++;
    }
    return (struct ringmc_span){word.start,
                                ringmc_span_skip(&rest, "://") ? rest.start : word.start};
}

/*
 * Causes never quote the list, so only the word shown here could give a password away. One may
 * hold separators, so an '@' anywhere further on the line hides the word. A query is never shown.
 */
static ringmc_status refuse(const struct ringmc_words *words, size_t number, const char *cause,
                            ringmc_error *error)
{
    struct ringmc_span shown = words->word;
    if (ringmc_span_has(rest_of_line(words), "@")) {
        shown = scheme_of(shown);
        if (ringmc_span_starts(shown, "memcache") || ringmc_span_starts(shown, "tcp")) {
            cause = ringmc_login_refused;
        }
    }
    shown.end = ringmc_span_find(shown, '?');
    if (ringmc_span_length(shown) > LONGEST_QUOTATION) {
        shown.end = shown.start + LONGEST_QUOTATION;
    }
    return RINGMC_FAIL(error, RINGMC_EINVAL, "line %zu, entry %zu, '%.*s%s': %s", words->line,
                       number, (int)ringmc_span_length(shown), shown.start,
                       shown.end < words->word.end ? "..." : "", cause);
}

static bool entry_goes_on(const struct ringmc_words *words)
{
    return words->word.start < words->word.end && words->gap <= RINGMC_GAP_BLANKS;
}

/* Digits, or a try at a weight such as -1 or 1.5, which no host could be. */
static bool is_meant_as_weight(struct ringmc_span word)
{
    (void)(ringmc_span_skip(&word, "-") || ringmc_span_skip(&word, "+"));
    return ringmc_span_is_number(ringmc_span_cut(&word, '.')) &&
           (word.start == word.end || ringmc_span_is_number(word));
}

/* "Host,Port" or "Server Weight" above a table would otherwise pass for two hosts. */
static bool is_heading(const struct ringmc_words *words)
{
    return words->gap != RINGMC_GAP_LINE &&
           (ringmc_span_is(words->word, "port") || ringmc_span_is(words->word, "weight"));
}

static bool is_letters(struct ringmc_span word)
{
    while (word.start < word.end && ringmc_is_alnum(*word.start) && !ringmc_is_digit(*word.start)) {
        word.start++;
    }
    return word.start == word.end;
}

/* So would "Cache servers", alone on the first of several lines. */
static bool is_title(struct ringmc_words words)
{
    size_t count = 0;
    if (*words.word.start < 'A' || *words.word.start > 'Z') {
        return false;
    }
    do {
        if (!is_letters(words.word)) {
            return false;
        }
        count++;
        ringmc_words_next(&words);
    } while (entry_goes_on(&words));
    return count > 1 && words.gap == RINGMC_GAP_LINE && words.word.start < words.word.end;
}

static bool ends_line(const struct ringmc_words *words)
{
    struct ringmc_words ahead = *words;
    ringmc_words_next(&ahead);
    return ahead.gap == RINGMC_GAP_LINE || ahead.word.start == ahead.word.end;
}

/* "servers:", or a key above it. */
static bool is_twemproxy_key(const struct ringmc_words *words)
{
    return words->word.end[-1] == ':' && !ringmc_is_ipv6(words->word) &&
           ringmc_span_has((struct ringmc_span){words->word.start, words->rest.end}, "servers:");
}

/* Why the text here was probably not meant as a server, or NULL. */
static const char *misreading(const struct ringmc_words *words, size_t number)
{
    if (is_heading(words) || (number == 1 && is_title(*words))) {
        return "this looks like a heading; put '#' before its line";
    }
    return is_twemproxy_key(words)
               ? "this looks like twemproxy's configuration; give only the lines under 'servers:'"
               : NULL;
}

/* Each step below leaves `words` on the word at fault, or else on the first that it did not use. */
static const char *advance_unless(struct ringmc_words *words, const char *cause)
{
    if (!cause) {
        ringmc_words_next(words);
    }
    return cause;
}

/* "address weight" as libketama has it, or the three columns that `ringmc servers` prints. */
static const char *read_columns(struct ringmc_words *words, struct ringmc_server_spec *spec)
{
    const bool tabbed = words->gap == RINGMC_GAP_TAB;
    const char *cause = advance_unless(words, ringmc_read_weight(words->word, spec));
    if (cause || !entry_goes_on(words) || ringmc_is_plainly_server(words->word)) {
        return cause;
    }
    if (tabbed && words->gap == RINGMC_GAP_TAB && ends_line(words) &&
        (spec->port != 0 || ringmc_is_plain_path(spec->host))) {
        return advance_unless(
            words, ringmc_span_is(words->word, "-") ? NULL : ringmc_read_name(words->word, spec));
    }
    return ringmc_span_has(words->word, ":")
               ? NULL
               : "a node name or a server? Write 'host:port:weight name', or put a comma before it";
}

static const char *read_words(struct ringmc_words *words, struct ringmc_server_spec *spec)
{
    const size_t line = words->line;
    const char *cause = advance_unless(words, ringmc_read_address(words->word, spec));
    spec->line = line;
    if (cause || !entry_goes_on(words)) {
        return cause;
    }
    if (spec->form == RINGMC_FORM_PORT && is_meant_as_weight(words->word)) {
        return read_columns(words, spec);
    }
    if (spec->form == RINGMC_FORM_WEIGHT && !ringmc_is_plainly_server(words->word)) {
        return advance_unless(words, ringmc_read_name(words->word, spec));
    }
    return NULL;
}

ringmc_status ringmc_read_entry(struct ringmc_words *words, size_t number,
                                struct ringmc_server_spec *spec, ringmc_error *error)
{
    const char *cause = misreading(words, number);
    cause = cause ? cause : read_words(words, spec);
    return cause ? refuse(words, number, cause, error) : RINGMC_OK;
}

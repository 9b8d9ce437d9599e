/* Settings as one line of NAME=VALUE words. */
#include "base/error.h"
#include "base/memory.h"

#include <ringmc/options.h>
#include <string.h>

static const char blanks[] = " \t\r\n";

/* Copy one word without its quotes. Returns where it ends, or NULL if a quote is not closed. */
static const char *unquote(const char *text, char *out)
{
    char quote = '\0';
    for (; *text != '\0' && (quote != '\0' || !strchr(blanks, *text)); text++) {
        if (*text == quote) {
            quote = '\0';
        } else if (quote == '\0' && (*text == '"' || *text == '\'')) {
            quote = *text;
        } else {
            text += quote == '"' && text[0] == '\\' && text[1] != '\0';
            *out++ = *text;
        }
    }
    *out = '\0';
    return quote == '\0' ? text : NULL;
}

/* `word` has room for all of `text`. */
static ringmc_status scan(const char *text, char *word, ringmc_setting_fn *visit, void *data,
                          ringmc_error *error)
{
    for (size_t number = 1; *(text += strspn(text, blanks)) != '\0'; number++) {
        text = unquote(text, word);
        char *equals = strchr(word, '=');
        if (!text || !equals || equals == word) {
            return RINGMC_FAIL(error, RINGMC_EINVAL, "word %zu %s", number,
                               text ? "is not NAME=VALUE" : "has a quote that is not closed");
        }
        *equals = '\0';
        const ringmc_status status = visit(data, word, equals + 1, error);
        if (status < 0) {
            return status;
        }
    }
    return RINGMC_OK;
}

ringmc_status ringmc_options_scan(const char *text, ringmc_setting_fn *visit, void *data,
                                  ringmc_error *error)
{
    const ringmc_allocator allocator = ringmc_allocator_or_default(NULL);
    char *word = ringmc_allocate(&allocator, strlen(text) + 1, 1);
    if (!word) {
        return RINGMC_FAIL_NOMEM(error);
    }
    const ringmc_status status = scan(text, word, visit, data, error);
    ringmc_release(&allocator, word);
    return status;
}

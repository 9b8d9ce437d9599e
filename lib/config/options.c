#include "config/options.h"

#include "base/error.h"
#include "base/memory.h"
#include "config/option_table.h"

#include <string.h>

static void *field_of(ringmc_options *options, const struct ringmc_option *option)
{
    return (char *)options + option->offset;
}

void ringmc_options_init(ringmc_options *options, const ringmc_allocator *allocator)
{
    *options = (ringmc_options){.allocator = ringmc_allocator_or_default(allocator)};
    for (size_t i = 0; ringmc_option_at(i); i++) {
        const struct ringmc_option *option = ringmc_option_at(i);
        if (option->kind != RINGMC_OPTION_TEXT && option->info.default_value[0] != '\0') {
            (void)ringmc_option_parse(option, option->info.default_value, &options->allocator,
                                      field_of(options, option), NULL);
        }
    }
}

ringmc_status ringmc_options_copy(ringmc_options *copy, const ringmc_options *options)
{
    if (!options) {
        ringmc_options_init(copy, NULL);
        return RINGMC_OK;
    }
    *copy = *options;
    copy->password = NULL;
    ringmc_status status = ringmc_options_set_password(copy, options->password, NULL);
    for (size_t i = 0; ringmc_option_at(i); i++) {
        const struct ringmc_option *option = ringmc_option_at(i);
        char **text = field_of(copy, option);
        if (option->kind == RINGMC_OPTION_TEXT && *text) {
            *text = ringmc_copy_text(&copy->allocator, *text, strlen(*text));
            status = *text ? status : RINGMC_ENOMEM;
        }
    }
    return status;
}

void ringmc_options_release(ringmc_options *options)
{
    (void)ringmc_options_set_password(options, NULL, NULL);
    for (size_t i = 0; ringmc_option_at(i); i++) {
        const struct ringmc_option *option = ringmc_option_at(i);
        if (option->kind == RINGMC_OPTION_TEXT) {
            ringmc_release(&options->allocator, *(char **)field_of(options, option));
        }
    }
}

ringmc_options *ringmc_options_new(const ringmc_allocator *allocator)
{
    const ringmc_allocator chosen = ringmc_allocator_or_default(allocator);
    ringmc_options *options = ringmc_allocate(&chosen, 1, sizeof *options);
    if (options) {
        ringmc_options_init(options, &chosen);
    }
    return options;
}

void ringmc_options_free(ringmc_options *options)
{
    if (options) {
        ringmc_options_release(options);
        ringmc_release(&options->allocator, options);
    }
}

ringmc_status ringmc_options_set(ringmc_options *options, const char *name, const char *value,
                                 ringmc_error *error)
{
    if (!options || !name || !value) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "options, name and value must not be NULL");
    }
    for (size_t i = 0; ringmc_option_at(i); i++) {
        const struct ringmc_option *option = ringmc_option_at(i);
        if (strcmp(option->info.name, name) == 0) {
            return ringmc_option_parse(option, value, &options->allocator,
                                       field_of(options, option), error);
        }
    }
    return RINGMC_FAIL(error, RINGMC_EINVAL, "there is no option '%.40s'", name);
}

ringmc_status ringmc_options_set_password(ringmc_options *options, const char *password,
                                          ringmc_error *error)
{
    enum {
        LONGEST_PASSWORD = 8192
    };
    const size_t length = password ? strlen(password) : 0;
    if (length > LONGEST_PASSWORD) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the password is longer than %d bytes",
                           LONGEST_PASSWORD);
    }
    char *copy = password ? ringmc_copy_text(&options->allocator, password, length) : NULL;
    if (password && !copy) {
        return RINGMC_FAIL_NOMEM(error);
    }
    ringmc_release_secret(&options->allocator, options->password,
                          options->password ? strlen(options->password) : 0);
    options->password = copy;
    return RINGMC_OK;
}

void ringmc_options_set_key_hash(ringmc_options *options, ringmc_hash_fn *hash, void *data)
{
    options->key_hash = hash;
    options->key_hash_data = data;
}

void ringmc_options_set_point_hash(ringmc_options *options, ringmc_hash_fn *hash, void *data)
{
    options->point_hash = hash;
    options->point_hash_data = data;
}

void ringmc_options_set_event_callback(ringmc_options *options, ringmc_event_fn *callback,
                                       void *data)
{
    options->on_event = callback;
    options->event_data = data;
}

void ringmc_options_set_trace_callback(ringmc_options *options, ringmc_trace_fn *callback,
                                       void *data)
{
    options->on_trace = callback;
    options->trace_data = data;
}

/* The fields of a memcached_stat_st, by the server's names for them. */
#include "stat_fields.h"

#include "hooks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum kind {
    PID,
    LONG,
    LONG_LONG,
    SECONDS, /* two longs */
    TEXT
};

#define FIELD(name, kind)                                                                          \
    {                                                                                              \
#name, kind, offsetof(mc_stat, name), 0                                                    \
    }
#define TIME_FIELD(name)                                                                           \
    {                                                                                              \
#name, SECONDS, offsetof(mc_stat, name##_seconds), offsetof(mc_stat, name##_microseconds)  \
    }

/* In the order in which the original lists them. */
static const struct field {
    const char *name;
    enum kind kind;
    size_t offset;
    size_t fraction_offset;
} fields[] = {
    FIELD(pid, PID),
    FIELD(uptime, LONG),
    FIELD(time, LONG),
    FIELD(version, TEXT),
    FIELD(pointer_size, LONG),
    TIME_FIELD(rusage_user),
    TIME_FIELD(rusage_system),
    FIELD(curr_items, LONG),
    FIELD(total_items, LONG),
    FIELD(bytes, LONG_LONG),
    FIELD(curr_connections, LONG),
    FIELD(total_connections, LONG),
    FIELD(connection_structures, LONG),
    FIELD(cmd_get, LONG_LONG),
    FIELD(cmd_set, LONG_LONG),
    FIELD(get_hits, LONG_LONG),
    FIELD(get_misses, LONG_LONG),
    FIELD(evictions, LONG_LONG),
    FIELD(bytes_read, LONG_LONG),
    FIELD(bytes_written, LONG_LONG),
    FIELD(limit_maxbytes, LONG_LONG),
    FIELD(threads, LONG),
};

static const struct field *field_named(const char *name)
{
    for (size_t i = 0; name && i < COUNT_OF(fields); i++) {
        if (strcmp(fields[i].name, name) == 0) {
            return &fields[i];
        }
    }
    return NULL;
}

static void *at(mc_stat *stat, size_t offset)
{
    return (char *)stat + offset;
}

void stat_fields_set(mc_stat *stat, const char *name, const char *value)
{
    const struct field *field = field_named(name);
    char *end = NULL;
    const unsigned long long number = strtoull(value, &end, 10);
    if (!field) {
        return;
    }
    if (field->kind == PID) {
        stat->pid = (pid_t)number;
    } else if (field->kind == TEXT) {
        (void)snprintf(stat->version, sizeof stat->version, "%s", value);
    } else if (field->kind == LONG_LONG) {
        *(unsigned long long *)at(stat, field->offset) = number;
    } else {
        *(unsigned long *)at(stat, field->offset) = (unsigned long)number;
    }
    if (field->kind == SECONDS) {
        *(unsigned long *)at(stat, field->fraction_offset) =
            *end == '.' ? strtoul(end + 1, NULL, 10) : 0;
    }
}

static void print_field(const struct field *field, mc_stat *stat, char *text, size_t room)
{
    const void *place = at(stat, field->offset);
    switch (field->kind) {
    case PID:
        (void)snprintf(text, room, "%ld", (long)stat->pid);
        break;
    case LONG:
        (void)snprintf(text, room, "%lu", *(const unsigned long *)place);
        break;
    case LONG_LONG:
        (void)snprintf(text, room, "%llu", *(const unsigned long long *)place);
        break;
    case SECONDS:
        (void)snprintf(text, room, "%lu.%06lu", *(const unsigned long *)place,
                       *(const unsigned long *)at(stat, field->fraction_offset));
        break;
    case TEXT:
        (void)snprintf(text, room, "%.*s", MC_VERSION_ROOM, stat->version);
        break;
    }
}

char *memcached_stat_get_value(const mc_handle *handle, mc_stat *stat, const char *name,
                               mc_code *code)
{
    const struct field *field = stat ? field_named(name) : NULL;
    char text[48] = "";
    if (!field) {
        set_code(code, MC_INVALID_ARGUMENTS);
        return NULL;
    }
    print_field(field, stat, text, sizeof text);
    char *copy = hooks_copy(handle, text, strlen(text));
    set_code(code, copy ? MC_SUCCESS : MC_MEMORY_ALLOCATION_FAILURE);
    return copy;
}

/* The program frees the array, but not the names. */
char **memcached_stat_get_keys(mc_handle *handle, mc_stat *stat, mc_code *code)
{
    (void)stat;
    void *memory = hooks_allocate(handle, (COUNT_OF(fields) + 1) * sizeof(char *));
    const char **names = memory;
    for (size_t i = 0; names && i <= COUNT_OF(fields); i++) {
        names[i] = i < COUNT_OF(fields) ? fields[i].name : NULL;
    }
    set_code(code, names ? MC_SUCCESS : MC_MEMORY_ALLOCATION_FAILURE);
    return memory;
}

/* Asking the servers for their statistics. */
#include "errors.h"
#include "hooks.h"
#include "stat_fields.h"
#include "survey.h"

#include <stdlib.h>
#include <string.h>

/* Where each line goes: into an array, or to the program's callback. */
struct taker {
    mc_stat *stats;
    mc_stat_fn callback;
    void *context;
    bool lacks_memory;
};

static void take_lines(mc_handle *handle, uint32_t number, const ringmc_item *item, void *data)
{
    struct taker *taker = data;
    const mc_instance *instance =
        taker->callback ? memcached_server_instance_by_position(handle, number) : NULL;
    char *text = strdup(ringmc_item_value(item));
    if (!text || (taker->callback && !instance)) {
        taker->lacks_memory = true;
        free(text);
        return;
    }
    for (char *rest = text, *value; (value = strsep(&rest, "\n"));) {
        const char *name = strsep(&value, " ");
        if (value && taker->stats) {
            stat_fields_set(&taker->stats[number], name, value);
        } else if (value && taker->callback) {
            (void)taker->callback(instance, name, strlen(name), value, strlen(value),
                                  taker->context);
        }
    }
    free(text);
}

static mc_stat *new_stats(mc_handle *handle, size_t count)
{
    mc_stat *stats = hooks_allocate(handle, count * sizeof *stats);
    for (size_t i = 0; stats && i < count; i++) {
        stats[i] = (mc_stat){
            .pid = -1, .allocated_by = handle->hooks.allocate ? handle : NULL, .root = handle};
    }
    return stats;
}

mc_stat *memcached_stat(mc_handle *handle, char *group, mc_code *code)
{
    /* The program may have counted the servers before a list of the settings replaced them. */
    const uint32_t counted = memcached_server_count(handle);
    const mc_code readiness = survey_begin(handle);
    if (readiness != MC_SUCCESS) {
        set_code(code, readiness);
        return NULL;
    }
    const uint32_t count = memcached_server_count(handle);
    struct taker taker = {.stats = new_stats(handle, count > counted ? count : counted)};
    struct survey survey = {RINGMC_OP_STATS, group, .take = take_lines, .data = &taker};
    const mc_code outcome =
        taker.stats ? survey_run(handle, handle->binding.backend, &survey) : MC_SUCCESS;
    set_code(code, !taker.stats || taker.lacks_memory ? fail_for_memory(handle) : outcome);
    return taker.stats;
}

void memcached_stat_free(const mc_handle *handle, mc_stat *stats)
{
    (void)handle;
    if (stats) {
        hooks_release(stats->allocated_by, stats);
    }
}

mc_code memcached_stat_execute(mc_handle *handle, const char *group, mc_stat_fn callback,
                               void *context)
{
    struct taker taker = {.callback = callback, .context = context};
    struct survey survey = {RINGMC_OP_STATS, group, .take = take_lines, .data = &taker};
    (void)survey_call(handle, &survey);
    if (taker.lacks_memory) {
        return fail_for_memory(handle);
    }
    /* The server knows no such group. */
    if (survey.failure == MC_NOT_SUPPORTED && handle_is_binary(handle)) {
        return MC_SUCCESS;
    }
    return survey.failure == MC_ERROR ? MC_INVALID_ARGUMENTS : survey.failure;
}

mc_code memcached_stat_servername(mc_stat *stat, char *group, const char *host, uint16_t port)
{
    mc_handle handle;
    if (!stat) {
        return MC_INVALID_ARGUMENTS;
    }
    *stat = (mc_stat){0};
    mc_code code = memcached_server_add(memcached_create(&handle), host, port);
    handle.is_for_one_server = true;
    mc_stat *stats = code == MC_SUCCESS ? memcached_stat(&handle, group, &code) : NULL;
    if (code == MC_SUCCESS && stats) {
        *stat = stats[0];
        stat->root = NULL;
    }
    code = code == MC_SOME_ERRORS ? memcached_last_error(&handle) : code;
    memcached_stat_free(&handle, stats);
    memcached_free(&handle);
    return code;
}

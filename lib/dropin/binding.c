#include "binding.h"

#include "deferred.h"
#include "health.h"
#include "message.h"

#include <stdatomic.h>
#include <string.h>

static size_t bytes_read(const struct reads *reads)
{
    size_t bytes = reads->bytes;
    for (size_t i = reads->next; i < reads->count; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(reads->batch, i));
        bytes += item ? ringmc_item_value_len(item) : 0;
    }
    return bytes;
}

void binding_drop_reads(mc_handle *handle)
{
    struct reads *reads = &handle->reads;
    if (reads->count > MOST_KEPT_KEYS || bytes_read(reads) > MOST_KEPT_BYTES) {
        ringmc_batch_free(reads->batch);
        reads->batch = NULL;
    }
    *reads = (struct reads){.batch = reads->batch};
}

static void drop_backend(mc_handle *handle)
{
    struct binding *binding = &handle->binding;
    binding_drop_reads(handle);
    deferred_release(handle);
    /* In the order in which the next handle borrows them. */
    backend_return_batch(binding->backend, binding->batch);
    backend_return_batch(binding->backend, handle->reads.batch);
    backend_give_back(binding->backend);
    handle->reads.batch = NULL;
    binding->batch = NULL;
    binding->backend = NULL;
}

void binding_begin_change(mc_handle *handle)
{
    struct binding *binding = &handle->binding;
    if (binding->placement) {
        (void)deferred_finish(handle);
        placement_give_back(binding->placement);
        binding->placement = NULL;
    }
    binding->has_new_ring = false;
    binding->is_stale = true;
}

void binding_release(mc_handle *handle)
{
    binding_begin_change(handle);
    drop_backend(handle);
}

void binding_rebuild(mc_handle *handle)
{
    const mc_distribution distribution = HANDLE_VALUE(handle, DISTRIBUTION);
    if (HANDLE_VALUE(handle, SORT_HOSTS)) {
        roster_sort(&handle->given);
    }
    handle->shape = (struct shape){
        .has_ring = distribution != MC_DISTRIBUTION_MODULA &&
                    distribution != MC_DISTRIBUTION_RANDOM &&
                    distribution != MC_DISTRIBUTION_VIRTUAL_BUCKET,
        .is_weighted = handle->is_weighted,
        .is_spy = distribution == MC_DISTRIBUTION_CONSISTENT_KETAMA_SPY,
        .point_hash = handle->hashkit.base_hash,
    };
}

static ringmc_status take_placement(mc_handle *handle, ringmc_error *error)
{
    if (handle->binding.has_new_ring) {
        binding_begin_change(handle);
    }
    struct placement *known = handle->binding.placement;
    struct placement *placement = NULL;
    const ringmc_status status =
        known ? RINGMC_OK : placement_take(&handle->given, &handle->shape, &placement, error);
    if (placement &&
        !atomic_compare_exchange_strong(&handle->binding.placement, &known, placement)) {
        placement_give_back(placement);
    }
    return status;
}

const struct placement *binding_placement(mc_handle *handle)
{
    ringmc_error error;
    return take_placement(handle, &error) == RINGMC_OK ? handle->binding.placement : NULL;
}

static bool hashes_prefix(const mc_handle *handle, const struct settings *settings)
{
    const char *dialect = settings_value(settings, "dialect");
    if (settings_differ(settings, "hash-namespace", "auto")) {
        return settings_say(settings, "hash-namespace", "on");
    }
    return HANDLE_VALUE(handle, HASH_WITH_PREFIX_KEY) ||
           (dialect && strncmp(dialect, "libmemcached", strlen("libmemcached")) != 0);
}

static ringmc_status take_backend(mc_handle *handle, const struct settings *settings,
                                  ringmc_error *error)
{
    struct binding *binding = &handle->binding;
    const struct placement *placement = binding->placement;
    struct order order;
    struct backend *backend = NULL;
    ringmc_status status = order_of(handle, placement, settings, &order, error);
    if (status == RINGMC_OK) {
        status = backend_take(&order, ringmc_servers_count(placement->servers), &backend, error);
    }
    if (status != RINGMC_OK) {
        return status;
    }
    if (backend == binding->backend) {
        backend_give_back(backend);
    } else {
        drop_backend(handle);
        binding->backend = backend;
    }
    binding->settings = settings;
    binding->copies = order.copies;
    binding->hashes_prefix = hashes_prefix(handle, settings);
    binding->is_stale = false;
    return RINGMC_OK;
}

static mc_code refuse_settings(mc_handle *handle, const struct settings *settings,
                               const char *problem)
{
    settings_report(settings, problem);
    return fail(handle, MC_INVALID_ARGUMENTS, problem);
}

static mc_code bind_anew(mc_handle *handle, const struct settings *settings)
{
    if (!settings) {
        return fail_for_memory(handle);
    }
    if (settings->problem.message[0] != '\0') {
        return refuse_settings(handle, settings, settings->problem.message);
    }
    if (handle->secrets.sasl_callbacks && !handle->secrets.user) {
        return fail(handle, MC_NOT_SUPPORTED, "SASL callbacks; use memcached_set_sasl_auth_data()");
    }
    (void)deferred_finish(handle);
    ringmc_error error = {""};
    ringmc_status status = take_placement(handle, &error);
    if (status != RINGMC_OK) {
        return fail_by_status(handle, status, error.message);
    }
    status = take_backend(handle, settings, &error);
    if (status == RINGMC_EINVAL && settings->last) {
        message_print(&error, "RINGMC_OPTIONS: %s", error.message);
        return refuse_settings(handle, settings, error.message);
    }
    return status == RINGMC_OK ? MC_SUCCESS : fail_by_status(handle, status, error.message);
}

static mc_code bind_if_needed(mc_handle *handle)
{
    const struct binding *binding = &handle->binding;
    const struct settings *settings = settings_current();
    if (handle->is_for_one_server && settings && settings->for_one_server) {
        settings = settings->for_one_server;
    }
    const bool is_bound = binding->backend && !binding->is_stale && !binding->has_new_ring &&
                          binding->settings == settings;
    return is_bound ? MC_SUCCESS : bind_anew(handle, settings);
}

mc_code binding_begin_call(mc_handle *handle)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    handle->call++;
    failure_clear(&handle->failure);
    if (handle->given.count == 0) {
        return fail(handle, MC_NO_SERVERS, NULL);
    }
    const mc_code code = bind_if_needed(handle);
    if (code != MC_SUCCESS || handle->binding.restore_at == 0) {
        return code;
    }
    health_restore(handle);
    return bind_if_needed(handle);
}

static bool follow_list(mc_handle *handle, const ringmc_servers *list)
{
    bool is_done = roster_retire(&handle->found, &handle->former);
    for (size_t i = 0; is_done && i < ringmc_servers_count(list); i++) {
        is_done = roster_recall(&handle->found, &handle->former, ringmc_servers_host(list, i),
                                ringmc_servers_port(list, i), ringmc_servers_weight(list, i));
    }
    return is_done;
}

mc_code binding_find_servers(mc_handle *handle)
{
    ringmc_servers *list = NULL;
    ringmc_error error = {""};
    if (!handle->binding.backend->has_own_list) {
        return MC_SUCCESS;
    }
    const ringmc_status status = backend_copy_servers(handle->binding.backend, &list, &error);
    if (status != RINGMC_OK) {
        return fail_by_status(handle, status, error.message);
    }
    if (handle->found.count == ringmc_servers_count(list) && handle->found.count > 0 &&
        strcmp(ringmc_servers_text(list), ringmc_servers_text(handle->found_list)) == 0) {
        ringmc_servers_free(list);
        return MC_SUCCESS;
    }
    ringmc_servers_free(handle->found_list);
    handle->found_list = list;
    return follow_list(handle, list) ? MC_SUCCESS : fail_for_memory(handle);
}

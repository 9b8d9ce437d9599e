/* Flush, version, verbosity and dump. */
#include "errors.h"
#include "survey.h"

#include <inttypes.h>
#include <ringmc/listing.h>
#include <stdio.h>
#include <stdlib.h>

mc_code memcached_flush(mc_handle *handle, time_t delay)
{
    struct survey survey = {RINGMC_OP_FLUSH, .delay = delay > 0 ? delay : 0};
    const mc_code code = survey_call(handle, &survey);
    /* The original does not read the replies in binary, and programs flush before they log in. */
    const bool is_before_login = survey.failure == MC_AUTH_FAILURE && handle_is_binary(handle) &&
                                 !handle->secrets.user && !handle->binding.settings->password;
    return is_before_login ? MC_SUCCESS : code;
}

static void take_version(mc_handle *handle, uint32_t number, const ringmc_item *item, void *data)
{
    (void)data;
    uint8_t *version = handle_roster(handle)->members[number]->version;
    const char *text = ringmc_item_value(item);
    for (size_t part = 0; part < 3; part++) {
        char *end = NULL;
        const unsigned long value = strtoul(text, &end, 10);
        version[part] = end > text && value < UNKNOWN_VERSION ? (uint8_t)value : UNKNOWN_VERSION;
        text = end + (*end == '.');
    }
}

mc_code memcached_version(mc_handle *handle)
{
    struct survey survey = {RINGMC_OP_VERSION, .take = take_version};
    return survey_call(handle, &survey);
}

/* The handle's backend, but in the text protocol. */
static mc_code take_text_backend(mc_handle *handle, bool is_patient, struct backend **backend)
{
    const struct placement *placement = handle->binding.placement;
    struct order order;
    ringmc_error error = {""};
    ringmc_status status = order_of(handle, placement, handle->binding.settings, &order, &error);
    if (order.user ? !settings_say(handle->binding.settings, "auth", "ascii")
                   : settings_say(handle->binding.settings, "auth", "sasl")) {
        return fail(handle, MC_NOT_SUPPORTED, "it needs the text protocol, which SASL rules out");
    }
    order.traits.needs_text = true;
    order.traits.is_patient = is_patient;
    if (status == RINGMC_OK) {
        status = backend_take(&order, ringmc_servers_count(placement->servers), backend, &error);
    }
    return status == RINGMC_OK ? MC_SUCCESS : fail_by_status(handle, status, error.message);
}

mc_code memcached_verbosity(mc_handle *handle, uint32_t level)
{
    char digits[16];
    (void)snprintf(digits, sizeof digits, "%" PRIu32, level);
    struct survey survey = {RINGMC_OP_VERBOSITY, .argument = digits};
    struct backend *backend = NULL;
    mc_code code = survey_begin(handle);
    if (code == MC_SUCCESS && (code = take_text_backend(handle, false, &backend)) == MC_SUCCESS) {
        code = survey_run(handle, backend, &survey);
    }
    backend_give_back(backend);
    return code;
}

struct dump {
    mc_key_fn *callbacks;
    void *context;
    uint32_t callback_count;
    mc_handle *handle;
    struct backend *backend;
    bool has_failed;
};

static bool take_key(void *data, const ringmc_key_info *info)
{
    struct dump *dump = data;
    for (uint32_t i = 0; i < dump->callback_count; i++) {
        if (dump->callbacks[i](dump->handle, info->key, info->key_len, dump->context) !=
            MC_SUCCESS) {
            dump->has_failed = true;
            break;
        }
    }
    return true;
}

/* Only of a server that has just answered within the program's timeout: a listing's is long. */
static void dump_server(mc_handle *handle, uint32_t number, const ringmc_item *version, void *data)
{
    (void)version;
    struct dump *dump = data;
    const struct placement *placement = handle->binding.placement;
    const size_t server = handle->found.count > 0 ? number : placement->server_of[number];
    ringmc_servers *servers = NULL;
    ringmc_error error = {""};
    ringmc_status status = backend_copy_servers(dump->backend, &servers, &error);
    if (status == RINGMC_OK) {
        (void)ringmc_client_probe(
            dump->backend->client,
            ringmc_servers_address(servers, server % ringmc_servers_count(servers)),
            dump->backend->probe_wait_ms, NULL);
        status = ringmc_client_list_keys(dump->backend->client, server, take_key, dump, &error);
    }
    ringmc_servers_free(servers);
    if (status != RINGMC_OK) {
        dump->has_failed = true;
        (void)fail_by_status(handle, status, error.message);
    }
}

mc_code memcached_dump(mc_handle *handle, mc_key_fn *callbacks, void *context,
                       uint32_t callback_count)
{
    struct dump dump = {callbacks, context, callback_count, .handle = handle};
    struct survey survey = {RINGMC_OP_VERSION, .take = dump_server, .data = &dump};
    mc_code code = survey_begin(handle);
    if (code == MC_SUCCESS && handle_is_binary(handle)) {
        return fail(handle, MC_NOT_SUPPORTED, "the binary protocol cannot list keys");
    }
    if (code == MC_SUCCESS &&
        (code = take_text_backend(handle, true, &dump.backend)) == MC_SUCCESS) {
        code = survey_run(handle, handle->binding.backend, &survey);
    }
    backend_give_back(dump.backend);
    return code == MC_SUCCESS && dump.has_failed ? MC_SOME_ERRORS : code;
}

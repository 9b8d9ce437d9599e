#include "survey.h"

#include "binding.h"
#include "deferred.h"
#include "health.h"
#include "request.h"

#include <string.h>

mc_code survey_begin(mc_handle *handle)
{
    const mc_code code = binding_begin_call(handle);
    if (code != MC_SUCCESS) {
        return code;
    }
    (void)deferred_finish(handle);
    return binding_find_servers(handle);
}

/* It is at its member's own place, unless the list has twins or has just changed. */
static const ringmc_entry *entry_of(const ringmc_batch *batch, const char *address, size_t guess)
{
    const size_t count = ringmc_batch_count(batch);
    for (size_t i = 0; i < count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, (guess + i) % count);
        if (ringmc_entry_server(entry) && strcmp(ringmc_entry_server(entry), address) == 0) {
            return entry;
        }
    }
    return NULL;
}

static void take_answer(mc_handle *handle, const ringmc_batch *batch, struct survey *survey,
                        uint32_t number)
{
    const ringmc_entry *entry = entry_of(batch, health_address(handle, number), number);
    if (!entry) {
        survey->failure = fail(handle, MC_FAILURE, "the server list changed during the call");
    } else if (ringmc_entry_status(entry) < 0) {
        survey->failure = health_blame_entry(handle, entry).code;
    } else if (survey->take) {
        survey->take(handle, number, ringmc_entry_item(entry), survey->data);
    }
}

mc_code survey_run(mc_handle *handle, struct backend *backend, struct survey *survey)
{
    /* So that a server which is back gets the command. */
    for (uint32_t number = 0; number < handle->given.count; number++) {
        (void)health_admit(handle, number);
    }
    /* Its own, as a program's callback may use the handle. */
    ringmc_batch *batch = ringmc_batch_new(backend->client);
    ringmc_error error = {""};
    const ringmc_status status =
        batch ? ringmc_batch_add_per_server(batch, survey->op, survey->argument, &error)
              : RINGMC_ENOMEM;
    if (status != RINGMC_OK) {
        ringmc_batch_free(batch);
        return survey->failure = fail_by_status(handle, status, error.message);
    }
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        request_set_lifetime(handle, ringmc_batch_entry(batch, i), survey->delay);
    }
    const ringmc_status outcome = ringmc_batch_run(batch, &error);
    survey->failure = MC_SUCCESS;
    for (uint32_t number = 0; number < handle_roster(handle)->count; number++) {
        take_answer(handle, batch, survey, number);
    }
    /* A flush also goes to the servers of a previous list. */
    if (outcome != RINGMC_OK && survey->failure == MC_SUCCESS) {
        survey->failure = fail_by_status(handle, outcome, error.message);
    }
    ringmc_batch_free(batch);
    return survey->failure == MC_SUCCESS ? MC_SUCCESS : MC_SOME_ERRORS;
}

mc_code survey_call(mc_handle *handle, struct survey *survey)
{
    survey->failure = survey_begin(handle);
    return survey->failure == MC_SUCCESS ? survey_run(handle, handle->binding.backend, survey)
                                         : survey->failure;
}

/* An entry's key and lifetime as the server takes them, or why it cannot be sent. */
#include "base/clock.h"
#include "base/error.h"
#include "proto/key.h"
#include "proto/lifetime.h"
#include "route/batch.h"

#include <inttypes.h>

static const char *const misuses[] = {
    [RINGMC_BAD_OP] = "the operation is not one for a key",
    [RINGMC_BAD_GROUP] = "a group key has 1 to 250 bytes",
    [RINGMC_STRAY_VALUE] = "this command takes no value",
    [RINGMC_STRAY_FLAGS] = "this command cannot set flags",
    [RINGMC_STRAY_CAS] = "only cas takes a CAS value",
    [RINGMC_STRAY_DELTA] = "only incr and decr take a delta",
};

static bool find_exptime(const ringmc_entry *entry, uint32_t *exptime)
{
    if (entry->is_absolute || entry->lifetime <= RINGMC_LONGEST_RELATIVE_S) {
        *exptime = entry->lifetime;
        return entry->lifetime <= INT32_MAX;
    }
    return ringmc_exptime_after(entry->lifetime, ringmc_unix_time(), exptime);
}

uint32_t ringmc_entry_exptime(const ringmc_entry *entry)
{
    uint32_t exptime = INT32_MAX;
    (void)find_exptime(entry, &exptime);
    return exptime;
}

void ringmc_cap_lifetime_at(uint32_t cap_s, struct ringmc_command *command)
{
    /* There 0 keeps the lifetime, which was capped when the copy was written. */
    const bool keeps_lifetime = command->verb == RINGMC_VERB_INVALIDATE && command->exptime == 0;
    if (ringmc_command_is(command, RINGMC_HAS_TTL) && !keeps_lifetime && !command->is_transient) {
        command->exptime = ringmc_exptime_capped(command->exptime, cap_s, ringmc_unix_time());
    }
}

void ringmc_cap_lifetime(const ringmc_options *options, struct ringmc_command *command)
{
    ringmc_cap_lifetime_at(ringmc_failover_ttl_s(options), command);
}

ringmc_status ringmc_check_key(const ringmc_options *options, size_t prefix_len, const void *key,
                               size_t key_len, ringmc_error *error)
{
    if (!options->binary_keys) {
        return ringmc_key_check(key, key_len, prefix_len, error);
    }
    return ringmc_speaks_binary(options) ? ringmc_key_check_length(key, key_len, prefix_len, error)
                                         : ringmc_key_check_binary(key, key_len, prefix_len, error);
}

static ringmc_status check_arguments(const ringmc_entry *entry, ringmc_error *error)
{
    const struct ringmc_command *command = &entry->request.command;
    const uint32_t max_value = ringmc_entry_batch(entry)->options->max_value;
    uint32_t exptime = 0;
    if (entry->lifetime != 0 && !ringmc_command_is(&entry->request.command, RINGMC_HAS_TTL)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "this command cannot set a lifetime");
    }
    if (!find_exptime(entry, &exptime)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the lifetime ends after January 2038, which memcached cannot hold");
    }

    if (!command->value && command->value_len > 0) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the value is NULL but has a length");
    }
    if (command->value_len > max_value) {
        return RINGMC_FAIL(error, RINGMC_ETOOBIG, "value too large: max-value is %" PRIu32 " bytes",
                           max_value);
    }
    return RINGMC_OK;
}

ringmc_status ringmc_entry_check(const ringmc_entry *entry, ringmc_error *error)
{
    if (entry->misuse != RINGMC_NO_MISUSE) {
        return RINGMC_FAIL(error, entry->misuse == RINGMC_BAD_GROUP ? RINGMC_EKEY : RINGMC_EINVAL,
                           "%s", misuses[entry->misuse]);
    }
    if (ringmc_command_is(&entry->request.command, RINGMC_FOR_KEY)) {
        const ringmc_batch *batch = ringmc_entry_batch(entry);
        const char *key = entry->request.command.key + batch->prefix_len;
        const ringmc_status status =
            ringmc_check_key(batch->options, batch->prefix_len, key, entry->key_len, error);
        if (status != RINGMC_OK) {
            return status;
        }
    }
    return check_arguments(entry, error);
}

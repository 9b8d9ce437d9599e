/* An entry's arguments and results. Setters only flag what may be wrong; the run says why. */
#include "base/clock.h"
#include "base/error.h"
#include "client/batch.h"
#include "client/client.h"
#include "proto/key.h"
#include "proto/lifetime.h"

#include <inttypes.h>

static const ringmc_client *client_of(const ringmc_entry *entry)
{
    return ringmc_entry_batch(entry)->client;
}

static bool is(const ringmc_entry *entry, unsigned traits)
{
    return ringmc_command_is(&entry->request.command, traits);
}

static bool takes_flags(const ringmc_entry *entry)
{
    return is(entry, RINGMC_HAS_VALUE) && is(entry, RINGMC_HAS_TTL);
}

void ringmc_entry_set_value(ringmc_entry *entry, const void *value, size_t value_len)
{
    if (entry) {
        ringmc_entry_batch(entry)->request_bytes += value_len + sizeof "set 0 0 1000\r\n\r\n";
        entry->request.command.value = value;
        /* It is copied once all entries are added, and can be on its way until then. */
        __builtin_prefetch(value);
        entry->request.command.value_len =
            value_len < UINT32_MAX ? (uint32_t)value_len : UINT32_MAX;
        entry->needs_check |= !value || value_len > client_of(entry)->options.max_value;
    }
}

void ringmc_entry_set_flags(ringmc_entry *entry, uint32_t flags)
{
    if (entry) {
        entry->request.command.flags = flags;
        entry->needs_check |= flags != 0 && !takes_flags(entry);
    }
}

void ringmc_entry_set_ttl_s(ringmc_entry *entry, uint32_t ttl_s)
{
    if (entry) {
        entry->lifetime = ttl_s;
        entry->is_absolute = false;
        entry->needs_check |=
            ttl_s > RINGMC_LONGEST_RELATIVE_S || (ttl_s != 0 && !is(entry, RINGMC_HAS_TTL));
    }
}

void ringmc_entry_set_expiry(ringmc_entry *entry, int64_t unix_time)
{
    if (entry) {
        if (!ringmc_exptime_at(unix_time, &entry->lifetime)) {
            entry->lifetime = UINT32_MAX;
        }
        entry->is_absolute = true;
        entry->needs_check = true;
    }
}

static bool is_counting(const ringmc_entry *entry)
{
    const enum ringmc_verb verb = entry->request.command.verb;
    return verb == RINGMC_VERB_INCR || verb == RINGMC_VERB_DECR;
}

void ringmc_entry_set_cas(ringmc_entry *entry, uint64_t cas)
{
    if (entry && entry->request.command.verb == RINGMC_VERB_CAS) {
        entry->request.command.number = cas;
    }
}

void ringmc_entry_set_delta(ringmc_entry *entry, uint64_t delta)
{
    if (entry && is_counting(entry)) {
        entry->request.command.number = delta;
    }
}

void ringmc_entry_set_group(ringmc_entry *entry, const void *group, size_t group_len)
{
    if (!entry) {
        return;
    }
    entry->has_bad_group = !group || group_len == 0 || group_len > RINGMC_KEY_MAX;
    if (entry->has_bad_group) {
        entry->needs_check = true;
        return;
    }
    ringmc_batch *batch = ringmc_entry_batch(entry);
    const ringmc_options *options = &batch->client->options;
    const size_t prefix_len = batch->client->hashes_prefix ? batch->client->prefix_len : 0;
    char *hashed = ringmc_arena_take(&batch->keys, &options->allocator, prefix_len + group_len);
    if (!hashed) {
        batch->lacks_entries = true;
        return;
    }
    if (prefix_len > 0) {
        memcpy(hashed, options->key_prefix, prefix_len);
    }
    memcpy(hashed + prefix_len, group, group_len);
    entry->hashed = hashed;
    entry->hashed_len = (uint16_t)(prefix_len + group_len);
}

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

static ringmc_status check_arguments(const ringmc_entry *entry, ringmc_error *error)
{
    const struct ringmc_command *command = &entry->request.command;
    const uint32_t max_value = client_of(entry)->options.max_value;
    uint32_t exptime = 0;
    if (entry->lifetime != 0 && !is(entry, RINGMC_HAS_TTL)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "this command cannot set a lifetime");
    }
    if (!find_exptime(entry, &exptime)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the lifetime ends after January 2038, which memcached cannot hold");
    }
    if (command->flags != 0 && !takes_flags(entry)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "this command cannot set flags");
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
    if (entry->has_bad_op) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the operation is not one for a key");
    }
    if (entry->has_bad_group) {
        return RINGMC_FAIL(error, RINGMC_EKEY, "a group key has 1 to %d bytes", RINGMC_KEY_MAX);
    }
    if (is(entry, RINGMC_FOR_KEY)) {
        size_t key_len = 0;
        const char *key = ringmc_entry_key(entry, &key_len);
        const ringmc_status status = ringmc_client_check_key(client_of(entry), key, key_len, error);
        if (status != RINGMC_OK) {
            return status;
        }
    }
    return check_arguments(entry, error);
}

ringmc_status ringmc_entry_status(const ringmc_entry *entry)
{
    return entry ? entry->request.command.status : RINGMC_ENOMEM;
}

const char *ringmc_entry_message(const ringmc_entry *entry)
{
    const ringmc_status status = ringmc_entry_status(entry);
    return entry && status < 0 && entry->message ? entry->message : ringmc_status_text(status);
}

const ringmc_item *ringmc_entry_item(const ringmc_entry *entry)
{
    const bool has_item =
        ringmc_entry_status(entry) == RINGMC_OK && entry->request.command.item.value;
    return has_item ? &entry->request.command.item : NULL;
}

uint64_t ringmc_entry_number(const ringmc_entry *entry)
{
    const bool has_number = ringmc_entry_status(entry) == RINGMC_OK && !is(entry, RINGMC_READS);
    return has_number ? entry->request.command.item.number : 0;
}

const char *ringmc_entry_key(const ringmc_entry *entry, size_t *key_len)
{
    *key_len = entry->key_len;
    return entry->request.command.key +
           (is(entry, RINGMC_FOR_KEY) ? client_of(entry)->prefix_len : 0);
}

const char *ringmc_entry_server(const ringmc_entry *entry)
{
    return entry && entry->request.server ? entry->request.server->address : NULL;
}

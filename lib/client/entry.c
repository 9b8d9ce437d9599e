/* An entry's arguments and results. Setters only flag what may be wrong; the run says why. */
#include "client/batch.h"
#include "client/client.h"
#include "proto/key.h"
#include "proto/lifetime.h"

static bool is(const ringmc_entry *entry, unsigned traits)
{
    return ringmc_command_is(&entry->request.command, traits);
}

/* A caller who gives a set a CAS value believes it conditional, so nothing is ignored in silence.
 */
static void refuse_if(ringmc_entry *entry, bool is_wrong, enum ringmc_misuse misuse)
{
    if (is_wrong) {
        entry->misuse = (uint8_t)misuse;
        entry->needs_check = true;
    }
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
        entry->needs_check |= !value || value_len > ringmc_entry_batch(entry)->options->max_value;
        refuse_if(entry, value_len > 0 && !is(entry, RINGMC_HAS_VALUE), RINGMC_STRAY_VALUE);
    }
}

void ringmc_entry_set_flags(ringmc_entry *entry, uint32_t flags)
{
    if (entry) {
        entry->request.command.flags = flags;
        const bool takes_flags = is(entry, RINGMC_HAS_VALUE) && is(entry, RINGMC_HAS_TTL);
        refuse_if(entry, flags != 0 && !takes_flags, RINGMC_STRAY_FLAGS);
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
    if (unix_time == 0) {
        ringmc_entry_set_ttl_s(entry, 0);
    } else if (entry) {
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
    } else if (entry) {
        refuse_if(entry, cas != 0, RINGMC_STRAY_CAS);
    }
}

void ringmc_entry_set_delta(ringmc_entry *entry, uint64_t delta)
{
    if (entry && is_counting(entry)) {
        entry->request.command.number = delta;
    } else if (entry) {
        refuse_if(entry, delta != 0, RINGMC_STRAY_DELTA);
    }
}

void ringmc_entry_set_group(ringmc_entry *entry, const void *group, size_t group_len)
{
    if (!entry) {
        return;
    }
    if (!group || group_len == 0 || group_len > RINGMC_KEY_MAX) {
        refuse_if(entry, true, RINGMC_BAD_GROUP);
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

void ringmc_entry_set_position(ringmc_entry *entry, uint32_t position)
{
    if (entry) {
        ringmc_entry_batch(entry)->has_positions = true;
        entry->hashed = NULL;
        entry->request.hash = position;
    }
}

ringmc_status ringmc_entry_status(const ringmc_entry *entry)
{
    return entry ? entry->request.command.status : RINGMC_ENOMEM;
}

const char *ringmc_entry_message(const ringmc_entry *entry)
{
    const ringmc_status status = ringmc_entry_status(entry);
    return entry && status < 0 && entry->request.cause ? entry->request.cause
                                                       : ringmc_status_text(status);
}

const ringmc_item *ringmc_entry_item(const ringmc_entry *entry)
{
    const bool has_item =
        ringmc_entry_status(entry) == RINGMC_OK && entry->request.command.item.value;
    return has_item ? &entry->request.command.item : NULL;
}

uint64_t ringmc_entry_counter(const ringmc_entry *entry)
{
    const bool has_counted = ringmc_entry_status(entry) == RINGMC_OK && is_counting(entry);
    return has_counted ? entry->request.command.item.number : 0;
}

uint64_t ringmc_entry_round_trip_us(const ringmc_entry *entry)
{
    const ringmc_status status = ringmc_entry_status(entry);
    const bool was_timed = (status == RINGMC_OK || status == RINGMC_ENOTSUP) &&
                           entry->request.command.verb == RINGMC_VERB_VERSION;
    return was_timed ? entry->request.command.item.number : 0;
}

const char *ringmc_entry_key(const ringmc_entry *entry, size_t *key_len)
{
    *key_len = entry ? entry->key_len : 0;
    if (!entry) {
        return "";
    }
    return entry->request.command.key +
           (is(entry, RINGMC_FOR_KEY) ? ringmc_entry_batch(entry)->client->prefix_len : 0);
}

const char *ringmc_entry_server(const ringmc_entry *entry)
{
    return entry && entry->request.server ? entry->request.server->address : NULL;
}

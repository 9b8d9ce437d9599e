#include "keys.h"

#include "errors.h"
#include "hashes.h"

#include <stdlib.h>
#include <string.h>

bool key_is_visible(struct text key)
{
    for (size_t i = 0; i < key.length; i++) {
        if (key.bytes[i] <= ' ' || key.bytes[i] > '~') {
            return false;
        }
    }
    return true;
}

mc_code key_check(mc_handle *handle, struct text key)
{
    if (!key.bytes || key.length == 0 || key.length > MC_LONGEST_KEY) {
        return fail(handle, MC_BAD_KEY_PROVIDED, "a key has 1 to 250 bytes");
    }
    if (HANDLE_VALUE(handle, VERIFY_KEY) && !key_is_visible(key)) {
        return fail(handle, MC_BAD_KEY_PROVIDED, "the key has a space or is not printable ASCII");
    }
    return MC_SUCCESS;
}

mc_code key_check_sendable(mc_handle *handle, struct text key)
{
    const bool is_binary = handle_is_binary(handle);
    if (key_prefix(handle).length + key.length > MC_LONGEST_KEY) {
        return fail(handle, is_binary ? MC_UNKNOWN_READ_FAILURE : MC_CLIENT_ERROR,
                    "with its namespace, the key has more than 250 bytes");
    }
    if (is_binary || key_is_visible(key) ||
        settings_value(handle->binding.settings, "binary-keys")) {
        return MC_SUCCESS;
    }
    if (memchr(key.bytes, '\n', key.length) || memchr(key.bytes, '\r', key.length)) {
        return fail(handle, MC_BAD_KEY_PROVIDED, "the key has a line end");
    }
    if (memchr(key.bytes, '\0', key.length)) {
        return fail(handle, MC_ERROR, "the key has a NUL, and was not sent");
    }
    if (memchr(key.bytes, ' ', key.length)) {
        return fail(handle, MC_CLIENT_ERROR, "the key has a space, and was not sent");
    }
    return MC_SUCCESS;
}

/* `key` has MC_LONGEST_KEY bytes at most. */
static struct text with_prefix_of(const mc_handle *handle, struct text key, key_room room)
{
    const struct text prefix = key_prefix(handle);
    if (prefix.length == 0) {
        return key;
    }
    memcpy(room, prefix.bytes, prefix.length);
    memcpy(room + prefix.length, key.bytes, key.length);
    return (struct text){room, prefix.length + key.length};
}

struct text key_hashed(const mc_handle *handle, bool with_prefix, struct text key, key_room room)
{
    key = key.bytes ? key : (struct text){"", 0};
    if (!with_prefix) {
        return key;
    }
    /* The original does not hash what is longer than a key, and sees only zeros after a NUL. */
    const struct text prefix = key_prefix(handle);
    if (prefix.length + key.length > MC_LONGEST_KEY) {
        return (struct text){NULL, 0};
    }
    memcpy(room, prefix.length > 0 ? prefix.bytes : "", prefix.length);
    const size_t kept = strnlen(key.bytes, key.length);
    memcpy(room + prefix.length, key.bytes, kept);
    memset(room + prefix.length + kept, 0, key.length - kept);
    return (struct text){room, prefix.length + key.length};
}

static uint32_t hash_of(const mc_handle *handle, struct text hashed)
{
    return hashed.bytes ? hasher_apply(handle->hashkit.base_hash, hashed.bytes, hashed.length) : 0;
}

uint32_t key_owner(const mc_handle *handle, const struct placement *placement, struct text hashed)
{
    const uint32_t count = handle->given.count;
    const mc_distribution distribution = HANDLE_VALUE(handle, DISTRIBUTION);
    if (count == 1) {
        return 0;
    }
    if (distribution == MC_DISTRIBUTION_RANDOM) {
        return (uint32_t)random() % count;
    }
    const uint32_t hash = hash_of(handle, hashed);
    ringmc_arc arc;
    if (placement->ring && ringmc_ring_arc(placement->ring, hash, &arc)) {
        return placement->member_of[arc.index];
    }
    if (distribution != MC_DISTRIBUTION_VIRTUAL_BUCKET) {
        return hash % count;
    }
    return handle->bucket_map ? handle->bucket_map[hash & (handle->bucket_count - 1)] % count
                              : hash & (count - 1);
}

void key_owners(const mc_handle *handle, const char *const *keys, const size_t *key_lens,
                size_t count, uint32_t *owners)
{
    const struct binding *binding = &handle->binding;
    const struct placement *placement = binding->placement;
    if (!binding->backend->is_by_number) {
        memset(owners, 0, count * sizeof *owners);
    } else if (count > 1 && placement->ring && !binding->hashes_prefix &&
               hasher_number(handle->hashkit.base_hash) == MC_HASH_MD5) {
        size_t nodes[KEYS_AT_ONCE];
        ringmc_ring_lookup_many(placement->ring, (const void *const *)keys, key_lens, count, nodes);
        for (size_t i = 0; i < count; i++) {
            owners[i] = placement->member_of[nodes[i]];
        }
    } else {
        key_room room;
        for (size_t i = 0; i < count; i++) {
            const struct text key = {keys[i], key_lens[i]};
            owners[i] =
                key_owner(handle, placement, key_hashed(handle, binding->hashes_prefix, key, room));
        }
    }
}

/* A position on that server, which also spreads the keys over its stand-ins. */
static uint32_t position_on(uint32_t server, const struct placement *placement, struct text hashed)
{
    const uint32_t count = (uint32_t)ringmc_servers_count(placement->servers);
    const uint32_t lot = hash_function(MC_HASH_DEFAULT)(NULL, hashed.bytes, hashed.length) / 2;
    return lot - lot % count + server;
}

ringmc_entry *key_add_entry(const mc_handle *handle, ringmc_batch *batch, ringmc_op op,
                            struct text key, struct text group, uint32_t number)
{
    const struct binding *binding = &handle->binding;
    const struct placement *placement = binding->placement;
    key_room room;
    const struct text whole = with_prefix_of(handle, key, room);
    ringmc_entry *entry = ringmc_batch_add(batch, op, whole.bytes, whole.length);
    if (binding->backend->is_plain) {
        ringmc_entry_set_position(entry, placement->server_of[number]);
        return entry;
    }
    const struct text hashed = key_hashed(handle, binding->hashes_prefix, group, room);
    if (binding->backend->is_by_number) {
        ringmc_entry_set_position(entry,
                                  position_on(placement->server_of[number], placement, hashed));
    } else if (hashed.length == 0 || hashed.length > MC_LONGEST_KEY) {
        ringmc_entry_set_position(entry, hash_of(handle, hashed));
    } else if (hashed.bytes != key.bytes || whole.bytes != key.bytes) {
        ringmc_entry_set_group(entry, hashed.bytes, hashed.length);
    }
    return entry;
}

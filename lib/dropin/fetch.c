/* Hands out the hits of the last multi-get, and makes a single get of one. */
#include "binding.h"
#include "cipher.h"
#include "errors.h"
#include "hooks.h"
#include "result.h"

#include <stdlib.h>
#include <string.h>

/* It lasts until the handle's next read. */
struct hit {
    struct text key;
    struct text value;
    const ringmc_item *item;
    char *decrypted; /* the caller frees it */
};

static mc_code open_hit(mc_handle *handle, const ringmc_entry *entry, struct hit *hit)
{
    const size_t prefix_len = handle->reads.prefix_len;
    hit->key.bytes = ringmc_entry_key(entry, &hit->key.length) + prefix_len;
    hit->key.length -= prefix_len;
    hit->value = (struct text){ringmc_item_value(hit->item), ringmc_item_value_len(hit->item)};
    handle->reads.bytes += hit->value.length;
    if (!handle->secrets.cipher) {
        return MC_SUCCESS;
    }
    hit->decrypted =
        cipher_apply(handle->secrets.cipher, false, hit->value.bytes, &hit->value.length);
    hit->value.bytes = hit->decrypted;
    return hit->decrypted ? MC_SUCCESS
                          : fail(handle, MC_FAILURE, "the value does not decrypt with this key");
}

/* After the last it gives MC_NOTFOUND, or once what went wrong on the way. */
static mc_code next_hit(mc_handle *handle, struct hit *hit)
{
    *hit = (struct hit){0};
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    struct reads *reads = &handle->reads;
    while (reads->next < reads->count) {
        const ringmc_entry *entry = ringmc_batch_entry(reads->batch, reads->next++);
        hit->item = ringmc_entry_item(entry);
        if (hit->item) {
            return open_hit(handle, entry, hit);
        }
    }
    const mc_code failure = reads->failure;
    binding_drop_reads(handle);
    return failure != MC_SUCCESS ? failure : MC_NOTFOUND;
}

static mc_code fetch_into(mc_handle *handle, mc_result **result)
{
    struct hit hit;
    mc_code code = next_hit(handle, &hit);
    if (code != MC_SUCCESS) {
        return code == MC_NOTFOUND && *result && (*result)->has_had_hit ? MC_END : code;
    }
    *result = *result ? *result : memcached_result_create(handle, NULL);
    if (*result && result_fill(*result, hit.key, hit.value)) {
        (*result)->flags = ringmc_item_flags(hit.item);
        (*result)->cas = ringmc_item_cas(hit.item);
        (*result)->has_had_hit = true;
    } else {
        code = fail_for_memory(handle);
    }
    free(hit.decrypted);
    return code;
}

mc_result *memcached_fetch_result(mc_handle *handle, mc_result *result, mc_code *code)
{
    const mc_code outcome = fetch_into(handle, &result);
    set_code(code, outcome);
    if (outcome == MC_SUCCESS) {
        return result;
    }
    /* As the original does, and programs rely on it. */
    if (result && result->is_allocated) {
        memcached_result_free(result);
    } else if (result) {
        memcached_result_reset(result);
        result->has_had_hit = false;
    }
    return NULL;
}

mc_code memcached_fetch_execute(mc_handle *handle, mc_result_fn *callbacks, void *context,
                                uint32_t callback_count)
{
    mc_result result;
    mc_code code = MC_SUCCESS;
    bool has_failed = false;
    (void)memcached_result_create(handle, &result);
    while (memcached_fetch_result(handle, &result, &code)) {
        bool goes_on = true;
        for (uint32_t i = 0; i < callback_count && goes_on; i++) {
            goes_on = callbacks[i](handle, &result, context) == MC_SUCCESS;
        }
        has_failed |= !goes_on;
    }
    memcached_result_free(&result);
    if (has_failed) {
        return MC_SOME_ERRORS;
    }
    return code == MC_END ? MC_SUCCESS : code;
}

/* Where a call puts a value for the program. Any may be NULL. */
struct delivery {
    size_t *value_len;
    uint32_t *flags;
    mc_code *code;
};

/* An empty value is NULL, as in the original. */
static char *deliver(mc_handle *handle, struct delivery to, mc_code code, struct text value,
                     uint32_t flags)
{
    char *copy = value.length > 0 ? hooks_copy(handle, value.bytes, value.length) : NULL;
    set_code(to.code, value.length > 0 && !copy ? fail_for_memory(handle) : code);
    if (to.value_len) {
        *to.value_len = copy ? value.length : 0;
    }
    if (to.flags) {
        *to.flags = flags;
    }
    return copy;
}

static char *deliver_hit(mc_handle *handle, struct delivery to, mc_code code, struct hit *hit)
{
    if (code != MC_SUCCESS) {
        return deliver(handle, to, code, (struct text){0}, 0);
    }
    char *value = deliver(handle, to, code, hit->value, ringmc_item_flags(hit->item));
    free(hit->decrypted);
    return value;
}

char *memcached_fetch(mc_handle *handle, char *key, size_t *key_len, size_t *value_len,
                      uint32_t *flags, mc_code *code)
{
    struct hit hit;
    mc_code outcome = next_hit(handle, &hit);
    const size_t length = outcome == MC_SUCCESS ? hit.key.length : 0;
    if (handle) {
        const bool has_had_hit = handle->has_fetched_hit;
        handle->has_fetched_hit = outcome == MC_SUCCESS;
        outcome = outcome == MC_NOTFOUND && has_had_hit ? MC_END : outcome;
    }
    if (key) {
        memcpy(key, length > 0 ? hit.key.bytes : "", length);
        key[length] = '\0';
    }
    if (key_len) {
        *key_len = length;
    }
    return deliver_hit(handle, (struct delivery){value_len, flags, code}, outcome, &hit);
}

/* Have the program's callback make the value, and store that. */
static char *fill_miss(mc_handle *handle, struct text key, struct delivery to)
{
    mc_result made;
    (void)memcached_result_create(handle, &made);
    mc_code code = handle->hooks.on_miss(handle, key.bytes, key.length, &made);
    if (code == MC_SUCCESS || code == MC_BUFFERED) {
        const uint32_t buffers = HANDLE_VALUE(handle, BUFFER_REQUESTS);
        HANDLE_VALUE(handle, BUFFER_REQUESTS) = buffers || code == MC_BUFFERED;
        code = memcached_set(handle, key.bytes, key.length, memcached_result_value(&made),
                             made.value_len, made.expiration, made.flags);
        HANDLE_VALUE(handle, BUFFER_REQUESTS) = buffers;
        if (!buffers) {
            (void)memcached_flush_buffers(handle);
        }
    }
    const struct text value = {memcached_result_value(&made), made.value_len};
    char *copy = code == MC_SUCCESS || code == MC_BUFFERED
                     ? deliver(handle, to, code, value, made.flags)
                     : deliver(handle, to, MC_NOTFOUND, (struct text){0}, 0);
    memcached_result_free(&made);
    return copy;
}

char *memcached_get_by_key(mc_handle *handle, const char *group, size_t group_len, const char *key,
                           size_t key_len, size_t *value_len, uint32_t *flags, mc_code *code)
{
    const struct delivery to = {value_len, flags, code};
    struct hit hit = {0};
    mc_code outcome = memcached_mget_by_key(handle, group, group_len, &key, &key_len, 1);
    if (outcome == MC_SUCCESS) {
        outcome = next_hit(handle, &hit);
    }
    if (outcome == MC_NOTFOUND && handle->hooks.on_miss) {
        return fill_miss(handle, (struct text){key, key_len}, to);
    }
    char *value = deliver_hit(handle, to, outcome, &hit);
    if (handle) {
        binding_drop_reads(handle);
    }
    return value;
}

char *memcached_get(mc_handle *handle, const char *key, size_t key_len, size_t *value_len,
                    uint32_t *flags, mc_code *code)
{
    return memcached_get_by_key(handle, NULL, 0, key, key_len, value_len, flags, code);
}

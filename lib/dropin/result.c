#include "result.h"

#include "hooks.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(mc_result) <= MC_RESULT_SIZE, "programs supply the storage");

mc_result *memcached_result_create(const mc_handle *handle, mc_result *result)
{
    const bool is_allocated = !result;
    result = result ? result : malloc(sizeof *result);
    if (result) {
        memset(result, 0, offsetof(mc_result, bytes) + 1);
        result->handle = handle;
        result->is_allocated = is_allocated;
    }
    return result;
}

void memcached_result_reset(mc_result *result)
{
    result->cas = 0;
    result->expiration = 0;
    result->flags = 0;
    result->key_len = 0;
    result->value_len = 0;
    result->has_value = false;
    result->bytes[0] = '\0';
}

void memcached_result_free(mc_result *result)
{
    if (!result) {
        return;
    }
    free(result->heap);
    if (result->is_allocated) {
        free(result);
    } else {
        (void)memcached_result_create(result->handle, result);
    }
}

static bool is_beside_key(const mc_result *result, size_t value_len)
{
    return result->key_len + value_len + 2 <= sizeof result->bytes;
}

static bool set_value(mc_result *result, struct text value)
{
    char *place = result->bytes + result->key_len + 1;
    if (!is_beside_key(result, value.length)) {
        if (value.length >= result->heap_room) {
            char *heap = value.length < UINT32_MAX ? malloc(value.length + 1) : NULL;
            if (!heap) {
                return false;
            }
            free(result->heap);
            result->heap = heap;
            result->heap_room = (uint32_t)value.length + 1;
        }
        place = result->heap;
    }
    memmove(place, value.bytes, value.length);
    place[value.length] = '\0';
    result->value_len = (uint32_t)value.length;
    result->has_value = true;
    return true;
}

bool result_fill(mc_result *result, struct text key, struct text value)
{
    memcpy(result->bytes, key.bytes, key.length);
    result->bytes[key.length] = '\0';
    result->key_len = (uint8_t)key.length;
    return set_value(result, value);
}

mc_code memcached_result_set_value(mc_result *result, const char *value, size_t value_len)
{
    const struct text text = {value ? value : "", value ? value_len : 0};
    return set_value(result, text) ? MC_SUCCESS : MC_MEMORY_ALLOCATION_FAILURE;
}

const char *memcached_result_key_value(const mc_result *result)
{
    return result->key_len > 0 ? result->bytes : NULL;
}

size_t memcached_result_key_length(const mc_result *result)
{
    return result->key_len;
}

const char *memcached_result_value(const mc_result *result)
{
    if (!result->has_value) {
        return NULL;
    }
    return is_beside_key(result, result->value_len) ? result->bytes + result->key_len + 1
                                                    : result->heap;
}

size_t memcached_result_length(const mc_result *result)
{
    return result->value_len;
}

uint32_t memcached_result_flags(const mc_result *result)
{
    return result->flags;
}

uint64_t memcached_result_cas(const mc_result *result)
{
    return result->cas;
}

char *memcached_result_take_value(mc_result *result)
{
    char *value = result->value_len > 0 ? hooks_copy(result->handle, memcached_result_value(result),
                                                     result->value_len)
                                        : NULL;
    result->value_len = 0;
    result->has_value = false;
    return value;
}

void memcached_result_set_flags(mc_result *result, uint32_t flags)
{
    result->flags = flags;
}

void memcached_result_set_expiration(mc_result *result, time_t expiration)
{
    result->expiration = expiration;
}

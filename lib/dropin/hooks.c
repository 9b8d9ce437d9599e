/* What a program hangs on a handle: its data, callbacks, allocator and namespace. */
#include "hooks.h"

#include "errors.h"
#include "keys.h"

#include <stdlib.h>
#include <string.h>

void *hooks_allocate(const mc_handle *handle, size_t size)
{
    return handle && handle->hooks.allocate
               ? handle->hooks.allocate(handle, size, handle->hooks.allocator_context)
               : malloc(size);
}

void hooks_release(const mc_handle *handle, void *memory)
{
    if (handle && handle->hooks.release && memory) {
        handle->hooks.release(handle, memory, handle->hooks.allocator_context);
    } else {
        free(memory);
    }
}

char *hooks_copy(const mc_handle *handle, const char *bytes, size_t length)
{
    char *copy = hooks_allocate(handle, length + 1);
    if (copy) {
        memcpy(copy, bytes, length);
        copy[length] = '\0';
    }
    return copy;
}

mc_code memcached_set_memory_allocators(mc_handle *handle, mc_malloc_fn allocate,
                                        mc_free_fn release, mc_realloc_fn reallocate,
                                        mc_calloc_fn allocate_zeroed, void *context)
{
    const bool has_any = allocate || release || reallocate || allocate_zeroed;
    if (!handle || (has_any && !(allocate && release && reallocate && allocate_zeroed))) {
        return MC_INVALID_ARGUMENTS;
    }
    handle->hooks.allocate = allocate;
    handle->hooks.release = release;
    handle->hooks.reallocate = reallocate;
    handle->hooks.allocate_zeroed = allocate_zeroed;
    handle->hooks.allocator_context = has_any ? context : NULL;
    return MC_SUCCESS;
}

static void *plain_malloc(const mc_handle *handle, size_t size, void *context)
{
    (void)handle, (void)context;
    return malloc(size);
}

static void plain_free(const mc_handle *handle, void *memory, void *context)
{
    (void)handle, (void)context;
    free(memory);
}

static void *plain_realloc(const mc_handle *handle, void *memory, size_t size, void *context)
{
    (void)handle, (void)context;
    return realloc(memory, size);
}

static void *plain_calloc(const mc_handle *handle, size_t count, size_t size, void *context)
{
    (void)handle, (void)context;
    return calloc(count, size);
}

void memcached_get_memory_allocators(const mc_handle *handle, mc_malloc_fn *allocate,
                                     mc_free_fn *release, mc_realloc_fn *reallocate,
                                     mc_calloc_fn *allocate_zeroed)
{
    const bool has_own = handle && handle->hooks.allocate;
    if (allocate) {
        *allocate = has_own ? handle->hooks.allocate : plain_malloc;
    }
    if (release) {
        *release = has_own ? handle->hooks.release : plain_free;
    }
    if (reallocate) {
        *reallocate = has_own ? handle->hooks.reallocate : plain_realloc;
    }
    if (allocate_zeroed) {
        *allocate_zeroed = has_own ? handle->hooks.allocate_zeroed : plain_calloc;
    }
}

void *memcached_get_memory_allocators_context(const mc_handle *handle)
{
    return handle ? handle->hooks.allocator_context : NULL;
}

void *memcached_get_user_data(const mc_handle *handle)
{
    return handle ? handle->hooks.user_data : NULL;
}

void *memcached_set_user_data(mc_handle *handle, void *data)
{
    void *old = memcached_get_user_data(handle);
    if (handle) {
        handle->hooks.user_data = data;
    }
    return old;
}

static mc_code set_prefix(mc_handle *handle, const char *prefix)
{
    const struct text text = {prefix, prefix ? strlen(prefix) : 0};
    if (prefix && text.length == 0) {
        return fail(handle, MC_INVALID_ARGUMENTS, "the namespace is empty");
    }
    if (!handle_is_binary(handle) && !key_is_visible(text)) {
        return fail(handle, MC_BAD_KEY_PROVIDED,
                    "the namespace has a space or is not printable ASCII");
    }
    if (text.length > MC_LONGEST_NAMESPACE) {
        return fail(handle, MC_KEY_TOO_BIG, "a namespace has 127 bytes at most");
    }
    char *copy = prefix ? strdup(prefix) : NULL;
    if (prefix && !copy) {
        return fail_for_memory(handle);
    }
    free(handle->prefix);
    handle->prefix = copy;
    handle->prefix_len = text.length;
    return MC_SUCCESS;
}

/* The interface passes functions as data pointers, so they are copied as bytes. */
static void *place_of(mc_handle *handle, mc_callback which)
{
    switch (which) {
    case MC_CALLBACK_NAMESPACE:
        return &handle->prefix;
    case MC_CALLBACK_USER_DATA:
        return &handle->hooks.user_data;
    case MC_CALLBACK_CLEANUP_FUNCTION:
        return &handle->hooks.on_cleanup;
    case MC_CALLBACK_CLONE_FUNCTION:
        return &handle->hooks.on_clone;
    case MC_CALLBACK_GET_FAILURE:
        return &handle->hooks.on_miss;
    case MC_CALLBACK_DELETE_TRIGGER:
        return &handle->hooks.on_deleted;
    }
    return NULL;
}

mc_code memcached_callback_set(mc_handle *handle, mc_callback which, const void *data)
{
    void *place = handle ? place_of(handle, which) : NULL;
    if (!place) {
        return MC_INVALID_ARGUMENTS;
    }
    if (which == MC_CALLBACK_NAMESPACE) {
        return set_prefix(handle, data);
    }
    if (which == MC_CALLBACK_DELETE_TRIGGER && data &&
        (HANDLE_VALUE(handle, NOREPLY) || HANDLE_VALUE(handle, BUFFER_REQUESTS))) {
        return fail(handle, MC_INVALID_ARGUMENTS, "a delete trigger needs each delete's reply");
    }
    memcpy(place, &data, sizeof data);
    return MC_SUCCESS;
}

void *memcached_callback_get(mc_handle *handle, mc_callback which, mc_code *code)
{
    const void *place = handle ? place_of(handle, which) : NULL;
    void *data = NULL;
    if (place) {
        memcpy(&data, place, sizeof data);
    }
    set_code(code, data || (place && which == MC_CALLBACK_NAMESPACE) ? MC_SUCCESS : MC_FAILURE);
    return data;
}

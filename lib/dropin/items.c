/* The calls that store, delete, touch or look for one item. */
#include "errors.h"
#include "request.h"

static mc_code store(mc_handle *handle, ringmc_op op, const char *group, size_t group_len,
                     const char *key, size_t key_len, const char *value, size_t value_len,
                     time_t expiration, uint32_t flags, uint64_t cas)
{
    struct request request = {
        op,    {group, group_len}, {key, key_len}, {value, value_len}, expiration,
        flags, .number = cas};
    return request_call(handle, &request);
}

mc_code memcached_set(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_SET, key, key_len, key, key_len, value, value_len, expiration,
                 flags, 0);
}

mc_code memcached_set_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_SET, group, group_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_add(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_ADD, key, key_len, key, key_len, value, value_len, expiration,
                 flags, 0);
}

mc_code memcached_add_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_ADD, group, group_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_replace(mc_handle *handle, const char *key, size_t key_len, const char *value,
                          size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_REPLACE, key, key_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_replace_by_key(mc_handle *handle, const char *group, size_t group_len,
                                 const char *key, size_t key_len, const char *value,
                                 size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_REPLACE, group, group_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_append(mc_handle *handle, const char *key, size_t key_len, const char *value,
                         size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_APPEND, key, key_len, key, key_len, value, value_len, expiration,
                 flags, 0);
}

mc_code memcached_append_by_key(mc_handle *handle, const char *group, size_t group_len,
                                const char *key, size_t key_len, const char *value,
                                size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_APPEND, group, group_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_prepend(mc_handle *handle, const char *key, size_t key_len, const char *value,
                          size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_PREPEND, key, key_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_prepend_by_key(mc_handle *handle, const char *group, size_t group_len,
                                 const char *key, size_t key_len, const char *value,
                                 size_t value_len, time_t expiration, uint32_t flags)
{
    return store(handle, RINGMC_OP_PREPEND, group, group_len, key, key_len, value, value_len,
                 expiration, flags, 0);
}

mc_code memcached_cas(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags, uint64_t cas)
{
    return store(handle, RINGMC_OP_CAS, key, key_len, key, key_len, value, value_len, expiration,
                 flags, cas);
}

mc_code memcached_cas_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags, uint64_t cas)
{
    return store(handle, RINGMC_OP_CAS, group, group_len, key, key_len, value, value_len,
                 expiration, flags, cas);
}

mc_code memcached_delete_by_key(mc_handle *handle, const char *group, size_t group_len,
                                const char *key, size_t key_len, time_t expiration)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    if (handle->given.count > 0 && expiration != 0) {
        return fail(handle, MC_INVALID_ARGUMENTS, "memcached has no delayed delete");
    }
    struct request request = {RINGMC_OP_DELETE, {group, group_len}, .key = {key, key_len}};
    const mc_code code = request_call(handle, &request);
    if (code == MC_SUCCESS && handle->hooks.on_deleted) {
        (void)handle->hooks.on_deleted(handle, key, key_len);
    }
    return code;
}

mc_code memcached_delete(mc_handle *handle, const char *key, size_t key_len, time_t expiration)
{
    return memcached_delete_by_key(handle, key, key_len, key, key_len, expiration);
}

mc_code memcached_touch_by_key(mc_handle *handle, const char *group, size_t group_len,
                               const char *key, size_t key_len, time_t expiration)
{
    struct request request = {RINGMC_OP_TOUCH,
                              {group, group_len},
                              {key, key_len},
                              .expiration = expiration,
                              .wants_reply = true};
    return request_call(handle, &request);
}

mc_code memcached_touch(mc_handle *handle, const char *key, size_t key_len, time_t expiration)
{
    return memcached_touch_by_key(handle, key, key_len, key, key_len, expiration);
}

mc_code memcached_exist_by_key(mc_handle *handle, const char *group, size_t group_len,
                               const char *key, size_t key_len)
{
    struct request request = {
        RINGMC_OP_GET, {group, group_len}, {key, key_len}, .wants_reply = true};
    return request_call(handle, &request);
}

mc_code memcached_exist(mc_handle *handle, const char *key, size_t key_len)
{
    return memcached_exist_by_key(handle, key, key_len, key, key_len);
}

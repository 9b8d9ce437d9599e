/* Increment and decrement. */
#include "errors.h"
#include "request.h"

#include <inttypes.h>
#include <stdio.h>

/* Each further round needs another client to add the counter and have it vanish again. */
enum {
    MOST_ROUNDS = 4
};

static mc_code give(mc_code code, uint64_t number, uint64_t *counter)
{
    if (counter) {
        *counter = code == MC_SUCCESS ? number : UINT64_MAX;
    }
    return code;
}

static mc_code count(mc_handle *handle, ringmc_op op, struct text group, struct text key,
                     uint64_t delta, uint64_t *counter)
{
    struct request request = {op, group, key, .number = delta};
    const mc_code code = request_call(handle, &request);
    return give(code, request.number, counter);
}

/* `*number` is the initial value, and afterwards the counter. */
static mc_code count_or_add(mc_handle *handle, const struct request *counting, time_t expiration,
                            uint64_t *number)
{
    char digits[24];
    const struct text value = {digits,
                               (size_t)snprintf(digits, sizeof digits, "%" PRIu64, *number)};
    mc_code code = MC_DATA_EXISTS;
    for (size_t round = 0; round < MOST_ROUNDS && code == MC_DATA_EXISTS; round++) {
        struct request request = *counting;
        code = request_call(handle, &request);
        if (code != MC_NOTFOUND || (uint32_t)expiration == MC_EXPIRATION_NOT_ADD) {
            *number = request.number;
            return code;
        }
        request = (struct request){RINGMC_OP_ADD, counting->group, counting->key,
                                   value,         expiration,      .wants_reply = true};
        code = request_call(handle, &request);
    }
    return code == MC_DATA_EXISTS ? MC_NOTSTORED : code;
}

static mc_code count_from(mc_handle *handle, ringmc_op op, struct text group, struct text key,
                          uint64_t delta, uint64_t initial, time_t expiration, uint64_t *counter)
{
    if (handle && handle->given.count > 0 && !handle_is_binary(handle)) {
        return give(
            fail(handle, MC_INVALID_ARGUMENTS, "an initial value needs the binary protocol"), 0,
            counter);
    }
    const struct request request = {op, group, key, .number = delta, .wants_reply = true};
    uint64_t number = initial;
    const mc_code code = count_or_add(handle, &request, expiration, &number);
    const bool is_unanswered = handle && HANDLE_VALUE(handle, NOREPLY);
    return give(is_unanswered && code == MC_NOTFOUND ? MC_SUCCESS : code,
                is_unanswered ? UINT64_MAX : number, counter);
}

mc_code memcached_increment(mc_handle *handle, const char *key, size_t key_len, uint32_t delta,
                            uint64_t *counter)
{
    return memcached_increment_by_key(handle, key, key_len, key, key_len, delta, counter);
}

mc_code memcached_increment_by_key(mc_handle *handle, const char *group, size_t group_len,
                                   const char *key, size_t key_len, uint64_t delta,
                                   uint64_t *counter)
{
    return count(handle, RINGMC_OP_INCR, (struct text){group, group_len},
                 (struct text){key, key_len}, delta, counter);
}

mc_code memcached_increment_with_initial(mc_handle *handle, const char *key, size_t key_len,
                                         uint64_t delta, uint64_t initial, time_t expiration,
                                         uint64_t *counter)
{
    return memcached_increment_with_initial_by_key(handle, key, key_len, key, key_len, delta,
                                                   initial, expiration, counter);
}

mc_code memcached_increment_with_initial_by_key(mc_handle *handle, const char *group,
                                                size_t group_len, const char *key, size_t key_len,
                                                uint64_t delta, uint64_t initial, time_t expiration,
                                                uint64_t *counter)
{
    return count_from(handle, RINGMC_OP_INCR, (struct text){group, group_len},
                      (struct text){key, key_len}, delta, initial, expiration, counter);
}

mc_code memcached_decrement(mc_handle *handle, const char *key, size_t key_len, uint32_t delta,
                            uint64_t *counter)
{
    return memcached_decrement_by_key(handle, key, key_len, key, key_len, delta, counter);
}

mc_code memcached_decrement_by_key(mc_handle *handle, const char *group, size_t group_len,
                                   const char *key, size_t key_len, uint64_t delta,
                                   uint64_t *counter)
{
    return count(handle, RINGMC_OP_DECR, (struct text){group, group_len},
                 (struct text){key, key_len}, delta, counter);
}

mc_code memcached_decrement_with_initial(mc_handle *handle, const char *key, size_t key_len,
                                         uint64_t delta, uint64_t initial, time_t expiration,
                                         uint64_t *counter)
{
    return memcached_decrement_with_initial_by_key(handle, key, key_len, key, key_len, delta,
                                                   initial, expiration, counter);
}

mc_code memcached_decrement_with_initial_by_key(mc_handle *handle, const char *group,
                                                size_t group_len, const char *key, size_t key_len,
                                                uint64_t delta, uint64_t initial, time_t expiration,
                                                uint64_t *counter)
{
    return count_from(handle, RINGMC_OP_DECR, (struct text){group, group_len},
                      (struct text){key, key_len}, delta, initial, expiration, counter);
}

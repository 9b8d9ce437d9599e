/* A multi-get. It reads all its replies at once, and fetch.c hands them out. */
#include "binding.h"
#include "deferred.h"
#include "health.h"
#include "keys.h"

struct wish {
    struct text group; /* empty for none */
    const char *const *keys;
    const size_t *key_lens;
    size_t count;
};

/* The original's mget reports servers that it cannot send to, and the fetch all that goes wrong
 * later. */
struct outcome {
    mc_code refusal; /* the last */
    bool has_sent;
    bool refused_last_key;
    bool has_lost_server; /* in this run, so a copy may serve in the next */
};

static void note_refusal(struct outcome *outcome, mc_code code, bool is_last_key)
{
    outcome->refusal = outcome->refused_last_key ? outcome->refusal : code;
    outcome->refused_last_key |= is_last_key;
}

/* Moves `*number` on to a copy if the owner is out. */
static mc_code admit_any(mc_handle *handle, uint32_t *number)
{
    const mc_code code = health_admit(handle, *number);
    for (uint32_t copy = 1; code != MC_SUCCESS && copy <= handle->binding.copies; copy++) {
        const uint32_t other = (*number + copy) % handle->given.count;
        if (health_admit(handle, other) == MC_SUCCESS) {
            *number = other;
            return MC_SUCCESS;
        }
    }
    return code;
}

static void add_entries(mc_handle *handle, const struct wish *wish, struct outcome *outcome)
{
    const bool has_cas = handle_is_binary(handle) || HANDLE_VALUE(handle, SUPPORT_CAS);
    const bool has_group = wish->group.length > 0;
    uint32_t owners[KEYS_AT_ONCE];
    if (has_group) {
        key_owners(handle, &wish->group.bytes, &wish->group.length, 1, owners);
    }
    for (size_t i = 0; i < wish->count; i++) {
        if (!has_group && i % KEYS_AT_ONCE == 0) {
            const size_t left = wish->count - i;
            key_owners(handle, wish->keys + i, wish->key_lens + i,
                       left < KEYS_AT_ONCE ? left : KEYS_AT_ONCE, owners);
        }
        const struct text key = {wish->keys[i], wish->key_lens[i]};
        uint32_t number = owners[has_group ? 0 : i % KEYS_AT_ONCE];
        const mc_code code = admit_any(handle, &number);
        if (code == MC_SUCCESS) {
            (void)key_add_entry(handle, handle->reads.batch,
                                has_cas ? RINGMC_OP_GETS : RINGMC_OP_GET, key,
                                has_group ? wish->group : key, number);
        } else {
            note_refusal(outcome, code, i + 1 == wish->count);
        }
    }
}

static void review_failures(mc_handle *handle, struct outcome *outcome)
{
    struct reads *reads = &handle->reads;
    const char *blamed = NULL;
    struct verdict verdict = {0};
    for (size_t i = 0; i < reads->count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(reads->batch, i);
        const ringmc_status status = ringmc_entry_status(entry);
        /* A key that cannot be sent cannot have been stored. */
        if (status >= 0 || status == RINGMC_EKEY) {
            outcome->has_sent = true;
            continue;
        }
        if (ringmc_entry_message(entry) != blamed) {
            blamed = ringmc_entry_message(entry);
            verdict = health_blame_entry(handle, entry);
        }
        outcome->has_lost_server |= verdict.reach == REACH_SILENT || verdict.reach == REACH_REFUSED;
        if (verdict.reach == REACH_REFUSED || verdict.reach == REACH_DENIED ||
            verdict.code == MC_SERVER_TEMPORARILY_DISABLED) {
            note_refusal(outcome, verdict.code, i + 1 == reads->count);
        } else {
            outcome->has_sent = true;
            reads->failure = verdict.code;
        }
    }
}

static struct outcome run(mc_handle *handle, const struct wish *wish)
{
    struct reads *reads = &handle->reads;
    struct outcome outcome = {0};
    ringmc_batch_clear(reads->batch);
    add_entries(handle, wish, &outcome);
    reads->count = ringmc_batch_count(reads->batch);
    reads->failure = MC_SUCCESS;
    const ringmc_status status = ringmc_batch_run(reads->batch, NULL);
    if (status == RINGMC_ENOMEM) {
        reads->count = 0;
        return (struct outcome){.refusal = fail_for_memory(handle)};
    }
    outcome.has_sent = status == RINGMC_OK && reads->count > 0;
    if (status != RINGMC_OK) {
        review_failures(handle, &outcome);
    }
    return outcome;
}

static mc_code check(mc_handle *handle, const struct wish *wish)
{
    if (wish->count == 0 || !wish->keys || !wish->key_lens) {
        return fail(handle, MC_INVALID_ARGUMENTS, "no key was given");
    }
    mc_code code = MC_SUCCESS;
    for (size_t i = 0; i < wish->count && code == MC_SUCCESS; i++) {
        code = key_check(handle, (struct text){wish->keys[i], wish->key_lens[i]});
    }
    return code;
}

mc_code memcached_mget_by_key(mc_handle *handle, const char *group, size_t group_len,
                              const char *const *keys, const size_t *key_lens, size_t count)
{
    const struct wish wish = {{group, group ? group_len : 0}, keys, key_lens, count};
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    binding_drop_reads(handle);
    mc_code code = binding_begin_call(handle);
    if (code != MC_SUCCESS || (code = check(handle, &wish)) != MC_SUCCESS) {
        return code;
    }
    (void)deferred_finish(handle);
    struct reads *reads = &handle->reads;
    if (!reads->batch && !(reads->batch = backend_borrow_batch(handle->binding.backend))) {
        return fail_for_memory(handle);
    }
    reads->prefix_len = key_prefix(handle).length;
    struct outcome outcome = run(handle, &wish);
    const uint32_t copies = handle->binding.backend->is_plain ? handle->binding.copies : 0;
    for (uint32_t copy = 0; copy < copies && outcome.has_lost_server; copy++) {
        outcome = run(handle, &wish);
    }
    const bool fails = !outcome.has_sent || (handle_is_binary(handle) && outcome.refused_last_key);
    return fails ? outcome.refusal : MC_SUCCESS;
}

mc_code memcached_mget(mc_handle *handle, const char *const *keys, const size_t *key_lens,
                       size_t count)
{
    return memcached_mget_by_key(handle, NULL, 0, keys, key_lens, count);
}

/* The original calls back here only for replies that come early, and leaves the rest to the fetch.
 */
mc_code memcached_mget_execute_by_key(mc_handle *handle, const char *group, size_t group_len,
                                      const char *const *keys, const size_t *key_lens, size_t count,
                                      mc_result_fn *callbacks, void *context,
                                      uint32_t callback_count)
{
    (void)callbacks, (void)context, (void)callback_count;
    if (handle && handle->given.count > 0 && !handle_is_binary(handle)) {
        return fail(handle, MC_NOT_SUPPORTED, "memcached_mget_execute() needs the binary protocol");
    }
    return memcached_mget_by_key(handle, group, group_len, keys, key_lens, count);
}

mc_code memcached_mget_execute(mc_handle *handle, const char *const *keys, const size_t *key_lens,
                               size_t count, mc_result_fn *callbacks, void *context,
                               uint32_t callback_count)
{
    return memcached_mget_execute_by_key(handle, NULL, 0, keys, key_lens, count, callbacks, context,
                                         callback_count);
}

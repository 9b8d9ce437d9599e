#include "request.h"

#include "binding.h"
#include "cipher.h"
#include "deferred.h"
#include "health.h"

#include <stdlib.h>

enum {
    LONGEST_RELATIVE_S = 30 * 24 * 60 * 60,
    FRAMING_BYTES = 20 /* of a command, roughly */
};

/* The server reads 32 bits: signed in text, and unsigned in binary. */
void request_set_lifetime(const mc_handle *handle, ringmc_entry *entry, time_t expiration)
{
    const uint32_t bits = (uint32_t)expiration;
    if (bits <= LONGEST_RELATIVE_S) {
        ringmc_entry_set_ttl_s(entry, bits);
    } else if (bits <= INT32_MAX) {
        ringmc_entry_set_expiry(entry, bits);
    } else {
        ringmc_entry_set_expiry(entry, handle_is_binary(handle) && expiration > 0 ? INT32_MAX : 1);
    }
}

static bool is_counting(ringmc_op op)
{
    return op == RINGMC_OP_INCR || op == RINGMC_OP_DECR;
}

static bool is_extending(ringmc_op op)
{
    return op == RINGMC_OP_APPEND || op == RINGMC_OP_PREPEND;
}

static bool is_storing(ringmc_op op)
{
    return op == RINGMC_OP_SET || op == RINGMC_OP_ADD || op == RINGMC_OP_REPLACE ||
           op == RINGMC_OP_CAS;
}

/* The original copies and buffers only these. */
static bool is_set_or_delete(ringmc_op op)
{
    return op == RINGMC_OP_SET || op == RINGMC_OP_DELETE;
}

static void add_entry(const mc_handle *handle, ringmc_batch *batch, const struct request *request,
                      uint32_t number)
{
    const ringmc_op op = request->op;
    ringmc_entry *entry = key_add_entry(handle, batch, op, request->key, request->group, number);
    if (is_storing(op) || is_extending(op)) {
        ringmc_entry_set_value(entry, request->value.bytes, request->value.length);
    }
    if (is_storing(op) || op == RINGMC_OP_TOUCH) {
        ringmc_entry_set_flags(entry, request->flags);
        request_set_lifetime(handle, entry, request->expiration);
    }
    if (op == RINGMC_OP_CAS) {
        ringmc_entry_set_cas(entry, request->number);
    } else if (is_counting(op)) {
        ringmc_entry_set_delta(entry, request->number);
    }
}

/* They go to the next servers in the list. */
static void add_copies(mc_handle *handle, ringmc_batch *batch, const struct request *request,
                       uint32_t owner)
{
    const struct placement *placement = handle->binding.placement;
    const uint32_t copies = is_set_or_delete(request->op) ? handle->binding.copies : 0;
    for (uint32_t copy = 1; copy <= copies; copy++) {
        const uint32_t number = (owner + copy) % handle->given.count;
        if (placement->server_of[number] != placement->server_of[owner] &&
            health_admit(handle, number) == MC_SUCCESS) {
            add_entry(handle, batch, request, number);
        }
    }
}

/* The owner's comes first. */
static void add_entries(mc_handle *handle, ringmc_batch *batch, const struct request *request,
                        uint32_t owner)
{
    add_entry(handle, batch, request, owner);
    add_copies(handle, batch, request, owner);
}

static mc_code code_of_answer(const mc_handle *handle, ringmc_op op, ringmc_status status)
{
    switch (status) {
    case RINGMC_MISS:
        return MC_NOTFOUND;
    case RINGMC_CHANGED:
        return MC_DATA_EXISTS;
    case RINGMC_ETOOBIG:
        return MC_E2BIG;
    case RINGMC_NOT_STORED:
        if (!handle_is_binary(handle) || is_extending(op)) {
            return MC_NOTSTORED;
        }
        return op == RINGMC_OP_ADD ? MC_DATA_EXISTS : MC_NOTFOUND;
    default:
        return MC_SUCCESS;
    }
}

static bool is_answer(ringmc_status status)
{
    return status >= 0 || status == RINGMC_ETOOBIG;
}

/* NULL if out of memory. */
static ringmc_batch *empty_batch(mc_handle *handle)
{
    struct binding *binding = &handle->binding;
    binding->batch = binding->batch ? binding->batch : backend_borrow_batch(binding->backend);
    if (binding->batch) {
        ringmc_batch_clear(binding->batch);
    }
    return binding->batch;
}

/* A copy that fails counts against its server, but does not fail the call. */
static void run_batch(mc_handle *handle, ringmc_batch *batch, size_t first_copy)
{
    if (ringmc_batch_run(batch, NULL) == RINGMC_OK) {
        return;
    }
    for (size_t i = first_copy; i < ringmc_batch_count(batch); i++) {
        if (!is_answer(ringmc_entry_status(ringmc_batch_entry(batch, i)))) {
            (void)health_blame_entry(handle, ringmc_batch_entry(batch, i));
        }
    }
}

static struct verdict run_now(mc_handle *handle, struct request *request, uint32_t owner)
{
    ringmc_batch *batch = empty_batch(handle);
    if (!batch) {
        return (struct verdict){fail_for_memory(handle), 0, REACH_DENIED};
    }
    add_entries(handle, batch, request, owner);
    run_batch(handle, batch, 1);
    const ringmc_entry *entry = ringmc_batch_entry(batch, 0);
    const ringmc_status status = ringmc_entry_status(entry);
    if (!is_answer(status)) {
        return health_blame_entry(handle, entry);
    }
    if (handle->binding.backend->is_plain && *health_news(handle, owner) == NEWS_NONE) {
        *health_news(handle, owner) = NEWS_ANSWERED;
    }
    request->number = ringmc_entry_counter(entry);
    const ringmc_item *item = ringmc_entry_item(entry);
    if (item && ringmc_item_value_len(item) > MOST_KEPT_BYTES) {
        ringmc_batch_free(batch);
        handle->binding.batch = NULL;
    }
    return (struct verdict){.code = code_of_answer(handle, request->op, status)};
}

static struct verdict exchange(mc_handle *handle, struct request *request, uint32_t owner)
{
    (void)deferred_finish(handle);
    return run_now(handle, request, owner);
}

/* False if out of memory. */
static bool pack(mc_handle *handle, struct parcel *parcel, struct request request, uint32_t owner)
{
    request.value.bytes =
        parcel ? parcel_keep(parcel, request.value.bytes, request.value.length) : NULL;
    if (request.value.bytes) {
        parcel->bytes += request.key.length + FRAMING_BYTES;
        add_entries(handle, parcel->batch, &request, owner);
    }
    return request.value.bytes != NULL;
}

static mc_code buffer(mc_handle *handle, const struct request *request, uint32_t owner)
{
    /* The original connects now, and so reports a server that is not there. */
    if (handle->binding.backend->is_plain && *health_news(handle, owner) == NEWS_NONE) {
        struct request greeting = {RINGMC_OP_GET, request->group, request->key,
                                   .wants_reply = true};
        const struct verdict verdict = run_now(handle, &greeting, owner);
        if (verdict.reach == REACH_REFUSED || verdict.reach == REACH_DENIED) {
            return verdict.code;
        }
    }
    if (!pack(handle, deferred_buffer(handle), *request, owner)) {
        return fail_for_memory(handle);
    }
    deferred_spill(handle);
    return MC_BUFFERED;
}

static mc_code send_unanswered(mc_handle *handle, struct request *request, uint32_t owner)
{
    mc_code code = MC_SUCCESS;
    if (handle->binding.backend->is_plain) {
        code = pack(handle, deferred_parcel(handle), *request, owner) ? deferred_post(handle, owner)
                                                                      : fail_for_memory(handle);
    } else {
        /* Stand-ins and journals are only sure to be right once the write has ended. */
        const struct verdict verdict = exchange(handle, request, owner);
        code = verdict.reach == REACH_ANSWERED ? MC_SUCCESS : verdict.code;
    }
    request->number = UINT64_MAX;
    return code;
}

static void delete_copies(mc_handle *handle, const struct request *request, uint32_t owner)
{
    (void)deferred_finish(handle);
    ringmc_batch *batch = empty_batch(handle);
    if (batch) {
        add_copies(handle, batch, request, owner);
        run_batch(handle, batch, 0);
    }
}

static mc_code send_to_owner(mc_handle *handle, struct request *request)
{
    uint32_t owner = 0;
    key_owners(handle, &request->group.bytes, &request->group.length, 1, &owner);
    const mc_code code = health_admit(handle, owner);
    if (code != MC_SUCCESS) {
        /* The copies are what is read now. */
        if (request->op == RINGMC_OP_DELETE && handle->binding.copies > 0) {
            delete_copies(handle, request, owner);
        }
        return code;
    }
    const bool is_unanswered = HANDLE_VALUE(handle, NOREPLY) && !request->wants_reply;
    const bool is_buffered =
        HANDLE_VALUE(handle, BUFFER_REQUESTS) && is_set_or_delete(request->op) &&
        (!is_unanswered || handle_is_binary(handle) || request->op != RINGMC_OP_SET);
    if (is_buffered) {
        return buffer(handle, request, owner);
    }
    return is_unanswered ? send_unanswered(handle, request, owner)
                         : exchange(handle, request, owner).code;
}

static mc_code send_encrypted(mc_handle *handle, struct request *request)
{
    if (is_extending(request->op) || is_counting(request->op)) {
        return fail(handle, MC_NOT_SUPPORTED, "a server cannot change an encrypted value");
    }
    if (!is_storing(request->op)) {
        return send_to_owner(handle, request);
    }
    struct request encrypted = *request;
    char *bytes =
        cipher_apply(handle->secrets.cipher, true, request->value.bytes, &encrypted.value.length);
    encrypted.value.bytes = bytes;
    const mc_code code = bytes ? send_to_owner(handle, &encrypted)
                               : fail(handle, MC_FAILURE, "the value cannot be encrypted");
    free(bytes);
    return code;
}

mc_code request_call(mc_handle *handle, struct request *request)
{
    mc_code code = binding_begin_call(handle);
    if (code == MC_SUCCESS) {
        code = key_check(handle, request->key);
    }
    if (code == MC_SUCCESS) {
        code = key_check_sendable(handle, request->key);
    }
    if (code != MC_SUCCESS) {
        return code;
    }
    if (!request->value.bytes && request->value.length > 0) {
        return fail(handle, MC_INVALID_ARGUMENTS, "the value is NULL but has a length");
    }
    return handle->secrets.cipher ? send_encrypted(handle, request)
                                  : send_to_owner(handle, request);
}

#include "health.h"

#include "address.h"
#include "clock.h"
#include "message.h"

#include <string.h>

const char *health_address(const mc_handle *handle, uint32_t number)
{
    const struct placement *placement = handle->binding.placement;
    return handle->found.count > 0
               ? ringmc_servers_address(handle->found_list, number)
               : ringmc_servers_address(placement->servers, placement->server_of[number]);
}

static int64_t after_seconds(uint32_t behavior_s)
{
    return clock_ms() + (behavior_s <= INT32_MAX ? (int64_t)behavior_s * 1000 : 0);
}

static bool is_given_up(const mc_handle *handle, const struct member *member)
{
    return HANDLE_VALUE(handle, AUTO_EJECT_HOSTS) &&
           member->failures >= HANDLE_VALUE(handle, SERVER_FAILURE_LIMIT);
}

static mc_code code_while_out(const mc_handle *handle, const struct member *member)
{
    return is_given_up(handle, member) ? MC_SERVER_MARKED_DEAD : MC_SERVER_TEMPORARILY_DISABLED;
}

static void note_disconnect(mc_handle *handle, const struct member *member)
{
    const struct member *last = handle->last_disconnect;
    if (!last || last->port != member->port || strcmp(last->host, member->host) != 0) {
        member_free(handle->last_disconnect);
        handle->last_disconnect =
            member_new(member->host, member->port, member->weight, member->is_socket);
    }
}

/* Returns the code for the program. */
static mc_code count_failure(const mc_handle *handle, struct member *member, struct verdict verdict)
{
    if (verdict.reach != REACH_REFUSED) {
        return verdict.code;
    }
    const mc_code code = member->failures > 0 ? code_while_out(handle, member) : verdict.code;
    /* Without a retry time, the original never counts past the first. */
    const bool counts = member->failures == 0 || (int32_t)HANDLE_VALUE(handle, RETRY_TIMEOUT) > 0;
    member->failures += counts && member->failures < UINT32_MAX;
    member->retry_at = after_seconds(HANDLE_VALUE(handle, RETRY_TIMEOUT));
    return code;
}

static mc_code record(mc_handle *handle, struct member *member, struct verdict verdict,
                      const char *message)
{
    if (verdict.reach == REACH_REFUSED || verdict.code == MC_SERVER_TEMPORARILY_DISABLED) {
        note_disconnect(handle, member);
    }
    member->refused_in = verdict.reach != REACH_ANSWERED ? handle->call : 0;
    failure_set(&member->failure, verdict.code, verdict.errno_value, message);
    failure_set(&handle->failure, verdict.code, verdict.errno_value, message);
    return verdict.code;
}

static mc_code blame_member(mc_handle *handle, uint32_t number, struct verdict verdict,
                            const char *message)
{
    struct member *member = handle_roster(handle)->members[number];
    ringmc_error own;
    if (strstr(message, NOWHERE)) {
        message_print(&own, "no server can have the name '%.300s'", member->host);
        message = own.message;
    }
    const bool is_out = verdict.reach == REACH_SILENT || verdict.reach == REACH_REFUSED;
    if (is_out && member->refused_in == handle->call) {
        return member->failure.code;
    }
    if (is_out && handle->binding.backend->is_plain) {
        *health_news(handle, number) = NEWS_FAILED;
        verdict.code = count_failure(handle, member, verdict);
    }
    return record(handle, member, verdict, message);
}

struct verdict health_blame(mc_handle *handle, const char *address, ringmc_status status,
                            const char *message)
{
    struct verdict verdict = verdict_of(handle, status, message);
    for (uint32_t number = 0; address && number < handle_roster(handle)->count; number++) {
        if (strcmp(health_address(handle, number), address) == 0) {
            verdict.code = blame_member(handle, number, verdict, message);
            return verdict;
        }
    }
    failure_set(&handle->failure, verdict.code, verdict.errno_value, message);
    return verdict;
}

struct verdict health_blame_entry(mc_handle *handle, const ringmc_entry *entry)
{
    return health_blame(handle, ringmc_entry_server(entry), ringmc_entry_status(entry),
                        ringmc_entry_message(entry));
}

/* The way back */

static ringmc_status probe(mc_handle *handle, uint32_t number, ringmc_error *error)
{
    const struct backend *backend = handle->binding.backend;
    const ringmc_status status = ringmc_client_probe(
        backend->client, health_address(handle, number), backend->probe_wait_ms, error);
    if (status == RINGMC_OK) {
        struct member *member = handle->given.members[number];
        *health_news(handle, number) = NEWS_ANSWERED;
        member->failures = 0;
        member->retry_at = 0;
    }
    return status;
}

static void wake_for(struct binding *binding, const struct member *member)
{
    if (binding->restore_at == 0 || member->retry_at < binding->restore_at) {
        binding->restore_at = member->retry_at;
    }
}

static void leave_out(mc_handle *handle, struct member *member)
{
    const uint32_t dead_s = HANDLE_VALUE(handle, DEAD_TIMEOUT);
    member->retry_at = after_seconds(dead_s > 0 ? dead_s : HANDLE_VALUE(handle, RETRY_TIMEOUT));
    wake_for(&handle->binding, member);
}

mc_code health_examine(mc_handle *handle, uint32_t number)
{
    struct member *member = handle->given.members[number];
    if (member->refused_in == handle->call) {
        return member->failure.code;
    }
    const bool is_ejected_now =
        is_given_up(handle, member) && handle->shape.has_ring && !member->is_ejected;
    if (is_ejected_now) {
        member->is_ejected = true;
        handle->binding.has_new_ring = true;
        leave_out(handle, member);
    }
    if (is_ejected_now || clock_ms() < member->retry_at) {
        const struct verdict verdict = {code_while_out(handle, member), 0, REACH_REFUSED};
        return record(handle, member, verdict, health_address(handle, number));
    }
    ringmc_error error;
    const ringmc_status status = probe(handle, number, &error);
    if (status == RINGMC_OK) {
        return MC_SUCCESS;
    }
    /* It was not waited for, so the program is not told of a timeout. */
    struct verdict verdict = verdict_of(handle, status, error.message);
    verdict.code = verdict.code == MC_TIMEOUT ? MC_SERVER_TEMPORARILY_DISABLED : verdict.code;
    return blame_member(handle, number, verdict, error.message);
}

void health_restore(mc_handle *handle)
{
    struct binding *binding = &handle->binding;
    const int64_t now = clock_ms();
    if (now < binding->restore_at) {
        return;
    }
    binding->restore_at = 0;
    for (uint32_t number = 0; number < handle->given.count; number++) {
        struct member *member = handle->given.members[number];
        if (!member->is_ejected) {
            continue;
        }
        if (now < member->retry_at) {
            wake_for(binding, member);
        } else if (!binding->backend->is_plain || probe(handle, number, NULL) == RINGMC_OK) {
            member->is_ejected = false;
            binding->has_new_ring = true;
        } else {
            leave_out(handle, member);
        }
    }
}

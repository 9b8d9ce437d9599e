#include "fleet/errand.h"

#include "base/memory.h"
#include "fleet/notice.h"
#include "proto/key.h"

#include <stdalign.h>

enum {
    CLAIM_LIFETIME_S = 2
};

void ringmc_errand_begin(struct ringmc_errand *errand, struct ringmc_conn_group *group,
                         struct ringmc_server *server)
{
    ringmc_arena_reset(&errand->memory, &group->desk.options->allocator);
    errand->group = group;
    errand->server = server;
    errand->has_failure = false;
    errand->lacks_memory = false;
}

void *ringmc_errand_take(struct ringmc_errand *errand, size_t size)
{
    const size_t alignment = alignof(max_align_t);
    char *bytes = errand->lacks_memory
                      ? NULL
                      : ringmc_arena_take(&errand->memory, &errand->group->desk.options->allocator,
                                          size + alignment);
    errand->lacks_memory = !bytes;
    return bytes ? memset(bytes + alignment - (uintptr_t)bytes % alignment, 0, size) : NULL;
}

struct ringmc_command *ringmc_errand_send(struct ringmc_errand *errand, enum ringmc_verb verb,
                                          const char *key, size_t key_len)
{
    struct ringmc_request *request = ringmc_errand_take(errand, sizeof *request + key_len + 1);
    if (request) {
        request->sender = RINGMC_SENT_BY_FLEET;
        request->command = (struct ringmc_command){.verb = (uint8_t)verb,
                                                   .key = memcpy(request + 1, key, key_len),
                                                   .key_len = (uint8_t)key_len,
                                                   .binary_key = !ringmc_key_is_text(key, key_len),
                                                   .values = &errand->memory};
    }
    if (!request || !ringmc_group_push(errand->group, errand->server, request)) {
        errand->lacks_memory = true;
        errand->unsent = (struct ringmc_command){.status = RINGMC_ENOMEM};
        return &errand->unsent;
    }
    errand->waiting++;
    return &request->command;
}

const struct ringmc_command *ringmc_errand_claim(struct ringmc_errand *errand,
                                                 enum ringmc_verb verb, uint64_t id)
{
    struct ringmc_command *claim = ringmc_errand_ask(errand, verb, ringmc_claim_key(id).text);
    claim->exptime = CLAIM_LIFETIME_S;
    return claim;
}

void ringmc_errand_request_ended(const struct ringmc_request *request)
{
    struct ringmc_errand *errand =
        RINGMC_CONTAINER_OF(request->command.values, struct ringmc_errand, memory);
    errand->has_failure |= request->command.status < 0;
    errand->waiting--;
}

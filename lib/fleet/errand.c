#include "fleet/errand.h"

#include "base/memory.h"
#include "proto/key.h"

#include <stdalign.h>

void ringmc_errand_begin(struct ringmc_errand *errand, struct ringmc_conn_group *group,
                         struct ringmc_server *server)
{
    ringmc_arena_reset(&errand->memory, &group->desk.options->allocator);
    errand->group = group;
    errand->server = server;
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

void ringmc_errand_request_ended(const struct ringmc_request *request)
{
    RINGMC_CONTAINER_OF(request->command.values, struct ringmc_errand, memory)->waiting--;
}

#include "world/srv_reply.h"

#include "world/conn.h"
#include "world/names.h"

#include <arpa/nameser.h>
#include <string.h>

static uint8_t *put_numbers(uint8_t *end, const uint32_t *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        *end++ = (uint8_t)(numbers[i] >> 8);
        *end++ = (uint8_t)numbers[i];
    }
    return end;
}

static uint8_t *put_name(uint8_t *end, const char *name)
{
    while (*name != '\0') {
        const size_t length = strcspn(name, ".");
        *end++ = (uint8_t)length;
        end = mempcpy(end, name, length);
        name += length + (name[length] == '.');
    }
    *end++ = 0;
    return end;
}

size_t sim_srv_reply(uint8_t *reply, const char *const *targets, size_t count)
{
    const uint32_t lifetime = sim_name_service()->lifetime;
    uint8_t *end = put_numbers(reply, (uint32_t[]){0, 0, 1, (uint32_t)count, 0, 0}, 6);
    end = put_numbers(put_name(end, ""), (uint32_t[]){ns_t_srv, ns_c_in}, 2);
    for (size_t i = 0; i < count; i++) {
        const uint32_t size = (uint32_t)strlen(targets[i]) + 8;
        const uint32_t fields[] = {ns_t_srv, ns_c_in, lifetime >> 16, lifetime, size,
                                   0,        0,       SIM_PORT};
        end = put_name(put_numbers(put_name(end, ""), fields, 8), targets[i]);
    }
    return (size_t)(end - reply);
}

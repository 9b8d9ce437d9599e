/* The words for libmemcached's enums. */
#include "api.h"

#define AS_TEXT(name, text) text,
#define AS_BEHAVIOR(name) "MEMCACHED_BEHAVIOR_" #name,
#define AS_DISTRIBUTION(name) "MEMCACHED_DISTRIBUTION_" #name,
#define AS_HASH(name) #name,

const char *memcached_strerror(const mc_handle *handle, mc_code code)
{
    static const char *const texts[] = {MC_CODES(AS_TEXT)};
    (void)handle;
    return (size_t)code < COUNT_OF(texts) ? texts[code] : "INVALID memcached_return_t";
}

const char *memcached_lib_version(void)
{
    return "1.1.4";
}

const char *libmemcached_string_behavior(mc_behavior behavior)
{
    static const char *const names[] = {MC_BEHAVIORS(AS_BEHAVIOR)};
    return (size_t)behavior < COUNT_OF(names) ? names[behavior] : "INVALID memcached_behavior_t";
}

const char *libmemcached_string_distribution(mc_distribution distribution)
{
    static const char *const names[] = {MC_DISTRIBUTIONS(AS_DISTRIBUTION)};
    return (size_t)distribution < COUNT_OF(names) ? names[distribution]
                                                  : "INVALID memcached_server_distribution_t";
}

const char *libmemcached_string_hash(mc_hash hash)
{
    static const char *const names[] = {MC_HASHES(AS_HASH)};
    return (size_t)hash < COUNT_OF(names) ? names[hash] : "INVALID";
}

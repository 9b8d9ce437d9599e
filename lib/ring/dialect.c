#include "ring/dialect.h"

#include "base/error.h"
#include "base/memory.h"

#include <ringmc/ring.h>
#include <stdio.h>
#include <string.h>

/* clang-format off */
static const struct ringmc_spelling as_libmemcached =
    {RINGMC_HOST_BARE, .omits_default_port = true, .socket_suffix = ":0"};
static const struct ringmc_spelling as_twemproxy =
    {RINGMC_HOST_BARE, .omits_default_port = true, .prefers_node_name = true, .socket_suffix = ":"};
static const struct ringmc_spelling as_dalli = {RINGMC_HOST_BARE, .socket_suffix = ""};
static const struct ringmc_spelling as_java = {RINGMC_HOST_JAVA, .socket_suffix = NULL};
static const struct ringmc_spelling as_address = {RINGMC_HOST_BRACKETED, .socket_suffix = ""};
static const struct ringmc_spelling as_name_or_address =
    {RINGMC_HOST_BRACKETED, .prefers_node_name = true, .socket_suffix = ""};

/* The first is the default. */
static const struct ringmc_dialect dialects[] = {
    {"libmemcached", ringmc_hash_md5, &as_libmemcached,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_FIRST,
     .recomputes = true},
    {"libmemcached-consistent", ringmc_hash_oaat, &as_libmemcached,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_FIRST,
     .plain_if_unweighted = true, .recomputes = true},
    {"libmemcached-consistent-md5", ringmc_hash_md5, &as_libmemcached,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_FIRST,
     .plain_if_unweighted = true, .recomputes = true},
    {"libmemcached-modula", ringmc_hash_oaat, &as_libmemcached,
     .points = {.quota = RINGMC_QUOTA_NONE}},
    {"libketama", ringmc_hash_md5, &as_address,
     {RINGMC_QUOTA_SHARE_DOUBLE, RINGMC_POINTS_MD5}, RINGMC_TIE_FIRST,
     .recomputes = true, .hashes_namespace = true},
    {"spymemcached", ringmc_hash_md5, &as_java,
     {RINGMC_QUOTA_160, RINGMC_POINTS_MD5}, RINGMC_TIE_LAST,
     .hashes_namespace = true},
    {"spymemcached-weighted", ringmc_hash_md5, &as_java,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_LAST,
     .hashes_namespace = true},
    {"twemproxy", ringmc_hash_md5, &as_twemproxy,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_LABEL,
     .recomputes = true, .hashes_namespace = true},
    {"twemproxy-fnv1a64", ringmc_hash_fnv, &as_twemproxy,
     {RINGMC_QUOTA_SHARE_FLOAT, RINGMC_POINTS_MD5}, RINGMC_TIE_LABEL,
     .recomputes = true, .hashes_namespace = true},
    {"dalli", ringmc_hash_crc32, &as_dalli,
     {RINGMC_QUOTA_SHARE_EXACT, RINGMC_POINTS_SHA1}, RINGMC_TIE_LAST,
     .looks_down = true, .hashes_namespace = true},
    {"stable", ringmc_hash_md5, &as_name_or_address,
     {RINGMC_QUOTA_OWN_WEIGHT, RINGMC_POINTS_MD5}, RINGMC_TIE_LABEL,
     .hashes_namespace = true},
};
/* clang-format on */

const char *ringmc_dialect_name(size_t index)
{
    return index < RINGMC_COUNT_OF(dialects) ? dialects[index].name : NULL;
}

static ringmc_status refuse_unknown(const char *name, ringmc_error *error)
{
    char known[sizeof error->message] = "";
    for (size_t i = 0; i < RINGMC_COUNT_OF(dialects); i++) {
        const size_t used = strlen(known);
        (void)snprintf(known + used, sizeof known - used, "%s%s", i > 0 ? ", " : "",
                       dialects[i].name);
    }
    return RINGMC_FAIL(error, RINGMC_EINVAL, "there is no dialect '%.64s'; choose from %s", name,
                       known);
}

ringmc_status ringmc_dialect_find(const char *name, const struct ringmc_dialect **dialect,
                                  ringmc_error *error)
{
    for (size_t i = 0; i < RINGMC_COUNT_OF(dialects); i++) {
        if (!name || strcmp(name, dialects[i].name) == 0) {
            *dialect = &dialects[i];
            return RINGMC_OK;
        }
    }
    return refuse_unknown(name, error);
}

#include "admin/pool_map.h"

#include <stdlib.h>
#include <strings.h>

const char *dialect_of(const struct invocation *invocation)
{
    const char *dialect = invocation_setting(invocation, "dialect");
    return dialect ? dialect : ringmc_dialect_name(0);
}

bool namespace_follows_dialect(const struct invocation *invocation)
{
    const char *choice = invocation_setting(invocation, "hash-namespace");
    return invocation_setting(invocation, "namespace") &&
           (!choice || strcasecmp(choice, "auto") == 0);
}

static bool hashes_namespace(const struct invocation *invocation, const char *dialect)
{
    static const char family[] = "libmemcached";
    return namespace_follows_dialect(invocation)
               ? strncmp(dialect, family, strlen(family)) != 0
               : strcasecmp(invocation_setting(invocation, "hash-namespace"), "on") == 0;
}

static ringmc_status make_ring(const struct invocation *invocation, const char *dialect,
                               const ringmc_servers *servers, ringmc_ring **ring,
                               ringmc_error *error)
{
    /* --points belongs to the user's dialect. Any other would refuse it. */
    const bool takes_points = strcmp(dialect, dialect_of(invocation)) == 0;
    const char *const settings[][2] = {
        {"dialect", dialect},
        {"hash-tag", invocation_setting(invocation, "hash-tag")},
        {"points", takes_points ? invocation_setting(invocation, "points") : NULL}};
    ringmc_options *options = must_have(ringmc_options_new(NULL));
    ringmc_status status = RINGMC_OK;
    for (size_t i = 0; i < COUNT_OF(settings) && status == RINGMC_OK; i++) {
        if (settings[i][1]) {
            status = ringmc_options_set(options, settings[i][0], settings[i][1], error);
        }
    }
    if (status == RINGMC_OK) {
        status = ringmc_ring_from_servers(servers, options, ring, error);
    }
    ringmc_options_free(options);
    return status;
}

ringmc_status pool_map_init(struct pool_map *map, const struct invocation *invocation,
                            const char *dialect, const ringmc_servers *servers, ringmc_error *error)
{
    const char *prefix = invocation_setting(invocation, "namespace");
    const char *replicas = invocation_setting(invocation, "replicas");
    const size_t wanted = replicas ? strtoul(replicas, NULL, 10) : 1;
    const size_t count = ringmc_servers_count(servers);
    *map = (struct pool_map){
        .hashed_prefix = prefix && hashes_namespace(invocation, dialect) ? prefix : "",
        .copies = wanted < count ? wanted : count,
        .holders = must_have(calloc(wanted, sizeof *map->holders)),
    };
    return make_ring(invocation, dialect, servers, &map->ring, error);
}

static const char *target_prefix(const struct invocation *invocation)
{
    return invocation->flags[FLAG_TO] ? "--to: " : "--to-file: ";
}

enum exit_status change_load_target(struct invocation *invocation)
{
    const char *list = invocation->flags[FLAG_TO];
    const char *file = invocation->flags[FLAG_TO_FILE];
    if (list && file) {
        complain("give --to or --to-file, not both");
        return STATUS_USAGE;
    }
    if (!list && !file) {
        complain("%s needs --to LIST, the new server list in full, or --to-file FILE",
                 invocation->command->name);
        return STATUS_USAGE;
    }
    ringmc_error error;
    const ringmc_status status =
        list ? ringmc_servers_parse(list, strlen(list), NULL, &invocation->target, &error)
             : ringmc_servers_load(file, NULL, &invocation->target, &error);
    if (status != RINGMC_OK) {
        complain("%s%s", target_prefix(invocation), error.message);
        return STATUS_USAGE;
    }
    return invocation_look_up(invocation, &invocation->target, target_prefix(invocation));
}

void pool_map_release(struct pool_map *map)
{
    ringmc_ring_free(map->ring);
    free(map->holders);
}

void pool_map_locate(struct pool_map *map, struct bytes key)
{
    char hashed[LONGEST_KEY];
    const size_t prefix_len = strlen(map->hashed_prefix);
    if (prefix_len > 0 && prefix_len + key.length <= sizeof hashed) {
        memcpy(hashed, map->hashed_prefix, prefix_len);
        memcpy(hashed + prefix_len, key.start, key.length);
        key = (struct bytes){hashed, prefix_len + key.length};
    }
    (void)ringmc_ring_successors(map->ring, key.start, key.length, map->copies, map->holders);
}

size_t pool_map_rank(const struct pool_map *map, size_t server)
{
    size_t rank = 0;
    while (rank < map->copies && map->holders[rank] != server) {
        rank++;
    }
    return rank;
}

bool change_init(struct change *change, const struct invocation *invocation, const char *dialect)
{
    *change = (struct change){0};
    ringmc_error error;
    ringmc_status status =
        pool_map_init(&change->before, invocation, dialect, invocation->servers, &error);
    if (status == RINGMC_OK) {
        if (pool_map_init(&change->after, invocation, dialect, invocation->target, &error) !=
            RINGMC_OK) {
            complain("%s%s", target_prefix(invocation), error.message);
            return false;
        }
        status = ringmc_diff_new(change->before.ring, change->after.ring, &change->diff, &error);
    }
    if (status != RINGMC_OK) {
        complain("%s", error.message);
    }
    return status == RINGMC_OK;
}

void change_release(struct change *change)
{
    ringmc_diff_free(change->diff);
    pool_map_release(&change->before);
    pool_map_release(&change->after);
}

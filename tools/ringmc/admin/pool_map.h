/* A server list with its ring: where a client with the tool's settings keeps each key. */
#ifndef TOOL_ADMIN_POOL_MAP_H
#define TOOL_ADMIN_POOL_MAP_H

#include "invocation.h"

enum {
    LONGEST_KEY = 250 /* with its namespace */
};

struct pool_map {
    ringmc_ring *ring;
    const char *hashed_prefix; /* the namespace if it is hashed, else "" */
    size_t copies;             /* of each item */
    size_t *holders;           /* what pool_map_locate() found last */
};

/* By `dialect` and the invocation's other settings. Release it either way. */
ringmc_status pool_map_init(struct pool_map *map, const struct invocation *invocation,
                            const char *dialect, const ringmc_servers *servers,
                            ringmc_error *error);

void pool_map_release(struct pool_map *map);

/* Set `holders` to the servers of a listed key's copies, the owner first. */
void pool_map_locate(struct pool_map *map, struct bytes key);

/* The place of `server` among the holders, or `copies` if it is none of them. */
size_t pool_map_rank(const struct pool_map *map, size_t server);

/* The step from the invocation's servers to those in --to. */
struct change {
    struct pool_map before;
    struct pool_map after;
    ringmc_diff *diff;
};

/* Set the invocation's `target`. Any status but STATUS_DONE comes after a complaint. */
enum exit_status change_load_target(struct invocation *invocation);

/* From its `servers` to that. False after a complaint. Release it either way. */
bool change_init(struct change *change, const struct invocation *invocation, const char *dialect);

void change_release(struct change *change);

/* Whether a namespace is given, and it is left to the dialect whether that is hashed. */
bool namespace_follows_dialect(const struct invocation *invocation);

const char *dialect_of(const struct invocation *invocation);

#endif

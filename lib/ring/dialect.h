/* A dialect is one client's way to place keys, as a row of data. docs/dialects.md has the rules. */
#ifndef RINGMC_RING_DIALECT_H
#define RINGMC_RING_DIALECT_H

#include "ring/hash.h"

/* How many points a node gets. */
enum ringmc_quota {
    RINGMC_QUOTA_NONE, /* modulo */
    RINGMC_QUOTA_100,
    RINGMC_QUOTA_160,
    RINGMC_QUOTA_SHARE_FLOAT,  /* by its share of the weight, each product rounded to a float */
    RINGMC_QUOTA_SHARE_DOUBLE, /* the same, rounded once */
    RINGMC_QUOTA_SHARE_EXACT,  /* the same, unrounded and not in fours */
    RINGMC_QUOTA_OWN_WEIGHT    /* the `points` setting times its weight */
};

/* Where they lie. */
enum ringmc_point_hash {
    RINGMC_POINTS_MD5,      /* four from each LABEL-N */
    RINGMC_POINTS_KEY_HASH, /* one from each LABEL-N */
    RINGMC_POINTS_SHA1      /* one from each LABEL:N */
};

struct ringmc_point_rule {
    enum ringmc_quota quota;
    enum ringmc_point_hash hash;
};

/* Who owns a position at which several nodes have a point. */
enum ringmc_tie {
    RINGMC_TIE_FIRST, /* in the list */
    RINGMC_TIE_LAST,
    RINGMC_TIE_LABEL /* the shortest, then the lowest */
};

enum ringmc_host_style {
    RINGMC_HOST_BARE,
    RINGMC_HOST_BRACKETED, /* if it is an IPv6 address */
    RINGMC_HOST_JAVA       /* as Java prints a socket address */
};

/* How a server's label is written. */
struct ringmc_spelling {
    enum ringmc_host_style host;
    bool omits_default_port;
    bool prefers_node_name;
    const char *socket_suffix; /* follows the path; NULL if there are no unix sockets */
};

struct ringmc_dialect {
    const char *name;
    ringmc_plain_hash_fn *key_hash;
    const struct ringmc_spelling *spelling;
    struct ringmc_point_rule points;
    enum ringmc_tie tie;
    bool plain_if_unweighted; /* while all weights are 1, it uses 100 points from the key hash */
    bool looks_down;          /* a key belongs to the point below it, not above */
    bool recomputes;          /* its client deals out the points anew after an ejection */
    bool hashes_namespace;
};

/* The dialect called `name`, or the default one for NULL. */
ringmc_status ringmc_dialect_find(const char *name, const struct ringmc_dialect **dialect,
                                  ringmc_error *error);

#endif

/* Looks servers' names up again, so that open connections follow one that moves. */
#ifndef RINGMC_UPKEEP_NAMES_H
#define RINGMC_UPKEEP_NAMES_H

#include "cluster/cluster.h"
#include "net/resolver.h"

enum {
    RINGMC_MOST_NAME_CHECKS = 8
};

/* All zeros at first. */
struct ringmc_name_checks {
    struct ringmc_watcher watcher;
    struct ringmc_name_check {
        struct ringmc_server *server;
        struct ringmc_resolver *resolver; /* NULL if the place is free */
    } checks[RINGMC_MOST_NAME_CHECKS];
};

/* Returns when the next step is due. */
int64_t ringmc_name_checks_step(struct ringmc_name_checks *names, struct ringmc_cluster *cluster,
                                int64_t now);

/* `is_inherited` in a forked child. */
void ringmc_name_checks_stop(struct ringmc_name_checks *names, bool is_inherited);

#endif

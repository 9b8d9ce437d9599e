/* The lists as the caller gave them, and the last good answer for each dns+ or dnssrv+ entry. */
#ifndef RINGMC_CLUSTER_ROSTER_H
#define RINGMC_CLUSTER_ROSTER_H

#include "net/service_records.h"

#include <ringmc/servers.h>

enum {
    RINGMC_MOST_SERVICES = 64 /* each has a socket during a poll */
};

enum ringmc_role {
    RINGMC_ROLE_CURRENT,
    RINGMC_ROLE_PREVIOUS,
    RINGMC_ROLES
};

struct ringmc_service {
    const char *address; /* the entry, such as "dns+cache:11211" */
    const char *name;
    uint16_t port; /* 0 for SRV */

    bool is_known; /* a name server has said what it has, if only nothing */
    struct ringmc_service_records records;

    /* Of the last poll. */
    ringmc_status status;
    ringmc_error cause;
};

struct ringmc_roster {
    const ringmc_allocator *allocator;
    ringmc_servers *lists[RINGMC_ROLES]; /* either may be NULL */
    bool has_news;                       /* since it was last applied */
    size_t service_count;
    struct ringmc_service services[];
};

ringmc_status ringmc_roster_new(const ringmc_allocator *allocator, const char *servers,
                                const char *previous, struct ringmc_roster **roster,
                                ringmc_error *error);

/* Accepts NULL. */
void ringmc_roster_free(struct ringmc_roster *roster);

bool ringmc_roster_equals(const struct ringmc_roster *a, const struct ringmc_roster *b);

/* Move over the answers for the entries that both have. */
void ringmc_roster_inherit(struct ringmc_roster *roster, struct ringmc_roster *old);

/* A look-up has ended with `status`, its cause in the service. Takes `records` on RINGMC_OK. */
void ringmc_roster_note(struct ringmc_roster *roster, struct ringmc_service *service,
                        ringmc_status status, struct ringmc_service_records *records);

/* Whether all services are known. Without that, clients would not agree on a list. */
bool ringmc_roster_is_whole(const struct ringmc_roster *roster);

/*
 * The list with each service's servers in its place, and a NUL. `text` stays empty if that is no
 * server at all. False if out of memory; release `text` either way.
 */
bool ringmc_roster_spell(const struct ringmc_roster *roster, enum ringmc_role role,
                         struct ringmc_buffer *text);

#endif

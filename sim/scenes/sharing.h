/* Processes that share a journal, for the scenes of journal=shared. */
#ifndef SIM_SCENES_SHARING_H
#define SIM_SCENES_SHARING_H

#include "scenes/scene.h"

enum {
    KEYS = 400,
    SERVERS = 5
};

#define INTERVAL SIM_SECOND
#define NOTICE "ringmc:journal:1"

/* The options and the servers of the clients that start() makes. */
extern const char *way;
extern const char *pool;

void begin_sharing(const char *options);

/* In a new process, which the calling fiber stays in. */
ringmc_client *start(const char *options);

/* Twice KEYS keys. */
void store_old(void);

/* The first half of the keys. Freeing a client sends nothing, so it is as good as a kill. */
void change_and_die(ringmc_client *writer);

void assert_none_stale(ringmc_client *reader);
void assert_rest_hit(ringmc_client *reader);

/* Those of the journal's items on a server whose keys have `part`. Returns how many there were. */
size_t evict_matching(size_t index, const char *part);

#endif

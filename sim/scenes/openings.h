/* Clients whose connections take several steps to open, each of which takes a while. */
#ifndef SIM_SCENES_OPENINGS_H
#define SIM_SCENES_OPENINGS_H

#include "scenes/scene.h"

/*
 * Options, after one of the words "address", "name", "discovery" and "loopback", where connect()
 * succeeds at once. For add_table_test().
 */
extern const char *const openings[13];

/* Begin a scene, with a client for servers 0 and 1. A reply takes 20 ms, and a name four. */
ringmc_client *begin_with_opening(const char *opening);

#endif

/*
 * A write that timed out may still sit in a frozen server's socket buffer, and be applied after
 * the deletes that clean that server. So such a socket is only shut down, and kept as a fence: the
 * server closes its end once it has read everything, and no delete counts until then.
 */
#ifndef RINGMC_CLIENT_FENCE_H
#define RINGMC_CLIENT_FENCE_H

#include "cluster/server.h"

struct ringmc_fence;

/* Takes `fd`. From any thread. */
void ringmc_fence_raise(ringmc_client *client, struct ringmc_server *server, int fd);

/* The rest is for the thread that holds the tender. */

/* Remove the fences whose server has closed them. True if any are left. */
bool ringmc_fences_check(ringmc_client *client);

/*
 * A probe of `server` has ended. A fence that stays open while its server keeps answering is a
 * connection that the network has lost, and is given up.
 */
void ringmc_fences_probed(ringmc_client *client, const struct ringmc_server *server, bool answered,
                          int64_t now);

/* Add each fence to its server's count. A fork may have come between the raising and the count. */
void ringmc_fences_count(ringmc_client *client);

void ringmc_fences_close(ringmc_client *client);

#endif

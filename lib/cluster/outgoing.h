/* The lists that discovery has replaced. Each stays a previous list for `discover-overlap`. */
#ifndef RINGMC_CLUSTER_OUTGOING_H
#define RINGMC_CLUSTER_OUTGOING_H

#include "cluster/layout.h"

/* All zeros if there is none. */
struct ringmc_outgoing {
    struct ringmc_outgoing_list {
        struct ringmc_layout *layout; /* whose current list it was */
        int64_t served;               /* for how long */
        int64_t until;
    } lists[RINGMC_MOST_PREVIOUS + 1]; /* newest first */
    size_t count;
    int64_t changed_at;
};

/*
 * What `outgoing` would be once `list` has replaced that of `layout`, with `most` lists at most.
 * The result only borrows its layouts.
 */
struct ringmc_outgoing ringmc_outgoing_after(const struct ringmc_outgoing *outgoing,
                                             struct ringmc_layout *layout, const char *list,
                                             size_t most, int64_t now);

/* Make it so. */
void ringmc_outgoing_replace(struct ringmc_outgoing *outgoing, const struct ringmc_outgoing *next);

void ringmc_outgoing_clear(struct ringmc_outgoing *outgoing);

const char *ringmc_outgoing_text(const struct ringmc_outgoing *outgoing, size_t index);

/* When the oldest is to go. */
int64_t ringmc_outgoing_expiry(const struct ringmc_outgoing *outgoing);

#endif

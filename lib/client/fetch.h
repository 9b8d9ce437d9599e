/* One call of ringmc_fetch(). fetch.c waits for its turn, and calls the other files. */
#ifndef RINGMC_CLIENT_FETCH_H
#define RINGMC_CLIENT_FETCH_H

#include "client/client.h"
#include "client/fill_note.h"
#include "client/lease.h"

#include <ringmc/fetcher.h>

struct ringmc_fetcher {
    ringmc_client *client;
    ringmc_fill_fn *fill;
    uint32_t ttl_s;
    uint32_t lease_s;
    uint32_t deadline_ms;
    uint32_t refresh_s;
    uint32_t stale_s;
    uint32_t absent_s;
};

struct ringmc_fetch {
    const ringmc_fetcher *fetcher;
    const void *key;
    size_t key_len;
    void *data;
    ringmc_error *error;
    ringmc_batch *batch; /* with the deadline of the whole call */
    uint32_t hash;       /* of the key, on the ring */

    /* At the last look. In the end, the caller's item. */
    ringmc_item *found;
    const struct ringmc_server *found_on;
    bool is_fresh;
    bool is_absent; /* by a mark that lasts */

    /* After a miss. */
    struct ringmc_lease *lease;
    struct ringmc_note *note;
    struct ringmc_filler *filler; /* not on the stack, in case a fill never returns */
};

/* Whether the item that was found may be served while it is filled anew. */
static inline bool ringmc_fetch_can_make_do(const struct ringmc_fetch *fetch)
{
    return fetch->found && (!fetch->found->details.is_stale || fetch->fetcher->stale_s > 0);
}

/* fetch_look.c */

enum ringmc_sight {
    RINGMC_SEE_ITEM = 1 << 0,
    RINGMC_SEE_FILLS = 1 << 1 /* the lease and the note */
};

/* In one round trip. */
ringmc_status ringmc_fetch_look(struct ringmc_fetch *fetch, unsigned sights, ringmc_error *error);

/* fetch_offer.c. Both go by the last reading of the note. */

void ringmc_fetch_offer(const struct ringmc_fetch *fetch, const ringmc_item *item);

/* Whether `found` now has a value that was offered while this fetch waited. */
bool ringmc_fetch_take_offer(struct ringmc_fetch *fetch);

/* fetch_fill.c */

/* The filler has begun. These end it, and give the fetch's result. */
ringmc_status ringmc_fetch_fill_and_store(struct ringmc_fetch *fetch);
ringmc_status ringmc_fetch_fill_for_threads(struct ringmc_fetch *fetch);

/* Leave the client's fillers, if that is yet to do. With `takes_gift`, a gift replaces `status`. */
ringmc_status ringmc_fetch_leave(struct ringmc_fetch *fetch, ringmc_status status, bool takes_gift);

#endif

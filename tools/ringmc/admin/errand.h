/*
 * The requests of a migration. Every server has a client of its own, so a request never goes to a
 * stand-in or a replica.
 */
#ifndef TOOL_ADMIN_ERRAND_H
#define TOOL_ADMIN_ERRAND_H

#include "admin/pool_map.h"

/* What became of a moving item. With replicas, the highest of its copies counts. */
enum fate {
    FATE_PRESENT, /* its new server has the key already */
    FATE_COPIED,
    FATE_GONE, /* it expired, or was changed or deleted, before its copy was complete */
    FATE_FAILED,
    FATE_COUNT
};

struct peer {
    const char *address;
    const ringmc_options *options;
    ringmc_client *client; /* made when it is first needed */
    bool is_given_up;
    bool was_named;
    bool was_probed;
    bool lacks_meta;
    double pid; /* 0 until it is asked for */
};

/* An item on its way. */
struct parcel {
    char key[LONGEST_KEY];
    size_t key_len;
    int64_t expiry;          /* from the listing; 0 once the item has told its own lifetime */
    const ringmc_item *item; /* NULL unless it was read and is to be copied */
    enum fate fate;
    bool is_spare; /* an earlier replica has it, and is copied instead */
};

/* One request about a parcel to one peer. */
struct errand {
    struct parcel *parcel;
    struct peer *peer;
    ringmc_op op;
    uint64_t cas;
    const ringmc_entry *answer; /* NULL if the peer was given up */
};

/* Errands that are sent together, and the batches that hold their answers. */
struct round {
    struct errand *errands;
    size_t count;
    ringmc_batch **batches;
    size_t batch_count;
};

bool peer_has_meta(struct peer *peer);

/* True only if the two are known to be different processes. */
bool peers_differ(struct peer *one, struct peer *other);

/* Raise a parcel's fate. */
void settle(struct parcel *parcel, enum fate fate);

/* With room for `most` errands, which is at least 1. */
struct round round_new(size_t most);

/* An add stores the parcel's item; a cas deletes the item that has the value `cas`. */
void round_add(struct round *round, struct parcel *parcel, struct peer *peer, ringmc_op op,
               uint64_t cas);

/* Send each peer its errands in one batch. It complains once of a peer that fails. */
void round_send(struct round *round);

/* The same, and an errand that fails also fails its parcel. */
void round_run(struct round *round);

ringmc_status status_of(const struct errand *errand);

void round_release(struct round *round);

#endif

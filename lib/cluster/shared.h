/* With journal=shared: the state in which callers and lib/fleet meet. sharing.h has the calls. */
#ifndef RINGMC_CLUSTER_SHARED_H
#define RINGMC_CLUSTER_SHARED_H

#include "base/buffer.h"
#include "cluster/journal.h"

/* Every key that the shared journal puts into the pool begins so. The number is its format's. */
#define RINGMC_SHARED_PREFIX "ringmc:journal:1"

/* For one server. */
struct ringmc_shared_server {
    _Atomic uint64_t label;      /* from the MD5 of its ring label, which all clients agree on */
    _Atomic int64_t named_since; /* by the wall clock, if every keeper's notice names it; else 0 */
    _Atomic bool is_unread;      /* its record may list any key */

    /* Under the cluster's lock. */
    struct ringmc_journal listed; /* the keys in its record, as suspects */
    uint64_t late_write_at;       /* by that journal's clock, of the last that may land yet; or 0 */
    bool is_named;                /* by any notice, so others may be using its stand-ins */
    bool may_return;              /* its record has been read since it answered */
    bool owes_loss;               /* the outbox had no room for one of its keys */
    int64_t unread_since;         /* RINGMC_NEVER until the outbox is recorded up to the next */
    uint64_t unread_ticket;
    _Atomic int64_t
        lost_at; /* since when only the pool knows of some of this client's suspects; or 0 */

    /* The fleet's own. */
    int64_t ignored_at;  /* when its record was last not being read */
    uint64_t checkpoint; /* of `listed`: see fleet/reading.c */
    int64_t next_claim;
    int64_t checked_at;
    int64_t check_took;
    int64_t check_limit;
    int64_t slow_answer;
    bool is_being_checked;
    bool is_on_trial;
    bool had_records;      /* in a notice that has vanished */
    bool lost_last_record; /* and in no other */
    bool is_loss_reported;
};

/* A ticket is a position in all the bytes that have ever been in the outbox. */
struct ringmc_shared {
    _Atomic int64_t trusted_until; /* calls that begin before then know all that they must */
    _Atomic int64_t known_as_of;   /* all that was on record by then is listed, or cleaned */
    _Atomic int64_t wanted_as_of;  /* by a caller that waits for it */
    _Atomic uint64_t recorded;     /* the ticket up to which callers need not wait */
    _Atomic bool has_letters;      /* in the outbox */
    _Atomic bool has_work;         /* that a client which is about to end should finish */

    /* Under the cluster's lock. */
    struct ringmc_buffer outbox;
    uint64_t outbox_start;
    struct ringmc_budget budget; /* for the listed keys */
    int64_t former_lists_count_until;
};

#endif

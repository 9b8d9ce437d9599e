/* What commands do to the items, whichever protocol they came in. */
#ifndef SIM_MEMCACHED_COMMANDS_H
#define SIM_MEMCACHED_COMMANDS_H

#include "memcached/server.h"

struct mc_command {
    enum mc_verb verb;
    struct mc_bytes key;
    struct mc_bytes value;
    uint32_t flags;
    int64_t lifetime;  /* as on the wire; a flush's delay */
    bool has_lifetime; /* for MC_INVALIDATE */
    uint64_t cas;      /* to match, for MC_CAS, and for MC_DELETE if `has_cas` */
    bool has_cas;
    uint64_t delta;
};

struct mc_result {
    enum mc_outcome outcome;
    struct mc_entry *entry; /* what the key holds afterwards */
    uint64_t count;         /* after MC_INCR and MC_DECR */
};

/*
 * Find room for a store's value of `length` bytes, which memcached does before they arrive.
 * Unless the outcome is MC_DONE, the command is over, and `drops_old` has cost the key its item.
 */
enum mc_outcome mc_admit(struct mc_session *session, const struct mc_command *command,
                         size_t length, bool drops_old);

/* Apply it and tell the observer. */
struct mc_result mc_run(struct mc_session *session, const struct mc_command *command);

/* What counts against the limit on an item's size. */
size_t mc_item_size(size_t key_length, size_t value_length, uint32_t flags);

#endif

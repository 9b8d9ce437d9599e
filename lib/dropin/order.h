/*
 * Which client a handle needs, by its behaviours and the settings above them. Keys are placed in
 * one of two ways:
 *
 * - By number: the drop-in finds a key's server as the original does, and names it to a client that
 *   places by modulo. That is the way without settings, and for placements that no dialect has.
 * - By dialect: the client places keys itself, so that it can follow a list that changes, and picks
 *   the same stand-ins and replicas as other ringmc clients.
 */
#ifndef DROPIN_ORDER_H
#define DROPIN_ORDER_H

#include "handle.h"
#include "settings.h"

struct order {
    const char *list; /* NULL for auto-discovery */
    const char *dialect;
    const char *failover;
    const char *user; /* the program's, or NULL */
    const char *password;
    uint32_t copies; /* of each set, which the drop-in makes itself as the original does */

    /* Compared as bytes. */
    struct {
        const struct settings *settings;
        ringmc_hash_fn *key_hash; /* NULL for the dialect's */
        ringmc_hash_fn *point_hash;
        uint32_t timeout_ms; /* 0 if the settings have it */
        uint32_t connect_timeout_ms;
        uint32_t replicas;
        bool is_binary;
        bool has_binary_keys;
        bool is_by_number;
        bool is_plain;     /* by number, and with no stand-ins, replicas or journal */
        bool has_own_list; /* which the program's does not describe */
        bool needs_text;   /* whatever the settings say */
        bool is_patient;   /* for listing keys */
    } traits;
};

/* RINGMC_EINVAL if the settings need a dialect, and none fits the program. */
ringmc_status order_of(const mc_handle *handle, const struct placement *placement,
                       const struct settings *settings, struct order *order, ringmc_error *error);

/* The caller frees `*client`. */
ringmc_status order_make_client(const struct order *order, ringmc_client **client,
                                ringmc_error *error);

#endif

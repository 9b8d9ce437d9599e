/* A reference to a view that threads take turns with, which is quicker than the cluster's lock. */
#ifndef RINGMC_CLIENT_KEPT_VIEW_H
#define RINGMC_CLIENT_KEPT_VIEW_H

#include "cluster/view.h"

enum {
    RINGMC_KEPT_VIEWS = 32
};

struct ringmc_kept_view {
    struct ringmc_view *view; /* or NULL */
    _Atomic bool is_taken;
    char rest_of_cache_line[55];
};

static inline bool ringmc_kept_view_take(struct ringmc_kept_view *kept)
{
    return !atomic_exchange_explicit(&kept->is_taken, true, memory_order_acquire);
}

static inline void ringmc_kept_view_put_back(struct ringmc_kept_view *kept)
{
    atomic_store_explicit(&kept->is_taken, false, memory_order_release);
}

/* So that an old list's ring is freed. */
static inline void ringmc_kept_views_drop(struct ringmc_kept_view views[RINGMC_KEPT_VIEWS])
{
    for (struct ringmc_kept_view *kept = views; kept < views + RINGMC_KEPT_VIEWS; kept++) {
        if (ringmc_kept_view_take(kept)) {
            ringmc_view_release(kept->view);
            kept->view = NULL;
            ringmc_kept_view_put_back(kept);
        }
    }
}

#endif

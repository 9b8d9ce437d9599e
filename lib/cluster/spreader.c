#include "cluster/spreader.h"

/* Enough that chance alone does not fill a server, and few enough to follow a new hot key. */
enum {
    REMEMBERED_PER_SERVER = 512
};

void ringmc_spreader_release(struct ringmc_spreader *spreader)
{
    if (spreader->layout) {
        ringmc_loads_release(&spreader->loads);
        ringmc_layout_release(spreader->layout);
        spreader->layout = NULL;
    }
}

static bool follow(struct ringmc_spreader *spreader, struct ringmc_layout *layout)
{
    if (spreader->layout == layout) {
        return true;
    }
    ringmc_spreader_release(spreader);
    if (!ringmc_loads_init(&spreader->loads, layout->current.ring, layout->options->load_factor)) {
        return false;
    }
    spreader->layout = layout;
    layout->references++;
    return true;
}

size_t ringmc_spreader_choose(struct ringmc_spreader *spreader, const struct ringmc_view *view,
                              const struct ringmc_route *targets)
{
    if (!follow(spreader, view->layout)) {
        return 0;
    }
    struct ringmc_loads *loads = &spreader->loads;
    const size_t chosen = ringmc_loads_choose(loads, targets->nodes, targets->count);
    ringmc_loads_add(loads, targets->nodes[chosen]);
    if (loads->total > view->layout->current.count * REMEMBERED_PER_SERVER) {
        ringmc_loads_halve(loads);
    }
    return chosen;
}

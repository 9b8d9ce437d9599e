#include "cluster/outgoing.h"

#include "base/clock.h"

#include <string.h>

const char *ringmc_outgoing_text(const struct ringmc_outgoing *outgoing, size_t index)
{
    return ringmc_servers_text(outgoing->lists[index].layout->current.list);
}

/* Most items were written under the oldest list, and the fewest under the one that served least. */
static void drop_one(struct ringmc_outgoing *outgoing)
{
    size_t victim = 0;
    for (size_t i = 1; i + 1 < outgoing->count; i++) {
        if (outgoing->lists[i].served <= outgoing->lists[victim].served) {
            victim = i;
        }
    }
    outgoing->count--;
    memmove(&outgoing->lists[victim], &outgoing->lists[victim + 1],
            (outgoing->count - victim) * sizeof *outgoing->lists);
}

struct ringmc_outgoing ringmc_outgoing_after(const struct ringmc_outgoing *outgoing,
                                             struct ringmc_layout *layout, const char *list,
                                             size_t most, int64_t now)
{
    const ringmc_servers *replaced = layout->current.list;
    const int64_t overlap = layout->options->discover_overlap;
    struct ringmc_outgoing next = {.changed_at = outgoing->changed_at};
    if (replaced && overlap > 0 && strcmp(ringmc_servers_text(replaced), list) != 0) {
        next.lists[next.count++] =
            (struct ringmc_outgoing_list){layout, now - outgoing->changed_at, now + overlap};
        next.changed_at = now;
    }
    for (size_t i = 0; i < outgoing->count; i++) {
        if (outgoing->lists[i].until > now &&
            strcmp(ringmc_outgoing_text(outgoing, i), list) != 0) {
            next.lists[next.count++] = outgoing->lists[i];
        }
    }
    while (next.count > most) {
        drop_one(&next);
    }
    return next;
}

void ringmc_outgoing_replace(struct ringmc_outgoing *outgoing, const struct ringmc_outgoing *next)
{
    for (size_t i = 0; i < next->count; i++) {
        next->lists[i].layout->references++;
    }
    for (size_t i = 0; i < outgoing->count; i++) {
        ringmc_layout_release(outgoing->lists[i].layout);
    }
    *outgoing = *next;
}

void ringmc_outgoing_clear(struct ringmc_outgoing *outgoing)
{
    ringmc_outgoing_replace(outgoing, &(struct ringmc_outgoing){0});
}

int64_t ringmc_outgoing_expiry(const struct ringmc_outgoing *outgoing)
{
    return outgoing->count > 0 ? outgoing->lists[outgoing->count - 1].until : RINGMC_NEVER;
}

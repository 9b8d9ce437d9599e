#include "world/timer.h"

#include "world/memory.h"

struct entry {
    int64_t at;
    uint64_t serial;
    struct sim_timer *timer;
};

static struct heap {
    struct entry *entries; /* from 1 */
    size_t count;
    size_t capacity;
    uint64_t serial;
} heap;

static bool is_before(const struct entry *one, const struct entry *other)
{
    return one->at != other->at ? one->at < other->at : one->serial < other->serial;
}

static void place(size_t slot, struct entry entry)
{
    heap.entries[slot] = entry;
    entry.timer->slot = slot;
}

/* Put `entry` where it belongs, starting from the gap at `slot`. */
static void settle(size_t slot, struct entry entry)
{
    for (; slot > 1 && is_before(&entry, &heap.entries[slot / 2]); slot /= 2) {
        place(slot, heap.entries[slot / 2]);
    }
    for (size_t child = 2 * slot; child <= heap.count; child = 2 * slot) {
        child += child < heap.count && is_before(&heap.entries[child + 1], &heap.entries[child]);
        if (!is_before(&heap.entries[child], &entry)) {
            break;
        }
        place(slot, heap.entries[child]);
        slot = child;
    }
    place(slot, entry);
}

void sim_timer_set(struct sim_timer *timer, int64_t at)
{
    if (timer->slot == 0) {
        timer->slot = ++heap.count;
    }
    if (heap.count >= heap.capacity) {
        heap.capacity = 2 * heap.count;
        heap.entries = sim_reserve(heap.entries, heap.capacity * sizeof *heap.entries);
    }
    settle(timer->slot, (struct entry){at, heap.serial++, timer});
}

void sim_timer_cancel(struct sim_timer *timer)
{
    const size_t slot = timer->slot;
    if (slot == 0) {
        return;
    }
    timer->slot = 0;
    const struct entry last = heap.entries[heap.count--];
    if (slot <= heap.count) {
        settle(slot, last);
    }
}

int64_t sim_timers_next(void)
{
    return heap.count > 0 ? heap.entries[1].at : INT64_MAX;
}

struct sim_timer *sim_timers_pop(void)
{
    struct sim_timer *first = heap.entries[1].timer;
    sim_timer_cancel(first);
    return first;
}

void sim_timers_reset(void)
{
    heap = (struct heap){0};
}

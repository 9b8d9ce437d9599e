#include "conn/watches.h"

#include "base/memory.h"

enum {
    FIRST_CAPACITY = 8
};

static bool grow(struct ringmc_watches *watches)
{
    const size_t capacity = watches->capacity > 0 ? watches->capacity * 2 : FIRST_CAPACITY;
    struct pollfd *descriptors = ringmc_reallocate(watches->allocator, watches->descriptors,
                                                   watches->count, capacity, sizeof *descriptors);
    if (!descriptors) {
        return false;
    }
    watches->descriptors = descriptors;
    struct ringmc_conn **owners =
        ringmc_reallocate(watches->allocator, watches->owners, watches->count, capacity,
                          sizeof(struct ringmc_conn *));
    if (!owners) {
        return false;
    }
    watches->owners = owners;
    watches->capacity = capacity;
    return true;
}

static size_t find(const struct ringmc_watches *watches, int fd)
{
    size_t slot = 0;
    while (slot < watches->count && watches->descriptors[slot].fd != fd) {
        slot++;
    }
    return slot;
}

static bool tell_loop(const struct ringmc_watches *watches, int fd, short events)
{
    const unsigned wanted = ((events & POLLIN) ? (unsigned)RINGMC_READABLE : 0U) |
                            ((events & POLLOUT) ? (unsigned)RINGMC_WRITABLE : 0U);
    return !watches->tell || watches->tell(watches->tell_data, fd, wanted);
}

bool ringmc_watches_set(struct ringmc_watches *watches, int fd, short events,
                        struct ringmc_conn *owner)
{
    const size_t slot = find(watches, fd);
    if (events == 0) {
        if (slot < watches->count) {
            (void)tell_loop(watches, fd, 0);
            watches->count--;
            watches->descriptors[slot] = watches->descriptors[watches->count];
            watches->owners[slot] = watches->owners[watches->count];
        }
        return true;
    }
    if (slot == watches->capacity && !grow(watches)) {
        return false;
    }
    const bool is_new = slot == watches->count;
    if (!tell_loop(watches, fd, events)) {
        /* No 0 will follow for a descriptor that never got on the list. */
        if (is_new) {
            (void)tell_loop(watches, fd, 0);
        }
        return false;
    }
    watches->count += is_new;
    watches->descriptors[slot] = (struct pollfd){.fd = fd, .events = events};
    watches->owners[slot] = owner;
    return true;
}

struct ringmc_conn *ringmc_watches_owner(const struct ringmc_watches *watches, int fd)
{
    const size_t slot = find(watches, fd);
    return slot < watches->count ? watches->owners[slot] : NULL;
}

void ringmc_watches_release(struct ringmc_watches *watches)
{
    ringmc_release(watches->allocator, watches->descriptors);
    ringmc_release(watches->allocator, watches->owners);
}

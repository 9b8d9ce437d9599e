/* Threads that sleep until another wakes them, many in one system call and without a lock. */
#ifndef RINGMC_BASE_WAITING_H
#define RINGMC_BASE_WAITING_H

#include <stdint.h>

enum {
    RINGMC_SEATS_PER_ROW = 32,
    RINGMC_ROWS = 64
};

/* All zeros at first. Two threads may have one seat, and are then woken together. */
struct ringmc_waiting_room {
    _Atomic uint32_t seats_given;
    _Atomic uint32_t wakings[RINGMC_ROWS];
};

/* The seats that are to be woken. All zeros at first. */
struct ringmc_wake_list {
    uint64_t rows;
    uint32_t seats[RINGMC_ROWS];
};

/* Those that come together sit together. */
static inline uint32_t ringmc_take_seat(struct ringmc_waiting_room *room)
{
    return room->seats_given++ % (RINGMC_ROWS * RINGMC_SEATS_PER_ROW);
}

/* Read this before looking whether there is a reason to sleep. */
static inline uint32_t ringmc_wakings(const struct ringmc_waiting_room *room, uint32_t seat)
{
    return room->wakings[seat / RINGMC_SEATS_PER_ROW];
}

/* Up to the instant `until`, unless there have been further `wakings`. It may return early. */
void ringmc_sleep_in(struct ringmc_waiting_room *room, uint32_t seat, uint32_t wakings,
                     int64_t until);

static inline void ringmc_wake_list_add(struct ringmc_wake_list *list, uint32_t seat)
{
    list->rows |= UINT64_C(1) << seat / RINGMC_SEATS_PER_ROW;
    list->seats[seat / RINGMC_SEATS_PER_ROW] |= UINT32_C(1) << seat % RINGMC_SEATS_PER_ROW;
}

/* It empties the list. */
void ringmc_wake(struct ringmc_waiting_room *room, struct ringmc_wake_list *list);

void ringmc_wake_seat(struct ringmc_waiting_room *room, uint32_t seat);
void ringmc_wake_all(struct ringmc_waiting_room *room);

#endif

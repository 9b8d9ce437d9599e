#include "base/waiting.h"

#include "base/clock.h"

#include <limits.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From linux/futex.h, which a C library need not bring. */
enum {
    WAIT_BITSET_PRIVATE = 137,
    WAKE_BITSET_PRIVATE = 138
};

void ringmc_sleep_in(struct ringmc_waiting_room *room, uint32_t seat, uint32_t wakings,
                     int64_t until)
{
    /* This call takes longs, whatever the width of time_t. */
    const long instant[] = {(long)(until / RINGMC_SECOND), (long)(until % RINGMC_SECOND * 1000)};
    (void)syscall(SYS_futex, &room->wakings[seat / RINGMC_SEATS_PER_ROW], WAIT_BITSET_PRIVATE,
                  wakings, instant, NULL, UINT32_C(1) << seat % RINGMC_SEATS_PER_ROW);
}

static void wake_in_row(struct ringmc_waiting_room *room, uint32_t row, uint32_t seats)
{
    room->wakings[row]++;
    (void)syscall(SYS_futex, &room->wakings[row], WAKE_BITSET_PRIVATE, INT_MAX, NULL, NULL, seats);
}

void ringmc_wake(struct ringmc_waiting_room *room, struct ringmc_wake_list *list)
{
    for (; list->rows != 0; list->rows &= list->rows - 1) {
        const uint32_t row = (uint32_t)__builtin_ctzll(list->rows);
        wake_in_row(room, row, list->seats[row]);
        list->seats[row] = 0;
    }
}

void ringmc_wake_seat(struct ringmc_waiting_room *room, uint32_t seat)
{
    wake_in_row(room, seat / RINGMC_SEATS_PER_ROW, UINT32_C(1) << seat % RINGMC_SEATS_PER_ROW);
}

void ringmc_wake_all(struct ringmc_waiting_room *room)
{
    for (uint32_t row = 0; row < RINGMC_ROWS; row++) {
        wake_in_row(room, row, UINT32_MAX);
    }
}

/* A rider's thread: it sleeps until its call has ended, and steps in if the driver fails it. */
#include "client/lane.h"
#include "net/bell.h"

#define NAP (2 * RINGMC_LONGEST_DRIVERS_WAIT)
#define STALLED_AFTER (50 * RINGMC_MS)

/* For the driver to end a call at its deadline. */
#define MOMENT (RINGMC_MS / 2)

enum {
    /* In a crowd a few look out, and the rest sleep longer. */
    SEATS_PER_LOOKOUT = 8,
    RIDERS_PER_NAP = 16
};

static void arrive(struct ringmc_lane *lane, struct ringmc_rider *rider)
{
    struct ringmc_rider *earlier = lane->arrivals;
    rider->seat = ringmc_take_seat(&lane->room);
    atomic_store_explicit(&rider->marks, 0, memory_order_relaxed);
    do {
        rider->next = earlier;
    } while (!atomic_compare_exchange_weak(&lane->arrivals, &earlier, rider));
    if (!earlier && ringmc_phase_of(lane->state) == RINGMC_IN_WAIT && lane->bell >= 0) {
        ringmc_bell_ring(lane->bell);
    }
}

static int64_t nap_of(const struct ringmc_lane *lane, const struct ringmc_rider *rider)
{
    const size_t further = rider->seat % SEATS_PER_LOOKOUT == 0 ? 0 : lane->riders / RIDERS_PER_NAP;
    return NAP * (int64_t)(1 + further);
}

/*
 * How long the lane has been in `state`. A pause of the whole process counts for little. Riders may
 * look at once, which can only make it wrong by that little.
 */
static int64_t stillness(struct ringmc_lane *lane, uint64_t state, int64_t now)
{
    struct ringmc_vigil *vigil = &lane->vigil;
    const int64_t since = now - atomic_exchange(&vigil->looked_at, now);
    if (vigil->state != state) {
        vigil->still_for = 0;
        vigil->state = state;
        return 0;
    }
    const int64_t more = ringmc_earlier(since, STALLED_AFTER / 2);
    return atomic_fetch_add(&vigil->still_for, more) + more;
}

/* A call in a hurry needs time left for another lane. */
static int64_t patience_of(const struct ringmc_rider *rider)
{
    return ringmc_earlier(STALLED_AFTER, ringmc_later(NAP, (rider->deadline - rider->began) / 3));
}

static bool leave(struct ringmc_rider *rider, uint32_t marks)
{
    return (rider->may_leave_taken || !(marks & RINGMC_RIDER_TAKEN)) &&
           atomic_compare_exchange_strong(&rider->marks, &marks, marks | RINGMC_RIDER_LEFT);
}

static int64_t next_look(const struct ringmc_lane *lane, const struct ringmc_rider *rider,
                         int64_t now)
{
    const int64_t overdue_at = rider->deadline + MOMENT;
    return ringmc_earlier(now + nap_of(lane, rider),
                          overdue_at > now ? overdue_at : now + RINGMC_MS);
}

static bool see_through(struct ringmc_lane *lane, struct ringmc_rider *rider)
{
    for (;;) {
        const uint32_t wakings = ringmc_wakings(&lane->room, rider->seat);
        const uint32_t marks = rider->marks;
        if (marks & RINGMC_RIDER_DONE) {
            return true;
        }
        const int64_t now = ringmc_now();
        const bool is_overdue = now >= rider->deadline + MOMENT;
        const uint64_t state = lane->state;
        const int64_t still_for = stillness(lane, state, now);
        const enum ringmc_phase phase = ringmc_phase_of(state);
        if (phase == RINGMC_UNDRIVEN ||
            (phase == RINGMC_IN_WAIT && (is_overdue || still_for >= NAP))) {
            ringmc_lane_drive(lane, state, rider);
            continue;
        }
        if (phase == RINGMC_IN_TURN && still_for >= patience_of(rider) &&
            atomic_exchange(&lane->stalled_in, state) != state) {
            ringmc_wake_all(&lane->room);
        }
        if ((is_overdue || ringmc_lane_has_stalled(lane)) && leave(rider, marks)) {
            return false;
        }
        ringmc_sleep_in(&lane->room, rider->seat, wakings, next_look(lane, rider, now));
    }
}

bool ringmc_lane_ride(struct ringmc_lane *lane, struct ringmc_rider *rider)
{
    lane->riders++;
    arrive(lane, rider);
    const bool is_done = see_through(lane, rider);
    lane->riders--;
    return is_done;
}

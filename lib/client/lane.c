/* The shared driver: takes turns and waits for all of a lane's riders. */
#include "client/lane.h"

#include "net/bell.h"
#include "route/batches.h"

static ringmc_channel *new_channel(ringmc_client *client)
{
    ringmc_channel *channel = ringmc_channel_create(client);
    if (channel) {
        channel->router.shares_conns = true;
        channel->router.key_order.is_per_batch = true;
        channel->router.group.desk.is_for_threads = true;
    }
    return channel;
}

struct ringmc_lane *ringmc_lane_new(ringmc_client *client)
{
    struct ringmc_lane *lane = ringmc_allocate(&client->options.allocator, 1, sizeof *lane);
    ringmc_channel *channel = lane ? new_channel(client) : NULL;
    if (!channel) {
        ringmc_release(&client->options.allocator, lane);
        return NULL;
    }
    *lane = (struct ringmc_lane){
        .client = client, .stalled_in = UINT64_MAX, .bell = -1, .channel = channel};
    return lane;
}

/* False if the lane is no longer in `*state`. */
static bool enter_phase(struct ringmc_lane *lane, uint64_t *state, enum ringmc_phase phase)
{
    uint64_t expected = *state;
    *state = expected - ringmc_phase_of(expected) + RINGMC_PHASES + phase;
    return atomic_compare_exchange_strong(&lane->state, &expected, *state);
}

/* Coming and going */

static struct ringmc_rider *take_arrivals(struct ringmc_lane *lane)
{
    struct ringmc_rider *oldest = NULL;
    struct ringmc_rider *rider = lane->arrivals ? atomic_exchange(&lane->arrivals, NULL) : NULL;
    while (rider) {
        struct ringmc_rider *earlier = rider->next;
        rider->next = oldest;
        oldest = rider;
        rider = earlier;
    }
    return oldest;
}

static void admit(struct ringmc_lane *lane)
{
    for (struct ringmc_rider *rider = take_arrivals(lane), *next = NULL; rider; rider = next) {
        next = rider->next;
        if (atomic_fetch_or(&rider->marks, RINGMC_RIDER_TAKEN) & RINGMC_RIDER_LEFT) {
            ringmc_rider_give_back(lane->client, rider);
        } else {
            rider->batch->done_data = rider;
            ringmc_batches_begin(&lane->channel->router, rider->batch, rider->began);
        }
    }
}

static void release_ended(struct ringmc_lane *lane, const struct ringmc_rider *self)
{
    struct ringmc_router *router = &lane->channel->router;
    while (router->first_ended) {
        ringmc_batch *batch = router->first_ended;
        struct ringmc_rider *rider = batch->done_data;
        if (rider != self) {
            ringmc_wake_list_add(&lane->to_wake, rider->seat);
        }
        router->first_ended = batch->next;
        batch->router = NULL;
        if (atomic_fetch_or(&rider->marks, RINGMC_RIDER_DONE) & RINGMC_RIDER_LEFT) {
            ringmc_rider_give_back(lane->client, rider);
        }
    }
    ringmc_wake(&lane->room, &lane->to_wake);
}

/* The newest, which will probably stay longest. NULL if no thread is waiting. */
static const struct ringmc_rider *next_driver(const struct ringmc_lane *lane)
{
    for (const ringmc_batch *batch = lane->channel->router.last; batch; batch = batch->previous) {
        const struct ringmc_rider *rider = batch->done_data;
        if (!(rider->marks & RINGMC_RIDER_LEFT)) {
            return rider;
        }
    }
    return NULL;
}

/* Nobody would read the reply to an abandoned write, so its socket becomes a fence. */
static void fall_idle(struct ringmc_lane *lane)
{
    struct ringmc_router *router = &lane->channel->router;
    if (router->first || router->orphans > 0) {
        ringmc_router_cancel_all(router, ringmc_now(), "its caller has left");
        lane->was_idle = false;
    }
    if (!lane->was_idle) {
        ringmc_channel_wind_down(lane->channel);
    }
    release_ended(lane, NULL);
    lane->was_idle = true;
}

static void stop_driving(struct ringmc_lane *lane, uint64_t state)
{
    do {
        admit(lane);
        const struct ringmc_rider *next = next_driver(lane);
        if (next) {
            const uint32_t seat = next->seat;
            (void)enter_phase(lane, &state, RINGMC_UNDRIVEN);
            ringmc_wake_seat(&lane->room, seat);
            return;
        }
        fall_idle(lane);
        (void)enter_phase(lane, &state, RINGMC_UNDRIVEN);
        /* One that came just now saw a driver, and has gone to sleep. */
    } while (lane->arrivals && enter_phase(lane, &state, RINGMC_IN_TURN));
}

/* Driving */

struct stint {
    struct ringmc_lane *lane;
    struct ringmc_router *router;
    struct ringmc_rider *self;
    uint64_t state;
    sigset_t usual_signals;
};

/* Returns when the next one is due. */
static int64_t take_turn(const struct stint *stint)
{
    struct ringmc_router *router = stint->router;
    admit(stint->lane);
    ringmc_router_turn(router, ringmc_now(), true);
    ringmc_router_send(router);
    ringmc_channel_sweep(stint->lane->channel, ringmc_router_now(router));
    const int64_t wake = ringmc_router_begin_wait(router, ringmc_now());
    release_ended(stint->lane, stint->self);
    return ringmc_earlier(wake, router->next_hedge);
}

/* The bell comes last. Returns how many there are, or 0 if out of memory. */
static size_t copy_descriptors(const struct stint *stint)
{
    const struct ringmc_watches *watches = &stint->router->group.desk.watches;
    if (!ringmc_rider_make_room(stint->self, watches->count + 1)) {
        return 0;
    }
    struct pollfd *descriptors = stint->self->descriptors;
    for (size_t slot = 0; slot < watches->count; slot++) {
        descriptors[slot] = watches->descriptors[slot];
    }
    if (stint->lane->bell < 0) {
        stint->lane->bell = ringmc_bell_open();
    }
    descriptors[watches->count] = (struct pollfd){.fd = stint->lane->bell, .events = POLLIN};
    return watches->count + 1;
}

static void note_ready(const struct stint *stint, size_t count)
{
    const struct pollfd *descriptors = stint->self->descriptors;
    for (size_t slot = 0; slot + 1 < count; slot++) {
        if (descriptors[slot].revents != 0) {
            ringmc_group_note_ready(stint->router->group.desk.watches.owners[slot],
                                    descriptors[slot].revents);
        }
    }
    if (descriptors[count - 1].revents != 0) {
        ringmc_bell_silence(stint->lane->bell);
    }
}

/* What a wait needs to know of the channel, which it may not touch. */
struct outlook {
    enum ringmc_upkeep_need need;
    int64_t deadline;
    uint32_t generation;
    size_t descriptors;
};

static int wait_for_news(const struct stint *stint, const struct outlook *outlook, int64_t wake)
{
    const struct ringmc_lane *lane = stint->lane;
    ringmc_client *client = lane->client;
    int64_t now = ringmc_now();
    if (outlook->need == RINGMC_AWAITS_UPKEEP && now < outlook->deadline && !lane->arrivals) {
        ringmc_upkeep_await(&client->upkeep, outlook->deadline - now);
        wake = now;
    } else if (outlook->need != RINGMC_NEEDS_NO_UPKEEP) {
        now = ringmc_client_keep_up(client, now, outlook->deadline);
    }
    const int64_t longest = lane->bell < 0 ? RINGMC_MS : RINGMC_LONGEST_DRIVERS_WAIT;
    const bool has_news = lane->arrivals || outlook->generation != client->cluster.generation;
    return ringmc_poll_with_signals(
        stint->self->descriptors, outlook->descriptors,
        has_news || wake <= now ? 0 : ringmc_earlier(wake - now, longest), &stint->usual_signals);
}

static void tell_events(struct stint *stint, struct ringmc_held_event *events)
{
    if (events) {
        ringmc_signals_restore(&stint->usual_signals);
        ringmc_events_tell(stint->lane->client, events);
        ringmc_signals_hold(&stint->usual_signals);
    }
}

/* False if another driver has taken over meanwhile. */
static bool wait_until(struct stint *stint, int64_t wake)
{
    struct ringmc_router *router = stint->router;
    const struct outlook outlook = {ringmc_channel_upkeep_need(stint->lane->channel),
                                    router->first_deadline, router->view->generation,
                                    copy_descriptors(stint)};
    struct ringmc_held_event *events = ringmc_events_take(&stint->lane->events);
    (void)enter_phase(stint->lane, &stint->state, RINGMC_IN_WAIT);
    tell_events(stint, events);
    const int ready = wait_for_news(stint, &outlook, outlook.descriptors > 0 ? wake : 0);
    if (!enter_phase(stint->lane, &stint->state, RINGMC_IN_TURN)) {
        return false;
    }
    ringmc_events_hold(&stint->lane->events);
    if (ready > 0) {
        note_ready(stint, outlook.descriptors);
    } else if (ready < 0 || outlook.descriptors == 0) {
        /* The plain way needs no memory, and knows what to do about a failure. */
        ringmc_group_poll(&router->group, 1);
    }
    return true;
}

static void drive(struct stint *stint)
{
    struct ringmc_lane *lane = stint->lane;
    stint->router = &lane->channel->router;
    ringmc_events_hold(&lane->events);
    if (lane->was_idle) {
        lane->was_idle = false;
        ringmc_channel_resume(lane->channel, ringmc_now());
    }
    int64_t wake = take_turn(stint);
    while (!(stint->self->marks & RINGMC_RIDER_DONE)) {
        if (!wait_until(stint, wake)) {
            return;
        }
        wake = take_turn(stint);
    }
    /* Those it woke may be back already, and need not wait for the next driver to wake. */
    if (lane->arrivals) {
        (void)take_turn(stint);
    }
    struct ringmc_held_event *events = ringmc_events_take(&lane->events);
    stop_driving(lane, stint->state);
    tell_events(stint, events);
}

void ringmc_lane_drive(struct ringmc_lane *lane, uint64_t state, struct ringmc_rider *self)
{
    struct stint stint = {.lane = lane, .self = self, .state = state};
    ringmc_signals_hold(&stint.usual_signals);
    if (enter_phase(lane, &stint.state, RINGMC_IN_TURN)) {
        drive(&stint);
    }
    ringmc_signals_restore(&stint.usual_signals);
}

/* At rest */

static bool is_unused(const struct ringmc_lane *lane, uint64_t state)
{
    return ringmc_phase_of(state) == RINGMC_UNDRIVEN && lane->riders == 0;
}

void ringmc_lane_close_idle(struct ringmc_lane *lane, bool closes_all, int64_t now)
{
    uint64_t state = lane->state;
    if (!is_unused(lane, state) || !enter_phase(lane, &state, RINGMC_IN_TURN)) {
        return;
    }
    ringmc_channel *fresh =
        closes_all && !lane->channel->router.first ? new_channel(lane->client) : NULL;
    if (fresh) {
        ringmc_channel_destroy(lane->channel);
        lane->channel = fresh;
    } else {
        (void)ringmc_group_shed(&lane->channel->router.group, now);
    }
    stop_driving(lane, state);
}

void ringmc_lane_free(struct ringmc_lane *lane, bool is_inherited)
{
    if (is_inherited) {
        if (!is_unused(lane, lane->state) || !lane->was_idle || lane->arrivals) {
            return;
        }
        /* The bell stays open: the program may have closed it, and used its number again. */
        ringmc_group_abandon(&lane->channel->router.group);
    } else {
        admit(lane);
        fall_idle(lane);
        if (lane->bell >= 0) {
            ringmc_socket_close(lane->bell);
        }
    }
    ringmc_channel_destroy(lane->channel);
    ringmc_release(&lane->client->options.allocator, lane);
}

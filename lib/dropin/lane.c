#include "lane.h"

#include "clock.h"
#include "process.h"

#include <poll.h>
#include <ringmc/channel.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LATELY_MS = 1000,
    READ_INTERVAL_MS = 10,
    READ_AFTER_WRITES = 64,
    MOST_PENDING = 1024,
    MOST_PENDING_BYTES = 4 << 20,
    MOST_READY = 64
};

#define NO_TIMER INT64_MAX

struct lane {
    ringmc_client *client;
    ringmc_channel *channel;
    uint32_t generation;  /* of the process */
    _Atomic bool is_held; /* by its handle's thread, or by the one that exits */
    struct lane *next;

    struct pollfd *watches;
    size_t watch_count;
    size_t watch_room;
    int64_t timer;

    struct parcel *filling;
    struct parcel *spare;
    size_t pending_bytes;
    size_t unread; /* writes since replies were last looked for */
    int64_t read_at;
    struct lane_failure *failure; /* of the call under way */
    int64_t answered_at[];        /* by server: when the last write that it answered was sent */
};

/* All of them, under the process's lock. */
static struct lane *lanes;

/* The event loop */

static bool watch(void *data, int fd, unsigned events)
{
    struct lane *lane = data;
    size_t slot = 0;
    while (slot < lane->watch_count && lane->watches[slot].fd != fd) {
        slot++;
    }
    if (events == 0) {
        if (slot < lane->watch_count) {
            lane->watches[slot] = lane->watches[--lane->watch_count];
        }
        return true;
    }
    if (slot == lane->watch_room) {
        struct pollfd *watches = reallocarray(lane->watches, 2 * slot + 8, sizeof *watches);
        if (!watches) {
            return false;
        }
        lane->watches = watches;
        lane->watch_room = 2 * slot + 8;
    }
    lane->watch_count += slot == lane->watch_count;
    lane->watches[slot] =
        (struct pollfd){.fd = fd,
                        .events = (short)((events & RINGMC_READABLE ? POLLIN : 0) |
                                          (events & RINGMC_WRITABLE ? POLLOUT : 0))};
    return true;
}

static void set_timer(void *data, int timeout_ms)
{
    struct lane *lane = data;
    lane->timer = timeout_ms < 0 ? NO_TIMER : timeout_ms == 0 ? 0 : clock_ms() + timeout_ms;
}

static void ring_timer(struct lane *lane)
{
    lane->timer = NO_TIMER;
    ringmc_channel_process(lane->channel, -1, 0);
}

static void turn(struct lane *lane, bool may_wait)
{
    const int64_t left = may_wait ? lane->timer - clock_ms() : 0;
    const int wait_ms = left <= 0 ? 0 : left < LATELY_MS ? (int)left : LATELY_MS;
    /* A copy, as processing changes the watches. */
    struct pollfd ready[MOST_READY];
    size_t count = 0;
    if (poll(lane->watches, lane->watch_count, wait_ms) > 0) {
        for (size_t slot = 0; slot < lane->watch_count && count < MOST_READY; slot++) {
            ready[count] = lane->watches[slot];
            count += ready[count].revents != 0;
        }
    }
    for (size_t i = 0; i < count; i++) {
        ringmc_channel_process(lane->channel, ready[i].fd,
                               ready[i].revents == POLLOUT ? RINGMC_WRITABLE : RINGMC_READABLE);
    }
    lane->unread = 0;
    lane->read_at = clock_ms();
    if (lane->timer <= lane->read_at) {
        ring_timer(lane);
    }
}

static void put_away(struct lane *lane, struct parcel *parcel)
{
    lane->pending_bytes -= parcel->bytes;
    parcel_clear(parcel);
    parcel->next_spare = lane->spare;
    lane->spare = parcel;
}

static void note_failure(struct lane *lane, const struct parcel *parcel, ringmc_status status,
                         const char *message)
{
    lane->answered_at[parcel->server] = 0;
    lane->failure->status = status;
    lane->failure->server = parcel->server;
    (void)snprintf(lane->failure->error.message, sizeof lane->failure->error.message, "%s",
                   message);
}

static void end_parcel(void *data, ringmc_batch *batch, ringmc_status of_all)
{
    (void)of_all;
    struct parcel *parcel = data;
    const ringmc_entry *entry = ringmc_batch_entry(batch, 0);
    const ringmc_status status = ringmc_entry_status(entry);
    const bool was_answered = status >= 0 || status == RINGMC_ETOOBIG ||
                              status == RINGMC_ENOTNUMBER || status == RINGMC_ESERVER;
    if (was_answered) {
        parcel->lane->answered_at[parcel->server] = parcel->sent_at;
    } else {
        note_failure(parcel->lane, parcel, status, ringmc_entry_message(entry));
    }
    put_away(parcel->lane, parcel);
}

/* Calls */

/* Only the thread that exits ever competes for it. */
static void hold(struct lane *lane, struct lane_failure *failure)
{
    while (atomic_exchange(&lane->is_held, true)) {
        (void)poll(NULL, 0, 1);
    }
    failure->status = RINGMC_OK;
    lane->failure = failure;
}

static void wait_for_all(struct lane *lane)
{
    while (ringmc_channel_pending(lane->channel) > 0) {
        turn(lane, true);
    }
}

static bool is_backed_up(const struct lane *lane)
{
    bool is_writing = lane->timer == 0;
    for (size_t slot = 0; slot < lane->watch_count; slot++) {
        is_writing |= (lane->watches[slot].events & POLLOUT) != 0;
    }
    const size_t pending = ringmc_channel_pending(lane->channel);
    return pending > 0 &&
           (is_writing || pending > MOST_PENDING || lane->pending_bytes > MOST_PENDING_BYTES);
}

struct parcel *lane_parcel(struct lane *lane)
{
    if (!lane->filling) {
        lane->filling = parcel_new(lane->client);
    }
    if (lane->filling) {
        parcel_clear(lane->filling);
    }
    return lane->filling;
}

static void send_parcel(struct lane *lane, struct parcel *parcel)
{
    if (++lane->unread >= READ_AFTER_WRITES ||
        parcel->sent_at - lane->read_at >= READ_INTERVAL_MS) {
        turn(lane, false);
    }
    const int64_t answered_at = lane->answered_at[parcel->server];
    const bool is_open = answered_at != 0 && parcel->sent_at - answered_at < LATELY_MS;
    /* The next call may be hours away, and must not bring back what this one wrote. */
    ringmc_batch_set_resending(parcel->batch, !is_open);
    ringmc_error error;
    lane->pending_bytes += parcel->bytes;
    const ringmc_status status =
        ringmc_channel_submit(lane->channel, parcel->batch, end_parcel, parcel, &error);
    if (status != RINGMC_OK) {
        note_failure(lane, parcel, status, error.message);
        put_away(lane, parcel);
        return;
    }
    ring_timer(lane);
    if (!is_open) {
        wait_for_all(lane);
    }
    while (is_backed_up(lane)) {
        turn(lane, true);
    }
}

void lane_post(struct lane *lane, uint32_t server, struct lane_failure *failure)
{
    hold(lane, failure);
    struct parcel *parcel = lane->filling;
    parcel->lane = lane;
    parcel->server = server;
    parcel->sent_at = clock_ms();
    send_parcel(lane, parcel);
    lane->filling = lane->spare;
    lane->spare = lane->spare ? lane->spare->next_spare : NULL;
    lane->is_held = false;
}

void lane_drain(struct lane *lane, struct lane_failure *failure)
{
    hold(lane, failure);
    wait_for_all(lane);
    lane->is_held = false;
}

/* Life and death */

bool lane_is_inherited(const struct lane *lane)
{
    return lane->generation != process_generation();
}

/* A socket that is closed with replies unread is reset, and the server then drops what is left. */
static void drain_at_exit(void)
{
    struct lane_failure ignored;
    process_lock();
    for (struct lane *lane = lanes; lane; lane = lane->next) {
        if (!lane_is_inherited(lane) && !atomic_exchange(&lane->is_held, true)) {
            lane->failure = &ignored;
            wait_for_all(lane);
            lane->failure = NULL;
            lane->is_held = false;
        }
    }
    process_unlock();
}

struct lane *lane_new(ringmc_client *client, size_t server_count)
{
    static _Atomic bool drains_at_exit;
    struct lane *lane = calloc(1, sizeof *lane + server_count * sizeof lane->answered_at[0]);
    if (!lane) {
        return NULL;
    }
    lane->client = client;
    lane->generation = process_generation();
    lane->timer = NO_TIMER;
    if (ringmc_channel_new(client, watch, set_timer, lane, &lane->channel, NULL) != RINGMC_OK) {
        free(lane);
        return NULL;
    }
    /* Only now, so that it runs before OpenSSL's own. */
    if (!atomic_exchange(&drains_at_exit, true)) {
        (void)atexit(drain_at_exit);
    }
    process_lock();
    lane->next = lanes;
    lanes = lane;
    process_unlock();
    return lane;
}

void lane_free(struct lane *lane)
{
    /* A child must leave its parent's channel alone. */
    if (!lane || lane_is_inherited(lane)) {
        return;
    }
    process_lock();
    struct lane **link = &lanes;
    while (*link != lane) {
        link = &(*link)->next;
    }
    *link = lane->next;
    process_unlock();

    ringmc_channel_free(lane->channel);
    parcel_free(lane->filling);
    while (lane->spare) {
        struct parcel *parcel = lane->spare;
        lane->spare = parcel->next_spare;
        parcel_free(parcel);
    }
    free(lane->watches);
    free(lane);
}

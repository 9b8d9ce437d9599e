#include "support/relay_link.h"

#include "support/stream.h"
#include "support/wait.h"

#include <check.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

static enum side opposite(enum side side)
{
    return side == CLIENT ? SERVER : CLIENT;
}

struct link *link_open(int client)
{
    struct link *link = calloc(1, sizeof *link);
    ck_assert_ptr_nonnull(link);
    send_without_delay(client);
    link->fds[CLIENT] = client;
    link->fds[SERVER] = -1;
    return link;
}

void link_close(struct link *link, bool reset)
{
    for (enum side side = CLIENT; side < SIDE_COUNT; side++) {
        if (link->fds[side] < 0) {
            continue;
        }
        if (reset) {
            reset_on_close(link->fds[side]);
        }
        close(link->fds[side]);
    }
    free(link);
}

/* False if the sender has reset the connection. */
static bool receive(struct link *link, enum side from, const struct lane *lane)
{
    struct flow *flow = &link->flows[from];
    if (flow->ended || flow->start < flow->end) {
        return true;
    }
    const ssize_t count = recv(link->fds[from], flow->bytes, sizeof flow->bytes, MSG_DONTWAIT);
    if (count > 0) {
        const int64_t due_ms = now_ms() + lane->delay_ms;
        flow->start = 0;
        flow->end = (size_t)count;
        flow->due_ms = due_ms > flow->due_ms ? due_ms : flow->due_ms;
    } else if (count == 0) {
        flow->ended = true;
        shutdown(link->fds[opposite(from)], SHUT_WR);
    }
    return count >= 0 || errno == EAGAIN;
}

/* How long the flow's bytes must still wait. Lifting a fault frees them at once. */
static int64_t wait_ms(const struct flow *flow, const struct lane *lane)
{
    const bool is_paced = lane->delay_ms > 0 || lane->trickle_bytes > 0;
    return (is_paced && flow->due_ms > flow->lag_end_ms ? flow->due_ms : flow->lag_end_ms) -
           now_ms();
}

/* False if it is time for the planned reset. */
static bool deliver(struct link *link, enum side from, struct network *network)
{
    struct flow *flow = &link->flows[from];
    struct lane *lane = &network->lanes[from];
    size_t length = flow->end - flow->start;
    if (length == 0 || wait_ms(flow, lane) > 0) {
        return true;
    }
    if (lane->trickle_bytes > 0 && length > lane->trickle_bytes) {
        length = lane->trickle_bytes;
    }
    if (lane->reset_armed && length > lane->bytes_until_reset) {
        length = lane->bytes_until_reset;
    }
    if (length == 0) {
        lane->reset_armed = false;
        return false;
    }
    const ssize_t count = send(link->fds[opposite(from)], flow->bytes + flow->start, length,
                               MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count > 0) {
        flow->start += (size_t)count;
        flow->due_ms = now_ms() + lane->trickle_pause_ms;
        network->passed_bytes[from] += (size_t)count;
        lane->bytes_until_reset -= lane->reset_armed ? (size_t)count : 0;
    } else if (errno != EAGAIN) {
        flow->start = flow->end;
        flow->undelivered = true;
    }
    return true;
}

/* False if the link must be reset. */
static bool advance_flow(struct link *link, enum side from, struct network *network)
{
    if (network->lanes[from].cut) {
        return true;
    }
    if (!receive(link, from, &network->lanes[from]) || !deliver(link, from, network)) {
        return false;
    }
    /* What a side sent before it went still arrives; only then does the other learn of it. */
    return !(link->flows[from].ended && link->flows[opposite(from)].undelivered) &&
           !(link->flows[from].undelivered && link->flows[opposite(from)].ended);
}

bool link_advance(struct link *link, struct network *network)
{
    if (link->fds[SERVER] < 0) {
        if (network->lanes[CLIENT].cut) {
            return true;
        }
        link->fds[SERVER] = endpoint_connect(&network->server);
        send_without_delay(link->fds[SERVER]);
    }
    const bool sound = link->fds[SERVER] >= 0 && advance_flow(link, CLIENT, network) &&
                       advance_flow(link, SERVER, network);
    if (sound && !(link->flows[CLIENT].ended && link->flows[SERVER].ended)) {
        return true;
    }
    link_close(link, !sound);
    return false;
}

void link_watch(const struct link *link, const struct network *network,
                struct pollfd watches[SIDE_COUNT], int *timeout_ms)
{
    int events[SIDE_COUNT] = {0};
    for (enum side from = CLIENT; from < SIDE_COUNT; from++) {
        const struct flow *flow = &link->flows[from];
        if (network->lanes[from].cut || flow->ended) {
            continue;
        }
        const int64_t left_ms = wait_ms(flow, &network->lanes[from]);
        if (flow->start == flow->end) {
            events[from] |= POLLIN;
        } else if (left_ms <= 0) {
            events[opposite(from)] |= POLLOUT;
        } else if (*timeout_ms < 0 || left_ms < *timeout_ms) {
            *timeout_ms = (int)left_ms;
        }
    }
    for (enum side side = CLIENT; side < SIDE_COUNT; side++) {
        /* poll() would report a hang-up even when asked for nothing. */
        watches[side] = (struct pollfd){.fd = events[side] ? link->fds[side] : -1,
                                        .events = (short)events[side]};
    }
}

size_t link_held_bytes(const struct link *link)
{
    size_t held = 0;
    for (enum side side = CLIENT; side < SIDE_COUNT; side++) {
        int unread = 0;
        if (link->fds[side] >= 0) {
            ioctl(link->fds[side], FIONREAD, &unread);
        }
        held += (size_t)unread + link->flows[side].end - link->flows[side].start;
    }
    return held;
}

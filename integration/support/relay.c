#include "support/relay.h"

#include "support/relay_link.h"
#include "support/thread.h"
#include "support/wait.h"

#include <check.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    MAX_LINKS = 1024,
    OWN_WATCHES = 2
};

struct relay {
    struct endpoint endpoint;
    pthread_t thread;
    int wakeup;
    pthread_mutex_t lock; /* guards all below; the thread holds it except while it polls */
    pthread_cond_t changed;
    size_t callers; /* how many wait for the thread to stand aside, or have it standing aside */
    bool polling;
    bool stopping;
    int listener; /* -1 while refusing */
    struct network network;
    struct link *links[MAX_LINKS];
    size_t link_count;
    size_t accepted;
};

static void accept_clients(struct relay *relay)
{
    while (relay->listener >= 0) {
        const int client = accept4(relay->listener, NULL, NULL, SOCK_CLOEXEC);
        if (client < 0) {
            return;
        }
        ck_assert_uint_lt(relay->link_count, MAX_LINKS);
        relay->links[relay->link_count++] = link_open(client);
        relay->accepted++;
    }
}

static void advance_links(struct relay *relay)
{
    size_t kept = 0;
    for (size_t i = 0; i < relay->link_count; i++) {
        if (link_advance(relay->links[i], &relay->network)) {
            relay->links[kept++] = relay->links[i];
        }
    }
    relay->link_count = kept;
}

static void await_work(struct relay *relay)
{
    struct pollfd watches[OWN_WATCHES + SIDE_COUNT * MAX_LINKS];
    watches[0] = (struct pollfd){.fd = relay->wakeup, .events = POLLIN};
    watches[1] = (struct pollfd){.fd = relay->listener, .events = POLLIN};
    size_t count = OWN_WATCHES;
    int timeout_ms = -1;
    for (size_t i = 0; i < relay->link_count; i++, count += SIDE_COUNT) {
        link_watch(relay->links[i], &relay->network, &watches[count], &timeout_ms);
    }
    relay->polling = true;
    pthread_mutex_unlock(&relay->lock);
    poll(watches, count, timeout_ms);
    pthread_mutex_lock(&relay->lock);
    relay->polling = false;
    if (watches[0].revents) {
        eventfd_read(relay->wakeup, &(eventfd_t){0});
    }
    pthread_cond_broadcast(&relay->changed);
    while (relay->callers > 0) {
        pthread_cond_wait(&relay->changed, &relay->lock);
    }
}

static void *run(void *data)
{
    struct relay *relay = data;
    pthread_mutex_lock(&relay->lock);
    while (!relay->stopping) {
        accept_clients(relay);
        advance_links(relay);
        await_work(relay);
    }
    pthread_mutex_unlock(&relay->lock);
    return NULL;
}

/* Take the relay over. Its thread must leave poll(), which would keep closed sockets open. */
static struct lane *enter(struct relay *relay)
{
    pthread_mutex_lock(&relay->lock);
    relay->callers++;
    eventfd_write(relay->wakeup, 1);
    while (relay->polling) {
        pthread_cond_wait(&relay->changed, &relay->lock);
    }
    accept_clients(relay);
    return relay->network.lanes;
}

static void leave(struct relay *relay)
{
    relay->callers--;
    pthread_cond_broadcast(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
}

static void end_faults(struct relay *relay)
{
    memset(relay->network.lanes, 0, sizeof relay->network.lanes);
    if (relay->listener < 0) {
        relay->listener = endpoint_listen(&relay->endpoint);
        ck_assert_msg(relay->listener >= 0, "the relay cannot listen: %s", strerror(errno));
        ck_assert_int_eq(fcntl(relay->listener, F_SETFL, O_NONBLOCK), 0);
    }
}

static void end_links(struct relay *relay, bool reset)
{
    enter(relay);
    while (relay->link_count > 0) {
        link_close(relay->links[--relay->link_count], reset);
    }
    leave(relay);
}

struct relay *relay_start(const struct endpoint *server)
{
    struct relay *relay = calloc(1, sizeof *relay);
    ck_assert_ptr_nonnull(relay);
    ck_assert(endpoint_reserve(&relay->endpoint, false));
    relay->wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    ck_assert_int_ge(relay->wakeup, 0);
    pthread_mutex_init(&relay->lock, NULL);
    pthread_cond_init(&relay->changed, NULL);
    relay->network.server = *server;
    relay->listener = -1;
    end_faults(relay);
    relay->thread = start_background_thread(run, relay);
    return relay;
}

void relay_stop(struct relay *relay)
{
    relay_refuse(relay);
    relay_reset_all(relay);
    enter(relay);
    relay->stopping = true;
    leave(relay);
    pthread_join(relay->thread, NULL);
    pthread_cond_destroy(&relay->changed);
    pthread_mutex_destroy(&relay->lock);
    close(relay->wakeup);
    endpoint_release(&relay->endpoint);
    free(relay);
}

const struct endpoint *relay_endpoint(const struct relay *relay)
{
    return &relay->endpoint;
}

void relay_pass(struct relay *relay)
{
    enter(relay);
    end_faults(relay);
    leave(relay);
}

void relay_pass_without_held(struct relay *relay)
{
    enter(relay);
    for (size_t i = relay->link_count; i-- > 0;) {
        if (link_held_bytes(relay->links[i]) > 0) {
            link_close(relay->links[i], true);
            relay->links[i] = relay->links[--relay->link_count];
        }
    }
    end_faults(relay);
    leave(relay);
}

void relay_cut(struct relay *relay)
{
    struct lane *lanes = enter(relay);
    lanes[CLIENT].cut = true;
    lanes[SERVER].cut = true;
    leave(relay);
}

void relay_cut_replies(struct relay *relay)
{
    enter(relay)[SERVER].cut = true;
    leave(relay);
}

void relay_delay(struct relay *relay, int delay_ms)
{
    enter(relay)[SERVER].delay_ms = delay_ms;
    leave(relay);
}

void relay_trickle(struct relay *relay, size_t bytes, int pause_ms)
{
    struct lane *replies = &enter(relay)[SERVER];
    replies->trickle_bytes = bytes;
    replies->trickle_pause_ms = pause_ms;
    leave(relay);
}

void relay_lag(struct relay *relay, int duration_ms)
{
    enter(relay);
    for (size_t i = 0; i < relay->link_count; i++) {
        struct flow *requests = &relay->links[i]->flows[CLIENT];
        if (requests->lag_end_ms == 0) {
            requests->lag_end_ms = now_ms() + duration_ms;
        }
    }
    leave(relay);
}

void relay_refuse(struct relay *relay)
{
    enter(relay);
    if (relay->listener >= 0) {
        /* Unlike close(), this also works while a forked child has a copy. */
        shutdown(relay->listener, SHUT_RDWR);
        close(relay->listener);
        relay->listener = -1;
    }
    leave(relay);
}

void relay_reset_all(struct relay *relay)
{
    end_links(relay, true);
}

void relay_close_all(struct relay *relay)
{
    end_links(relay, false);
}

/* The first byte of the reply is the proof that the server has done the work. */
void relay_reset_after_request(struct relay *relay)
{
    relay_reset_after_reply_bytes(relay, 0);
}

void relay_reset_after_reply_bytes(struct relay *relay, size_t bytes)
{
    struct lane *replies = &enter(relay)[SERVER];
    replies->reset_armed = true;
    replies->bytes_until_reset = bytes;
    leave(relay);
}

struct relay_counts relay_counts(struct relay *relay)
{
    enter(relay);
    struct relay_counts counts = {
        .accepted = relay->accepted,
        .open = relay->link_count,
        .request_bytes = relay->network.passed_bytes[CLIENT],
        .reply_bytes = relay->network.passed_bytes[SERVER],
    };
    for (size_t i = 0; i < relay->link_count; i++) {
        counts.held_bytes += link_held_bytes(relay->links[i]);
    }
    leave(relay);
    return counts;
}

/* Drives a channel from libevent 2. It is all in this header; link your program with libevent. */
#ifndef RINGMC_ADAPTERS_LIBEVENT_H
#define RINGMC_ADAPTERS_LIBEVENT_H

#include <event2/event.h>
#include <ringmc/channel.h>
#include <stdlib.h>

/* Names that end in an underscore are not part of the API. */

typedef struct ringmc_libevent_watch_ {
    struct event *event;
    struct ringmc_libevent_watch_ *next;
} ringmc_libevent_watch_;

typedef struct ringmc_libevent {
    ringmc_channel *channel_;
    ringmc_libevent_watch_ *watches_;
    struct event *timer_;
    int calls_; /* into the channel, which needs the adapter until they return */
    bool is_closing_;
} ringmc_libevent;

static inline void ringmc_libevent_end_call_(ringmc_libevent *adapter)
{
    if (--adapter->calls_ == 0 && adapter->is_closing_) {
        event_free(adapter->timer_);
        free(adapter);
    }
}

static inline void ringmc_libevent_on_event_(evutil_socket_t fd, short what, void *data)
{
    ringmc_libevent *adapter = (ringmc_libevent *)data;
    adapter->calls_++;
    ringmc_channel_process(adapter->channel_, fd,
                           ((what & EV_READ) ? (unsigned)RINGMC_READABLE : 0U) |
                               ((what & EV_WRITE) ? (unsigned)RINGMC_WRITABLE : 0U));
    ringmc_libevent_end_call_(adapter);
}

static inline void ringmc_libevent_unwatch_(ringmc_libevent *adapter, int fd)
{
    ringmc_libevent_watch_ **link = &adapter->watches_;
    while (*link && event_get_fd((*link)->event) != fd) {
        link = &(*link)->next;
    }
    ringmc_libevent_watch_ *watch = *link;
    if (watch) {
        *link = watch->next;
        event_free(watch->event);
        free(watch);
    }
}

static inline bool ringmc_libevent_set_watch_(void *data, int fd, unsigned events)
{
    ringmc_libevent *adapter = (ringmc_libevent *)data;
    ringmc_libevent_unwatch_(adapter, fd);
    if (events == 0) {
        return true;
    }
    const short wanted = (short)(EV_PERSIST | ((events & RINGMC_READABLE) ? EV_READ : 0) |
                                 ((events & RINGMC_WRITABLE) ? EV_WRITE : 0));
    ringmc_libevent_watch_ *watch = (ringmc_libevent_watch_ *)malloc(sizeof *watch);
    struct event *event = watch ? event_new(event_get_base(adapter->timer_), fd, wanted,
                                            ringmc_libevent_on_event_, adapter)
                                : NULL;
    if (!event) {
        free(watch);
        return false;
    }
    watch->event = event;
    watch->next = adapter->watches_;
    adapter->watches_ = watch;
    return event_add(event, NULL) == 0;
}

static inline void ringmc_libevent_set_timer_(void *data, int timeout_ms)
{
    const ringmc_libevent *adapter = (const ringmc_libevent *)data;
    const struct timeval wait = {timeout_ms / 1000, timeout_ms % 1000 * 1000L};
    (void)(timeout_ms < 0 ? event_del(adapter->timer_) : event_add(adapter->timer_, &wait));
}

/** A channel on `base`, or NULL if out of memory. While idle it does not keep the loop running. */
static inline ringmc_libevent *ringmc_libevent_new(ringmc_client *client, struct event_base *base)
{
    ringmc_libevent *adapter = (ringmc_libevent *)calloc(1, sizeof *adapter);
    struct event *timer = adapter ? evtimer_new(base, ringmc_libevent_on_event_, adapter) : NULL;
    if (!timer) {
        free(adapter);
        return NULL;
    }
    adapter->timer_ = timer;
    if (ringmc_channel_new(client, ringmc_libevent_set_watch_, ringmc_libevent_set_timer_, adapter,
                           &adapter->channel_, NULL) != RINGMC_OK) {
        event_free(timer);
        free(adapter);
        return NULL;
    }
    return adapter;
}

/** The channel to submit to. The adapter owns it. */
static inline ringmc_channel *ringmc_libevent_channel(const ringmc_libevent *adapter)
{
    return adapter->channel_;
}

/** As ringmc_channel_free(). Accepts NULL. */
static inline void ringmc_libevent_free(ringmc_libevent *adapter)
{
    if (adapter && !adapter->is_closing_) {
        adapter->is_closing_ = true;
        adapter->calls_++;
        ringmc_channel_free(adapter->channel_);
        ringmc_libevent_end_call_(adapter);
    }
}

#endif

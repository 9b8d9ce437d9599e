/* Drives a channel from a libuv loop. It is all in this header; link your program with libuv. */
#ifndef RINGMC_ADAPTERS_LIBUV_H
#define RINGMC_ADAPTERS_LIBUV_H

#include <ringmc/channel.h>
#include <stdlib.h>
#include <uv.h>

/* Names that end in an underscore are not part of the API. */

typedef struct ringmc_libuv_watch_ {
    uv_poll_t handle;
    int fd;
    int events;
    struct ringmc_libuv_watch_ *next;
} ringmc_libuv_watch_;

typedef struct ringmc_libuv {
    ringmc_channel *channel_;
    ringmc_libuv_watch_ *watches_;
    uv_timer_t timer_;
    uv_idle_t next_turn_; /* a timer of 0 that keeps restarting would starve the loop */
    int open_handles_;
} ringmc_libuv;

static inline void ringmc_libuv_on_ready_(uv_poll_t *handle, int status, int events)
{
    const ringmc_libuv *adapter = (const ringmc_libuv *)handle->data;
    const ringmc_libuv_watch_ *watch = (const ringmc_libuv_watch_ *)handle;
    /* libuv stops watching at an error, but there may be data to read before it. */
    if (status < 0) {
        (void)uv_poll_start(handle, watch->events, ringmc_libuv_on_ready_);
    }
    const bool readable = status < 0 || (events & UV_READABLE) != 0;
    ringmc_channel_process(adapter->channel_, watch->fd,
                           readable ? RINGMC_READABLE : RINGMC_WRITABLE);
}

static inline void ringmc_libuv_on_timer_(uv_timer_t *handle)
{
    ringmc_channel_process(((ringmc_libuv *)handle->data)->channel_, -1, 0);
}

static inline void ringmc_libuv_on_next_turn_(uv_idle_t *handle)
{
    (void)uv_idle_stop(handle);
    ringmc_channel_process(((ringmc_libuv *)handle->data)->channel_, -1, 0);
}

static inline void ringmc_libuv_on_watch_closed_(uv_handle_t *handle)
{
    free(handle);
}

static inline void ringmc_libuv_on_closed_(uv_handle_t *handle)
{
    ringmc_libuv *adapter = (ringmc_libuv *)handle->data;
    if (--adapter->open_handles_ == 0) {
        free(adapter);
    }
}

static inline ringmc_libuv_watch_ *ringmc_libuv_new_watch_(ringmc_libuv *adapter, int fd)
{
    ringmc_libuv_watch_ *watch = (ringmc_libuv_watch_ *)calloc(1, sizeof *watch);
    if (!watch || uv_poll_init(adapter->timer_.loop, &watch->handle, fd) != 0) {
        free(watch);
        return NULL;
    }
    watch->handle.data = adapter;
    watch->fd = fd;
    return watch;
}

static inline bool ringmc_libuv_set_watch_(void *data, int fd, unsigned events)
{
    ringmc_libuv *adapter = (ringmc_libuv *)data;
    ringmc_libuv_watch_ **link = &adapter->watches_;
    while (*link && (*link)->fd != fd) {
        link = &(*link)->next;
    }
    if (events == 0) {
        if (*link) {
            uv_close((uv_handle_t *)&(*link)->handle, ringmc_libuv_on_watch_closed_);
            *link = (*link)->next;
        }
        return true;
    }
    if (!*link) {
        *link = ringmc_libuv_new_watch_(adapter, fd);
    }
    ringmc_libuv_watch_ *watch = *link;
    if (!watch) {
        return false;
    }
    watch->events = ((events & RINGMC_READABLE) ? UV_READABLE : 0) |
                    ((events & RINGMC_WRITABLE) ? UV_WRITABLE : 0);
    return uv_poll_start(&watch->handle, watch->events, ringmc_libuv_on_ready_) == 0;
}

static inline void ringmc_libuv_set_timer_(void *data, int timeout_ms)
{
    ringmc_libuv *adapter = (ringmc_libuv *)data;
    (void)uv_timer_stop(&adapter->timer_);
    (void)uv_idle_stop(&adapter->next_turn_);
    if (timeout_ms == 0) {
        (void)uv_idle_start(&adapter->next_turn_, ringmc_libuv_on_next_turn_);
    } else if (timeout_ms > 0) {
        (void)uv_timer_start(&adapter->timer_, ringmc_libuv_on_timer_, (uint64_t)timeout_ms, 0);
    }
}

/** A channel on `loop`, or NULL if out of memory. While idle it does not keep the loop running. */
static inline ringmc_libuv *ringmc_libuv_new(ringmc_client *client, uv_loop_t *loop)
{
    ringmc_libuv *adapter = (ringmc_libuv *)calloc(1, sizeof *adapter);
    if (!adapter || ringmc_channel_new(client, ringmc_libuv_set_watch_, ringmc_libuv_set_timer_,
                                       adapter, &adapter->channel_, NULL) != RINGMC_OK) {
        free(adapter);
        return NULL;
    }
    (void)uv_timer_init(loop, &adapter->timer_);
    (void)uv_idle_init(loop, &adapter->next_turn_);
    adapter->timer_.data = adapter;
    adapter->next_turn_.data = adapter;
    adapter->open_handles_ = 2;
    return adapter;
}

/** The channel to submit to. The adapter owns it. */
static inline ringmc_channel *ringmc_libuv_channel(const ringmc_libuv *adapter)
{
    return adapter->channel_;
}

/** As ringmc_channel_free(). The loop must run once more to release the handles. Accepts NULL. */
static inline void ringmc_libuv_free(ringmc_libuv *adapter)
{
    if (adapter && !uv_is_closing((uv_handle_t *)&adapter->timer_)) {
        uv_close((uv_handle_t *)&adapter->timer_, ringmc_libuv_on_closed_);
        uv_close((uv_handle_t *)&adapter->next_turn_, ringmc_libuv_on_closed_);
        ringmc_channel_free(adapter->channel_);
    }
}

#endif

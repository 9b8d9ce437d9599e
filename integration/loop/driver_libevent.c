#include "loop/loop.h"

#include <ringmc/adapters/libevent.h>

struct state {
    struct event_base *base;
    struct event *ticker;
    ringmc_libevent *adapter;
};

/* It warns of a descriptor that was closed while it was watched. */
static void on_log(int severity, const char *message)
{
    ck_assert_msg(severity < EVENT_LOG_WARN, "libevent: %s", message);
}

static void on_tick(evutil_socket_t fd, short what, void *data)
{
    (void)fd;
    (void)what;
    ((struct loop *)data)->ticks++;
}

static void open_loop(struct loop *loop)
{
    struct state *state = calloc(1, sizeof *state);
    require(state);
    event_set_log_callback(on_log);
    state->base = event_base_new();
    state->ticker = event_new(state->base, -1, EV_PERSIST, on_tick, loop);
    state->adapter = ringmc_libevent_new(loop->client, state->base);
    loop->state = state;
    loop->channel = state->adapter ? ringmc_libevent_channel(state->adapter) : NULL;
}

static int note_event(const struct event_base *base, const struct event *event, void *data)
{
    (void)base;
    (void)event;
    (void)data;
    return 1;
}

static bool has_work(const struct state *state)
{
    return event_base_foreach_event(state->base, note_event, NULL) != 0;
}

static bool turn(struct loop *loop, bool may_wait)
{
    const struct state *state = loop->state;
    require(event_base_loop(state->base, EVLOOP_ONCE | (may_wait ? 0 : EVLOOP_NONBLOCK)) >= 0);
    return has_work(state);
}

static void tick_every(struct loop *loop, int interval_ms)
{
    const struct state *state = loop->state;
    const struct timeval interval = {.tv_usec = interval_ms * 1000};
    require((interval_ms > 0 ? event_add(state->ticker, &interval) : event_del(state->ticker)) ==
            0);
}

static void free_channel(struct loop *loop)
{
    ringmc_libevent_free(((struct state *)loop->state)->adapter);
}

static void close_loop(struct loop *loop)
{
    struct state *state = loop->state;
    require(!has_work(state));
    event_free(state->ticker);
    event_base_free(state->base);
    free(state);
}

const struct driver libevent_driver = {"libevent", open_loop,    turn,
                                       tick_every, free_channel, close_loop};

#include "loop/loop.h"

#include <poll.h>
#include <ringmc/adapters/libuv.h>

struct state {
    uv_loop_t loop;
    uv_timer_t ticker;
    ringmc_libuv *adapter;
};

static void open_loop(struct loop *loop)
{
    struct state *state = calloc(1, sizeof *state);
    require(state && uv_loop_init(&state->loop) == 0);
    require(uv_timer_init(&state->loop, &state->ticker) == 0);
    state->ticker.data = loop;
    state->adapter = ringmc_libuv_new(loop->client, &state->loop);
    loop->state = state;
    loop->channel = state->adapter ? ringmc_libuv_channel(state->adapter) : NULL;
}

/* libuv runs timers and idle handles before it waits, and would then wait although they sufficed.
 */
static bool turn(struct loop *loop, bool may_wait)
{
    struct state *state = loop->state;
    const size_t events = loop->completions + loop->ticks;
    const bool has_more = uv_run(&state->loop, UV_RUN_NOWAIT) != 0;
    if (!has_more || !may_wait || loop->completions + loop->ticks != events) {
        return has_more;
    }
    struct pollfd backend = {.fd = uv_backend_fd(&state->loop), .events = POLLIN};
    require(poll(&backend, 1, uv_backend_timeout(&state->loop)) >= 0);
    return true;
}

static void on_tick(uv_timer_t *ticker)
{
    ((struct loop *)ticker->data)->ticks++;
}

static void tick_every(struct loop *loop, int interval_ms)
{
    struct state *state = loop->state;
    require(uv_timer_stop(&state->ticker) == 0);
    if (interval_ms > 0) {
        require(uv_timer_start(&state->ticker, on_tick, interval_ms, interval_ms) == 0);
    }
}

static void free_channel(struct loop *loop)
{
    ringmc_libuv_free(((struct state *)loop->state)->adapter);
}

static void close_loop(struct loop *loop)
{
    struct state *state = loop->state;
    uv_close((uv_handle_t *)&state->ticker, NULL);
    require(uv_run(&state->loop, UV_RUN_NOWAIT) == 0);
    require(uv_loop_close(&state->loop) == 0);
    free(state);
}

const struct driver libuv_driver = {"libuv", open_loop, turn, tick_every, free_channel, close_loop};

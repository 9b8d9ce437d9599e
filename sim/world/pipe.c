#include "world/pipe.h"

#include <string.h>

enum {
    MOST_RETRIES = 15, /* tcp_retries2 */
    SMALLEST_SEGMENT = 256,
    SEGMENTS_PER_SECOND = 500 /* on a slow link */
};

#define FIRST_RETRY (200 * SIM_MS)
#define LONGEST_RETRY (120 * SIM_SECOND)

int64_t sim_path_delay(const struct sim_path *path)
{
    return path->latency + sim_between(0, path->jitter);
}

static bool is_cut(const struct sim_pipe *pipe, enum sim_direction direction)
{
    return pipe->is_black_hole || pipe->path->is_cut[direction];
}

static bool can_acknowledge(const struct sim_pipe *pipe)
{
    return !is_cut(pipe, pipe->direction == SIM_UP ? SIM_DOWN : SIM_UP);
}

static void plan_retry(struct sim_pipe *pipe)
{
    if (!sim_timer_is_set(&pipe->retry)) {
        const int64_t wait = FIRST_RETRY << pipe->retries;
        sim_timer_set(&pipe->retry, sim_world.now + (wait < LONGEST_RETRY ? wait : LONGEST_RETRY));
    }
}

static void plan_arrival(struct sim_pipe *pipe)
{
    if (pipe->segment_count > 0 && !sim_timer_is_set(&pipe->arrival)) {
        sim_timer_set(&pipe->arrival, pipe->segments[pipe->first_segment].arrives_at);
    }
}

static size_t sendable(const struct sim_pipe *pipe)
{
    const size_t window = pipe->buffer_size - (size_t)(pipe->launched - pipe->read);
    return sim_smaller((size_t)(pipe->written - pipe->launched), window);
}

/* With no bytes it carries only the ending. */
static void launch(struct sim_pipe *pipe, size_t length)
{
    const int64_t speed = pipe->path->bytes_per_second[pipe->direction];
    if (length > 1 && sim_one_in(sim_world.settings.split_one_in)) {
        length = 1 + (size_t)sim_below(length - 1);
    }
    pipe->link_free_at = sim_later(pipe->link_free_at, sim_world.now);
    if (speed > 0) {
        const int64_t most = sim_later(speed / SEGMENTS_PER_SECOND, SMALLEST_SEGMENT);
        length = sim_smaller(length, (size_t)most);
        pipe->link_free_at += (int64_t)length * SIM_SECOND / speed;
    }
    pipe->launched += length;
    if (pipe->launched == pipe->written) {
        pipe->ending_launched = pipe->ending;
    }
    const size_t slot = (pipe->first_segment + pipe->segment_count++) % SIM_MOST_SEGMENTS;
    pipe->segments[slot] = (struct sim_segment){pipe->link_free_at + sim_path_delay(pipe->path),
                                                pipe->launched, pipe->ending_launched};
}

static bool is_link_full(const struct sim_pipe *pipe)
{
    return pipe->segment_count == SIM_MOST_SEGMENTS ||
           (pipe->segment_count > 0 && pipe->link_free_at > sim_world.now + pipe->path->latency);
}

void sim_pipe_pump(struct sim_pipe *pipe)
{
    while (!pipe->is_stopped && !is_link_full(pipe)) {
        const size_t length = sendable(pipe);
        const bool owes_ending =
            pipe->launched == pipe->written && pipe->ending_launched != pipe->ending;
        if (length == 0 && !owes_ending) {
            break;
        }
        launch(pipe, length);
    }
    plan_arrival(pipe);
}

/*
 * What follows a lost segment is of no use either. Nobody has the bytes of a reset connection any
 * more; the reset itself is repeated, in place of the one that the peer's next packet would draw.
 */
static void lose_segments(struct sim_pipe *pipe)
{
    pipe->segment_count = 0;
    pipe->link_free_at = sim_world.now;
    pipe->launched = pipe->arrived;
    pipe->ending_launched = pipe->ending_arrived;
    if (pipe->ending == SIM_RST) {
        pipe->written = pipe->arrived;
    }
    plan_retry(pipe);
}

static void acknowledge(struct sim_pipe *pipe)
{
    if (can_acknowledge(pipe)) {
        pipe->acked = pipe->arrived;
        pipe->retries = 0;
        sim_timer_cancel(&pipe->retry);
    } else {
        plan_retry(pipe);
    }
}

static void arrive(void *data)
{
    struct sim_pipe *pipe = data;
    if (sim_world.now < pipe->held_until) {
        sim_timer_set(&pipe->arrival, pipe->held_until);
        return;
    }
    if (is_cut(pipe, pipe->direction)) {
        lose_segments(pipe);
        return;
    }
    const struct sim_segment segment = pipe->segments[pipe->first_segment];
    pipe->first_segment = (pipe->first_segment + 1) % SIM_MOST_SEGMENTS;
    pipe->segment_count--;
    pipe->arrived = segment.end;
    pipe->ending_arrived = segment.ending;
    pipe->has_fin_arrived |= segment.ending == SIM_FIN;
    sim_digest_add(segment.end);
    acknowledge(pipe);
    sim_pipe_pump(pipe);
    pipe->on_arrival(pipe->owner);
}

static void retry(void *data)
{
    struct sim_pipe *pipe = data;
    if (pipe->is_stopped || pipe->ending_arrived == SIM_RST) {
        return;
    }
    if (++pipe->retries > MOST_RETRIES) {
        pipe->retries = 0;
        pipe->on_timeout(pipe->owner);
        return;
    }
    sim_pipe_pump(pipe);
    if (pipe->segment_count > 0) {
        return;
    }
    /* Only the acknowledgement was lost. */
    if (is_cut(pipe, pipe->direction)) {
        plan_retry(pipe);
    } else {
        acknowledge(pipe);
        pipe->on_arrival(pipe->owner);
    }
}

void sim_pipe_init(struct sim_pipe *pipe)
{
    pipe->arrival = (struct sim_timer){.fire = arrive, .data = pipe};
    pipe->retry = (struct sim_timer){.fire = retry, .data = pipe};
}

void sim_pipe_destroy(struct sim_pipe *pipe)
{
    sim_timer_cancel(&pipe->arrival);
    sim_timer_cancel(&pipe->retry);
    sim_release(pipe->bytes);
}

size_t sim_pipe_room(const struct sim_pipe *pipe)
{
    return pipe->buffer_size -
           sim_smaller((size_t)(pipe->written - pipe->acked), pipe->buffer_size);
}

void sim_pipe_write(struct sim_pipe *pipe, const void *bytes, size_t length)
{
    if (length == 0) {
        return;
    }
    const size_t spent = (size_t)(pipe->read - pipe->base);
    const size_t kept = (size_t)(pipe->written - pipe->read);
    if (spent > 0 && spent >= kept) {
        memmove(pipe->bytes, pipe->bytes + spent, kept);
        pipe->base = pipe->read;
    }
    const size_t used = (size_t)(pipe->written - pipe->base);
    pipe->bytes = sim_reserve(pipe->bytes, used + length);
    memcpy(pipe->bytes + used, bytes, length);
    pipe->written += length;
}

void sim_pipe_end(struct sim_pipe *pipe, enum sim_ending ending)
{
    if (ending > pipe->ending) {
        pipe->ending = ending;
        pipe->written = ending == SIM_RST ? pipe->launched : pipe->written;
        sim_pipe_pump(pipe);
    }
}

struct mc_bytes sim_pipe_unread(const struct sim_pipe *pipe)
{
    const size_t length = (size_t)(pipe->arrived - pipe->read);
    return (struct mc_bytes){length > 0 ? pipe->bytes + (pipe->read - pipe->base) : "", length};
}

void sim_pipe_take(struct sim_pipe *pipe, size_t length)
{
    pipe->read += length;
    if (pipe->launched < pipe->written) {
        sim_pipe_pump(pipe);
    }
}

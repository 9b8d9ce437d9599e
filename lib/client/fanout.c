#include "client/fanout.h"

#include "client/channel.h"

enum {
    EARNING_STREAK = 8,
    /* With its part of the scratch buffer, so that an idle connection stays under 64 KB. */
    MEMORY_PER_CONN = 56 * 1024,
    MOST_REPLY_MEMORY = 512 * 1024
};

/* The number of connections, or 0 unless each is ready for a plain request and its reply. */
static size_t count_suitable(const ringmc_channel *channel)
{
    size_t count = 0;
    for (const struct ringmc_conn *conn = channel->to_service; conn; conn = conn->next_to_service) {
        if (conn->first && (!ringmc_link_can_wait(&conn->link) || ringmc_conn_has_in_flight(conn) ||
                            ++count > RINGMC_MOST_SHOTS)) {
            return 0;
        }
    }
    return count;
}

static bool has_volley(struct ringmc_fanout *fanout, const ringmc_allocator *allocator)
{
    const pthread_t self = pthread_self();
    const bool is_same = fanout->streak > 0 && pthread_equal(fanout->last_user, self);
    fanout->streak = is_same ? fanout->streak + (fanout->streak < EARNING_STREAK) : 1;
    fanout->last_user = self;
    if (fanout->volley && pthread_equal(fanout->volley_owner, self)) {
        return true;
    }
    if (fanout->streak < EARNING_STREAK) {
        return false;
    }
    ringmc_volley_free(fanout->volley);
    fanout->volley = ringmc_volley_new(allocator);
    fanout->volley_owner = self;
    fanout->is_unavailable = !fanout->volley;
    return fanout->volley != NULL;
}

static bool has_reply_memory(struct ringmc_fanout *fanout, const ringmc_allocator *allocator,
                             size_t count)
{
    const size_t allowed = count * MEMORY_PER_CONN - RINGMC_SCRATCH_SIZE;
    const size_t size = allowed < MOST_REPLY_MEMORY ? allowed : MOST_REPLY_MEMORY;
    if (fanout->replies_size < size) {
        ringmc_release(allocator, fanout->replies);
        /* Zeroed, as valgrind does not see the kernel fill it. */
        fanout->replies = ringmc_allocate_zeroed(allocator, size, 1);
        fanout->replies_size = fanout->replies ? size : 0;
    }
    return fanout->replies != NULL;
}

struct round {
    struct ringmc_conn *conns[RINGMC_MOST_SHOTS];
    struct ringmc_shot shots[RINGMC_MOST_SHOTS];
    size_t count;
};

static void load(ringmc_channel *channel, struct round *round, size_t most)
{
    const size_t reply_room = channel->fanout.replies_size / most;
    char *next = channel->scratch;
    round->count = 0;
    for (struct ringmc_conn *conn = channel->to_service; conn && round->count < most;
         conn = conn->next_to_service) {
        if (!conn->first || !ringmc_conn_prepare(conn, next)) {
            continue;
        }
        const struct iovec request = conn->out[RINGMC_OUT_HEAD];
        /* A server that has only part of a request will not answer. */
        const bool is_whole = !ringmc_conn_is_writing_value(conn);
        char *reply = channel->fanout.replies + round->count * reply_room;
        round->conns[round->count] = conn;
        round->shots[round->count++] = (struct ringmc_shot){
            .fd = conn->link.fd, .request = request, .reply = {reply, is_whole ? reply_room : 0}};
        next += request.iov_len;
    }
}

/* In two passes, as what is unwritten lies in the scratch buffer, and further reads go there. */
static void take_results(const struct round *round)
{
    bool is_open[RINGMC_MOST_SHOTS];
    for (size_t i = 0; i < round->count; i++) {
        is_open[i] = ringmc_conn_was_written(round->conns[i], round->shots[i].sent);
    }
    for (size_t i = 0; i < round->count; i++) {
        const struct ringmc_shot *shot = &round->shots[i];
        if (is_open[i]) {
            ringmc_conn_was_read(round->conns[i], shot->reply, shot->received);
        }
    }
}

void ringmc_fanout_try(ringmc_channel *channel)
{
    struct ringmc_fanout *fanout = &channel->fanout;
    const ringmc_options *options = channel->options;
    const ringmc_batch *batch = channel->first;
    if (!options->io_uring || fanout->is_unavailable || channel->watches.count > 0 || !batch ||
        batch->request_bytes * options->replicas > RINGMC_SCRATCH_SIZE - RINGMC_ENCODER_ROOM ||
        ringmc_earlier(batch->deadline - channel->now, options->timeout) < 2 * RINGMC_READ_SLICE) {
        return;
    }
    const size_t count = count_suitable(channel);
    if (count < 2 || !has_volley(fanout, &options->allocator) ||
        !has_reply_memory(fanout, &options->allocator, count)) {
        return;
    }
    struct round round;
    load(channel, &round, count);
    /* After one slice, the replies that have come no longer wait for those that have not. */
    if (!ringmc_volley_fire(fanout->volley, round.shots, round.count, RINGMC_READ_SLICE)) {
        ringmc_volley_free(fanout->volley);
        fanout->volley = NULL;
        fanout->streak = 0;
    }
    channel->now = ringmc_now();
    take_results(&round);
}

void ringmc_fanout_release(ringmc_channel *channel)
{
    ringmc_volley_free(channel->fanout.volley);
    ringmc_release(&channel->options->allocator, channel->fanout.replies);
}

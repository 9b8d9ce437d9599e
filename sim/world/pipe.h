/*
 * One direction of a TCP connection. Positions count the bytes of the stream:
 *
 *     read <= arrived <= launched <= written,   acked <= arrived
 *       receive   on the     not yet
 *       buffer    wire       sent
 *
 * Acknowledgements and window updates take no time, but the former need the way back.
 */
#ifndef SIM_WORLD_PIPE_H
#define SIM_WORLD_PIPE_H

#include "world/network.h"
#include "world/state.h"

enum {
    SIM_MOST_SEGMENTS = 16
};

/* What follows the last byte. A reset may follow a FIN. */
enum sim_ending {
    SIM_OPEN,
    SIM_FIN,
    SIM_RST
};

struct sim_segment {
    int64_t arrives_at;
    uint64_t end;
    enum sim_ending ending;
};

struct sim_pipe {
    const struct sim_path *path;
    enum sim_direction direction;
    size_t buffer_size;
    void (*on_arrival)(void *owner); /* of bytes, an ending or an acknowledgement */
    void (*on_timeout)(void *owner); /* the sender has given up */
    void *owner;

    char *bytes;
    uint64_t base; /* the position of bytes[0] */
    uint64_t read;
    uint64_t acked;
    uint64_t arrived;
    uint64_t launched;
    uint64_t written;
    enum sim_ending ending;
    enum sim_ending ending_launched;
    enum sim_ending ending_arrived;
    bool has_fin_arrived;
    bool is_stopped;    /* the sender has been reset */
    bool is_black_hole; /* it drops everything */

    struct sim_segment segments[SIM_MOST_SEGMENTS]; /* a ring */
    size_t first_segment;
    size_t segment_count;
    int64_t link_free_at;
    int64_t held_until;
    unsigned retries;
    struct sim_timer arrival;
    struct sim_timer retry;
};

/* Once the fields up to `owner` are set and the others are zero. */
void sim_pipe_init(struct sim_pipe *pipe);
void sim_pipe_destroy(struct sim_pipe *pipe);

int64_t sim_path_delay(const struct sim_path *path);

/* In the send buffer. */
size_t sim_pipe_room(const struct sim_pipe *pipe);

/* Nothing is sent until sim_pipe_pump(). */
void sim_pipe_write(struct sim_pipe *pipe, const void *bytes, size_t length);
void sim_pipe_pump(struct sim_pipe *pipe);

/* A reset drops what has not been sent. */
void sim_pipe_end(struct sim_pipe *pipe, enum sim_ending ending);

/* It lasts until the next write. */
struct mc_bytes sim_pipe_unread(const struct sim_pipe *pipe);
void sim_pipe_take(struct sim_pipe *pipe, size_t length);

#endif

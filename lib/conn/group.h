/*
 * A channel's connections, one per server, and their part of a turn:
 *
 *     begin_turn (read) -> the caller takes `desk.ended` and pushes -> send -> begin_wait -> wait
 */
#ifndef RINGMC_CONN_GROUP_H
#define RINGMC_CONN_GROUP_H

#include "conn/conn.h"

struct ringmc_conn_group {
    struct ringmc_conn **conns; /* by ringmc_group_place(); NULL until needed */
    size_t capacity;
    int64_t first_timer;
    struct ringmc_desk desk; /* last, for its scratch buffer */
};

void ringmc_group_init(struct ringmc_conn_group *group, struct ringmc_wiring *wiring);

/* Requests are dropped unended. */
void ringmc_group_release(struct ringmc_conn_group *group);

/* Each server has two places among the connections. The second is for its sideline. */
static inline size_t ringmc_group_place(const struct ringmc_server *server)
{
    return 2 * (size_t)server->id;
}

struct ringmc_conn *ringmc_group_add_conn(struct ringmc_conn_group *group,
                                          struct ringmc_server *server);

/* NULL if there is none yet. */
static inline struct ringmc_conn *ringmc_group_find(const struct ringmc_conn_group *group,
                                                    const struct ringmc_server *server)
{
    const size_t place = ringmc_group_place(server);
    return place < group->capacity ? group->conns[place] : NULL;
}

/* As the next, but on the server's sideline: see sideline.c. */
bool ringmc_group_push_on_sideline(struct ringmc_conn_group *group, struct ringmc_server *server,
                                   struct ringmc_request *request);

/* Queue a request. False if out of memory, and then it will not end. */
static inline bool ringmc_group_push(struct ringmc_conn_group *group, struct ringmc_server *server,
                                     struct ringmc_request *request)
{
    struct ringmc_conn *conn = ringmc_group_find(group, server);
    conn = conn ? conn : ringmc_group_add_conn(group, server);
    if (conn) {
        ringmc_conn_push(conn, request);
    }
    return conn != NULL;
}

/* Set the time, read what has arrived, and have the servers that failed ejected. */
void ringmc_group_begin_turn(struct ringmc_conn_group *group, int64_t now);

/*
 * After a change of view: end connections to servers that have moved or been out, and free those to
 * servers that have left. With `leaves_ejected`, also end those to servers that are out.
 */
void ringmc_group_follow_view(struct ringmc_conn_group *group, const struct ringmc_view *view,
                              bool leaves_ejected);

/* Call it when `desk.ended` is empty. */
static inline void ringmc_group_drop_causes(struct ringmc_conn_group *group)
{
    struct ringmc_desk *desk = &group->desk;
    if (desk->last_cause) {
        desk->last_cause = NULL;
        ringmc_arena_reset(&desk->causes, &desk->options->allocator);
    }
}

/* Connect, write, and look at the timeouts. `expects_more` if further requests are about to come.
 */
void ringmc_group_send(struct ringmc_conn_group *group, bool expects_more);

/* When the next turn is due if no descriptor gets ready. `now` was read after the last write. */
int64_t ringmc_group_begin_wait(struct ringmc_conn_group *group, int64_t now);

/* Note for the next turn that a descriptor of `conn` is ready. */
void ringmc_group_note_ready(struct ringmc_conn *conn, short events);

/* For the drivers: wait for the descriptors, and note those that are ready. */
void ringmc_group_poll(struct ringmc_conn_group *group, int wait_ms);

/* Close the resting connections that are not worth keeping, and return how many. */
size_t ringmc_group_shed(struct ringmc_conn_group *group, int64_t now);

/* In a forked child, before anything else is done with it. */
void ringmc_group_abandon(struct ringmc_conn_group *group);

/* End every request with `status`. */
void ringmc_group_end_all(struct ringmc_conn_group *group, ringmc_status status, const char *cause);

#endif

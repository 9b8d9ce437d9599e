#include "conn/group.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

/* Then the clock is read again, so that a pool of dead servers cannot outlast a deadline. */
enum {
    MOST_OPENED_IN_A_TURN = 64
};

void ringmc_group_init(struct ringmc_conn_group *group, struct ringmc_wiring *wiring)
{
    memset(group, 0, offsetof(struct ringmc_conn_group, desk.scratch));
    group->first_timer = RINGMC_NEVER;
    group->desk.wiring = wiring;
    group->desk.options = wiring->options;
    group->desk.max_value = wiring->options->max_value;
    group->desk.watches.allocator = &wiring->options->allocator;
}

void ringmc_group_release(struct ringmc_conn_group *group)
{
    const ringmc_allocator *allocator = &group->desk.options->allocator;
    for (size_t id = 0; id < group->capacity; id++) {
        ringmc_conn_free(group->conns[id]);
    }
    ringmc_release(allocator, group->conns);
    ringmc_watches_release(&group->desk.watches);
    ringmc_arena_release(&group->desk.causes, allocator);
}

static bool make_room(struct ringmc_conn_group *group, size_t id)
{
    const size_t old = group->capacity;
    const size_t capacity = id + 1 + id / 2;
    const size_t size = sizeof(struct ringmc_conn *);
    struct ringmc_conn **conns =
        ringmc_reallocate(&group->desk.options->allocator, group->conns, old, capacity, size);
    if (conns) {
        memset(conns + old, 0, (capacity - old) * size);
        group->conns = conns;
        group->capacity = capacity;
    }
    return conns != NULL;
}

static struct ringmc_conn *add_at(struct ringmc_conn_group *group, size_t place,
                                  struct ringmc_server *server)
{
    if (place >= group->capacity && !make_room(group, place)) {
        return NULL;
    }
    struct ringmc_conn *conn = ringmc_allocate(&group->desk.options->allocator, 1, sizeof *conn);
    if (conn) {
        ringmc_conn_init(conn, &group->desk, server);
    }
    group->conns[place] = conn;
    return conn;
}

struct ringmc_conn *ringmc_group_add_conn(struct ringmc_conn_group *group,
                                          struct ringmc_server *server)
{
    return add_at(group, ringmc_group_place(server), server);
}

bool ringmc_group_push_on_sideline(struct ringmc_conn_group *group, struct ringmc_server *server,
                                   struct ringmc_request *request)
{
    const size_t place = ringmc_group_place(server) + 1;
    struct ringmc_conn *conn = place < group->capacity ? group->conns[place] : NULL;
    conn = conn ? conn : add_at(group, place, server);
    if (conn) {
        conn->is_sideline = true;
        conn->codec = &ringmc_text_codec;
        ringmc_conn_push(conn, request);
    }
    return conn != NULL;
}

static void eject_blamed(struct ringmc_desk *desk)
{
    const bool are_out = ringmc_recovery_eject(desk->wiring->cluster, desk->blames, desk->now);
    desk->blames = NULL;
    /* Otherwise they would be routed to the same servers again. */
    for (struct ringmc_command *command = desk->ended.first; !are_out && command;
         command = command->next) {
        if (ringmc_request_was_cut_off(ringmc_request_of(command))) {
            command->status = RINGMC_ENOMEM;
        }
    }
}

void ringmc_group_begin_turn(struct ringmc_conn_group *group, int64_t now)
{
    struct ringmc_desk *desk = &group->desk;
    desk->now = now;
    desk->needs_upkeep = false;
    while (desk->to_read) {
        struct ringmc_conn *conn = desk->to_read;
        desk->to_read = conn->next_to_read;
        conn->wants_read = false;
        ringmc_conn_attend(conn);
    }
    if (desk->blames) {
        eject_blamed(desk);
    }
}

static bool is_on_a_list(const struct ringmc_conn *conn)
{
    return conn->is_busy || conn->wants_service || conn->wants_read;
}

/* Another thread may have found a server out, and spared us the wait. */
static void follow_server(struct ringmc_conn *conn, const struct ringmc_view *view,
                          bool leaves_ejected)
{
    const struct ringmc_server *server = conn->server;
    if (ringmc_view_is_out(view, server)) {
        if (leaves_ejected) {
            ringmc_recovery_cause(conn->desk->wiring->cluster, server, &conn->decoder.cause);
            conn->strikes = 0;
            ringmc_conn_end(conn, RINGMC_EDOWN);
        }
    } else if (ringmc_conn_was_overtaken(conn) ||
               (!conn->is_resting && conn->link.state != RINGMC_LINK_CLOSED &&
                conn->epoch != server->epoch)) {
        ringmc_describe(&conn->decoder.cause, "the server has moved or been out");
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    }
}

void ringmc_group_follow_view(struct ringmc_conn_group *group, const struct ringmc_view *view,
                              bool leaves_ejected)
{
    for (size_t id = 0; id < group->capacity; id++) {
        struct ringmc_conn *conn = group->conns[id];
        if (conn && conn->first) {
            follow_server(conn, view, leaves_ejected);
        } else if (conn && !conn->server->listed && !is_on_a_list(conn) &&
                   !(conn->witness && is_on_a_list(&conn->witness->conn))) {
            ringmc_conn_free(conn);
            group->conns[id] = NULL;
        }
    }
}

static void service_all(struct ringmc_desk *desk, bool expects_more)
{
    for (size_t opened = 0; desk->to_service && opened < MOST_OPENED_IN_A_TURN;) {
        struct ringmc_conn *conn = desk->to_service;
        desk->to_service = conn->next_to_service;
        conn->wants_service = false;
        opened += conn->first && conn->link.state == RINGMC_LINK_CLOSED;
        ringmc_conn_service(conn, expects_more);
    }
}

void ringmc_group_send(struct ringmc_conn_group *group, bool expects_more)
{
    struct ringmc_desk *desk = &group->desk;
    service_all(desk, expects_more);
    if (desk->now < group->first_timer) {
        return;
    }
    for (struct ringmc_conn *conn = desk->busy; conn; conn = conn->next_busy) {
        if (conn->first && conn->silence.due != 0 && conn->silence.due <= desk->now) {
            ringmc_conn_check_silence(conn);
        }
    }
    service_all(desk, expects_more);
}

/* It also takes the idle ones off the list of the busy. */
int64_t ringmc_group_begin_wait(struct ringmc_conn_group *group, int64_t now)
{
    struct ringmc_desk *desk = &group->desk;
    group->first_timer = RINGMC_NEVER;
    for (struct ringmc_conn **link = &desk->busy; *link;) {
        struct ringmc_conn *conn = *link;
        if (!conn->first) {
            conn->is_busy = false;
            *link = conn->next_busy;
            continue;
        }
        group->first_timer = ringmc_earlier(group->first_timer, ringmc_conn_begin_wait(conn, now));
        link = &conn->next_busy;
    }
    const bool has_work = desk->to_service || desk->to_read || desk->ended.first || desk->blames;
    return has_work ? now : group->first_timer;
}

void ringmc_group_note_ready(struct ringmc_conn *conn, short events)
{
    if (events == POLLOUT && conn->link.state == RINGMC_LINK_OPEN) {
        ringmc_conn_want_service(conn);
    } else {
        ringmc_conn_want_read(conn);
    }
}

void ringmc_group_poll(struct ringmc_conn_group *group, int wait_ms)
{
    const struct ringmc_watches *watches = &group->desk.watches;
    if (watches->count == 0 && wait_ms == 0) {
        return;
    }
    const int ready = ringmc_socket_poll(watches->descriptors, watches->count, wait_ms);
    if (ready < 0) {
        ringmc_error cause;
        const ringmc_status status =
            ringmc_fail_errno(&cause, RINGMC_ESYSTEM, "cannot poll", -ready);
        ringmc_group_end_all(group, status, cause.message);
    }
    for (size_t slot = 0; ready > 0 && slot < watches->count; slot++) {
        if (watches->descriptors[slot].revents != 0) {
            ringmc_group_note_ready(watches->owners[slot], watches->descriptors[slot].revents);
        }
    }
}

size_t ringmc_group_shed(struct ringmc_conn_group *group, int64_t now)
{
    size_t closed = 0;
    for (size_t id = 0; id < group->capacity; id++) {
        closed += group->conns[id] && ringmc_conn_shed(group->conns[id], now);
    }
    return closed;
}

void ringmc_group_abandon(struct ringmc_conn_group *group)
{
    for (size_t id = 0; id < group->capacity; id++) {
        if (group->conns[id]) {
            ringmc_conn_abandon(group->conns[id]);
        }
    }
}

void ringmc_group_end_all(struct ringmc_conn_group *group, ringmc_status status, const char *cause)
{
    for (struct ringmc_conn *conn = group->desk.busy; conn; conn = conn->next_busy) {
        if (conn->first) {
            ringmc_conn_end(conn, RINGMC_FAIL(&conn->decoder.cause, status, "%s", cause));
        }
    }
}

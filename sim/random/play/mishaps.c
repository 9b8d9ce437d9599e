#include "play/mishaps.h"

#include "play/lists.h"
#include "world/memory.h"
#include "world/names.h"
#include "world/network.h"

#include <string.h>

enum {
    USUAL_BACKLOG = 1024
};

/* The library doubts a connection that has been idle for a second, and no middlebox is quicker. */
#define SHORTEST_IDLE_LIMIT (1500 * MILLISECOND)

/* Where two of a kind overlap, the first to end undoes both, which the history need not know. */
struct mishap {
    struct client *client;
    struct machine *machine;
    struct sim_server *server; /* one of its addresses */
    struct fault fault;
    int64_t duration;
    int64_t aftermath; /* for which its effects may outlast it */
};

/* Makes it so with `is_on`, and else undoes it. False if there was nothing to strike. */
typedef bool mishap_fn(struct mishap *mishap, bool is_on);

static const struct terms *terms_of(const struct mishap *mishap)
{
    return &mishap->machine->play->scenario.terms;
}

/* Servers */

static bool kill_server(struct mishap *mishap, bool is_on)
{
    struct sim_server *server = mishap->server;
    if (is_on) {
        sim_server_kill(server);
    } else if (!sim_server_memcached(server)) {
        sim_server_restart(server);
        mc_server_settings(sim_server_memcached(server))->is_full = false;
    }
    return true;
}

static bool refuse(struct mishap *mishap, bool is_on)
{
    sim_server_refuse(mishap->server, is_on);
    return true;
}

static bool freeze(struct mishap *mishap, bool is_on)
{
    (is_on ? sim_server_freeze : sim_server_thaw)(mishap->server);
    const bool has_short_backlog = is_on && sim_one_in(4);
    sim_server_limits(mishap->server)->backlog = has_short_backlog ? 1 : USUAL_BACKLOG;
    /* Its threads wake one by one, and a connect that was dropped is repeated late. */
    mishap->aftermath = has_short_backlog ? mishap->duration + SECOND : MILLISECOND;
    return true;
}

/* It keeps answering, but a long queue of requests takes it many timeouts. */
static bool slow_server(struct mishap *mishap, bool is_on)
{
    const int64_t longest = terms_of(mishap)->timeout / 2;
    sim_server_limits(mishap->server)->command_time = is_on ? sim_between(longest / 8, longest) : 0;
    mishap->aftermath = longest;
    return true;
}

static bool limit_connections(struct mishap *mishap, bool is_on)
{
    sim_server_limits(mishap->server)->connections = is_on ? sim_below(4) : SIZE_MAX;
    return true;
}

/* Only an event loop itself can close its connection, so one more is left for the others. */
static bool limit_own_connections(struct mishap *mishap, bool is_on)
{
    size_t limit = 1 + sim_below(2);
    for (uint32_t i = 0; i < mishap->client->thread_count; i++) {
        limit += mishap->client->plan->threads[i].is_loop;
    }
    sim_server_limits(mishap->server)->connections = is_on ? limit : SIZE_MAX;
    mishap->aftermath = terms_of(mishap)->timeout;
    return true;
}

static bool fill_server(struct mishap *mishap, bool is_on)
{
    struct mc_server *memcached = sim_server_memcached(mishap->server);
    if (memcached) {
        mc_server_settings(memcached)->is_full = is_on;
    }
    return memcached != NULL;
}

static bool evict(struct mishap *mishap, bool is_on)
{
    struct mc_server *memcached = sim_server_memcached(mishap->server);
    mishap->duration = 0;
    return is_on && memcached && mc_server_evict_any(memcached, sim_random());
}

/* As a proxy might, and only in the text protocol. */
static bool refuse_deletes(struct mishap *mishap, bool is_on)
{
    mishap->machine->refuses_deletes = is_on;
    return !mishap->machine->play->scenario.is_binary;
}

static bool lose_reply(struct mishap *mishap, bool is_on)
{
    mishap->machine->replies_to_lose = is_on ? 1 + (uint32_t)sim_below(8) : 0;
    return true;
}

static bool lose_bytes(struct mishap *mishap, bool is_on)
{
    mishap->machine->requests_to_lose = is_on ? 1 + (uint32_t)sim_below(8) : 0;
    mishap->aftermath = 2 * terms_of(mishap)->timeout;
    return true;
}

static bool starts_with(struct mc_bytes bytes, const char *text)
{
    return bytes.length >= strlen(text) && memcmp(bytes.data, text, strlen(text)) == 0;
}

static enum sim_verdict meddle(void *data, struct sim_conn *conn, enum sim_direction direction,
                               struct mc_bytes bytes)
{
    struct machine *machine = data;
    if (direction == SIM_DOWN) {
        return machine->replies_to_lose > 0 && --machine->replies_to_lose == 0 ? SIM_RESET
                                                                               : SIM_PASS;
    }
    if (machine->requests_to_lose > 0 && --machine->requests_to_lose == 0) {
        sim_conn_forget(conn);
        return sim_one_in(2) ? SIM_PASS : SIM_SWALLOW;
    }
    if (machine->refuses_deletes && (starts_with(bytes, "delete ") || starts_with(bytes, "md "))) {
        sim_conn_answer(conn, "ERROR\r\n");
        return SIM_SWALLOW;
    }
    return SIM_PASS;
}

/* Paths */

static bool change_paths(struct mishap *mishap, bool is_on,
                         void (*change)(struct mishap *, struct sim_path *, bool))
{
    const struct play *play = mishap->machine->play;
    if (is_on && sim_one_in(2)) {
        mishap->fault.clients = (uint8_t)bit(mishap->client->index);
    }
    for (uint32_t i = 0; i < play->scenario.terms.clients; i++) {
        if (mishap->fault.clients & bit(i)) {
            change(mishap, sim_path(play->clients[i].process, mishap->server), is_on);
        }
    }
    return true;
}

static void cut_path(struct mishap *mishap, struct sim_path *path, bool is_on)
{
    if (mishap->fault.kind != FAULT_CUT_DOWN) {
        path->is_cut[SIM_UP] = is_on;
    }
    if (mishap->fault.kind != FAULT_CUT_UP) {
        path->is_cut[SIM_DOWN] = is_on;
    }
    /* TCP's waits double, from a second for a connect. */
    mishap->aftermath = mishap->duration + SECOND;
}

static bool cut(struct mishap *mishap, bool is_on)
{
    return change_paths(mishap, is_on, cut_path);
}

/* A large value takes many timeouts, but some of it moves in every small part of one. */
static void slow_path(struct mishap *mishap, struct sim_path *path, bool is_on)
{
    const int64_t timeout = terms_of(mishap)->timeout;
    for (size_t direction = 0; direction < COUNT(path->bytes_per_second); direction++) {
        path->bytes_per_second[direction] =
            is_on ? (INT64_C(4096) << sim_below(5)) * SECOND / timeout : 0;
    }
    mishap->aftermath = timeout;
}

static bool slow_link(struct mishap *mishap, bool is_on)
{
    return change_paths(mishap, is_on, slow_path);
}

static void limit_idleness(struct mishap *mishap, struct sim_path *path, bool is_on)
{
    path->idle_limit = is_on ? SHORTEST_IDLE_LIMIT : 0;
    mishap->aftermath = 2 * terms_of(mishap)->timeout;
}

static bool forget_idle(struct mishap *mishap, bool is_on)
{
    return change_paths(mishap, is_on, limit_idleness);
}

/* Connections */

/* Any of the server's, but a busy one if there is one. NULL if there is none. */
static struct sim_conn *choose_conn(struct mishap *mishap)
{
    const struct sim_server *server = mishap->server;
    const size_t count = sim_conn_count(server);
    const size_t first = sim_below(count);
    struct sim_conn *conn = NULL;
    for (size_t i = 0; i < count && (!conn || sim_conn_is_idle(conn)); i++) {
        conn = sim_conn_at(server, (first + i) % count);
    }
    if (conn) {
        mishap->fault.conn = (uint32_t)sim_conn_id(conn);
        mishap->fault.clients =
            (uint8_t)bit((unsigned)sim_process_index(sim_conn_process(conn)) - 1);
    }
    return conn;
}

static bool reset(struct mishap *mishap, bool is_on)
{
    mishap->duration = 0;
    if (is_on && sim_one_in(2)) {
        sim_server_reset_connections(mishap->server);
        return true;
    }
    struct sim_conn *conn = is_on ? choose_conn(mishap) : NULL;
    if (conn) {
        sim_conn_reset(conn);
    }
    return conn != NULL;
}

static bool hold_bytes(struct mishap *mishap, bool is_on)
{
    struct sim_conn *conn = is_on ? choose_conn(mishap) : NULL;
    if (conn && mishap->fault.kind == FAULT_STUCK_CONN) {
        sim_conn_stall(conn, mishap->duration);
    } else if (conn) {
        sim_conn_delay(conn, sim_one_in(3) ? SIM_DOWN : SIM_UP, mishap->duration);
    }
    return conn != NULL;
}

/* The client's side */

static bool break_names(struct mishap *mishap, bool is_on)
{
    const struct scenario *scenario = &mishap->machine->play->scenario;
    struct sim_name_service *service = sim_name_service();
    service->fails = is_on && sim_one_in(3);
    service->ignores_ipv6 = is_on && sim_one_in(4);
    service->lose_one_in = is_on && !service->fails ? 1 + (uint32_t)sim_below(3) : 0;
    /* The list that a client starts with has no addresses. */
    mishap->fault.servers = scenario->discovers ? EVERY : scenario->named;
    mishap->aftermath = scenario->terms.timeout;
    for (uint32_t i = 0; is_on && i < scenario->terms.clients; i++) {
        mishap->fault.spared |= (uint32_t)mishap->machine->play->clients[i].reached << 8 * i;
    }
    return mishap->fault.servers != 0;
}

/* To its other address, and back when it ends. A client notices within a second. */
static bool move_name(struct mishap *mishap, bool is_on)
{
    struct machine *machine = mishap->machine;
    if (!machine->twin) {
        return false;
    }
    machine->is_at_twin = is_on;
    struct sim_server *const address = machine_address(machine);
    sim_name_set(sim_server_name(machine->server), &address, 1);
    lists_publish(machine->play, machine->play->published);
    mishap->aftermath = SECOND + terms_of(mishap)->timeout;
    return true;
}

static void strike_client_alone(struct mishap *mishap)
{
    mishap->fault.clients = (uint8_t)bit(mishap->client->index);
    mishap->fault.servers = EVERY;
}

static bool limit_descriptors(struct mishap *mishap, bool is_on)
{
    struct sim_process *process = mishap->client->process;
    const size_t open = sim_process_usage(process)->descriptors;
    sim_process_limit_descriptors(process, is_on ? sim_below(open + 2) : SIZE_MAX);
    strike_client_alone(mishap);
    return true;
}

static bool fail_allocation(struct mishap *mishap, bool is_on)
{
    const bool has_client = mishap->client->handle != NULL;
    sim_process_fail_allocation(mishap->client->process,
                                is_on && has_client ? 1 + sim_below(20) : 0);
    strike_client_alone(mishap);
    return has_client;
}

static mishap_fn *const mishaps[FAULT_KINDS] = {
    [FAULT_KILL] = kill_server,
    [FAULT_REFUSE] = refuse,
    [FAULT_FREEZE] = freeze,
    [FAULT_SLOW_SERVER] = slow_server,
    [FAULT_CUT_UP] = cut,
    [FAULT_CUT_DOWN] = cut,
    [FAULT_CUT_BOTH] = cut,
    [FAULT_RESET] = reset,
    [FAULT_LOST_REPLY] = lose_reply,
    [FAULT_LOST_BYTES] = lose_bytes,
    [FAULT_LATE_BYTES] = hold_bytes,
    [FAULT_STUCK_CONN] = hold_bytes,
    [FAULT_SLOW_LINK] = slow_link,
    [FAULT_FORGET_IDLE] = forget_idle,
    [FAULT_CONN_LIMIT] = limit_connections,
    [FAULT_OWN_LIMIT] = limit_own_connections,
    [FAULT_FULL_SERVER] = fill_server,
    [FAULT_EVICTION] = evict,
    [FAULT_NO_DELETES] = refuse_deletes,
    [FAULT_NAMES] = break_names,
    [FAULT_MOVE] = move_name,
    [FAULT_NO_DESCRIPTORS] = limit_descriptors,
    [FAULT_NO_MEMORY] = fail_allocation,
};

void mishaps_prepare(struct play *play)
{
    const bool meddles = play->scenario.fault_kinds &
                         (bit(FAULT_LOST_REPLY) | bit(FAULT_LOST_BYTES) | bit(FAULT_NO_DELETES));
    for (uint32_t i = 0; meddles && i < play->machine_count; i++) {
        sim_server_hook(play->machines[i].server, meddle, &play->machines[i]);
        if (play->machines[i].twin) {
            sim_server_hook(play->machines[i].twin, meddle, &play->machines[i]);
        }
    }
}

static void end_mishap(void *data)
{
    struct mishap *mishap = data;
    (void)mishaps[mishap->fault.kind](mishap, false);
    SIM_TRACE("fault %s ends at s%u", fault_name(mishap->fault.kind), mishap->machine->index);
    sim_release(mishap);
}

void mishap_begin(struct client *client, struct machine *machine, enum fault_kind kind,
                  int64_t duration)
{
    struct play *play = client->play;
    struct mishap *mishap = sim_allocate(sizeof *mishap);
    *mishap = (struct mishap){
        .client = client,
        .machine = machine,
        .server = machine->twin && sim_one_in(2) ? machine->twin : machine->server,
        .fault = {.when.from = play_stamp(play),
                  .kind = kind,
                  .servers = (uint8_t)bit(machine->index),
                  .clients = EVERY},
        .duration = duration,
    };
    if (mishaps[kind](mishap, true)) {
        SIM_TRACE("fault %s begins at s%u", fault_name(kind), machine->index);
        /* What it did last is still on its way for a round trip. */
        const int64_t lasts = mishap->duration + mishap->aftermath + terms_of(mishap)->round_trip;
        mishap->fault.when.to = mishap->fault.when.from + moments(lasts);
        (void)TABLE_ADD(play->history.faults, mishap->fault);
    }
    sim_after(mishap->duration, end_mishap, mishap);
}

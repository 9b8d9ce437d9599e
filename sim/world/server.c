#include "world/conn.h"

#include <stdio.h>
#include <string.h>

enum {
    DEFAULT_BACKLOG = 1024,
    THAW_SPREAD = 300 /* its threads wake in any order, over more than a round trip */
};

static void start_memcached(struct sim_server *server)
{
    server->memcached = mc_server_new(&server->settings, sim_unix_time());
    mc_server_observe(server->memcached, server->observer, server->observer_context);
    mc_server_set_cluster(server->memcached, server->cluster_version, server->cluster_nodes);
}

struct sim_server *sim_server_new(const struct mc_settings *settings)
{
    const size_t index = sim_world.server_count++;
    struct sim_server *server = sim_allocate(sizeof *server);
    *server = (struct sim_server){
        .index = index,
        .settings = settings ? *settings : (struct mc_settings){0},
        .limits = {.backlog = DEFAULT_BACKLOG, .connections = SIZE_MAX},
    };
    const uint32_t ip = SIM_FIRST_IP + (uint32_t)index;
    (void)snprintf(server->ip, sizeof server->ip, "10.%u.%u.%u", ip >> 16 & 0xff, ip >> 8 & 0xff,
                   ip & 0xff);
    (void)snprintf(server->address, sizeof server->address, "%s:%d", server->ip, SIM_PORT);
    (void)snprintf(server->name, sizeof server->name, "cache%zu.sim", index);
    sim_world.servers = sim_reserve(sim_world.servers, (index + 1) * sizeof *sim_world.servers);
    sim_world.servers[index] = server;
    start_memcached(server);
    return server;
}

void sim_servers_end(void)
{
    for (size_t i = 0; i < sim_world.server_count; i++) {
        const struct sim_server *server = sim_world.servers[i];
        for (size_t slot = 0; slot < server->conn_count; slot++) {
            mc_session_free(server->conns[slot]->session);
        }
        mc_server_free(server->memcached);
    }
}

size_t sim_server_index(const struct sim_server *server)
{
    return server->index;
}

const char *sim_server_ip(const struct sim_server *server)
{
    return server->ip;
}

const char *sim_server_address(const struct sim_server *server)
{
    return server->address;
}

const char *sim_server_name(const struct sim_server *server)
{
    return server->name;
}

struct mc_server *sim_server_memcached(const struct sim_server *server)
{
    return server->memcached;
}

struct sim_server_limits *sim_server_limits(struct sim_server *server)
{
    return &server->limits;
}

const struct sim_server_counts *sim_server_counts(const struct sim_server *server)
{
    return &server->counts;
}

void sim_server_observe(struct sim_server *server, mc_observer *observer, void *context)
{
    server->observer = observer;
    server->observer_context = context;
    if (server->memcached) {
        mc_server_observe(server->memcached, observer, context);
    }
}

void sim_server_set_cluster(struct sim_server *server, uint64_t version, const char *nodes)
{
    sim_release(server->cluster_nodes);
    server->cluster_nodes = NULL;
    server->cluster_version = version;
    if (nodes) {
        const size_t size = strlen(nodes) + 1;
        server->cluster_nodes = memcpy(sim_allocate(size), nodes, size);
    }
    if (server->memcached) {
        mc_server_set_cluster(server->memcached, version, nodes);
    }
}

void sim_server_hook(struct sim_server *server, sim_hook *hook, void *data)
{
    server->hook = hook;
    server->hook_data = data;
}

static void close_all(const struct sim_server *server, enum sim_ending ending)
{
    for (size_t slot = 0; slot < server->conn_count; slot++) {
        sim_conn_close_server(server->conns[slot], ending);
    }
}

void sim_server_kill(struct sim_server *server)
{
    if (!server->memcached) {
        return;
    }
    SIM_TRACE("%s is killed", server->ip);
    close_all(server, SIM_FIN);
    server->settings = *mc_server_settings(server->memcached);
    mc_server_free(server->memcached);
    server->memcached = NULL;
}

void sim_server_restart(struct sim_server *server)
{
    sim_server_kill(server);
    SIM_TRACE("%s starts, empty", server->ip);
    server->is_frozen = false;
    start_memcached(server);
}

void sim_server_freeze(struct sim_server *server)
{
    SIM_TRACE("%s freezes", server->ip);
    server->is_frozen = true;
}

void sim_server_thaw(struct sim_server *server)
{
    SIM_TRACE("%s thaws", server->ip);
    server->is_frozen = false;
    for (size_t slot = 0; slot < server->conn_count; slot++) {
        sim_timer_set(&server->conns[slot]->service, sim_world.now + sim_between(0, THAW_SPREAD));
    }
}

void sim_server_refuse(struct sim_server *server, bool refuses)
{
    SIM_TRACE("%s %s connections", server->ip, refuses ? "refuses" : "accepts");
    server->refuses = refuses;
    if (refuses) {
        close_all(server, SIM_RST);
    }
}

void sim_server_reset_connections(struct sim_server *server)
{
    close_all(server, SIM_RST);
}

/* The insides of connections and servers. Only for the files of this folder. */
#ifndef SIM_WORLD_CONN_H
#define SIM_WORLD_CONN_H

#include "world/descriptor.h"
#include "world/pipe.h"

enum {
    SIM_PORT = 11211,
    SIM_FIRST_IP = 0x0a000001
};

struct sim_server {
    size_t index;
    char ip[16];
    char address[24];
    char name[32];
    struct mc_settings settings;
    struct mc_server *memcached;
    mc_observer *observer;
    void *observer_context;
    uint64_t cluster_version;
    char *cluster_nodes;
    bool is_frozen;
    bool refuses;
    struct sim_server_limits limits;
    struct sim_server_counts counts;
    size_t queued;
    sim_hook *hook;
    void *hook_data;
    struct sim_conn **conns;
    size_t conn_count;
};

struct sim_route {
    struct sim_path path;
    size_t descriptors;
    size_t peak_descriptors;
};

enum sim_server_end {
    SIM_END_CONNECTING,
    SIM_END_QUEUED, /* the kernel has it, and memcached has yet to accept it */
    SIM_END_ACCEPTED,
    SIM_END_CLOSED
};

struct sim_conn {
    uint64_t id;
    struct sim_process *process;
    struct sim_server *server;
    struct sim_route *route;
    struct sim_pipe up;
    struct sim_pipe down;
    struct sim_timer handshake;
    struct sim_timer disposal;
    unsigned lost_syns;
    int64_t last_used;

    /* The client's end. */
    struct sim_socket *socket; /* NULL once closed */
    bool is_broken;            /* refused, reset or timed out */
    int error;                 /* SO_ERROR */
    int64_t last_send;

    /* The server's end. */
    enum sim_server_end server_end;
    struct mc_session *session;
    struct sim_timer service;
    int64_t stalled_until;
    char *request; /* what has been read of the request that a hook is to see */
    size_t request_length;
};

/* conn.c */

/* Send the SYN. */
void sim_conn_open(struct sim_socket *socket, struct sim_server *server);
void sim_conn_fail_handshake(struct sim_conn *conn, int error);

/* An error is reported once. */
int sim_conn_take_error(struct sim_conn *conn);

/* Call it before the client sends: a middlebox may have forgotten the connection by now. */
void sim_conn_use(struct sim_conn *conn);

/* Tell the client's descriptor what it is ready for. */
void sim_conn_update_socket(struct sim_conn *conn);

/* With unread bytes, either close is a reset. */
void sim_conn_close_client(struct sim_conn *conn, enum sim_ending ending);
void sim_conn_close_server(struct sim_conn *conn, enum sim_ending ending);

/* serve.c */

/* Do all that the server can do now for the connection `data`. */
void sim_serve(void *data);

/* quote.c */

struct sim_quote {
    char text[200];
};

/* The start of `bytes`, printable. */
struct sim_quote sim_quote(struct mc_bytes bytes);

#endif

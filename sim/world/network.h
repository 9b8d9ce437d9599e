/*
 * TCP between processes and servers, as Linux has it. What a cut drops is sent again after 200 ms,
 * doubling, and a SYN after 1 s, doubling: so a connection stays silent for a while after a cut.
 */
#ifndef SIM_WORLD_NETWORK_H
#define SIM_WORLD_NETWORK_H

#include "world/server.h"

enum sim_direction {
    SIM_UP,  /* to the server */
    SIM_DOWN /* to the client */
};

/* The way between one process and one server. Its fields may be changed at any time. */
struct sim_path {
    int64_t latency;             /* each way; 50 us */
    int64_t jitter;              /* up to this much more; 20 us */
    int64_t bytes_per_second[2]; /* by direction, for each connection; 0 for no limit */
    bool is_cut[2];              /* by direction */
    size_t buffer_size;          /* of each send and receive buffer of new connections; 256 KiB */
    int64_t idle_limit;          /* a middlebox forgets a connection that is idle for longer; 0 */
};

struct sim_path *sim_path(struct sim_process *process, const struct sim_server *server);

/* The process's descriptors that lead to the server, now and at most. */
size_t sim_descriptors_to(struct sim_process *process, const struct sim_server *server);
size_t sim_peak_descriptors_to(struct sim_process *process, const struct sim_server *server);

/* One connection. A pointer to it is good until the caller next waits or its callback returns. */
struct sim_conn;

/* The server's connections, oldest first, with those that only one end still has. */
size_t sim_conn_count(const struct sim_server *server);
struct sim_conn *sim_conn_at(const struct sim_server *server, size_t index);

uint64_t sim_conn_id(const struct sim_conn *conn); /* from 1, in the order of connect() */
struct sim_process *sim_conn_process(const struct sim_conn *conn);
struct sim_server *sim_conn_server(const struct sim_conn *conn);

int64_t sim_conn_last_send(const struct sim_conn *conn); /* when the client last sent on it */
bool sim_conn_is_abandoned(const struct sim_conn *conn); /* the client has closed it */

/* Open at both ends, with no byte unread or on its way. */
bool sim_conn_is_idle(const struct sim_conn *conn);

/* Late bytes: nothing arrives for `duration`. What was sent then arrives, even after a reset. */
void sim_conn_delay(struct sim_conn *conn, enum sim_direction direction, int64_t duration);

/* The server leaves this connection alone for `duration`, as if its thread were stuck. */
void sim_conn_stall(struct sim_conn *conn, int64_t duration);

/* Lost bytes: nothing passes ever again, either way, and nobody is told. */
void sim_conn_forget(struct sim_conn *conn);

/* The server's end resets. What it has not run is lost, and so are replies not yet sent. */
void sim_conn_reset(struct sim_conn *conn);

/* Hooks: a say in each request before the server runs it, and in each reply before it is sent. */

enum sim_verdict {
    SIM_PASS,
    SIM_SWALLOW, /* drop it */
    SIM_CLOSE,   /* drop it, and close the connection */
    SIM_RESET    /* drop it, and reset the connection */
};

/*
 * `bytes` is one whole request (SIM_UP) or the reply to one (SIM_DOWN). A hook may also delay,
 * stall or forget the connection, answer, and freeze the server; a request that passes then waits.
 */
typedef enum sim_verdict sim_hook(void *data, struct sim_conn *conn, enum sim_direction direction,
                                  struct mc_bytes bytes);

/* Set it between requests. NULL removes it. It outlasts restarts. */
void sim_server_hook(struct sim_server *server, sim_hook *hook, void *data);

/* From a hook: send `text` to the client, such as "ERROR\r\n" for a request that is swallowed. */
void sim_conn_answer(struct sim_conn *conn, const char *text);

#endif

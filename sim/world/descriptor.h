/* A process's descriptors, and waiting for them. */
#ifndef SIM_WORLD_DESCRIPTOR_H
#define SIM_WORLD_DESCRIPTOR_H

#include "world/state.h"

#include <poll.h>

struct sim_socket {
    struct sim_process *process;
    int fd;
    short ready;           /* what poll() would say */
    struct sim_conn *conn; /* NULL before connect(), and for a look-up */
    bool is_blocking;
    bool resets_on_close;
    int64_t receive_timeout; /* 0 for none */

    struct sim_fiber *waiter;
    uint64_t wait_number; /* `waiter` counts only while its `waits` is still this */
    short wanted;
    bool has_had_two_waiters;
};

/* With the lowest free descriptor of the running fiber's process. NULL at its limit. */
struct sim_socket *sim_socket_open(void);
void sim_socket_free(struct sim_socket *socket);

/* The run fails if `fd` is not open. */
struct sim_socket *sim_socket_find(int fd, const char *call);

/* Wakes those who wait for it. */
void sim_socket_set_ready(struct sim_socket *socket, short ready);

/* poll() until the time `until`, without the steps. */
int sim_poll_until(struct pollfd *entries, size_t count, int64_t until);

#endif

/* The frame of each system call on a socket. */
#ifndef SIM_WORLD_SEAM_SOCKETS_H
#define SIM_WORLD_SEAM_SOCKETS_H

#include "world/conn.h"

#include <errno.h>
#include <sys/socket.h>

static inline struct sim_socket *sim_begin_call(int fd, const char *call)
{
    sim_before_call();
    return sim_socket_find(fd, call);
}

/* `result` is what the kernel would return: below zero for an errno. */
static inline ssize_t sim_end_call(ssize_t result)
{
    sim_digest_add((uint64_t)result);
    sim_after_call();
    if (result < 0) {
        errno = (int)-result;
        return -1;
    }
    return result;
}

#endif

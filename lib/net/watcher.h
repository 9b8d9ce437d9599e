/* How this layer tells its user which descriptors to wait for. */
#ifndef RINGMC_NET_WATCHER_H
#define RINGMC_NET_WATCHER_H

#include <stdbool.h>

struct ringmc_watcher {
    /*
     * Wait for `events` (POLLIN, POLLOUT) on `fd` from now on. It is called with 0 before `fd` is
     * closed. False if out of memory, which 0 never is.
     */
    bool (*watch)(struct ringmc_watcher *watcher, int fd, short events);
};

#endif

/* For a thread that waits for the network on behalf of others. */
#ifndef RINGMC_NET_BELL_H
#define RINGMC_NET_BELL_H

#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>

/* A descriptor that any thread can make readable, or -1. */
int ringmc_bell_open(void);
void ringmc_bell_ring(int bell);
void ringmc_bell_silence(int bell);

/* Keep the thread's signals pending, except those of faults. `*usual` gets its mask. */
void ringmc_signals_hold(sigset_t *usual);
void ringmc_signals_restore(const sigset_t *usual);

/* As ringmc_socket_poll(), in microseconds. The `usual` signals are delivered meanwhile. */
int ringmc_poll_with_signals(struct pollfd *descriptors, size_t count, int64_t duration,
                             const sigset_t *usual);

#endif

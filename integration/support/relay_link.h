/* Inside the relay: one client's connection and its twin to the server. */
#ifndef INTEGRATION_SUPPORT_RELAY_LINK_H
#define INTEGRATION_SUPPORT_RELAY_LINK_H

#include "support/relay.h"

#include <poll.h>

/* What befalls the bytes that go one way, on all links. */
struct lane {
    bool cut;
    int delay_ms;
    size_t trickle_bytes; /* 0 for no limit */
    int trickle_pause_ms;
    bool reset_armed;
    size_t bytes_until_reset;
};

enum side {
    CLIENT,
    SERVER,
    SIDE_COUNT
};

/* What comes from one side. */
struct flow {
    char bytes[65536];
    size_t start;
    size_t end;
    int64_t due_ms;
    int64_t lag_end_ms; /* 0 if it has never lagged */
    bool ended;         /* its half-close has been passed on */
    bool undelivered;   /* the other side has gone */
};

struct link {
    int fds[SIDE_COUNT]; /* the server's is -1 until requests may pass */
    struct flow flows[SIDE_COUNT];
};

/* What all links share. Arrays go by the side that sends. */
struct network {
    struct endpoint server;
    struct lane lanes[SIDE_COUNT];
    size_t passed_bytes[SIDE_COUNT];
};

struct link *link_open(int client);

void link_close(struct link *link, bool reset);

/* Move what may move, without blocking. Returns false if that ended the link, and freed it. */
bool link_advance(struct link *link, struct network *network);

/* Say what the link waits for, and shorten `*timeout_ms` (-1: none) to its next timer. */
void link_watch(const struct link *link, const struct network *network,
                struct pollfd watches[SIDE_COUNT], int *timeout_ms);

size_t link_held_bytes(const struct link *link);

#endif

#include "chaos/laggard.h"

#include "support/relay_link.h"
#include "support/wait.h"

#include <check.h>
#include <fcntl.h>

enum {
    RELEASE_CHECK_MS = 5,
    CATCH_UP_MS = 50
};

static bool is_held(const struct laggard *laggard, size_t number)
{
    return now_ms() < laggard->held_until_ms && number < laggard->held_connections;
}

static void carry(struct stream *connection, size_t number, void *data)
{
    const struct laggard *laggard = data;
    struct network network = {.server = laggard->server};
    const int client = fcntl(connection->fd, F_DUPFD_CLOEXEC, 0);
    ck_assert_int_ge(client, 0);
    struct link *link = link_open(client);
    while (link_advance(link, &network)) {
        struct pollfd watches[SIDE_COUNT];
        int timeout_ms = network.lanes[CLIENT].cut ? RELEASE_CHECK_MS : -1;
        link_watch(link, &network, watches, &timeout_ms);
        poll(watches, SIDE_COUNT, timeout_ms);
        network.lanes[CLIENT].cut = is_held(laggard, number);
    }
}

void laggard_start(struct laggard *laggard, const struct endpoint *server)
{
    *laggard = (struct laggard){.server = *server};
    laggard->mock = mock_start(carry, laggard);
}

void laggard_stop(struct laggard *laggard)
{
    mock_stop(laggard->mock);
}

bool laggard_hold(struct laggard *laggard, int duration_ms)
{
    if (now_ms() < laggard->held_until_ms + CATCH_UP_MS) {
        return false;
    }
    laggard->held_connections = mock_connections(laggard->mock);
    laggard->held_until_ms = now_ms() + duration_ms;
    return true;
}

/* What the kernel and the real server make of keepalive and of the limit on connections. */
#include "client/checks.h"
#include "client/rig.h"
#include "support/thread.h"

#include <netinet/tcp.h>

enum {
    MOST_DESCRIPTORS = 256,
    CALLERS = 48
};

static bool leads_to(int fd, const struct server *server)
{
    struct sockaddr_in peer = {0};
    socklen_t size = sizeof peer;
    return getpeername(fd, (struct sockaddr *)&peer, &size) == 0 && peer.sin_family == AF_INET &&
           ntohs(peer.sin_port) == server->endpoint.port;
}

static int socket_to(const struct server *server)
{
    int fd = 0;
    while (!leads_to(fd, server)) {
        require(++fd < MOST_DESCRIPTORS);
    }
    return fd;
}

static int option_of(int fd, int level, int name)
{
    int value = 0;
    socklen_t size = sizeof value;
    require(getsockopt(fd, level, name, &value, &size) == 0);
    return value;
}

static const struct {
    const char *setting;
    int idle_s; /* 0 for no keepalive */
} keepalives[] = {{NULL, 30}, {"7", 7}, {"100ms", 1}, {"32767", 32767}, {"off", 0}, {"0", 0}};

START_TEST(keepalive_is_set_on_the_socket)
{
    const char *setting = keepalives[_i].setting;
    const int idle_s = keepalives[_i].idle_s;
    struct rig rig = rig_start(OVER_TEXT, 1, NULL, setting ? ARGS("keepalive", setting) : NULL);
    set_text(rig.client, "k", "v");
    const int fd = socket_to(&rig.pool->servers[0]);
    ck_assert_int_eq(option_of(fd, SOL_SOCKET, SO_KEEPALIVE), idle_s > 0);
    if (idle_s > 0) {
        ck_assert_int_eq(option_of(fd, IPPROTO_TCP, TCP_KEEPIDLE), idle_s);
        const int probing_s =
            option_of(fd, IPPROTO_TCP, TCP_KEEPINTVL) * option_of(fd, IPPROTO_TCP, TCP_KEEPCNT);
        ck_assert(probing_s >= idle_s && probing_s < idle_s + 3);
    }
    rig_stop(&rig);
}
END_TEST

static void *append_twice(void *client)
{
    for (int i = 0; i < 2; i++) {
        ringmc_batch *batch = ringmc_batch_new(client);
        const ringmc_entry *entry = add_entry(batch, RINGMC_OP_APPEND, "k", "x");
        (void)ringmc_batch_run(batch, NULL);
        assert_entry(entry, RINGMC_OK);
        ringmc_batch_free(batch);
    }
    return NULL;
}

static size_t count_sockets_to(const struct server *server)
{
    size_t count = 0;
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        count += leads_to(fd, server);
    }
    return count;
}

START_TEST(more_callers_than_the_server_allows_are_all_served_once)
{
    struct rig rig = rig_start(_i, 1, ARGS("-c", "32"), ARGS("connections", "100"));
    const struct server *server = &rig.pool->servers[0];
    set_text(rig.client, "k", "");
    /* It answers nobody, so each caller needs a connection of its own. */
    server_freeze(server);
    pthread_t callers[CALLERS];
    for (size_t i = 0; i < CALLERS; i++) {
        callers[i] = start_background_thread(append_twice, rig.client);
    }
    wait_until(count_sockets_to(server) == CALLERS);
    server_thaw(server);
    for (size_t i = 0; i < CALLERS; i++) {
        require(pthread_join(callers[i], NULL) == 0);
    }
    ck_assert_uint_eq(strlen(get_text(rig.client, "k")), 2 * CALLERS);
    ck_assert_uint_gt(stat_of(rig.client, 0, "rejected_connections"), 0);
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_EJECTIONS), 0);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_server_that_others_have_filled_is_out_until_they_leave)
{
    struct rig rig = rig_start(_i, 1, ARGS("-c", "32"), NULL);
    struct stream others[CALLERS];
    for (size_t i = 0; i < CALLERS; i++) {
        others[i] = connect_to(&rig.pool->servers[0].endpoint);
    }
    ringmc_error error;
    assert_status(try_get(rig.client, "k", &error), RINGMC_EDOWN);
    assert_contains(error.message, "onnections");
    for (size_t i = 0; i < CALLERS; i++) {
        stream_close(&others[i]);
    }
    assert_ok(ringmc_client_upkeep(rig.client, PATIENCE_MS, NULL));
    wait_until(try_get(rig.client, "k", NULL) == RINGMC_MISS);
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, keepalive_is_set_on_the_socket, keepalives);
    /* Not SASL: a full server may lack the descriptor for its passwords, and then denies a login.
     */
    add_test_of_flavours(tests, more_callers_than_the_server_allows_are_all_served_once, OVER_TEXT,
                         WITH_ASCII_LOGIN);
    add_flavoured_test(tests, a_server_that_others_have_filled_is_out_until_they_leave);
}

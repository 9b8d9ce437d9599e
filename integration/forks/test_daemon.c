/* A child that closes all descriptors, and one that holds them all and does nothing. */
#include "client/rig.h"
#include "names/stage.h"

#include <stdatomic.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    DECOYS = 128 /* more than a test has descriptors */
};

/* A daemon has closed the pipe that Check reports through, so it reports by its status. */
#define expect(condition) ((condition) ? (void)0 : _exit(1 + __LINE__ % 255))

static bool gives(ringmc_client *client, const char *key, const char *value)
{
    ringmc_item *item = NULL;
    const bool is_right =
        ringmc_get(client, TEXT(key), &item, NULL) == RINGMC_OK && item_is(item, TEXT(value));
    ringmc_item_free(item);
    return is_right;
}

/* Sockets of the program's own take the numbers. Each has a byte to read. */
static void daemonise(int decoys[DECOYS])
{
    closefrom(STDERR_FILENO + 1);
    for (size_t i = 0; i < DECOYS; i += 2) {
        expect(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, &decoys[i]) == 0);
        expect(write(decoys[i], "x", 1) == 1 && write(decoys[i + 1], "x", 1) == 1);
    }
}

/* None was closed, shut down, read or written. */
static void expect_untouched(const int decoys[DECOYS])
{
    for (size_t i = 0; i < DECOYS; i++) {
        char bytes[2];
        expect(read(decoys[i], bytes, sizeof bytes) == 1);
        expect(read(decoys[i], bytes, sizeof bytes) == -1);
    }
}

static void only_free(void *client)
{
    int decoys[DECOYS];
    daemonise(decoys);
    ringmc_client_free(client);
    expect_untouched(decoys);
}

static void use(void *client)
{
    int decoys[DECOYS];
    daemonise(decoys);
    expect(gives(client, "k", "v"));
    (void)ringmc_client_upkeep(client, 20, NULL);
    ringmc_client_free(client);
    expect_untouched(decoys);
}

/* The client has been taken over by the time its descriptors are closed. */
static void fork_twice(void *client)
{
    expect(gives(client, "k", "v"));
    struct process grandchild = fork_child(use, client);
    _exit(process_wait(&grandchild));
}

static void try_daemons(ringmc_client *client)
{
    void (*const daemons[])(void *client) = {only_free, use, fork_twice};
    for (size_t i = 0; i < COUNT_OF(daemons); i++) {
        struct process child = fork_child(daemons[i], client);
        const int status = process_wait(&child);
        ck_assert_msg(status == 0, "daemon %zu failed at line %d", i, status - 1);
    }
}

START_TEST(a_daemon_keeps_its_descriptors_and_the_parent_its_connection)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "k", "v");
    try_daemons(rig.client);
    ck_assert_pstr_eq(get_text(rig.client, "k"), "v");
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    rig_stop(&rig);
}
END_TEST

static int lowest_socket;

static int next_descriptor(void)
{
    const int fd = dup(STDERR_FILENO);
    require(fd >= 0 && close(fd) == 0);
    return fd;
}

static void use_in_reverse(void *data)
{
    ringmc_client **clients = data;
    closefrom(STDERR_FILENO + 1);
    /* So that the first new socket gets the number of the other client's old one. */
    while (next_descriptor() < lowest_socket) {
        expect(dup(STDERR_FILENO) >= 0);
    }
    expect(gives(clients[1], "k", "second") && gives(clients[0], "k", "first") &&
           gives(clients[1], "k", "second"));
}

START_TEST(a_daemons_clients_each_read_their_own_pool)
{
    struct pool *pool = start_pool(2);
    ringmc_client *clients[] = {make_client(pool->servers[0].endpoint.address, NULL),
                                make_client(pool->servers[1].endpoint.address, NULL)};
    lowest_socket = next_descriptor();
    set_text(clients[0], "k", "first");
    set_text(clients[1], "k", "second");
    struct process child = fork_child(use_in_reverse, clients);
    ck_assert_int_eq(process_wait(&child), 0);
    ringmc_client_free(clients[0]);
    ringmc_client_free(clients[1]);
    pool_stop(pool);
}
END_TEST

/* The set is sent and not answered, so its connection is kept as a fence. */
static void give_up_a_set(ringmc_client *client, const char *key, const char *value)
{
    const uint64_t sent = metric_of(client, 0, RINGMC_METRIC_BYTES_SENT);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, value);
    ringmc_batch_set_deadline_ms(batch, 100);
    wait_until(ringmc_batch_run(batch, NULL) == RINGMC_ETIMEOUT &&
               metric_of(client, 0, RINGMC_METRIC_BYTES_SENT) > sent);
    ringmc_batch_free(batch);
}

START_TEST(a_daemon_keeps_its_descriptors_beside_a_fence_and_a_probe)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "k", "v");
    server_freeze(&rig.pool->servers[0]);
    give_up_a_set(rig.client, "late", "v");
    assert_status(ringmc_client_upkeep(rig.client, 0, NULL), RINGMC_ETIMEOUT);
    server_thaw(&rig.pool->servers[0]);
    try_daemons(rig.client);
    assert_ok(ringmc_client_upkeep(rig.client, PATIENCE_MS, NULL));
    rig_stop(&rig);
}
END_TEST

START_TEST(a_daemon_keeps_its_descriptors_beside_a_look_up)
{
    struct pool *pool = start_pool(1);
    name_server_set(names, "cache.test", ARGS("127.0.0.1"));
    ringmc_client *client = named_client(textf("cache.test:%d", pool->servers[0].endpoint.port),
                                         ARGS("discover-interval", "1"));
    set_text(client, "k", "v");
    name_server_fault(names, NAMES_IGNORED);
    const size_t queries = name_server_queries(names);
    wait_until(get_text(client, "k") && name_server_queries(names) > queries + 1);
    try_daemons(client);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static void idle(void *data)
{
    (void)data;
    sleep_ms(LONG_PATIENCE_MS);
}

/* The first connection is never read. The others answer all that the upkeep asks. */
static void stall_first(struct stream *connection, size_t number, void *was_reset)
{
    if (number == 0) {
        struct pollfd broken = {.fd = connection->fd};
        *(atomic_bool *)was_reset = poll(&broken, 1, PATIENCE_MS) == 1;
        return;
    }
    for (const char *line; (line = stream_read_line(connection));) {
        (void)stream_write_text(connection, strcmp(line, "version") == 0 ? "VERSION 1.6.0\r\n"
                                                                         : "NOT_FOUND\r\n");
    }
}

/* A mere close would leave the write in the kernel, for as long as the child has the socket. */
START_TEST(a_stuck_write_is_reset_though_an_idle_child_holds_its_socket)
{
    atomic_bool was_reset = false;
    struct mock *mock = mock_start(stall_first, &was_reset);
    ringmc_client *client =
        make_client(mock_endpoint(mock)->address, ARGS("timeout", "200ms", "retry", "10ms"));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, "k", "late");
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    struct process child = fork_child(idle, NULL);
    assert_ok(ringmc_client_upkeep(client, PATIENCE_MS, NULL));
    wait_until(atomic_load(&was_reset));
    process_kill(&child);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    mock_stop(mock);
}
END_TEST

START_TEST(an_idle_child_does_not_keep_a_connection_open_past_the_idle_timeout)
{
    struct pool *pool = start_pool(1);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    ringmc_client *client =
        make_client(relay_endpoint(relay)->address, ARGS("idle-timeout", "200ms"));
    set_text(client, "k", "v");
    struct process child = fork_child(idle, NULL);
    wait_until(ringmc_client_upkeep(client, 0, NULL) == RINGMC_OK && relay_counts(relay).open == 0);
    process_kill(&child);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    use_names(tests);
    add_flavoured_test(tests, a_daemon_keeps_its_descriptors_and_the_parent_its_connection);
    tcase_add_test(tests, a_daemons_clients_each_read_their_own_pool);
    add_slow_flavoured_test(tests, a_daemon_keeps_its_descriptors_beside_a_fence_and_a_probe);
    tcase_add_test(tests, a_daemon_keeps_its_descriptors_beside_a_look_up);
    tcase_add_test(tests, a_stuck_write_is_reset_though_an_idle_child_holds_its_socket);
    tcase_add_test(tests, an_idle_child_does_not_keep_a_connection_open_past_the_idle_timeout);
}

/* Addresses, descriptors, and connections that the server ends. */
#include "client/checks.h"
#include "support/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    MOST_DESCRIPTORS = 2048
};

/* This process's descriptor that is connected to `endpoint`, or -1. */
static int socket_to(const struct endpoint *endpoint)
{
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        struct sockaddr_storage peer = {0};
        socklen_t length = sizeof peer;
        if (getpeername(fd, (struct sockaddr *)&peer, &length) == 0 &&
            memcmp(&peer, &endpoint->socket, endpoint->length) == 0) {
            return fd;
        }
    }
    return -1;
}

static size_t open_descriptors(void)
{
    size_t count = 0;
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        count += fcntl(fd, F_GETFD) >= 0;
    }
    return count;
}

static void limit_descriptors(rlim_t count)
{
    struct rlimit limit;
    require(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    limit.rlim_cur = count;
    require(setrlimit(RLIMIT_NOFILE, &limit) == 0);
}

enum reach {
    IPV4,
    IPV6,
    UNIX_SOCKET,
    LOCALHOST
};

static const enum reach reaches[] = {IPV4, IPV6, UNIX_SOCKET, LOCALHOST};

static struct pool *start_reached_by(enum reach reach)
{
    const struct server_config config = {
        .ipv6 = reach == IPV6, .socket_folder = reach == UNIX_SOCKET ? temp_folder() : NULL};
    return start_pool_with(1, &config);
}

static ringmc_client *client_by(enum reach reach, const struct pool *pool)
{
    const char *named = textf("localhost:%d", pool->servers[0].endpoint.port);
    return make_client(reach == LOCALHOST ? named : pool->list, NULL);
}

START_TEST(a_connection_is_prompt_private_and_closed_at_the_end)
{
    struct pool *pool = start_reached_by(reaches[_i]);
    const size_t before = open_descriptors();
    ringmc_client *client = client_by(reaches[_i], pool);
    set_text(client, "k", "v");
    ck_assert_pstr_eq(get_text(client, "k"), "v");
    ck_assert_pstr_eq(server_item(&pool->servers[0], "k").value, "v");
    ck_assert_uint_eq(open_descriptors(), before + 1);

    const int fd = socket_to(&pool->servers[0].endpoint);
    ck_assert_int_ge(fd, 0);
    ck_assert(fcntl(fd, F_GETFD) & FD_CLOEXEC);
    struct timeval longest_read = {0};
    socklen_t length = sizeof longest_read;
    ck_assert_int_eq(getsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &longest_read, &length), 0);
    ck_assert((fcntl(fd, F_GETFL) & O_NONBLOCK) || longest_read.tv_usec > 0);
    if (reaches[_i] != UNIX_SOCKET) {
        int no_delay = 0;
        socklen_t size = sizeof no_delay;
        ck_assert_int_eq(getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &no_delay, &size), 0);
        ck_assert_int_ne(no_delay, 0);
    }
    ringmc_client_free(client);
    ck_assert_uint_eq(open_descriptors(), before);
    pool_stop(pool);
}
END_TEST

START_TEST(only_a_request_connects)
{
    struct pool *pool = start_pool(3);
    const size_t before = open_descriptors();
    ringmc_client *client = make_client(pool->list, NULL);
    const char *key = key_on(client, 1, 0);
    ck_assert_uint_eq(open_descriptors(), before);
    set_text(client, key, "v");
    ck_assert_uint_eq(open_descriptors(), before + 1);
    ck_assert_int_ge(socket_to(&pool->servers[1].endpoint), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(descriptors_above_1023_work)
{
    struct pool *pool = start_reached_by(reaches[_i]);
    limit_descriptors(MOST_DESCRIPTORS);
    for (int fd = 0; fd < 1500;) {
        fd = dup(STDERR_FILENO);
        require(fd >= 0);
    }
    ringmc_client *client = client_by(reaches[_i], pool);
    set_text(client, "k", "v");
    ck_assert_pstr_eq(get_text(client, "k"), "v");
    ck_assert_int_gt(socket_to(&pool->servers[0].endpoint), 1500);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_full_descriptor_table_ejects_nothing)
{
    enum {
        LIMIT = 64
    };
    struct pool *pool = start_reached_by(reaches[_i]);
    /* With a name, a full table fails the look-up before any packet can leave. */
    ringmc_client *client = client_by(reaches[_i], pool);
    limit_descriptors(LIMIT);
    int fillers[LIMIT];
    size_t filled = 0;
    while ((fillers[filled] = dup(STDERR_FILENO)) >= 0) {
        filled++;
    }
    ringmc_error error;
    ringmc_status statuses[10];
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        statuses[i] =
            i % 2 ? try_get(client, "k", &error) : ringmc_incr(client, TEXT("k"), 1, NULL, &error);
    }
    while (filled > 0) {
        close(fillers[--filled]);
    }
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        assert_status(statuses[i], RINGMC_ESYSTEM);
    }
    assert_contains(error.message, strerror(EMFILE));
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    set_text(client, "k", "v");
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

/* A small value is written by send(), and a large one by sendmsg(). */
START_TEST(writing_to_a_dead_server_raises_no_sigpipe)
{
    const size_t lengths[] = {1, 8 * 1024 * 1024};
    char *noise = make_noise(lengths[1], 1);
    ck_assert(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        struct pool *pool = start_reached_by(reaches[_i]);
        ringmc_client *client = client_by(reaches[_i], pool);
        set_text(client, "k", "v");
        server_kill(&pool->servers[0]);
        assert_status(ringmc_set(client, TEXT("k"), noise, lengths[i], 0, 0, NULL), RINGMC_EDOWN);
        ringmc_client_free(client);
        pool_stop(pool);
    }
    ck_assert(signal(SIGPIPE, SIG_DFL) == SIG_DFL);
    free(noise);
}
END_TEST

static bool has_ended(int fd)
{
    struct pollfd watch = {.fd = fd, .events = POLLRDHUP};
    return poll(&watch, 1, 0) == 1;
}

START_TEST(the_servers_idle_timeout_does_not_lose_an_incr)
{
    const struct server_config config = {.args = ARGS("-o", "idle_timeout=1")};
    struct pool *pool = start_pool_with(1, &config);
    ringmc_client *client = make_client(pool->list, NULL);
    set_text(client, "n", "0");
    const int fd = socket_to(&pool->servers[0].endpoint);
    wait_until(has_ended(fd));
    uint64_t count = 0;
    assert_ok(ringmc_incr(client, TEXT("n"), 1, &count, NULL));
    ck_assert_uint_eq(count, 1);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static const size_t gets_before_the_incr[] = {0, 10, 4096, 20000};

START_TEST(an_idle_close_does_not_lose_an_incr)
{
    struct pool *pool = start_pool(1);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    ringmc_client *client = make_client(relay_endpoint(relay)->address, NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < gets_before_the_incr[_i]; i++) {
        add_entry(batch, RINGMC_OP_GET, "n", NULL);
    }
    const ringmc_entry *incr = add_entry(batch, RINGMC_OP_INCR, "n", NULL);
    set_text(client, "n", "0");
    for (uint64_t round = 1; round <= 6; round++) {
        const int fd = socket_to(relay_endpoint(relay));
        (round % 2 ? relay_close_all : relay_reset_all)(relay);
        wait_until(has_ended(fd));
        (void)ringmc_batch_run(batch, NULL);
        assert_entry(incr, RINGMC_OK);
        ck_assert_uint_eq(ringmc_entry_counter(incr), round);
    }
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(the_connection_limit_is_named_and_passes)
{
    enum {
        LIMIT = 40
    };
    const struct server_config config = {.args = ARGS("-c", textf("%d", LIMIT))};
    struct pool *pool = start_pool_with(1, &config);
    ringmc_client *clients[LIMIT];
    size_t count = 0;
    ringmc_error error;
    ringmc_status status = RINGMC_MISS;
    while (status == RINGMC_MISS && count < LIMIT) {
        clients[count] = make_client(pool->list, ARGS("retry", "10ms"));
        status = ringmc_incr(clients[count++], TEXT("n"), 1, NULL, &error);
    }
    /* The server ran nothing, so even an incr is not in doubt. */
    assert_status(status, RINGMC_EDOWN);
    assert_contains(error.message, "Too many open connections");

    ringmc_client *refused = clients[--count];
    while (count > 0) {
        ringmc_client_free(clients[--count]);
    }
    wait_until(try_get(refused, "n", NULL) == RINGMC_MISS);
    ringmc_client_free(refused);
    pool_stop(pool);
}
END_TEST

static void fill_backlog(const struct endpoint *endpoint)
{
    for (int result = 0; result == 0;) {
        const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        result = connect(fd, &endpoint->socket.any, endpoint->length);
        require(result == 0 || errno == EAGAIN);
        close(fd);
    }
}

static void *thaw_soon(void *server)
{
    sleep_ms(200);
    server_thaw(server);
    return NULL;
}

/* Unlike TCP, a unix socket refuses a non-blocking connect at once while its backlog is full. */
START_TEST(a_full_backlog_is_waited_out)
{
    const struct server_config config = {.args = ARGS("-b", "4"), .socket_folder = temp_folder()};
    struct pool *pool = start_pool_with(1, &config);
    ringmc_client *client = make_client(pool->list, NULL);
    server_freeze(&pool->servers[0]);
    fill_backlog(&pool->servers[0].endpoint);
    const pthread_t thawing = start_background_thread(thaw_soon, &pool->servers[0]);
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    ck_assert_int_eq(pthread_join(thawing, NULL), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_connection_is_prompt_private_and_closed_at_the_end, reaches);
    tcase_add_test(tests, only_a_request_connects);
    add_table_test(tests, descriptors_above_1023_work, reaches);
    add_table_test(tests, a_full_descriptor_table_ejects_nothing, reaches);
    add_table_test(tests, writing_to_a_dead_server_raises_no_sigpipe, reaches);
    tcase_add_test(tests, the_servers_idle_timeout_does_not_lose_an_incr);
    add_table_test(tests, an_idle_close_does_not_lose_an_incr, gets_before_the_incr);
    tcase_add_test(tests, the_connection_limit_is_named_and_passes);
    tcase_add_test(tests, a_full_backlog_is_waited_out);
}

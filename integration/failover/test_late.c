/*
 * A write that was given up on may be applied after later ones. A real server picks its own moment
 * for that, so most tests here put a proxy before it that holds one write back until it is told.
 */
#include "failover/scene.h"

#include <stdatomic.h>

struct holdup {
    struct pool *pool; /* the server behind the proxy, and a stand-in */
    struct mock *proxy;
    ringmc_client *client;
    const char *key;

    _Atomic bool is_holding;
    _Atomic bool lands_before_get;
    _Atomic bool may_land;
    _Atomic bool has_landed;
};

static void land(struct holdup *holdup)
{
    holdup->may_land = true;
    wait_until(holdup->has_landed);
}

/* A command with its value, or NULL at the end. */
static const char *read_request(struct stream *connection)
{
    const char *line = stream_read_line(connection);
    if (line && strncmp(line, "set ", 4) == 0) {
        const char *value = stream_read_line(connection);
        return value ? textf("%s\r\n%s\r\n", line, value) : NULL;
    }
    return line ? textf("%s\r\n", line) : NULL;
}

static const char *exchange(struct stream *server, const char *request)
{
    require(stream_write_text(server, request));
    const char *reply = textf("%s\r\n", stream_read_line(server));
    if (strncmp(reply, "VALUE ", 6) == 0) {
        const char *value = stream_read_line(server);
        reply = textf("%s%s\r\n%s\r\n", reply, value, stream_read_line(server));
    }
    return reply;
}

static void serve(struct stream *connection, size_t number, void *data)
{
    (void)number;
    struct holdup *holdup = data;
    struct stream server = connect_to(&holdup->pool->servers[0].endpoint);
    for (const char *request = read_request(connection); request;
         request = read_request(connection)) {
        const bool is_held = strstr(request, "\r\nlate\r\n") != NULL;
        if (is_held) {
            holdup->is_holding = true;
            wait_until(holdup->may_land);
        } else if (holdup->lands_before_get && strncmp(request, "get ", 4) == 0) {
            land(holdup);
        }
        const char *reply = exchange(&server, request);
        holdup->has_landed |= is_held;

        (void)stream_write_text(connection, reply);
    }
    stream_close(&server);
}

static void holdup_start(struct holdup *holdup)
{
    *holdup = (struct holdup){.pool = start_pool(2)};
    holdup->proxy = mock_start(serve, holdup);
    holdup->client = make_client(textf("%s,%s", mock_endpoint(holdup->proxy)->address,
                                       holdup->pool->servers[1].endpoint.address),
                                 ARGS("retry", "10ms"));
    holdup->key = key_on(holdup->client, 0, 0);
    set_text(holdup->client, holdup->key, "first");
}

static void holdup_stop(struct holdup *holdup)
{
    land(holdup);
    ringmc_client_free(holdup->client);
    mock_stop(holdup->proxy);
    pool_stop(holdup->pool);
}

/* After a call, as the client does nothing between calls. */
static uint64_t gauge(const struct holdup *holdup, ringmc_metric metric)
{
    (void)try_get(holdup->client, key_on(holdup->client, 1, 0), NULL);
    return metric_of(holdup->client, 0, metric);
}

/* Server 0 gets some of the batch and does not answer. A deadline can also pass before any send. */
static void miss_deadline_after_sending(ringmc_client *client, ringmc_batch *batch)
{
    const uint64_t sent = metric_of(client, 0, RINGMC_METRIC_BYTES_SENT);
    ringmc_batch_set_deadline_ms(batch, 100);
    wait_until(ringmc_batch_run(batch, NULL) == RINGMC_ETIMEOUT &&
               metric_of(client, 0, RINGMC_METRIC_BYTES_SENT) > sent);
}

/* The server stays up, and takes a later write on another connection. */
static void overtake_a_write(struct holdup *holdup)
{
    holdup_start(holdup);
    ringmc_batch *batch = ringmc_batch_new(holdup->client);
    add_entry(batch, RINGMC_OP_SET, holdup->key, "late");
    miss_deadline_after_sending(holdup->client, batch);
    wait_until(holdup->is_holding);
    ringmc_batch_free(batch);
    set_text(holdup->client, holdup->key, "last");
}

START_TEST(a_write_that_missed_its_deadline_does_not_undo_the_next)
{
    struct holdup holdup;
    overtake_a_write(&holdup);
    assert_fresh(holdup.client, holdup.key, "last");
    land(&holdup);
    assert_fresh(holdup.client, holdup.key, "last");

    wait_until(gauge(&holdup, RINGMC_METRIC_JOURNAL) == 0);
    ck_assert_uint_eq(metric_of(holdup.client, 0, RINGMC_METRIC_EJECTIONS), 0);
    holdup_stop(&holdup);
}
END_TEST

START_TEST(a_write_that_lands_just_before_a_read_is_not_read)
{
    struct holdup holdup;
    overtake_a_write(&holdup);
    holdup.lands_before_get = true;
    assert_fresh(holdup.client, holdup.key, "last");
    holdup_stop(&holdup);
}
END_TEST

static const char *const worker_threads[] = {"1", "4"};

START_TEST(a_frozen_servers_full_socket_buffer_leaves_nothing_behind)
{
    enum {
        KEYS = 8000
    };
    /* With -R 1 it turns to the other connections after each command. */
    struct scene *scene = scene_start((struct staging){
        .servers = 1,
        .server_args = ARGS("-t", worker_threads[_i], "-R", "1"),
    });
    const struct server *frozen = &scene->pool->servers[0];
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "first");

    ringmc_batch *late = ringmc_batch_new(scene->client);
    const char *value = textf("late%0*d", 200, 0);
    for (size_t i = 0; i < KEYS; i++) {
        add_entry(late, RINGMC_OP_SET, textf("key:%zu", i), value);
    }
    begin_outage(scene, 0, FROZEN);
    miss_deadline_after_sending(scene->client, late);
    ringmc_batch_free(late);
    end_outage(scene, 0, FROZEN);

    run_on_keys(batch, RINGMC_OP_DELETE, KEYS, NULL);
    run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        assert_entry(ringmc_batch_entry(batch, i), RINGMC_MISS);
    }
    await_calm(scene);
    ck_assert_uint_gt(server_stat(frozen, "cmd_set"), KEYS);
    ck_assert_uint_eq(server_stat(frozen, "curr_items"), 0);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_write_that_missed_its_deadline_does_not_undo_the_next);
    tcase_add_test(tests, a_write_that_lands_just_before_a_read_is_not_read);
    add_table_test(tests, a_frozen_servers_full_socket_buffer_leaves_nothing_behind,
                   worker_threads);
}

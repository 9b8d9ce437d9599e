#include "names/stage.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>

struct name_server *names;

static void start_names(void)
{
    names = name_server_start(false);
}

static void stop_names(void)
{
    name_server_stop(names);
}

void use_names(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_names, stop_names);
}

ringmc_options *named_options(const char *const *settings, const ringmc_allocator *allocator)
{
    ringmc_options *options = ringmc_options_new(allocator);
    const char *const *lists[] = {
        ARGS("nameserver", name_server_address(names), "timeout", "60s", "deadline", "60s"),
        settings};
    for (size_t i = 0; options && i < COUNT_OF(lists); i++) {
        for (const char *const *pair = lists[i]; pair && *pair; pair += 2) {
            const ringmc_status status = ringmc_options_set(options, pair[0], pair[1], NULL);
            if (allocator && status == RINGMC_ENOMEM) {
                ringmc_options_free(options);
                return NULL;
            }
            assert_ok(status);
        }
    }
    return options;
}

ringmc_client *named_client(const char *list, const char *const *settings)
{
    ringmc_options *options = named_options(settings, NULL);
    ringmc_client *client = NULL;
    require(options);
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

struct endpoint reserve_beside(uint16_t port, const char *ip)
{
    const int on = 1;
    struct endpoint endpoint = {.host = ip,
                                .port = port,
                                .reservation = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0),
                                .length = sizeof endpoint.socket.ipv4,
                                .socket.ipv4 = {.sin_family = AF_INET, .sin_port = htons(port)}};
    require(inet_pton(AF_INET, ip, &endpoint.socket.ipv4.sin_addr) == 1);
    /* Reuse comes first, as an earlier test's connections may linger on this port. */
    require(endpoint.reservation >= 0 &&
            setsockopt(endpoint.reservation, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
            bind(endpoint.reservation, &endpoint.socket.any, endpoint.length) == 0);
    snprintf(endpoint.address, sizeof endpoint.address, "%s:%d", ip, port);
    return endpoint;
}

struct pool *start_beside(uint16_t port, const char *ip)
{
    const struct endpoint endpoint = reserve_beside(port, ip);
    return start_pool_with(1, &(struct server_config){.args = ARGS("-l", endpoint.address)});
}

static bool watch(void *data, int fd, unsigned events)
{
    struct loop *loop = data;
    /* Whatever the library opens passes through here, so this is where to check it. */
    require(fcntl(fd, F_GETFD) == FD_CLOEXEC && (fcntl(fd, F_GETFL) & O_NONBLOCK));
    size_t slot = 0;
    while (slot < loop->count && loop->watches[slot].fd != fd) {
        slot++;
    }
    if (events == 0) {
        require(slot < loop->count);
        loop->watches[slot] = loop->watches[--loop->count];
        return true;
    }
    require(slot < MOST_WATCHES);
    loop->count += slot == loop->count;
    loop->watches[slot] =
        (struct pollfd){.fd = fd,
                        .events = (short)((events & RINGMC_READABLE ? POLLIN : 0) |
                                          (events & RINGMC_WRITABLE ? POLLOUT : 0))};
    return true;
}

static void set_timer(void *data, int timeout_ms)
{
    struct loop *loop = data;
    loop->due_ms = timeout_ms < 0 ? -1 : now_ms() + timeout_ms;
}

void loop_open(struct loop *loop, ringmc_client *client)
{
    *loop = (struct loop){.due_ms = -1};
    assert_ok(ringmc_channel_new(client, watch, set_timer, loop, &loop->channel, NULL));
}

void loop_close(struct loop *loop)
{
    ringmc_channel_free(loop->channel);
    ck_assert_uint_eq(loop->count, 0);
}

static void on_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)batch;
    (void)status;
    struct job *job = data;
    require(!job->done);
    job->done = true;
}

void loop_submit_get(struct loop *loop, ringmc_client *client, struct job *job, const char *key)
{
    *job = (struct job){.batch = ringmc_batch_new(client)};
    job->entry = add_entry(job->batch, RINGMC_OP_GET, key, NULL);
    assert_ok(ringmc_channel_submit(loop->channel, job->batch, on_done, job, NULL));
}

static void turn(struct loop *loop)
{
    require(loop->due_ms >= 0); /* or a silent peer would hang it */
    const int64_t wait_ms = loop->due_ms - now_ms();
    if (wait_ms <= 0) {
        loop->due_ms = -1;
        ringmc_channel_process(loop->channel, -1, 0);
        return;
    }
    poll(loop->watches, loop->count, (int)wait_ms);
    for (size_t i = 0; i < loop->count; i++) {
        const struct pollfd ready = loop->watches[i];
        if (ready.revents != 0) {
            ringmc_channel_process(loop->channel, ready.fd,
                                   (ready.revents & ~POLLOUT ? RINGMC_READABLE : 0) |
                                       (ready.revents & POLLOUT ? RINGMC_WRITABLE : 0));
            return;
        }
    }
}

void loop_finish(struct loop *loop, const struct job *job)
{
    while (!job->done) {
        turn(loop);
    }
}

#include "bench/with_sockets.h"

#include "bench/stage.h"
#include "bench/with_ringmc.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* One server's part of one batch. */
struct exchange {
    size_t request_start;
    size_t request_length; /* 0 if it has no part */
    size_t reply_length;
};

struct floor {
    size_t servers;
    int *sockets;
    struct exchange *exchanges; /* one per server for each batch */
    size_t batch_count;
    size_t next_batch;
    char *requests;
    char *reply;
    const char *last_line;
};

static void send_request(int fd, const char *request, size_t length)
{
    for (size_t done = 0; done < length;) {
        const ssize_t sent = send(fd, request + done, length - done, MSG_NOSIGNAL);
        if (sent < 0) {
            die("floor: cannot send: %s", strerror(errno));
        }
        done += (size_t)sent;
    }
}

/* A timeout would cost a timer for each wait, so a short reply is left to the job's alarm. */
static void receive_reply(const struct floor *floor, int fd, size_t length)
{
    for (size_t done = 0; done < length;) {
        const ssize_t got = recv(fd, floor->reply + done, length - done, MSG_WAITALL);
        if (got <= 0) {
            die("floor: cannot receive: %s", got == 0 ? "the server hung up" : strerror(errno));
        }
        done += (size_t)got;
    }
    const size_t tail = strlen(floor->last_line);
    if (memcmp(floor->reply + length - tail, floor->last_line, tail) != 0) {
        die("floor: a reply does not end where it should");
    }
}

static void exchange_batch(void *state)
{
    struct floor *floor = state;
    const struct exchange *parts = &floor->exchanges[floor->next_batch * floor->servers];
    floor->next_batch = floor->next_batch + 1 < floor->batch_count ? floor->next_batch + 1 : 0;
    for (size_t i = 0; i < floor->servers; i++) {
        send_request(floor->sockets[i], floor->requests + parts[i].request_start,
                     parts[i].request_length);
    }
    for (size_t i = 0; i < floor->servers; i++) {
        if (parts[i].reply_length > 0) {
            receive_reply(floor, floor->sockets[i], parts[i].reply_length);
        }
    }
}

/* Both of these write one key's share of a request, and return its share of the reply's length. */
static size_t write_set(FILE *out, const struct keyset *set, size_t index)
{
    fprintf(out, "set %.*s 0 0 %zu\r\n", (int)set->lengths[index], set->keys[index],
            set->value_length);
    fwrite(keyset_value(set, index), 1, set->value_length, out);
    fputs("\r\n", out);
    return strlen("STORED\r\n");
}

static size_t write_get(FILE *out, const struct keyset *set, size_t index, bool is_first)
{
    fprintf(out, "%s %.*s", is_first ? "get" : "", (int)set->lengths[index], set->keys[index]);
    const int framing = snprintf(NULL, 0, "VALUE  0 %zu\r\n\r\n", set->value_length);
    return (size_t)framing + set->lengths[index] + set->value_length;
}

static struct exchange write_part(FILE *out, const struct workload *work, size_t first,
                                  const ringmc_ring *ring, size_t server)
{
    struct exchange part = {.request_start = (size_t)ftell(out)};
    for (size_t i = first; i < first + work->batch; i++) {
        if (ringmc_ring_lookup(ring, work->set->keys[i], work->set->lengths[i]) == server) {
            part.reply_length += work->stores
                                     ? write_set(out, work->set, i)
                                     : write_get(out, work->set, i, part.reply_length == 0);
        }
    }
    if (!work->stores && part.reply_length > 0) {
        fputs("\r\n", out);
        part.reply_length += strlen("END\r\n");
    }
    part.request_length = (size_t)ftell(out) - part.request_start;
    return part;
}

static void prebuild(struct floor *floor, const struct pool *pool, const struct workload *work)
{
    size_t size = 0;
    FILE *out = open_memstream(&floor->requests, &size);
    if (!out) {
        die("out of memory");
    }
    ringmc_servers *servers = parse_servers(pool->list);
    ringmc_ring *ring = make_ring(servers);
    size_t longest = 0;
    for (size_t i = 0; i < floor->batch_count * floor->servers; i++) {
        floor->exchanges[i] =
            write_part(out, work, i / floor->servers * work->batch, ring, i % floor->servers);
        if (floor->exchanges[i].reply_length > longest) {
            longest = floor->exchanges[i].reply_length;
        }
    }
    if (ferror(out) || fclose(out) != 0) {
        die("out of memory");
    }
    floor->reply = allocate(longest, 1);
    ringmc_ring_free(ring);
    ringmc_servers_free(servers);
}

static int connect_without_delay(const struct endpoint *endpoint)
{
    const int on = 1;
    const int fd = endpoint_connect(endpoint);
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0) {
        die("floor: cannot connect to %s: %s", endpoint->address, strerror(errno));
    }
    return fd;
}

static void release_floor(void *state)
{
    struct floor *floor = state;
    for (size_t i = 0; i < floor->servers; i++) {
        close(floor->sockets[i]);
    }
    free(floor->sockets);
    free(floor->exchanges);
    free(floor->requests);
    free(floor->reply);
    free(floor);
}

struct contender with_sockets(const struct pool *pool, struct workload work)
{
    struct floor *floor = allocate(1, sizeof *floor);
    floor->servers = pool->count;
    floor->sockets = allocate(pool->count, sizeof *floor->sockets);
    floor->batch_count = work.set->count / work.batch;
    floor->exchanges = allocate(floor->batch_count * floor->servers, sizeof *floor->exchanges);
    floor->last_line = work.stores ? "STORED\r\n" : "END\r\n";
    prebuild(floor, pool, &work);
    for (size_t i = 0; i < floor->servers; i++) {
        floor->sockets[i] = connect_without_delay(&pool->servers[i].endpoint);
    }
    return (struct contender){.side = SIDE_FLOOR,
                              .units = work.batch,
                              .step = exchange_batch,
                              .release = release_floor,
                              .state = floor};
}

#include "support/servers.h"

#include "support/scratch.h"

#include <check.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct pool *start_pool(size_t count)
{
    return start_pool_with(count, NULL);
}

struct pool *start_pool_with(size_t count, const struct server_config *config)
{
    ringmc_error error;
    struct pool *pool = pool_start(count, config, &error);
    ck_assert_msg(pool, "%s", error.message);
    return pool;
}

void restart_server(struct server *server)
{
    ringmc_error error;
    ck_assert_msg(server_restart(server, &error), "%s", error.message);
}

const char *list_with(const struct pool *pool, const char *const *suffixes)
{
    const char *list = "";
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_msg(suffixes[i], "no suffix for server %zu", i);
        list =
            textf("%s%s%s%s", list, i ? "," : "", pool->servers[i].endpoint.address, suffixes[i]);
    }
    return list;
}

struct stream connect_to(const struct endpoint *endpoint)
{
    const int fd = endpoint_connect(endpoint);
    ck_assert_msg(fd >= 0, "cannot connect to %s: %s", endpoint->address, strerror(errno));
    send_without_delay(fd);
    return (struct stream){.fd = fd};
}

static const char *ask(struct stream *stream, const char *request)
{
    ck_assert(stream_write_text(stream, request));
    const char *line = stream_read_line(stream);
    ck_assert_msg(line, "no reply to %.300s", request);
    return line;
}

const char *server_ask(const struct server *server, const char *request)
{
    struct stream stream = connect_to(&server->endpoint);
    const char *line = ask(&stream, request);
    stream_close(&stream);
    return line;
}

void server_put(const struct server *server, const char *key, const char *value)
{
    const char *request = textf("set %s 0 0 %zu\r\n%s\r\n", key, strlen(value), value);
    ck_assert_str_eq(server_ask(server, request), "STORED");
}

static int64_t number_after(const char *line, const char *mark)
{
    const char *found = strstr(line, mark);
    ck_assert_msg(found, "'%s' lacks '%s'", line, mark);
    return strtoll(found + strlen(mark), NULL, 10);
}

struct held_item server_item(const struct server *server, const char *key)
{
    struct held_item item = {0};
    struct stream stream = connect_to(&server->endpoint);
    const char *line = ask(&stream, textf("mg %s v f t\r\n", key));
    if (strcmp(line, "EN") != 0) {
        item.length = (size_t)number_after(line, "VA ");
        item.flags = (uint32_t)number_after(line, " f");
        item.ttl_s = number_after(line, " t");
        item.value = stream_read(&stream, item.length);
        ck_assert_ptr_nonnull(item.value);
    }
    stream_close(&stream);
    return item;
}

uint64_t server_stat(const struct server *server, const char *name)
{
    const char *start = textf("STAT %s ", name);
    struct stream stream = connect_to(&server->endpoint);
    const char *line = ask(&stream, "stats\r\n");
    while (strncmp(line, start, strlen(start)) != 0) {
        line = stream_read_line(&stream);
        ck_assert_msg(line && strcmp(line, "END") != 0, "no statistic %s", name);
    }
    stream_close(&stream);
    return (uint64_t)number_after(line, start);
}

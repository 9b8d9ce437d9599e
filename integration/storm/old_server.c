#include "storm/old_server.h"

#include <stdlib.h>
#include <string.h>

static bool starts_with_any(const char *line, const char *const *words)
{
    for (; *words; words++) {
        if (strncmp(line, *words, strlen(*words)) == 0) {
            return true;
        }
    }
    return false;
}

/* Pass on a line and, if word number `length_word` gives its length, the value that follows. */
static bool pass_on(const char *line, size_t length_word, struct stream *from, struct stream *to)
{
    if (!stream_write_text(to, textf("%s\r\n", line))) {
        return false;
    }
    if (length_word == 0) {
        return true;
    }
    for (size_t i = 0; i < length_word; i++) {
        line = strchr(line, ' ') + 1;
    }
    const size_t length = strtoul(line, NULL, 10) + 2;
    const char *value = stream_read(from, length);
    return value && stream_write(to, value, length);
}

static bool pass_reply(struct stream *server, struct stream *client)
{
    for (;;) {
        const char *line = stream_read_line(server);
        if (!line || !pass_on(line, strncmp(line, "VALUE ", 6) == 0 ? 3 : 0, server, client)) {
            return false;
        }
        if (!starts_with_any(line, ARGS("VALUE ", "STAT "))) {
            return true;
        }
    }
}

static bool answer(const char *line, struct stream *client, struct stream *server)
{
    if (starts_with_any(line, ARGS("mg", "ms", "md", "ma", "mn", "me"))) {
        return stream_write_text(client, "ERROR\r\n");
    }
    const bool has_value =
        starts_with_any(line, ARGS("set ", "add ", "replace ", "append ", "prepend ", "cas "));
    return pass_on(line, has_value ? 4 : 0, client, server) && pass_reply(server, client);
}

static void serve(struct stream *client, size_t number, void *data)
{
    (void)number;
    const struct server *real = data;
    struct stream server = connect_to(&real->endpoint);
    send_without_delay(server.fd);
    send_without_delay(client->fd);
    const char *line = stream_read_line(client);
    while (line && answer(line, client, &server)) {
        line = stream_read_line(client);
    }
    stream_close(&server);
}

struct mock *old_server_start(struct server *server)
{
    return mock_start(serve, server);
}

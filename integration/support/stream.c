#include "support/stream.h"

#include "support/scratch.h"
#include "support/wait.h"

#include <check.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    READ_SIZE = 65536
};

static void await(const struct stream *stream, short event)
{
    struct pollfd watch = {.fd = stream->fd, .events = event};
    const int64_t start_ms = now_ms();
    while (poll(&watch, 1, PATIENCE_MS) <= 0) {
        if (!stream->patient && now_ms() - start_ms >= PATIENCE_MS) {
            ck_abort_msg("waited in vain to %s", event == POLLIN ? "read" : "write");
        }
    }
}

static void make_room(struct stream *stream)
{
    if (stream->start > 0) {
        memmove(stream->buffer, stream->buffer + stream->start, stream->end - stream->start);
        stream->end -= stream->start;
        stream->start = 0;
    }
    if (stream->capacity - stream->end < READ_SIZE) {
        stream->capacity = 2 * stream->capacity + READ_SIZE;
        char *larger = realloc(stream->buffer, stream->capacity);
        if (!larger) {
            abort();
        }
        stream->buffer = larger;
    }
}

bool stream_fill(struct stream *stream)
{
    make_room(stream);
    while (!stream->ended) {
        await(stream, POLLIN);
        const ssize_t count = read(stream->fd, stream->buffer + stream->end, READ_SIZE);
        if (count > 0) {
            stream->end += (size_t)count;
            return true;
        }
        stream->ended = count == 0 || (errno != EINTR && errno != EAGAIN);
    }
    return false;
}

static const char *take(struct stream *stream, size_t length, size_t skip)
{
    const char *bytes = scratch_copy(length > 0 ? stream->buffer + stream->start : "", length);
    stream->start += length + skip;
    return bytes;
}

const char *stream_read_line(struct stream *stream)
{
    for (size_t length = 0;; length++) {
        if (stream->start + length == stream->end && !stream_fill(stream)) {
            return NULL;
        }
        const char *line = stream->buffer + stream->start;
        if (line[length] == '\n') {
            const size_t cr = length > 0 && line[length - 1] == '\r';
            return take(stream, length - cr, cr + 1);
        }
    }
}

const char *stream_read(struct stream *stream, size_t length)
{
    while (stream->end - stream->start < length) {
        if (!stream_fill(stream)) {
            return NULL;
        }
    }
    return take(stream, length, 0);
}

const char *stream_read_rest(struct stream *stream, size_t *length)
{
    while (stream_fill(stream)) {
    }
    if (length) {
        *length = stream->end - stream->start;
    }
    return take(stream, stream->end - stream->start, 0);
}

/* SIGPIPE is not simply ignored, since tests must notice if the library raises it. */
ssize_t write_quietly(int fd, const void *bytes, size_t length)
{
    sigset_t broken_pipe;
    sigset_t before;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    const ssize_t count = write(fd, bytes, length);
    const int error = errno;
    sigtimedwait(&broken_pipe, NULL, &(const struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = error;
    return count;
}

bool stream_write(struct stream *stream, const void *bytes, size_t length)
{
    for (size_t sent = 0; sent < length;) {
        await(stream, POLLOUT);
        const ssize_t count = write_quietly(stream->fd, (const char *)bytes + sent, length - sent);
        if (count >= 0) {
            sent += (size_t)count;
        } else if (errno != EINTR && errno != EAGAIN) {
            return false;
        }
    }
    return true;
}

bool stream_write_text(struct stream *stream, const char *text)
{
    return stream_write(stream, text, strlen(text));
}

void reset_on_close(int fd)
{
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

void send_without_delay(int fd)
{
    const int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

void stream_close(struct stream *stream)
{
    if (stream->fd >= 0) {
        close(stream->fd);
    }
    free(stream->buffer);
    *stream = (struct stream){.fd = -1, .ended = true};
}

/*
 * Blocking reads and writes on a socket, pipe or file: `struct stream stream = {.fd = fd};`.
 * What is read is scratch memory with a NUL after it. Silence for PATIENCE_MS fails the test.
 */
#ifndef INTEGRATION_SUPPORT_STREAM_H
#define INTEGRATION_SUPPORT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct stream {
    int fd;
    bool patient; /* may stay silent for any time */
    bool ended;
    char *buffer; /* bytes from `start` to `end` have arrived and are not yet read */
    size_t start;
    size_t end;
    size_t capacity;
};

/* The next line without its LF or CRLF, or NULL if the stream ends first. */
const char *stream_read_line(struct stream *stream);

/* The next `length` bytes, or NULL if the stream ends first. */
const char *stream_read(struct stream *stream, size_t length);

/* All up to the end. `length` may be NULL. */
const char *stream_read_rest(struct stream *stream, size_t *length);

/* Wait for more bytes and buffer them. False at the end. */
bool stream_fill(struct stream *stream);

/* False if the other side has gone. They never raise SIGPIPE. */
bool stream_write(struct stream *stream, const void *bytes, size_t length);
bool stream_write_text(struct stream *stream, const char *text);

/* One write(), without SIGPIPE. */
ssize_t write_quietly(int fd, const void *bytes, size_t length);

/* Make a TCP socket send a reset when it is closed. */
void reset_on_close(int fd);

/* Send a TCP socket's small writes at once. */
void send_without_delay(int fd);

void stream_close(struct stream *stream);

#endif

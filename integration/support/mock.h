/* A server on loopback that says what a real one will not. It runs in threads of the test. */
#ifndef INTEGRATION_SUPPORT_MOCK_H
#define INTEGRATION_SUPPORT_MOCK_H

#include "pool/endpoint.h"
#include "support/stream.h"

struct mock;

/*
 * Serves connection `number`, from 0, in a thread of its own; the connection is closed when it
 * returns. It must return once a read gives NULL or a write gives false.
 */
typedef void mock_handler(struct stream *connection, size_t number, void *data);

struct mock *mock_start(mock_handler *handler, void *data);

enum mock_action {
    MOCK_END,       /* ends a script: say nothing more, and leave the connection open */
    MOCK_EXPECT,    /* read a line, and fail the test unless it starts with `text` */
    MOCK_SEND,      /* send `text`; `amount` is its length if it holds a NUL */
    MOCK_SEND_EVER, /* send `text` again and again until the client leaves */
    MOCK_PAUSE,     /* wait for `amount` milliseconds */
    MOCK_CLOSE,     /* close the connection; the steps that follow serve the next one */
    MOCK_RESET,     /* the same with a TCP reset */
    MOCK_NEXT       /* as MOCK_END; the steps that follow serve the next connection */
};

struct mock_step {
    enum mock_action action;
    const char *text;
    size_t amount;
};

/* As in MOCK_SCRIPT({MOCK_EXPECT, "get k", 0}, {MOCK_SEND, "END\r\n", 0}). */
#define MOCK_SCRIPT(...) ((const struct mock_step[]){__VA_ARGS__, {MOCK_END, NULL, 0}})

/* Follow `script`, which must outlast the mock. Its last part serves all further connections. */
struct mock *mock_start_script(const struct mock_step *script);

const struct endpoint *mock_endpoint(const struct mock *mock);

/* How many it has accepted so far. */
size_t mock_connections(const struct mock *mock);

void mock_stop(struct mock *mock);

#endif

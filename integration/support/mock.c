#include "support/mock.h"

#include "support/thread.h"
#include "support/wait.h"

#include <check.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

struct session {
    struct session *next;
    struct mock *mock;
    size_t number;
    pthread_t thread;
    struct stream connection;
};

struct mock {
    struct endpoint endpoint;
    mock_handler *handler;
    void *data;
    int listener;
    pthread_t acceptor;
    atomic_size_t accepted;
    struct session *sessions; /* the acceptor's, until it has ended */
    pthread_mutex_t closing;  /* keeps mock_stop() off a descriptor that is being closed */
};

static void *serve(void *data)
{
    struct session *session = data;
    struct mock *mock = session->mock;
    mock->handler(&session->connection, session->number, mock->data);
    pthread_mutex_lock(&mock->closing);
    stream_close(&session->connection);
    pthread_mutex_unlock(&mock->closing);
    return NULL;
}

static void *accept_all(void *data)
{
    struct mock *mock = data;
    for (;;) {
        const int fd = accept4(mock->listener, NULL, NULL, SOCK_CLOEXEC);
        if (fd < 0 && errno == EINVAL) {
            return NULL; /* mock_stop() has shut the listener down */
        }
        if (fd < 0) {
            sleep_ms(1);
            continue;
        }
        send_without_delay(fd);
        struct session *session = malloc(sizeof *session);
        ck_assert_ptr_nonnull(session);
        *session = (struct session){.next = mock->sessions,
                                    .mock = mock,
                                    .number = mock->accepted++,
                                    .connection = {.fd = fd, .patient = true}};
        mock->sessions = session;
        session->thread = start_background_thread(serve, session);
    }
}

struct mock *mock_start(mock_handler *handler, void *data)
{
    struct mock *mock = calloc(1, sizeof *mock);
    ck_assert_ptr_nonnull(mock);
    mock->handler = handler;
    mock->data = data;
    pthread_mutex_init(&mock->closing, NULL);
    ck_assert(endpoint_reserve(&mock->endpoint, false));
    mock->listener = endpoint_listen(&mock->endpoint);
    ck_assert_int_ge(mock->listener, 0);
    mock->acceptor = start_background_thread(accept_all, mock);
    return mock;
}

static bool ends_part(const struct mock_step *step)
{
    return step->action == MOCK_CLOSE || step->action == MOCK_RESET || step->action == MOCK_NEXT;
}

static const struct mock_step *find_part(const struct mock_step *script, size_t number)
{
    const struct mock_step *part = script;
    for (const struct mock_step *step = script; number > 0 && step->action != MOCK_END; step++) {
        if (ends_part(step) && step[1].action != MOCK_END) {
            part = step + 1;
            number--;
        }
    }
    return part;
}

static bool expect_line(struct stream *connection, const char *start)
{
    const char *line = stream_read_line(connection);
    if (line && strncmp(line, start, strlen(start)) != 0) {
        ck_abort_msg("the mock expected '%s' and got '%.300s'", start, line);
    }
    return line != NULL;
}

static bool send_step(struct stream *connection, const struct mock_step *step)
{
    return stream_write(connection, step->text, step->amount ? step->amount : strlen(step->text));
}

/* Whether the connection goes on to the next step. */
static bool take_step(struct stream *connection, const struct mock_step *step)
{
    switch (step->action) {
    case MOCK_EXPECT:
        return expect_line(connection, step->text);
    case MOCK_SEND:
        return send_step(connection, step);
    case MOCK_SEND_EVER:
        while (send_step(connection, step)) {
        }
        break;
    case MOCK_PAUSE:
        sleep_ms((int64_t)step->amount);
        return true;
    case MOCK_RESET:
        reset_on_close(connection->fd);
        break;
    case MOCK_CLOSE:
        /* Closing with unread bytes would send a reset. */
        shutdown(connection->fd, SHUT_WR);
        stream_read_rest(connection, NULL);
        break;
    case MOCK_END:
    case MOCK_NEXT:
        stream_read_rest(connection, NULL);
        break;
    }
    return false;
}

static void follow_script(struct stream *connection, size_t number, void *script)
{
    for (const struct mock_step *step = find_part(script, number); take_step(connection, step);) {
        step++;
    }
}

struct mock *mock_start_script(const struct mock_step *script)
{
    return mock_start(follow_script, (void *)script);
}

const struct endpoint *mock_endpoint(const struct mock *mock)
{
    return &mock->endpoint;
}

size_t mock_connections(const struct mock *mock)
{
    return mock->accepted;
}

void mock_stop(struct mock *mock)
{
    shutdown(mock->listener, SHUT_RDWR);
    pthread_join(mock->acceptor, NULL);
    close(mock->listener);
    while (mock->sessions) {
        struct session *session = mock->sessions;
        mock->sessions = session->next;
        pthread_mutex_lock(&mock->closing);
        if (session->connection.fd >= 0) {
            shutdown(session->connection.fd, SHUT_RDWR);
        }
        pthread_mutex_unlock(&mock->closing);
        pthread_join(session->thread, NULL);
        free(session);
    }
    pthread_mutex_destroy(&mock->closing);
    endpoint_release(&mock->endpoint);
    free(mock);
}

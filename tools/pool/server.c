#include "pool/server.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    START_LIMIT_MS = 30000,
    START_POLL_MS = 2
};

static bool fail(ringmc_error *error, const char *what, const char *name, const char *cause)
{
    if (error) {
        snprintf(error->message, sizeof error->message, "cannot %s %s: %s", what, name, cause);
    }
    return false;
}

static size_t count_strings(const char *const *strings)
{
    size_t count = 0;
    while (strings[count]) {
        count++;
    }
    return count;
}

static void free_strings(char **strings)
{
    for (size_t i = 0; strings && strings[i]; i++) {
        free(strings[i]);
    }
    free(strings);
}

static char **copy_strings(const char *const *first, const char *const *second)
{
    const size_t split = count_strings(first);
    const size_t count = split + (second ? count_strings(second) : 0);
    char **copy = calloc(count + 1, sizeof *copy);
    for (size_t i = 0; copy && i < count; i++) {
        copy[i] = strdup(i < split ? first[i] : second[i - split]);
        if (!copy[i]) {
            free_strings(copy);
            return NULL;
        }
    }
    return copy;
}

/* Whatever protocol a server speaks, it closes a connection that ends without a word. */
static bool is_serving(const struct endpoint *endpoint)
{
    struct pollfd probe = {.fd = endpoint_connect(endpoint), .events = POLLIN};
    if (probe.fd < 0) {
        return false;
    }
    shutdown(probe.fd, SHUT_WR);
    const bool answered = poll(&probe, 1, START_LIMIT_MS) == 1;
    close(probe.fd);
    return answered;
}

static bool await_serving(const struct server *server)
{
    for (int waited_ms = 0; waited_ms < START_LIMIT_MS; waited_ms += START_POLL_MS) {
        const bool serving = is_serving(&server->endpoint);
        if (process_has_ended(&server->process)) {
            return false;
        }
        if (serving) {
            return true;
        }
        poll(NULL, 0, START_POLL_MS);
    }
    return false;
}

static bool fail_with_log(ringmc_error *error, const char *program, int log)
{
    char words[400] = "it did not come up";
    const ssize_t length = pread(log, words, sizeof words - 1, 0);
    for (ssize_t i = 0; i < length; i++) {
        if (words[i] < ' ' || words[i] > '~') {
            words[i] = ' ';
        }
    }
    if (length > 0) {
        words[length] = '\0';
    }
    return fail(error, "start", program, words);
}

static bool run_with_log(struct server *server, int log, ringmc_error *error)
{
    const struct process_plan plan = {
        .argv = (const char *const *)server->argv,
        .environment = (const char *const *)server->environment,
        .standard = {log, log, log},
        .own_group = true,
    };
    const int cause = process_start(&server->process, &plan);
    if (cause != 0) {
        return fail(error, "run", server->argv[0], strerror(cause));
    }
    if (!await_serving(server)) {
        server_kill(server);
        return fail_with_log(error, server->argv[0], log);
    }
    return true;
}

bool server_restart(struct server *server, ringmc_error *error)
{
    server_kill(server);
    const int log = memfd_create("server-log", MFD_CLOEXEC);
    if (log < 0) {
        return fail(error, "start", server->argv[0], strerror(errno));
    }
    const bool started = run_with_log(server, log, error);
    close(log);
    return started;
}

static bool launch(struct server *server, const char *const *argv,
                   const struct server_config *config, ringmc_error *error)
{
    server->argv = copy_strings(argv, config->args);
    server->environment = config->environment ? copy_strings(config->environment, NULL) : NULL;
    const bool copied = server->argv && (server->environment || !config->environment);
    const bool started =
        copied ? server_restart(server, error) : fail(error, "start", argv[0], strerror(ENOMEM));
    if (!started) {
        server_stop(server);
    }
    return started;
}

static bool choose_endpoint(struct endpoint *endpoint, const struct server_config *config)
{
    if (!config->socket_folder) {
        return endpoint_reserve(endpoint, config->ipv6);
    }
    static atomic_uint sockets_made;
    char path[sizeof endpoint->address];
    snprintf(path, sizeof path, "%s/%u.sock", config->socket_folder, sockets_made++);
    return endpoint_at_path(endpoint, path);
}

bool server_start(struct server *server, const struct server_config *config, ringmc_error *error)
{
    static const struct server_config defaults;
    config = config ? config : &defaults;
    *server = (struct server){0};
    if (!choose_endpoint(&server->endpoint, config)) {
        return fail(error, "find an address for", "memcached", strerror(errno));
    }
    const struct endpoint *endpoint = &server->endpoint;
    char port[8];
    snprintf(port, sizeof port, "%d", endpoint->port);
    /* memcached heeds -u only as root, where it insists on it. */
    const char *const *tcp =
        ARGS("memcached", "-u", "root", "-t", "1", "-U", "0", "-l", endpoint->host, "-p", port);
    const char *const *local = ARGS("memcached", "-u", "root", "-t", "1", "-s", endpoint->address);
    return launch(server, endpoint->host ? tcp : local, config, error);
}

bool server_start_program(struct server *server, const struct endpoint *endpoint,
                          const char *const *argv, ringmc_error *error)
{
    *server = (struct server){.endpoint = *endpoint};
    return launch(server, argv, &(const struct server_config){0}, error);
}

void server_stop(struct server *server)
{
    server_kill(server);
    endpoint_release(&server->endpoint);
    free_strings(server->argv);
    free_strings(server->environment);
    *server = (struct server){0};
}

void server_kill(struct server *server)
{
    process_kill(&server->process);
}

void server_freeze(const struct server *server)
{
    process_freeze(&server->process);
}

void server_thaw(const struct server *server)
{
    process_thaw(&server->process);
}

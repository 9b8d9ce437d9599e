#include "bench/stage.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    /* For each of the crowd's ports: its reservation, a connection, and room for a second. */
    DESCRIPTORS_PER_PORT = 3,
    SPARE_DESCRIPTORS = 256,
    MOST_WORKERS = 2
};

static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGALRM};

/* The signal handler reads these four, so they change only while signals are held. */
static struct pool *pool;
static struct pool *side_pool;
static struct server crowd;
static struct process workers[MOST_WORKERS];

static struct endpoint *crowd_ports;
static size_t crowd_size;

static void hold_signals(bool held)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        sigaddset(&set, endings[i]);
    }
    pthread_sigmask(held ? SIG_BLOCK : SIG_UNBLOCK, &set, NULL);
}

/* Only kill() and waitpid(), so a handler may call it. */
static void kill_children(void)
{
    /* Workers first, or they would complain of the servers' end. */
    for (size_t i = 0; i < MOST_WORKERS; i++) {
        process_kill(&workers[i]);
    }
    for (size_t i = 0; pool && i < pool->count; i++) {
        server_kill(&pool->servers[i]);
    }
    for (size_t i = 0; side_pool && i < side_pool->count; i++) {
        server_kill(&side_pool->servers[i]);
    }
    server_kill(&crowd);
}

static void end_by_signal(int number)
{
    kill_children();
    if (number == SIGALRM) {
        static const char words[] = "ringmc-bench: a job is stuck\n";
        (void)!write(STDERR_FILENO, words, sizeof words - 1);
        _exit(EXIT_FAILURE);
    }
    signal(number, SIG_DFL);
    raise(number);
}

void die(const char *format, ...)
{
    hold_signals(true);
    fflush(stdout);
    /* Never unlocked: a second thread that fails waits here for the end. */
    flockfile(stderr);
    va_list arguments;
    va_start(arguments, format);
    fputs("ringmc-bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    kill_children();
    _exit(EXIT_FAILURE);
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count > 0 ? count : 1, size);
    if (!memory) {
        die("out of memory");
    }
    return memory;
}

void require_ok(ringmc_status status, const ringmc_error *error)
{
    if (status != RINGMC_OK) {
        die("ringmc: %s", status < 0 ? error->message : ringmc_status_text(status));
    }
}

const struct pool *stage_open(void)
{
    hold_signals(true);
    struct sigaction action = {.sa_handler = end_by_signal};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        sigaction(endings[i], &action, NULL);
    }
    ringmc_error error;
    /* Room for a million items, so that none is evicted. */
    pool = pool_start(SERVER_COUNT, &(struct server_config){.args = ARGS("-m", "512")}, &error);
    if (!pool) {
        die("%s", error.message);
    }
    hold_signals(false);
    return pool;
}

void stage_close(void)
{
    hold_signals(true);
    pool_stop(pool);
    pool = NULL;
    hold_signals(false);
}

const struct pool *side_pool_start(size_t count, const char *const *arguments)
{
    ringmc_error error;
    hold_signals(true);
    side_pool = pool_start(count, &(struct server_config){.args = arguments}, &error);
    if (!side_pool) {
        die("%s", error.message);
    }
    hold_signals(false);
    return side_pool;
}

void side_pool_stop(void)
{
    hold_signals(true);
    pool_stop(side_pool);
    side_pool = NULL;
    hold_signals(false);
}

struct process *stage_start_worker(const struct process_plan *plan)
{
    struct process *worker = workers;
    while (worker->pid != 0) {
        if (++worker == workers + MOST_WORKERS) {
            die("more than %d workers", MOST_WORKERS);
        }
    }
    hold_signals(true);
    const int error = process_start(worker, plan);
    if (error != 0) {
        die("cannot run %s: %s", plan->argv[0], strerror(error));
    }
    hold_signals(false);
    return worker;
}

int stage_end_worker(struct process *worker)
{
    hold_signals(true);
    const int status = process_wait(worker);
    hold_signals(false);
    return status;
}

static void allow_descriptors(size_t count)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < count) {
        limit.rlim_cur = count;
        if (setrlimit(RLIMIT_NOFILE, &limit) != 0) {
            die("this job needs %zu descriptors; raise ulimit -n", count);
        }
    }
}

void crowd_start(size_t count)
{
    const size_t descriptors = DESCRIPTORS_PER_PORT * count + SPARE_DESCRIPTORS;
    allow_descriptors(descriptors);
    crowd_ports = allocate(count, sizeof *crowd_ports);
    for (crowd_size = 0; crowd_size < count; crowd_size++) {
        if (!endpoint_reserve(&crowd_ports[crowd_size], false)) {
            die("cannot reserve a port: %s", strerror(errno));
        }
    }
    char connections[24];
    snprintf(connections, sizeof connections, "%zu", descriptors);
    char *list = crowd_list(NULL, count);
    const struct server_config config = {.args = ARGS("-l", list, "-c", connections)};
    ringmc_error error;
    hold_signals(true);
    if (!server_start(&crowd, &config, &error)) {
        die("%s", error.message);
    }
    hold_signals(false);
    free(list);
}

void crowd_stop(void)
{
    hold_signals(true);
    server_stop(&crowd);
    hold_signals(false);
    while (crowd_size > 0) {
        endpoint_release(&crowd_ports[--crowd_size]);
    }
    free(crowd_ports);
    crowd_ports = NULL;
}

char *crowd_list(const char *head, size_t count)
{
    char *list = allocate((head ? strlen(head) : 0) + count * sizeof crowd_ports->address + 1, 1);
    char *end = stpcpy(list, head ? head : "");
    for (size_t i = 0; i < count; i++) {
        end = stpcpy(stpcpy(end, end > list ? "," : ""), crowd_ports[i].address);
    }
    return list;
}

/* The benchmark's servers and workers, and the ways out, none of which leaves one running. */
#ifndef TOOLS_BENCH_STAGE_H
#define TOOLS_BENCH_STAGE_H

#include "pool/pool.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum {
    SERVER_COUNT = 4
};

/* Start the four servers. From here on a signal stops them, and SIGALRM reports a stuck job. */
const struct pool *stage_open(void);

void stage_close(void);

/* A second pool, on the cores that this thread may use. `arguments` for memcached may be NULL. */
const struct pool *side_pool_start(size_t count, const char *const *arguments);

void side_pool_stop(void);

/* Start one more memcached that listens on `count` ports, and so passes for as many servers. */
void crowd_start(size_t count);

void crowd_stop(void);

/* A server list of `head`, unless NULL, and `count` of the crowd's ports. The caller frees it. */
char *crowd_list(const char *head, size_t count);

/* Start a process that ends with the servers, or die. At most two run at a time. */
struct process *stage_start_worker(const struct process_plan *plan);

/* Wait for a worker that is ending. Returns its exit status. */
int stage_end_worker(struct process *worker);

/* Print the message, stop the servers and exit with status 1. */
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Zeroed memory, or die. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));

/* Die unless `status` is RINGMC_OK. */
void require_ok(ringmc_status status, const ringmc_error *error);

#endif

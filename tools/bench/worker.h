/*
 * A contender that is a process of its own: PHP or Python, on the drop-in or the system's library.
 *
 * A worker is run as: SCRIPT TASK SETTING BATCH_SIZE BATCH_COUNT VALUE_LENGTH SERVERS. Its first
 * line is the path of the libmemcached that it has loaded. Each line that it reads is a number of
 * steps, and it answers with their CPU and wall time in nanoseconds. It reads the clocks itself, so
 * the dialogue is not in them. On a wrong result it says so on standard error and exits.
 */
#ifndef TOOLS_BENCH_WORKER_H
#define TOOLS_BENCH_WORKER_H

#include "bench/race.h"

enum binding {
    BINDING_PHP,
    BINDING_PYLIBMC
};

struct task {
    enum binding binding;
    const char *name;    /* one that the binding's script knows */
    const char *setting; /* the same */
    size_t batch;        /* the keys of a step */
    size_t value_length;
};

/* Start a worker, or die unless it has loaded the library of `side`. A step is one unit. */
struct contender with_worker(enum side side, const struct task *task, const char *servers);

#endif

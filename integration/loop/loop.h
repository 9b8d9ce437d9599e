/* A channel in one of three event loops, and batches that keep count of their callbacks. */
#ifndef INTEGRATION_LOOP_LOOP_H
#define INTEGRATION_LOOP_LOOP_H

#include "failover/scene.h"

#include <ringmc/channel.h>

enum {
    POLL,
    LIBUV,
    LIBEVENT,
    DRIVER_COUNT
};

/* Run `test` once for each driver, with the driver's number in `_i`. */
#define add_loop_test(tests, test) tcase_add_loop_test(tests, test, 0, DRIVER_COUNT)

/* The same for each row of `table`: the driver is DRIVER_OF(_i), and the row ROW_OF(_i). */
#define add_loop_table_test(tests, test, table)                                                    \
    tcase_add_loop_test(tests, test, 0, (int)COUNT_OF(table) * DRIVER_COUNT)
#define DRIVER_OF(i) ((i) % DRIVER_COUNT)
#define ROW_OF(i) ((i) / DRIVER_COUNT)

struct loop {
    const struct driver *driver;
    void *state; /* the driver's */
    ringmc_client *client;
    ringmc_channel *channel;
    bool is_freed;
    bool may_call_back;
    size_t completions;

    size_t ticks;
    bool refuses_watches; /* only the poll() driver heeds it */
};

struct driver {
    const char *name;
    void (*open)(struct loop *loop);                /* leaves `channel` NULL if out of memory */
    bool (*turn)(struct loop *loop, bool may_wait); /* false if nothing is left to wait for */
    void (*tick_every)(struct loop *loop, int interval_ms); /* 0 stops it */
    void (*free_channel)(struct loop *loop);
    void (*close)(struct loop *loop); /* fails the test if the channel left anything behind */
};

extern const struct driver poll_driver;
extern const struct driver libuv_driver;
extern const struct driver libevent_driver;

__attribute__((returns_nonnull)) struct loop *loop_open(int driver, ringmc_client *client);

/* Free the channel or its adapter, as a program would. Also from a callback. */
void loop_free_channel(struct loop *loop);

/* Free the channel if that is still to do, and then the loop. */
void loop_close(struct loop *loop);

/* One turn. False if nothing is left to wait for. */
bool loop_turn(struct loop *loop, bool may_wait);

/* Turn until nothing is left to wait for. It fails the test if that takes a patient timeout. */
void loop_run(struct loop *loop);

/* For a condition that the loop is not woken for. */
#define turn_until(loop, condition) wait_until(((void)loop_turn(loop, false), (condition)))

struct job {
    struct loop *loop;
    ringmc_batch *batch;
    bool is_running;
    ringmc_status status;
    size_t place; /* among the loop's completions, from 1 */
    void (*then)(struct job *job);
    void *data;
};

/* An empty one. The test must free it. */
__attribute__((returns_nonnull)) struct job *job_new(struct loop *loop);
void job_free(struct job *job);

ringmc_status job_try(struct job *job, ringmc_error *error);
void job_submit(struct job *job);
void job_cancel(struct job *job);

/* A submitted job of one entry. `value` may be NULL. */
struct job *job_start(struct loop *loop, ringmc_op op, const char *key, const char *value);

ringmc_entry *job_entry(const struct job *job, size_t index);

/* Turn until it has ended, and return its status. */
ringmc_status job_await(struct job *job);

/* Await it, check its status or what its first entry read (NULL for a miss), and free it. */
#define expect_end(job, status) expect_end_at(job, status, __FILE__, __LINE__)
#define expect_read(job, text) expect_read_at(job, text, __FILE__, __LINE__)
void expect_end_at(struct job *job, ringmc_status status, const char *file, int line);
void expect_read_at(struct job *job, const char *text, const char *file, int line);

/* Open the channel's connections, so that the next turn writes what has been submitted. */
void loop_connect(struct loop *loop);

/* Turn until this thread has written to a socket once more. */
void loop_send(struct loop *loop);

/* How often this thread has called send() or sendmsg(). */
size_t socket_writes(void);

/* The parts of the suite. */
void add_allocation_tests(TCase *tests);
void add_callback_tests(TCase *tests);
void add_cancel_tests(TCase *tests);
void add_fault_tests(TCase *tests);
void add_mix_tests(TCase *tests);
void add_order_tests(TCase *tests);
void add_submit_tests(TCase *tests);
void add_trace_tests(TCase *tests);

#endif

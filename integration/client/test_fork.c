/* One client on both sides of a fork. */
#include "client/checks.h"
#include "support/thread.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* On a socket that two processes shared, one would soon read the other's reply. */
static void talk(ringmc_client *client, int rounds)
{
    for (int round = 0; round < rounds; round++) {
        char key[64];
        char value[64];
        snprintf(key, sizeof key, "%d:%d", (int)gettid(), round % 8);
        snprintf(value, sizeof value, "%d:%d", (int)gettid(), round);
        ringmc_item *item = NULL;
        assert_ok(ringmc_set(client, TEXT(key), TEXT(value), 0, 0, NULL));
        assert_ok(ringmc_get(client, TEXT(key), &item, NULL));
        require(item_is(item, TEXT(value)));
        ringmc_item_free(item);
    }
}

static void talk_and_free(void *client)
{
    talk(client, 200);
    ringmc_client_free(client);
}

static void fork_again(void *client)
{
    talk(client, 8);
    struct process grandchild = fork_child(talk_and_free, client);
    talk_and_free(client);
    require(process_wait(&grandchild) == 0);
}

static void only_free(void *client)
{
    ringmc_client_free(client);
}

static void (*const child_works[])(void *client) = {talk_and_free, fork_again, only_free};

START_TEST(both_sides_go_on_and_the_parent_keeps_its_connection)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_client(pool->list, NULL);
    talk(client, 1);
    struct process children[3];
    for (size_t i = 0; i < COUNT_OF(children); i++) {
        children[i] = fork_child(child_works[_i], client);
    }
    talk(client, 200);
    for (size_t i = 0; i < COUNT_OF(children); i++) {
        ck_assert_int_eq(process_wait(&children[i]), 0);
    }
    talk(client, 1);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 1);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static void run_often(void *batch)
{
    for (int i = 0; i < 100; i++) {
        assert_ok(ringmc_batch_run(batch, NULL));
    }
}

START_TEST(a_batch_from_before_the_fork_runs_on_both_sides)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_client(pool->list, NULL);
    set_text(client, "n", "0");
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_INCR, "n", NULL);
    run_often(batch);
    struct process child = fork_child(run_often, batch);
    run_often(batch);
    ck_assert_int_eq(process_wait(&child), 0);
    ck_assert_pstr_eq(get_text(client, "n"), "300");
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

/* The C library's malloc() is whole after a fork. A sanitizer's needs this lock around it. */
static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock_heap(void)
{
    pthread_mutex_lock(&heap_lock);
}

static void unlock_heap(void)
{
    pthread_mutex_unlock(&heap_lock);
}

static void *allocate(void *data, size_t size)
{
    (void)data;
    lock_heap();
    void *memory = malloc(size);
    unlock_heap();
    return memory;
}

static void release(void *data, void *memory)
{
    (void)data;
    lock_heap();
    free(memory);
    unlock_heap();
}

static atomic_bool should_stop;
static atomic_size_t threads_at_work;

static void *keep_talking(void *client)
{
    talk(client, 8);
    threads_at_work++;
    while (!should_stop) {
        talk(client, 8);
    }
    return NULL;
}

static void talk_briefly(void *client)
{
    talk(client, 8);
    ringmc_client_free(client);
}

/* With a dead server, writes take the client's lock and probes are under way. */
static const bool has_dead_server[] = {false, true};

START_TEST(a_child_goes_on_whatever_other_threads_were_doing)
{
    struct pool *pool = start_pool(2);
    if (has_dead_server[_i]) {
        server_kill(&pool->servers[1]);
    }
    ck_assert_int_eq(pthread_atfork(lock_heap, unlock_heap, unlock_heap), 0);
    ringmc_client *client =
        make_client_with(pool->list, &(const ringmc_allocator){allocate, release, NULL});
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        threads[i] = start_background_thread(keep_talking, client);
    }
    wait_until(threads_at_work == COUNT_OF(threads));
    for (int i = 0; i < 25; i++) {
        struct process child = fork_child(talk_briefly, client);
        wait_until(process_has_ended(&child));
        require(process_wait(&child) == 0);
    }
    should_stop = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        require(pthread_join(threads[i], NULL) == 0);
    }
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

enum {
    HEIRS = 20
};

struct heir {
    ringmc_client *client;
    const char *key;
    int gate[2];
    struct process process;
};

static void *keep_routing(void *client)
{
    threads_at_work++;
    for (size_t index = 0; !should_stop;) {
        assert_ok(ringmc_client_route(client, TEXT("k"), &index, NULL));
    }
    return NULL;
}

static void *(*const side_works[])(void *client) = {keep_routing, keep_talking};

static void read_when_told(void *data)
{
    const struct heir *heir = data;
    char word = 0;
    require(read(heir->gate[0], &word, 1) == 1);
    assert_ok(ringmc_client_upkeep(heir->client, PATIENCE_MS, NULL));
    assert_status(try_get(heir->client, heir->key, NULL), RINGMC_MISS);
}

/* Each child has a key that those before it know nothing of. */
START_TEST(a_child_has_the_whole_journal_whatever_another_thread_was_doing)
{
    struct pool *pool = start_pool(2);
    server_kill(&pool->servers[0]);
    ck_assert_int_eq(pthread_atfork(lock_heap, unlock_heap, unlock_heap), 0);
    ringmc_client *client =
        make_client_with(pool->list, &(const ringmc_allocator){allocate, release, NULL});
    const pthread_t thread = start_background_thread(side_works[_i], client);
    wait_until(threads_at_work == 1);
    struct heir heirs[HEIRS];
    for (size_t i = 0; i < HEIRS; i++) {
        heirs[i] = (struct heir){.client = client, .key = key_on(client, 0, i)};
        set_text(client, heirs[i].key, "new");
        require(pipe(heirs[i].gate) == 0);
        heirs[i].process = fork_child(read_when_told, &heirs[i]);
    }
    should_stop = true;
    require(pthread_join(thread, NULL) == 0);
    restart_server(&pool->servers[0]);
    for (size_t i = 0; i < HEIRS; i++) {
        server_put(&pool->servers[0], heirs[i].key, "old");
        require(write(heirs[i].gate[1], "", 1) == 1);
        ck_assert_int_eq(process_wait(&heirs[i].process), 0);
    }
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, both_sides_go_on_and_the_parent_keeps_its_connection, child_works);
    tcase_add_test(tests, a_batch_from_before_the_fork_runs_on_both_sides);
    add_table_test(tests, a_child_goes_on_whatever_other_threads_were_doing, has_dead_server);
    add_table_test(tests, a_child_has_the_whole_journal_whatever_another_thread_was_doing,
                   side_works);
}

/* What the handles of a process share, across threads and forks. */
#include "client/credentials.h"
#include "dropin/handles.h"
#include "dropin/shelf.h"

#include <dirent.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    THREADS = 6,
    ROUNDS = 150
};

static const char *const ways[] = {"", "--BINARY-PROTOCOL --DISTRIBUTION=consistent", "--NOREPLY"};

static void serve_request(const struct pool *pool, const char *configuration, const char *key)
{
    memcached_st *handle = new_handle(pool, configuration);
    assert_code(put(handle, key, key), SUCCESS);
    require(strcmp(value_of(handle, key), key) == 0);
    memcached_quit(handle);
    memcached_free(handle);
}

START_TEST(a_handle_for_each_request_opens_no_further_connection)
{
    struct pool *pool = start_pool(1);
    serve_request(pool, ways[_i], "first");
    const uint64_t before = connections_to(&pool->servers[0]);
    for (int i = 0; i < 20; i++) {
        serve_request(pool, textf("%s%s--NAMESPACE=tenant%d", ways[_i], _i ? " " : "", i), "k");
    }
    ck_assert_uint_eq(connections_to(&pool->servers[0]), before);
    pool_stop(pool);
}
END_TEST

START_TEST(switching_no_block_reconnects_only_a_handle_in_use)
{
    struct pool *pool = start_pool(1);
    serve_request(pool, "", "k");
    const uint64_t before = connections_to(&pool->servers[0]);
    memcached_st *handle = new_handle(pool, "");
    for (uint64_t times = 0; times < 2; times++) {
        BEHAVE(handle, NO_BLOCK, 1);
        assert_code(put(handle, "k", "v"), SUCCESS);
        ck_assert_uint_eq(connections_to(&pool->servers[0]), before + times);
    }
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_handle_never_rides_on_anothers_login)
{
    struct pool *pool = start_pool_with(
        1, &(struct server_config){.args = ARGS("-S"),
                                   .environment = ARGS(make_sasl_variable(PASSWORD))});
    memcached_st *handle = new_handle(pool, "--BINARY-PROTOCOL");
    assert_code(memcached_flush(handle, 0), SUCCESS);
    assert_code(memcached_last_error(handle), AUTH_FAILURE);
    assert_code(memcached_set_sasl_auth_data(handle, USER, PASSWORD), SUCCESS);
    assert_code(put(handle, "k", "secret"), SUCCESS);

    memcached_st *clone = memcached_clone(NULL, handle);
    ck_assert_str_eq(value_of(clone, "k"), "secret");
    assert_code(memcached_set_sasl_auth_data(clone, USER, PASSWORD "x"), SUCCESS);
    ck_assert_str_eq(value_of(clone, "k"), FAILED_WITH(AUTH_FAILURE));
    assert_code(memcached_flush(clone, 0), SOME_ERRORS);
    assert_code(memcached_set_sasl_auth_data(clone, "mallory", PASSWORD), SUCCESS);
    ck_assert_str_eq(value_of(clone, "k"), FAILED_WITH(AUTH_FAILURE));
    ck_assert_str_eq(value_of(handle, "k"), "secret");
    assert_code(memcached_destroy_sasl_auth_data(handle), SUCCESS);
    ck_assert_str_eq(value_of(handle, "k"), FAILED_WITH(AUTH_FAILURE));
    memcached_free(clone);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static size_t open_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    size_t count = 0;
    while (readdir(folder)) {
        count++;
    }
    (void)closedir(folder);
    return count;
}

START_TEST(what_no_handle_uses_is_bounded_and_what_one_uses_stays)
{
    struct pool *pool = start_pool(1);
    memcached_st *lasting = new_handle(pool, "");
    assert_code(put(lasting, "k", "v"), SUCCESS);
    const size_t before = open_descriptors();
    const uint64_t connections = connections_to(&pool->servers[0]);
    for (int i = 1; i <= 3 * SHELF_MOST_UNUSED; i++) {
        serve_request(pool, textf("--POLL-TIMEOUT=%d", PATIENCE_MS + i), "k");
    }
    ck_assert_uint_eq(open_descriptors(), before + SHELF_MOST_UNUSED);
    assert_code(put(lasting, "k", "v"), SUCCESS);
    ck_assert_uint_eq(connections_to(&pool->servers[0]), connections + 3 * SHELF_MOST_UNUSED);
    memcached_free(lasting);
    pool_stop(pool);
}
END_TEST

static void *allocate(const memcached_st *handle, size_t size, void *held)
{
    (void)handle;
    ++*(int *)held;
    return malloc(size);
}

static void release(const memcached_st *handle, void *memory, void *held)
{
    (void)handle;
    --*(int *)held;
    free(memory);
}

START_TEST(the_programs_allocator_gives_only_what_the_program_frees)
{
    struct pool *pool = start_pool(2);
    memcached_st storage;
    memset(&storage, 0xa5, sizeof storage);
    memcached_st *source = new_handle(pool, "--DISTRIBUTION=consistent --NAMESPACE=app");
    memcached_malloc_fn plain_malloc;
    memcached_free_fn plain_free;
    memcached_realloc_fn plain_realloc;
    memcached_calloc_fn plain_calloc;
    int held = 0;
    memcached_get_memory_allocators(source, &plain_malloc, &plain_free, &plain_realloc,
                                    &plain_calloc);
    assert_code(memcached_set_memory_allocators(source, allocate, release, plain_realloc,
                                                plain_calloc, &held),
                SUCCESS);
    memcached_st *handle = memcached_clone(&storage, source);
    assert_code(put(handle, "k", "v"), SUCCESS);
    ck_assert_int_eq(held, 0);

    char *value = memcached_get(handle, TEXT("k"), NULL, NULL, NULL);
    memcached_stat_st *stats = memcached_stat(handle, NULL, NULL);
    ck_assert_int_eq(held, 2);
    memcached_stat_free(handle, stats);
    release(handle, value, &held);
    memcached_free(handle);
    memcached_free(source);
    ck_assert_int_eq(held, 0);
    pool_stop(pool);
}
END_TEST

struct crew {
    const struct pool *servers;
    memcached_pool_st *handles;
    const memcached_st *shared;
    _Atomic int next_name;
};

/* Pooled handles, handles of its own in ever new groups, and one that all threads only read. */
static void *work(void *data)
{
    struct crew *crew = data;
    const char *key = textf("thread:%d", crew->next_name++);
    const uint32_t owner = memcached_generate_hash(crew->shared, TEXT(key));
    for (int round = 0; round < ROUNDS; round++) {
        memcached_st *handle =
            memcached_pool_fetch(crew->handles, &(struct timespec){.tv_sec = 600}, NULL);
        const char *value = textf("%d", round);
        require(handle && memcached_generate_hash(handle, TEXT(key)) == owner);
        assert_code(put(handle, key, value), SUCCESS);
        require(strcmp(value_of(handle, key), value) == 0);
        assert_code(
            memcached_pool_behavior_set(crew->handles, MEMCACHED_BEHAVIOR_NOREPLY, round % 2),
            SUCCESS);
        assert_code(memcached_pool_release(crew->handles, handle), SUCCESS);
        serve_request(crew->servers, textf("--POLL-TIMEOUT=%d", PATIENCE_MS + round % 40),
                      textf("own:%s", key));
    }
    return NULL;
}

static void serve_in_child(void *pool)
{
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        serve_request(pool, ways[i], "child");
    }
}

START_TEST(threads_share_it_all_and_one_may_fork_meanwhile)
{
    struct pool *pool = start_pool(2);
    memcached_st *master = new_handle(pool, "--DISTRIBUTION=consistent");
    memcached_st *shared = memcached_clone(NULL, master);
    struct crew crew = {pool, memcached_pool_create(master, 1, THREADS / 2), .shared = shared};
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        ck_assert_int_eq(pthread_create(&threads[i], NULL, work, &crew), 0);
    }
    /* A sanitizer's allocator may be locked for good in such a child. */
    for (int i = 0; i < (IS_SANITIZED ? 0 : 10); i++) {
        struct process child = fork_child(serve_in_child, pool);
        ck_assert_int_eq(process_wait(&child), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
    }
    memcached_free(memcached_pool_destroy(crew.handles));
    memcached_free(shared);
    pool_stop(pool);
}
END_TEST

static void count_up(memcached_st *handle, const char *key)
{
    for (int i = 0; i < ROUNDS; i++) {
        assert_code(put(handle, key, textf("%s %d", key, i)), SUCCESS);
        require(strcmp(value_of(handle, key), textf("%s %d", key, i)) == 0);
    }
}

static void count_up_in_child(void *handle)
{
    count_up(handle, "child");
    memcached_free(handle);
}

START_TEST(parent_and_child_use_one_handle_side_by_side)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, ways[_i]);
    assert_code(put(handle, "k", "1"), SUCCESS);
    assert_code(memcached_increment(handle, TEXT("k"), 1, NULL), SUCCESS);
    struct process child = fork_child(count_up_in_child, handle);
    count_up(handle, "parent");
    ck_assert_int_eq(process_wait(&child), 0);
    ck_assert_str_eq(value_of(handle, "k"), "2");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, begin_on_the_drop_in, NULL);
    add_table_test(tests, a_handle_for_each_request_opens_no_further_connection, ways);
    tcase_add_test(tests, switching_no_block_reconnects_only_a_handle_in_use);
    tcase_add_test(tests, a_handle_never_rides_on_anothers_login);
    tcase_add_test(tests, what_no_handle_uses_is_bounded_and_what_one_uses_stays);
    tcase_add_test(tests, the_programs_allocator_gives_only_what_the_program_frees);
    tcase_add_test(tests, threads_share_it_all_and_one_may_fork_meanwhile);
    add_table_test(tests, parent_and_child_use_one_handle_side_by_side, ways);
}

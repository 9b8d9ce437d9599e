/* The drop-in's sizes, offsets, enum values and exports against the original's. */
#include "dropin/layouts.h"
#include "support/harness.h"

#include <dlfcn.h>
#include <libmemcached/memcached.h>
#include <string.h>

struct fact {
    const char *name;
    size_t ours;
    size_t theirs;
};

#define SAME(ours, theirs) {#theirs, (ours), (theirs)},
#define CODE(name, text) SAME(MC_##name, MEMCACHED_##name)
#define BEHAVIOR(name) SAME(MC_BEHAVIOR_##name, MEMCACHED_BEHAVIOR_##name)
#define DISTRIBUTION(name) SAME(MC_DISTRIBUTION_##name, MEMCACHED_DISTRIBUTION_##name)
#define HASH(name) SAME(MC_HASH_##name, MEMCACHED_HASH_##name)
#define CALLBACK(name) SAME(MC_CALLBACK_##name, MEMCACHED_CALLBACK_##name)
#define FIELD_SIZE(type, field) sizeof(((type *)NULL)->field)
#define FIELD(our_type, ours, their_type, theirs)                                                  \
    SAME(offsetof(struct our_type, ours), offsetof(their_type, theirs))                            \
    SAME(FIELD_SIZE(struct our_type, ours), FIELD_SIZE(their_type, theirs))
#define STAT(name) FIELD(mc_stat, name, memcached_stat_st, name)
#define ANALYSIS(name) FIELD(mc_analysis, name, memcached_analysis_st, name)

/* clang-format off */
static const struct fact facts[] = {
    MC_CODES(CODE) SAME(MC_CODE_COUNT, MEMCACHED_MAXIMUM_RETURN)
    MC_BEHAVIORS(BEHAVIOR) SAME(MC_BEHAVIOR_COUNT, MEMCACHED_BEHAVIOR_MAX)
    MC_DISTRIBUTIONS(DISTRIBUTION) SAME(MC_DISTRIBUTION_COUNT, MEMCACHED_DISTRIBUTION_CONSISTENT_MAX)
    MC_HASHES(HASH) SAME(MC_HASH_COUNT, MEMCACHED_HASH_MAX)
    CALLBACK(NAMESPACE) CALLBACK(USER_DATA) CALLBACK(CLEANUP_FUNCTION) CALLBACK(CLONE_FUNCTION)
    CALLBACK(GET_FAILURE) CALLBACK(DELETE_TRIGGER)
    SAME(MC_CONNECTION_TCP, MEMCACHED_CONNECTION_TCP)
    SAME(MC_CONNECTION_UNIX_SOCKET, MEMCACHED_CONNECTION_UNIX_SOCKET)
    SAME(MC_DEFAULT_PORT, MEMCACHED_DEFAULT_PORT)
    SAME(MC_LONGEST_KEY + 1, MEMCACHED_MAX_KEY)
    SAME(MC_LONGEST_NAMESPACE + 1, MEMCACHED_MAX_NAMESPACE)
    SAME(MC_EXPIRATION_NOT_ADD, MEMCACHED_EXPIRATION_NOT_ADD)

    SAME(MC_HANDLE_SIZE, sizeof(memcached_st))
    SAME(MC_RESULT_SIZE, sizeof(memcached_result_st))
    SAME(sizeof(struct mc_server), sizeof(memcached_server_st))
    FIELD(mc_server, count, memcached_server_st, number_of_hosts)
    FIELD(mc_server, port, memcached_server_st, port)
    FIELD(mc_server, weight, memcached_server_st, weight)
    FIELD(mc_server, type, memcached_server_st, type)
    FIELD(mc_server, host, memcached_server_st, hostname)

    SAME(sizeof(struct mc_stat), sizeof(memcached_stat_st))
    STAT(connection_structures) STAT(curr_connections) STAT(curr_items) STAT(pid) STAT(pointer_size)
    STAT(rusage_system_microseconds) STAT(rusage_system_seconds) STAT(rusage_user_microseconds)
    STAT(rusage_user_seconds) STAT(threads) STAT(time) STAT(total_connections) STAT(total_items)
    STAT(uptime) STAT(bytes) STAT(bytes_read) STAT(bytes_written) STAT(cmd_get) STAT(cmd_set)
    STAT(evictions) STAT(get_hits) STAT(get_misses) STAT(limit_maxbytes) STAT(version) STAT(root)

    SAME(sizeof(struct mc_analysis), sizeof(memcached_analysis_st))
    ANALYSIS(root) ANALYSIS(average_item_size) ANALYSIS(longest_uptime) ANALYSIS(least_free_server)
    ANALYSIS(most_consumed_server) ANALYSIS(oldest_server) ANALYSIS(pool_hit_ratio)
    ANALYSIS(most_used_bytes) ANALYSIS(least_remaining_bytes)

    SAME(sizeof(struct mc_hashkit), sizeof(hashkit_st))
    FIELD(mc_hashkit, base_hash.function, hashkit_st, base_hash.function)
    FIELD(mc_hashkit, base_hash.context, hashkit_st, base_hash.context)
    FIELD(mc_hashkit, distribution_hash, hashkit_st, distribution_hash)
};
/* clang-format on */

START_TEST(values_sizes_and_offsets_are_those_of_the_headers)
{
    for (const struct fact *fact = facts; fact < facts + COUNT_OF(facts); fact++) {
        ck_assert_msg(fact->ours == fact->theirs, "%s is %zu, not %zu", fact->name, fact->theirs,
                      fact->ours);
    }
}
END_TEST

static const char *const sonames[] = {"libmemcached.so.11", "libmemcachedutil.so.2"};

static const char *output_of(const char *const *argv)
{
    const struct outcome outcome = run_command(&(struct command){.argv = argv});
    ck_assert_msg(outcome.status == 0 && outcome.out[0] != '\0', "%s", outcome.err);
    return outcome.out;
}

static const char *exports_of(const char *folder, const char *soname)
{
    return output_of(ARGS("nm", "--dynamic", "--defined-only", "--with-symbol-versions",
                          "--just-symbols", textf("%s/%s", folder, soname)));
}

START_TEST(it_exports_exactly_what_the_original_does)
{
    ck_assert_str_eq(exports_of(DROPIN_DIR, sonames[_i]), exports_of(ORIGINAL_DIR, sonames[_i]));
    assert_contains(output_of(ARGS("readelf", "--dynamic", textf(DROPIN_DIR "/%s", sonames[_i]))),
                    textf("soname: [%s]", sonames[_i]));
}
END_TEST

static void *load(const char *folder)
{
    void *library = dlopen(textf("%s/%s", folder, sonames[0]), RTLD_NOW);
    ck_assert_msg(library, "%s", dlerror());
    return library;
}

#define CALL(library, name, ...) ((__typeof__(name) *)dlsym(library, #name))(__VA_ARGS__)

/* No header has these offsets, so the original's own instance is the reference. */
START_TEST(an_instance_has_what_the_tools_read_where_they_read_it)
{
    void *library = load(_i == 0 ? ORIGINAL_DIR : DROPIN_DIR);
    memcached_st *handle = CALL(library, memcached_create, NULL);
    CALL(library, memcached_server_add, handle, "127.0.0.7", 4711);
    const struct mc_instance *instance =
        (const void *)CALL(library, memcached_server_instance_by_position, handle, 0);
    ck_assert_uint_eq(instance->port, 4711);
    ck_assert_ptr_eq(instance->handle, (const void *)handle);
    ck_assert_str_eq(instance->host, "127.0.0.7");
    CALL(library, memcached_free, handle);
}
END_TEST

static void set_one_key(const struct pool *pool)
{
    void *library = load(DROPIN_DIR);
    memcached_st *handle = CALL(library, memcached_create, NULL);
    CALL(library, memcached_behavior_set, handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, PATIENCE_MS);
    CALL(library, memcached_server_add, handle, "127.0.0.1", pool->servers[0].endpoint.port);
    ck_assert_int_eq(CALL(library, memcached_set, handle, "k", 1, "v", 1, 0, 0), MEMCACHED_SUCCESS);
    CALL(library, memcached_free, handle);
    ck_assert_int_eq(dlclose(library), 0);
}

START_TEST(loading_it_again_and_again_costs_no_connection)
{
    struct pool *pool = start_pool(1);
    const uint64_t before = server_stat(&pool->servers[0], "total_connections");
    for (int i = 0; i < 5; i++) {
        set_one_key(pool);
    }
    ck_assert_uint_eq(server_stat(&pool->servers[0], "total_connections"), before + 2);
    pool_stop(pool);
}
END_TEST

START_TEST(it_brings_along_the_sasl_library_that_pylibmc_relies_on)
{
    ck_assert_ptr_nonnull(dlsym(load(DROPIN_DIR), "sasl_client_init"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, values_sizes_and_offsets_are_those_of_the_headers);
    add_table_test(tests, it_exports_exactly_what_the_original_does, sonames);
    tcase_add_loop_test(tests, an_instance_has_what_the_tools_read_where_they_read_it, 0, 2);
    tcase_add_test(tests, loading_it_again_and_again_costs_no_connection);
    tcase_add_test(tests, it_brings_along_the_sasl_library_that_pylibmc_relies_on);
}

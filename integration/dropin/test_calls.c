/* The drop-in's calls on healthy servers, where it differs from the original or adds to the twin.
 */
#include "dropin/handles.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const protocols[] = {"", "--BINARY-PROTOCOL"};

static const struct {
    const char *key;
    size_t length;
    memcached_return_t code;
} unsendable[] = {
    {"a\r\nflush_all", 12, MEMCACHED_BAD_KEY_PROVIDED},
    {"a\nflush_all", 11, MEMCACHED_BAD_KEY_PROVIDED},
    {"a\r", 2, MEMCACHED_BAD_KEY_PROVIDED},
    {"x a", 3, MEMCACHED_CLIENT_ERROR},
    {"a\0b", 3, MEMCACHED_ERROR},
};

START_TEST(a_key_that_text_cannot_carry_is_never_sent_and_gets_no_other_value)
{
    static const char *const modes[] = {"", "--NOREPLY", "--BUFFER-REQUESTS"};
    struct pool *pool = start_pool(1);
    const char *keys[] = {unsendable[_i].key, "a"};
    const size_t lengths[] = {unsendable[_i].length, 1};
    server_put(&pool->servers[0], "a", "kept");
    for (size_t mode = 0; mode < COUNT_OF(modes); mode++) {
        memcached_st *handle = new_handle(pool, modes[mode]);
        memcached_return_t code;
        ck_assert_int_eq(memcached_set(handle, keys[0], lengths[0], "v", 1, 0, 0),
                         unsendable[_i].code);
        ck_assert_int_eq(memcached_delete(handle, keys[0], lengths[0], 0), unsendable[_i].code);
        ck_assert_ptr_null(memcached_get(handle, keys[0], lengths[0], NULL, NULL, &code));
        assert_code(code, NOTFOUND);
        assert_code(memcached_mget(handle, keys, lengths, 2), SUCCESS);
        memcached_result_st *result = memcached_fetch_result(handle, NULL, &code);
        ck_assert_str_eq(memcached_result_key_value(result), "a");
        ck_assert_str_eq(memcached_result_value(result), "kept");
        ck_assert_ptr_null(memcached_fetch_result(handle, result, &code));
        memcached_free(handle);
    }
    ck_assert_uint_eq(server_stat(&pool->servers[0], "cmd_flush"), 0);
    pool_stop(pool);
}
END_TEST

START_TEST(a_binary_key_has_250_bytes_of_any_kind)
{
    struct pool *pool = start_pool(2);
    memcached_st *handle = new_handle(pool, protocols[1]);
    const char *key = textf("%0248d\r\n", 0);
    assert_code(put(handle, key, "v"), SUCCESS);
    ck_assert_str_eq(value_of(handle, key), "v");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(an_add_behind_unread_replies_tells_the_truth)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, "--BINARY-PROTOCOL --BUFFER-REQUESTS");
    assert_code(put(handle, "lock", "mine"), BUFFERED);
    assert_code(memcached_add(handle, TEXT("lock"), TEXT("yours"), 0, 0), DATA_EXISTS);
    assert_code(memcached_mget(handle, ARGS("lock"), (size_t[]){4}, 1), SUCCESS);
    assert_code(memcached_add(handle, TEXT("lock"), TEXT("yours"), 0, 0), DATA_EXISTS);
    ck_assert_str_eq(value_of(handle, "other"), "(NOT FOUND)");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(encrypted_values_have_the_originals_format_and_a_short_key_is_not_overread)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, protocols[_i]);
    assert_code(memcached_set_encoding_key(handle, TEXT("0123456789abcdef0123456789abcdef")),
                SUCCESS);
    assert_code(put(handle, "k", "hello"), SUCCESS);
    ck_assert_mem_eq(server_item(&pool->servers[0], "k").value,
                     "\x7a\xdc\x59\x5c\xed\x4a\x05\xf9\x66\x55\x4c\x11\x85\x3e\xcb\xff", 16);
    memcached_st *clone = memcached_clone(NULL, handle);
    ck_assert_str_eq(value_of(clone, "k"), "hello");

    assert_code(memcached_set_encoding_key(handle, "short, and this follows", 5), SUCCESS);
    assert_code(memcached_set_encoding_key(clone, "short; now something else", 5), SUCCESS);
    ck_assert_str_eq(value_of(handle, "k"), "(FAILURE)");
    assert_code(put(handle, "k", "again"), SUCCESS);
    ck_assert_str_eq(value_of(clone, "k"), "again");
    memcached_free(clone);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_negative_lifetime_has_expired_and_a_cas_of_0_stores_nothing)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, protocols[_i]);
    assert_code(memcached_set(handle, TEXT("k"), TEXT("v"), -1, 0), SUCCESS);
    ck_assert_str_eq(value_of(handle, "k"), "(NOT FOUND)");
    assert_code(put(handle, "k", "v"), SUCCESS);
    assert_code(memcached_cas(handle, TEXT("k"), TEXT("other"), 0, 0, 0), DATA_EXISTS);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(results_of_every_size_outlive_their_handle)
{
    enum {
        COUNT = 300
    };
    static memcached_result_st results[COUNT + 1];
    const char *keys[COUNT];
    size_t lengths[COUNT];
    struct pool *pool = start_pool(3);
    memcached_st *handle = new_handle(pool, "--DISTRIBUTION=consistent --HASH=md5");
    for (int i = 0; i < COUNT; i++) {
        keys[i] = textf("%0*d", 3 + i % 248, i);
        lengths[i] = strlen(keys[i]);
        assert_code(put(handle, keys[i], textf("%0*d", i * 7 % 400, i)), SUCCESS);
    }
    assert_code(memcached_mget(handle, keys, lengths, COUNT), SUCCESS);
    size_t count = 0;
    while (memcached_fetch_result(handle, memcached_result_create(handle, &results[count]), NULL)) {
        count++;
    }
    memcached_free(handle);
    ck_assert_uint_eq(count, COUNT);
    for (int i = 0; i < COUNT; i++) {
        require(strcmp(memcached_result_key_value(&results[i]), keys[i]) == 0);
        require(strcmp(memcached_result_value(&results[i]), textf("%0*d", i * 7 % 400, i)) == 0);
        memcached_result_free(&results[i]);
    }
    pool_stop(pool);
}
END_TEST

static const char *const unanswered[] = {
    "--NOREPLY", "--BUFFER-REQUESTS", "--NOREPLY --BUFFER-REQUESTS", "--BINARY-PROTOCOL --NOREPLY",
    "--BINARY-PROTOCOL --NOREPLY --BUFFER-REQUESTS"};

START_TEST(deferred_writes_keep_their_order_and_their_values)
{
    struct pool *pool = start_pool(2);
    memcached_st *handle = new_handle(pool, unanswered[_i]);
    char value[2000] = "";
    for (int i = 0; i < 3000; i++) {
        const char *key = textf("key:%d", i % 7);
        (void)snprintf(value, sizeof value, "%0*d", i % 1500, i);
        require(memcached_success(memcached_delete(handle, TEXT(key), 0)));
        require(memcached_success(put(handle, key, value)));
        if (i % 500 == 499) {
            assert_code(memcached_append(handle, TEXT(key), TEXT("+"), 0, 0), SUCCESS);
            ck_assert_str_eq(value_of(handle, key), textf("%s+", value));
        }
    }
    require(memcached_success(put(handle, "last", "one")));
    const struct server *owner = &pool->servers[memcached_generate_hash(handle, TEXT("last"))];
    memcached_free(handle);
    ck_assert_pstr_eq(server_item(owner, "last").value, "one");
    pool_stop(pool);
}
END_TEST

START_TEST(a_buffered_write_goes_by_the_list_that_it_was_made_under)
{
    struct pool *pool = start_pool(2);
    memcached_st *handle = new_handle(NULL, "--BUFFER-REQUESTS");
    add_endpoint(handle, &pool->servers[0].endpoint);
    assert_code(put(handle, "k", "v"), BUFFERED);
    ck_assert_ptr_null(server_item(&pool->servers[0], "k").value);
    memcached_servers_reset(handle);
    add_endpoint(handle, &pool->servers[1].endpoint);
    ck_assert_pstr_eq(server_item(&pool->servers[0], "k").value, "v");
    ck_assert_str_eq(value_of(handle, "k"), "(NOT FOUND)");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static memcached_return_t make_value(const memcached_st *handle, const char *key, size_t key_len,
                                     memcached_result_st *result)
{
    (void)handle;
    memcached_result_set_flags(result, 5);
    memcached_result_set_expiration(result, 600);
    return key[0] == '!' ? MEMCACHED_FAILURE : memcached_result_set_value(result, key, key_len);
}

static memcached_return_t count_delete(const memcached_st *handle, const char *key, size_t key_len)
{
    (void)key, (void)key_len;
    ++*(int *)memcached_get_user_data(handle);
    return MEMCACHED_SUCCESS;
}

START_TEST(callbacks_fill_misses_and_hear_of_deletes)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, "");
    int deletes = 0;
    memcached_set_user_data(handle, &deletes);
    assert_code(memcached_callback_set(handle, MEMCACHED_CALLBACK_GET_FAILURE, make_value),
                SUCCESS);
    assert_code(memcached_callback_set(handle, MEMCACHED_CALLBACK_DELETE_TRIGGER, count_delete),
                SUCCESS);
    ck_assert_str_eq(value_of(handle, "!none"), "(NOT FOUND)");
    ck_assert_str_eq(value_of(handle, "made"), "made");
    const struct held_item item = server_item(&pool->servers[0], "made");
    ck_assert(item.flags == 5 && item.ttl_s > 0);
    assert_code(memcached_delete(handle, TEXT("made"), 0), SUCCESS);
    assert_code(memcached_delete(handle, TEXT("made"), 0), NOTFOUND);
    ck_assert_int_eq(deletes, 1);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static memcached_return_t count_key(const memcached_st *handle, const char *key, size_t key_len,
                                    void *count)
{
    (void)handle;
    *(int *)count += key_len == strlen(key) && strncmp(key, "key:", 4) == 0;
    return MEMCACHED_SUCCESS;
}

START_TEST(server_commands_reach_each_server_also_if_it_is_listed_twice)
{
    struct pool *pool = start_pool(2);
    memcached_st *handle = new_handle(NULL, "");
    for (size_t i = 0; i < 3; i++) {
        add_endpoint(handle, &pool->servers[i / 2].endpoint);
    }
    assert_code(put(handle, key_for(handle, 2, 0), "v"), SUCCESS);
    ck_assert_pstr_eq(server_item(&pool->servers[1], key_for(handle, 2, 0)).value, "v");

    memcached_return_t code;
    memcached_stat_st *stats = memcached_stat(handle, NULL, &code);
    assert_code(code, SUCCESS);
    for (size_t i = 0; i < 3; i++) {
        ck_assert_int_eq(stats[i].pid, pool->servers[i / 2].process.pid);
    }
    memcached_analysis_st *analysis = memcached_analyze(handle, stats, &code);
    ck_assert_uint_eq(analysis->most_consumed_server, 2);
    free(analysis);
    free(stats);

    int keys = 0;
    assert_code(memcached_dump(handle, (memcached_dump_fn[]){count_key}, &keys, 1), SUCCESS);
    ck_assert_int_eq(keys, 1);
    ck_assert(libmemcached_util_version_check(handle, 1, 4, 0));
    BEHAVE(handle, BINARY_PROTOCOL, 1);
    assert_code(memcached_verbosity(handle, 0), SUCCESS);
    assert_code(memcached_flush(handle, 0), SUCCESS);
    ck_assert_uint_eq(server_stat(&pool->servers[0], "cmd_flush"), 1);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(what_is_not_supported_says_so)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, "");
    assert_code(memcached_server_add_udp(handle, "127.0.0.1", 1), NOT_SUPPORTED);
    assert_code(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_USE_UDP, 1), NOT_SUPPORTED);
    assert_code(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_MAX, 1), INVALID_ARGUMENTS);
    memcached_set_sasl_callbacks(handle, (sasl_callback_t[]){{0}});
    assert_code(put(handle, "k", "v"), NOT_SUPPORTED);
    assert_contains(memcached_last_error_message(handle), "SASL callbacks");
    assert_code(memcached_destroy_sasl_auth_data(handle), SUCCESS);
    assert_code(put(handle, "k", "v"), SUCCESS);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_ring_may_have_more_than_a_hundred_servers_and_a_list_any_number_of_twins)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(NULL, "");
    for (size_t i = 0; i < RINGMC_MAX_SERVERS + 1; i++) {
        add_endpoint(handle, &pool->servers[0].endpoint);
    }
    assert_code(put(handle, "k", "v"), SUCCESS);
    BEHAVE(handle, KETAMA, 1);
    assert_code(put(handle, "k", "v"), INVALID_ARGUMENTS);
    assert_contains(memcached_last_error_message(handle), "10000");

    memcached_servers_reset(handle);
    for (uint16_t port = 1; port <= 200; port++) {
        assert_code(memcached_server_add(handle, "127.0.0.1", port), SUCCESS);
    }
    ck_assert_uint_eq(
        memcached_server_port(memcached_server_by_key(handle, TEXT(key_for(handle, 150, 0)), NULL)),
        151);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_file_that_includes_itself_is_an_error_with_a_cause)
{
    const char *path = temp_file("self.cnf", "");
    const char *text = textf("INCLUDE \"%s\"", path);
    char message[200];
    write_file(path, TEXT(text));
    assert_code(libmemcached_check_configuration(TEXT(text), message, sizeof message), PARSE_ERROR);
    assert_contains(message, "self.cnf");
    assert_code(
        libmemcached_check_configuration(TEXT("--NOREPLY --\x1b[2J"), message, sizeof message),
        PARSE_ERROR);
    ck_assert_str_eq(message, "cannot use the option '--?[2J'");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, begin_on_the_drop_in, NULL);
    add_table_test(tests, a_key_that_text_cannot_carry_is_never_sent_and_gets_no_other_value,
                   unsendable);
    tcase_add_test(tests, a_binary_key_has_250_bytes_of_any_kind);
    tcase_add_test(tests, an_add_behind_unread_replies_tells_the_truth);
    add_table_test(tests,
                   encrypted_values_have_the_originals_format_and_a_short_key_is_not_overread,
                   protocols);
    add_table_test(tests, a_negative_lifetime_has_expired_and_a_cas_of_0_stores_nothing, protocols);
    tcase_add_test(tests, results_of_every_size_outlive_their_handle);
    add_table_test(tests, deferred_writes_keep_their_order_and_their_values, unanswered);
    tcase_add_test(tests, a_buffered_write_goes_by_the_list_that_it_was_made_under);
    tcase_add_test(tests, callbacks_fill_misses_and_hear_of_deletes);
    tcase_add_test(tests, server_commands_reach_each_server_also_if_it_is_listed_twice);
    tcase_add_test(tests, what_is_not_supported_says_so);
    tcase_add_test(tests,
                   a_ring_may_have_more_than_a_hundred_servers_and_a_list_any_number_of_twins);
    tcase_add_test(tests, a_file_that_includes_itself_is_an_error_with_a_cause);
}

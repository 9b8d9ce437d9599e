/* The drop-in without settings, when servers fail. */
#include "dropin/handles.h"

#include <errno.h>
#include <stdlib.h>

static const char *const protocols[] = {"", "--BINARY-PROTOCOL"};

START_TEST(a_dead_server_gives_the_originals_codes_and_only_its_keys_fail)
{
    struct pool *pool = start_pool(2);
    memcached_st *handle = new_handle(pool, protocols[_i]);
    const char *keys[] = {key_for(handle, 1, 0), key_for(handle, 0, 0)};
    BEHAVE(handle, RETRY_TIMEOUT, 3600);
    server_kill(&pool->servers[1]);
    assert_code(put(handle, keys[0], "v"), CONNECTION_FAILURE);
    ck_assert_int_eq(memcached_last_error_errno(handle), ECONNREFUSED);
    assert_contains(memcached_last_error_message(handle), pool->servers[1].endpoint.address);
    assert_code(put(handle, keys[0], "v"), SERVER_TEMPORARILY_DISABLED);
    ck_assert_uint_eq(memcached_server_port(memcached_server_get_last_disconnect(handle)),
                      pool->servers[1].endpoint.port);
    assert_code(put(handle, keys[1], "v"), SUCCESS);
    assert_code(memcached_last_error(handle), SUCCESS);
    ck_assert_ptr_null(server_item(&pool->servers[0], keys[0]).value);

    const size_t lengths[] = {strlen(keys[0]), strlen(keys[1])};
    memcached_return_t code;
    assert_code(memcached_mget(handle, keys, lengths, 2), SUCCESS);
    free(memcached_fetch(handle, NULL, NULL, NULL, NULL, &code));
    assert_code(code, SUCCESS);
    assert_code(memcached_mget(handle, keys, lengths, 1), SERVER_TEMPORARILY_DISABLED);
    assert_code(memcached_version(handle), SOME_ERRORS);

    /* The retry time is each handle's own. */
    memcached_st *next = new_handle(pool, protocols[_i]);
    assert_code(put(next, keys[0], "v"), CONNECTION_FAILURE);
    memcached_free(next);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static memcached_return_t put_on_new_handle(const struct pool *pool, const char *configuration)
{
    memcached_st *handle = new_handle(pool, configuration);
    const memcached_return_t code = put(handle, "k", "v");
    memcached_free(handle);
    return code;
}

static const char *const ways[] = {"", "--NOREPLY", "--BUFFER-REQUESTS"};

START_TEST(any_write_finds_a_server_dead_and_later_back)
{
    struct pool *pool = start_pool(1);
    server_kill(&pool->servers[0]);
    assert_code(put_on_new_handle(pool, ways[_i]), CONNECTION_FAILURE);
    assert_code(put_on_new_handle(pool, ways[_i]), CONNECTION_FAILURE);
    restart_server(&pool->servers[0]);
    wait_until(memcached_success(put_on_new_handle(pool, ways[_i])));
    ck_assert_pstr_eq(server_item(&pool->servers[0], "k").value, "v");
    pool_stop(pool);
}
END_TEST

START_TEST(a_restart_between_two_calls_fails_none)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(pool, protocols[_i]);
    assert_code(put(handle, "k", "v"), SUCCESS);
    restart_server(&pool->servers[0]);
    assert_code(memcached_add(handle, TEXT("k"), TEXT("v"), 0, 0), SUCCESS);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_frozen_server_times_out_once_for_all_handles_and_nothing_is_deleted)
{
    struct pool *pool = start_pool(1);
    const char *configuration = textf("--POLL-TIMEOUT=200%s%s", _i ? " " : "", protocols[_i]);
    server_put(&pool->servers[0], "k", "old");
    server_freeze(&pool->servers[0]);
    memcached_st *handle = new_handle(pool, configuration);
    const int64_t began = now_ms();
    memcached_return_t code;
    assert_code(memcached_mget(handle, ARGS("k"), (size_t[]){1}, 1), SUCCESS);
    ck_assert_ptr_null(memcached_fetch_result(handle, NULL, &code));
    assert_code(code, TIMEOUT);
    ck_assert_int_ge(now_ms() - began, 200);
    for (int i = 0; i < 20; i++) {
        assert_code(put_on_new_handle(pool, configuration), SERVER_TEMPORARILY_DISABLED);
    }
    server_thaw(&pool->servers[0]);
    wait_until(strcmp(value_of(handle, "k"), "old") == 0);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_write_without_a_reply_is_never_sent_again_by_a_later_call)
{
    struct pool *pool = start_pool(1);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    memcached_st *handle = new_handle(NULL, "--NOREPLY");
    add_endpoint(handle, relay_endpoint(relay));
    assert_code(put(handle, "k", "first"), SUCCESS);
    relay_reset_after_request(relay);
    assert_code(put(handle, "k", "old"), SUCCESS);
    wait_until(strcmp(server_item(&pool->servers[0], "k").value, "old") == 0);
    server_put(&pool->servers[0], "k", "new");
    ck_assert_str_eq(value_of(handle, "k"), "new");
    memcached_free(handle);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(a_server_is_ejected_after_the_limit_and_restored_when_it_answers)
{
    struct pool *pool = start_pool(3);
    memcached_st *handle =
        new_handle(pool, "--DISTRIBUTION=consistent --REMOVE-FAILED-SERVERS=1 --RETRY-TIMEOUT=1");
    memcached_st *survivors = new_handle(NULL, "--DISTRIBUTION=consistent");
    add_endpoint(survivors, &pool->servers[0].endpoint);
    add_endpoint(survivors, &pool->servers[1].endpoint);
    BEHAVE(handle, SERVER_FAILURE_LIMIT, 2);
    const char *key = key_for(handle, 2, 0);
    server_kill(&pool->servers[2]);
    assert_code(put(handle, key, "v"), CONNECTION_FAILURE);
    assert_code(put(handle, key, "v"), SERVER_TEMPORARILY_DISABLED);
    wait_until(put(handle, key, "v") != MEMCACHED_SERVER_TEMPORARILY_DISABLED);
    assert_code(memcached_last_error(handle), SERVER_MARKED_DEAD);
    assert_code(put(handle, key, "moved"), SUCCESS);
    ck_assert_str_eq(value_of(survivors, key), "moved");

    restart_server(&pool->servers[2]);
    wait_until(strcmp(value_of(handle, key), "(NOT FOUND)") == 0);
    ck_assert_uint_eq(memcached_generate_hash(handle, TEXT(key)), 2);
    memcached_free(survivors);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(copies_follow_the_list_and_serve_when_the_owner_is_dead)
{
    struct pool *pool = start_pool(3);
    memcached_st *handle =
        new_handle(pool, "--BINARY-PROTOCOL --DISTRIBUTION=consistent --NUMBER-OF-REPLICAS=1");
    const char *key = key_for(handle, 2, 0);
    assert_code(put(handle, key, "v"), SUCCESS);
    ck_assert_pstr_eq(server_item(&pool->servers[0], key).value, "v");
    ck_assert_ptr_null(server_item(&pool->servers[1], key).value);
    server_kill(&pool->servers[2]);
    ck_assert_str_eq(value_of(handle, key), "v");
    assert_code(put(handle, key_for(handle, 1, 0), "its copy fails"), SUCCESS);
    assert_code(memcached_delete(handle, TEXT(key), 0), SERVER_TEMPORARILY_DISABLED);
    ck_assert_str_eq(value_of(handle, key), "(NOT FOUND)");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static const struct {
    const char *host;
    memcached_return_t code;
} nowhere[] = {
    {"not a host", MEMCACHED_HOST_LOOKUP_FAILURE},
    {"127.0.0.1,127.0.0.2", MEMCACHED_HOST_LOOKUP_FAILURE},
    {"/nonexistent/memcached.sock", MEMCACHED_ERRNO},
};

START_TEST(a_name_that_no_server_has_fails_only_its_own_keys)
{
    struct pool *pool = start_pool(1);
    memcached_st *handle = new_handle(NULL, "");
    assert_code(memcached_server_add(handle, "127.1", pool->servers[0].endpoint.port), SUCCESS);
    assert_code(memcached_server_add(handle, nowhere[_i].host, pool->servers[0].endpoint.port),
                SUCCESS);
    assert_code(put(handle, key_for(handle, 0, 0), "v"), SUCCESS);
    ck_assert_int_eq(put(handle, key_for(handle, 1, 0), "v"), nowhere[_i].code);
    assert_contains(memcached_last_error_message(handle), nowhere[_i].host);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

/* The codes come from ringmc's words for a cause, which this pins. */
static const struct {
    const char *reply;
    memcached_return_t code;
} refusals[] = {
    {"SERVER_ERROR out of memory storing object\r\n", MEMCACHED_SERVER_MEMORY_ALLOCATION_FAILURE},
    {"SERVER_ERROR backend down\r\n", MEMCACHED_SERVER_ERROR},
    {"SERVER_ERROR object too large for cache\r\n", MEMCACHED_E2BIG},
    {"CLIENT_ERROR bad data chunk\r\n", MEMCACHED_CLIENT_ERROR},
    {"CLIENT_ERROR unauthenticated\r\n", MEMCACHED_AUTH_FAILURE},
    {"ERROR\r\n", MEMCACHED_ERROR},
    {"WHAT\r\n", MEMCACHED_PROTOCOL_ERROR},
};

START_TEST(a_servers_refusal_has_the_originals_code)
{
    struct mock *mock = mock_start_script(
        MOCK_SCRIPT({MOCK_EXPECT, "add k", 0}, {MOCK_SEND, refusals[_i].reply, 0}));
    memcached_st *handle = new_handle(NULL, "");
    add_endpoint(handle, mock_endpoint(mock));
    ck_assert_int_eq(memcached_add(handle, TEXT("k"), TEXT("v"), 0, 0), refusals[_i].code);
    memcached_free(handle);
    mock_stop(mock);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, begin_on_the_drop_in, NULL);
    add_table_test(tests, a_dead_server_gives_the_originals_codes_and_only_its_keys_fail,
                   protocols);
    add_table_test(tests, any_write_finds_a_server_dead_and_later_back, ways);
    add_table_test(tests, a_restart_between_two_calls_fails_none, protocols);
    add_table_test(tests, a_frozen_server_times_out_once_for_all_handles_and_nothing_is_deleted,
                   protocols);
    tcase_add_test(tests, a_write_without_a_reply_is_never_sent_again_by_a_later_call);
    tcase_add_test(tests, a_server_is_ejected_after_the_limit_and_restored_when_it_answers);
    tcase_add_test(tests, copies_follow_the_list_and_serve_when_the_owner_is_dead);
    add_table_test(tests, a_name_that_no_server_has_fails_only_its_own_keys, nowhere);
    add_table_test(tests, a_servers_refusal_has_the_originals_code, refusals);
}

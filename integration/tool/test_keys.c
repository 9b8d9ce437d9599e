/* The keys command, and the library's listing beneath it. */
#include "support/thread.h"
#include "tool/run.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void assert_each_key_once(const char *out, size_t length, size_t count)
{
    bool *seen = calloc(count, sizeof *seen);
    size_t found = 0;
    for (const char *line = out; line < out + length;
         line = (const char *)memchr(line, '\n', (size_t)(out + length - line)) + 1) {
        const size_t number = strtoul(line + strlen("key:"), NULL, 10);
        if (number >= count || seen[number]) {
            ck_abort_msg("not expected: %.60s", line);
        }
        seen[number] = true;
        found++;
    }
    free(seen);
    ck_assert_uint_eq(found, count);
}

static void *keep_reading(void *stop)
{
    while (!*(atomic_bool *)stop) {
        (void)count_hits(pool->list, NULL, 20000);
    }
    return NULL;
}

START_TEST(all_keys_are_listed_while_they_are_read)
{
    fill(pool->list, NULL, 200000);
    atomic_bool stop = false;
    const pthread_t reader = start_background_thread(keep_reading, &stop);
    const struct outcome keys = ringmc("keys");
    stop = true;
    pthread_join(reader, NULL);
    ck_assert_int_eq(keys.status, 0);
    ck_assert_str_eq(keys.err, "");
    assert_each_key_once(keys.out, keys.out_length, 200000);
}
END_TEST

static bool count_key(void *count, const ringmc_key_info *info)
{
    (void)info;
    ++*(size_t *)count;
    return true;
}

START_TEST(a_stalled_reader_neither_holds_the_crawler_nor_loses_keys)
{
    /* A unix socket buffers little, so the crawler would stall with the reader. */
    struct pool *local =
        start_pool_with(1, &(struct server_config){.socket_folder = temp_folder()});
    fill(local->list, NULL, 30000);
    struct dialogue pager =
        dialogue_start(&(struct command){.argv = TOOL("keys", "--servers", local->list)});
    ck_assert(stream_fill(&pager.from));

    ringmc_client *client = make_client(local->list, NULL);
    size_t count = 0;
    assert_ok(ringmc_client_list_keys(client, 0, count_key, &count, NULL));
    ck_assert_uint_eq(count, 30000);
    ringmc_client_free(client);

    const struct outcome keys = dialogue_finish(&pager);
    ck_assert_int_eq(keys.status, 0);
    assert_each_key_once(keys.out, keys.out_length, 30000);

    const struct outcome head = run_script(
        textf("\"$0\" keys --timeout 60s --servers '%s' | head -n 1 | cut -c 1-4", local->list));
    assert_outcome(head, 0, "key:\n");
    ck_assert_str_eq(head.err, "");
    pool_stop(local);
}
END_TEST

START_TEST(keys_show_before_the_listing_ends_and_a_broken_one_is_named)
{
    struct mock *mock =
        mock_start_script(MOCK_SCRIPT({MOCK_EXPECT, "lru_crawler metadump hash", 0},
                                      {MOCK_SEND, "key=early exp=-1 la=7 size=60\n", 0}));
    const char *address = textf("%s", mock_endpoint(mock)->address);
    struct dialogue tool =
        dialogue_start(&(struct command){.argv = TOOL("keys", "--servers", address)});
    ck_assert_str_eq(stream_read_line(&tool.from), textf("early\t%s\t-\t7\t60", address));
    mock_stop(mock);
    assert_refusal(dialogue_finish(&tool), 3,
                   textf("cannot list the keys of %s: the server stopped", address));
}
END_TEST

START_TEST(odd_keys_lifetimes_and_namespaces)
{
    ck_assert_int_eq(
        ringmc("set", "--binary-keys", "app:a b\n\x1b%\xff", "v", "--ttl", "1000").status, 0);
    ck_assert_int_eq(ringmc("set", "other", "v").status, 0);
    ck_assert_uint_eq(count_parts(ringmc("keys").out, "\n"), 2);

    const struct outcome keys = ringmc("keys", "--namespace", "app:");
    ck_assert_uint_eq(count_parts(keys.out, "\n"), 1);
    ck_assert_str_eq(field_of(keys.out, 0), "a b\\n\\x1b%\\xff");
    ck_assert_double_eq_tol(column_sum(keys.out, 2), (double)time(NULL) + 1000, 100);
    assert_contains(ringmc("keys", "--json").out, "\"key_base64\": \"YXBwOmEgYgobJf8=\"");
}
END_TEST

START_TEST(servers_that_cannot_be_listed_are_named)
{
    struct pool *closed = start_pool_with(1, &(struct server_config){.args = ARGS("-X")});
    struct pool *idle =
        start_pool_with(1, &(struct server_config){.args = ARGS("-o", "no_lru_crawler")});
    struct twemproxy proxy = twemproxy_start(textf("%s:1", address_of(0)), NULL);
    const char *proxy_address = proxy.server.endpoint.address;
    server_put(&pool->servers[0], "here", "v");
    server_kill(&pool->servers[1]);

    const struct outcome keys = ringmc("keys", "--servers",
                                       textf("%s,%s,%s,%s,%s", closed->list, idle->list,
                                             proxy_address, address_of(1), address_of(0)));
    ck_assert_int_eq(keys.status, 3);
    ck_assert_str_eq(field_of(keys.out, 0), "here");
    assert_contains(keys.err, textf("%s: not supported: ERROR metadump not allowed", closed->list));
    assert_contains(keys.err, textf("%s: not supported: the server's LRU crawler", idle->list));
    assert_contains(keys.err,
                    textf("%s: the server hung up on the listing, as a proxy does", proxy_address));
    assert_contains(keys.err, textf("cannot list the keys of %s: ", address_of(1)));

    server_freeze(&pool->servers[2]);
    const struct outcome frozen = ringmc("keys", "--servers", address_of(2), "--timeout", "100");
    assert_refusal(frozen, 3, address_of(2));
    ck_assert_ptr_null(strstr(frozen.err, "proxy"));
    twemproxy_stop(&proxy);
    pool_stop(idle);
    pool_stop(closed);
}
END_TEST

START_TEST(a_busy_crawler_is_awaited_and_an_old_one_is_asked_in_its_way)
{
    struct mock *mock = mock_start_script(
        MOCK_SCRIPT({MOCK_EXPECT, "lru_crawler metadump hash", 0},
                    {MOCK_SEND, "BUSY currently processing\r\n", 0}, {MOCK_NEXT, NULL, 0},
                    {MOCK_EXPECT, "lru_crawler metadump hash", 0},
                    {MOCK_SEND, "BADCLASS invalid class id\r\n", 0}, {MOCK_NEXT, NULL, 0},
                    {MOCK_EXPECT, "lru_crawler metadump all", 0},
                    {MOCK_SEND, "key=k exp=9 la=7 size=60\nEND\r\n", 0}));
    const char *address = mock_endpoint(mock)->address;
    assert_outcome(ringmc("keys", "--servers", address), 0, textf("k\t%s\t9\t7\t60\n", address));
    mock_stop(mock);
}
END_TEST

static bool read_and_stop(void *client, const ringmc_key_info *info)
{
    ck_assert_str_eq(get_text(client, info->key), info->key);
    return false;
}

START_TEST(a_visitor_may_use_the_client_and_stop)
{
    fill(pool->list, NULL, 300);
    ringmc_client *client = make_client(pool->list, NULL);
    assert_status(ringmc_client_list_keys(client, 0, read_and_stop, client, NULL),
                  RINGMC_ECANCELED);
    assert_status(ringmc_client_list_keys(client, 3, read_and_stop, client, NULL), RINGMC_EINVAL);
    size_t count = 0;
    assert_ok(ringmc_client_list_keys(client, 0, count_key, &count, NULL));
    ck_assert_uint_eq(count, server_stat(&pool->servers[0], "curr_items"));
    ringmc_client_free(client);
}
END_TEST

void add_keys_tests(TCase *tests)
{
    tcase_add_test(tests, all_keys_are_listed_while_they_are_read);
    tcase_add_test(tests, a_stalled_reader_neither_holds_the_crawler_nor_loses_keys);
    tcase_add_test(tests, keys_show_before_the_listing_ends_and_a_broken_one_is_named);
    tcase_add_test(tests, odd_keys_lifetimes_and_namespaces);
    tcase_add_test(tests, servers_that_cannot_be_listed_are_named);
    tcase_add_test(tests, a_busy_crawler_is_awaited_and_an_old_one_is_asked_in_its_way);
    tcase_add_test(tests, a_visitor_may_use_the_client_and_stop);
}

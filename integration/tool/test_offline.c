/* Usage, help, output, and the commands that never connect. */
#include "tool/run.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIST "a:11211:2 alpha,b:11212,/run/m.sock"

START_TEST(servers_are_printed_for_a_pipe_a_terminal_and_json)
{
    assert_outcome(ringmc("--servers", LIST, "servers"), 0,
                   "a:11211\t2\talpha\nb:11212\t1\t-\n/run/m.sock\t1\t-\n");
    assert_outcome(run_tool((struct command){
                       .argv = TOOL("servers", "--servers", "a:1:20 \xe6\x97\xa5,/\xe6\x97\xa5"),
                       .terminal_output = true}),
                   0,
                   "ADDRESS  WEIGHT  NAME\n"
                   "a:1          20  \xe6\x97\xa5\n"
                   "/\xe6\x97\xa5           1  -\n");
    assert_outcome(ringmc("servers", "--servers=a:1:2 x,b", "--json"), 0,
                   "[\n  {\"address\": \"a:1\", \"weight\": 2, \"name\": \"x\"},\n"
                   "  {\"address\": \"b:11211\", \"weight\": 1, \"name\": null}\n]\n");
}
END_TEST

static struct outcome servers_with(const char *const *environment, const char *const *argv)
{
    return run_tool((struct command){.argv = argv, .environment = environment});
}

START_TEST(the_first_source_of_servers_wins)
{
    const char *const all[] = {"RINGMC_SERVERS=c", "MEMCACHED_SERVERS=d", "MEMCACHE_SERVERS=e",
                               NULL};
    const char *file = temp_file("pool.txt", "# pool\r\nb\r\n");
    assert_outcome(servers_with(all, TOOL("servers", "--servers", "a", "--servers-file", file)), 0,
                   "a:11211\t1\t-\n");
    assert_outcome(servers_with(all, TOOL("servers", "--servers-file", file)), 0,
                   "b:11211\t1\t-\n");
    assert_outcome(servers_with(all, TOOL("servers")), 0, "c:11211\t1\t-\n");
    assert_outcome(servers_with(all + 1, TOOL("servers")), 0, "d:11211\t1\t-\n");
    assert_outcome(servers_with(ARGS("RINGMC_SERVERS=", all[2]), TOOL("servers")), 0,
                   "e:11211\t1\t-\n");
    assert_outcome(ringmc("servers"), 0, "localhost:11211\t1\t-\n");
    assert_refusal(servers_with(ARGS("MEMCACHED_SERVERS=a:x"), TOOL("servers")), 2,
                   "MEMCACHED_SERVERS: line 1, entry 1");
}
END_TEST

static const struct {
    const char *words[5];
    const char *message;
} misuses[] = {
    {{NULL}, "Usage: ringmc [OPTIONS] COMMAND"},
    {{"fetch\x1b"}, "no command 'fetch\\x1b'"},
    {{"help", "fetch"}, "no command 'fetch'"},
    {{"servers", "--password=x"}, "no option '--password'"},
    {{"servers", "--time", "1"}, "no option '--time'"},
    {{"migarte"}, "did you mean 'migrate'?"},
    {{"stat"}, "did you mean 'stats'?"},
    {{"gte", "k"}, "did you mean 'get'?"},
    {{"help", "del"}, "did you mean 'delete'?"},
    {{"frobnicate"}, "'frobnicate'; see 'ringmc --help'"},
    {{"ring", "--dialetc=x"}, "'--dialetc'; did you mean '--dialect'?"},
    {{"migrate", "--dryrun"}, "did you mean '--dry-run'?"},
    {{"ring", "-json"}, "did you mean '--json'?"},
    {{"get", "-x"}, "put -- before"},
    {{"plan"}, "plan needs --to"},
    {{"migrate", "--to", "a:x"}, "--to: "},
    {{"migrate", "--rate", "0"}, "--rate: '0'"},
    {{"top", "--count", "x"}, "--count: 'x'"},
    {{"top", "--interval", "1e3"}, "--interval: '1e3'"},
    {{"stats", "--json", "--prometheus"}, "not both"},
    {{"ring", "--svg", "/dev/full"}, "cannot write /dev/full"},
    {{"servers", "--timeout"}, "--timeout needs a value"},
    {{"servers", "--timeout", "soon"}, "--timeout: 'soon'"},
    {{"servers", "--json=no"}, "takes no value"},
    {{"servers", "--ttl", "1"}, "servers does not take --ttl"},
    {{"servers", "x"}, "too many arguments"},
    {{"servers", "--servers", ""}, "no server"},
    {{"route", "k", "--dialect", "nobody"}, "nobody"},
    {{"get"}, "KEY is missing"},
    {{"get", "a b"}, "'a b'"},
    {{"set", "a b"}, "key"},
    {{"set", "k", "v", "w"}, "too many arguments"},
    {{"set", "k", "v", "--ttl=-1"}, "--ttl: '-1'"},
    {{"set", "k", "v", "--flags=4294967296"}, "from 0 to 4294967295"},
    {{"set", "k", "--ttl=1", "--expiry=1"}, "not both"},
    {{"cas", "k", "v"}, "--cas is missing"},
    {{"touch", "k"}, "TTL is missing"},
    {{"gat", "k", "60"}, "Usage: ringmc gat [OPTIONS] TTL KEY..."},
    {{"incr", "k", "-1"}, "N: '-1'"},
    {{"incr", "k", "18446744073709551616"}, "N: "},
    {{"flush"}, "--yes"},
    {{"flush", "now", "--yes"}, "DELAY: 'now'"},
};

START_TEST(bad_usage_is_named_before_connecting)
{
    const char *const *words = misuses[_i].words;
    const char *nowhere = textf("%s/none.sock", temp_folder());
    assert_refusal(ringmc("--servers", nowhere, words[0], words[1], words[2], words[3]), 2,
                   misuses[_i].message);
}
END_TEST

START_TEST(help_has_each_setting_and_each_command_has_an_example)
{
    const struct outcome help = ringmc("--help");
    ck_assert_int_eq(help.status, 0);
    for (size_t i = 0; ringmc_options_describe(i); i++) {
        assert_contains(help.out, textf("\n  --%s", ringmc_options_describe(i)->name));
    }
    size_t count = 0;
    for (const char *line = strstr(help.out, "Commands:");
         (line = strchr(line, '\n') + 1)[0] == ' ';) {
        if (line[2] != ' ') {
            const char *name = scratch_copy(line + 2, strcspn(line + 2, " \n"));
            const struct outcome own = ringmc(name, "--help");
            assert_contains(own.out, textf("Example:\n  ringmc %s", name));
            assert_outcome(ringmc("help", name), 0, own.out);
            count++;
        }
    }
    ck_assert_uint_ge(count, 28);
    assert_outcome(ringmc("--version"), 0, "ringmc " RINGMC_VERSION "\n");
}
END_TEST

START_TEST(route_streams_keys_to_where_the_library_sends_them)
{
    static const char *const addresses[] = {"a:11211", "b:11212", "/run/m.sock"};
    ringmc_client *client =
        make_client(LIST, ARGS("dialect", "dalli", "namespace", "app:", "hash-tag", "{}"));
    char *keys = NULL;
    char *expected = NULL;
    size_t sizes[2];
    FILE *keys_out = open_memstream(&keys, &sizes[0]);
    FILE *expected_out = open_memstream(&expected, &sizes[1]);
    for (int i = 0; i < 20000; i++) {
        char key[40];
        (void)snprintf(key, sizeof key, i % 2 ? "a\\b\xff%d" : "cart:{%d}", i);
        size_t index = 0;
        assert_ok(ringmc_client_route(client, key, strlen(key), &index, NULL));
        (void)fprintf(keys_out, "%s\n", key);
        (void)fprintf(expected_out, "%s\t%zu\t%s\n", key, index, addresses[index]);
    }
    ck_assert(fclose(keys_out) == 0 && fclose(expected_out) == 0);
    assert_outcome(
        run_tool((struct command){.argv = TOOL("route", "--servers", LIST, "--dialect", "dalli",
                                               "--namespace", "app:", "--hash-tag", "{}"),
                                  .input = keys}),
        0, expected);
    free(keys);
    free(expected);
    ringmc_client_free(client);
}
END_TEST

static struct outcome route_input(const char *input)
{
    return run_tool((struct command){.argv = TOOL("route", "--servers", "a:1"), .input = input});
}

START_TEST(route_reads_saved_files_and_goes_on_past_a_bad_key)
{
    const struct outcome outcome = route_input("\xef\xbb\xbfx\r\n\r\nbad key\r\ny\tz");
    assert_outcome(outcome, 2, "x\t0\ta:1\ny\\tz\t0\ta:1\n");
    assert_contains(outcome.err, "line 3, 'bad key'");
    assert_refusal(route_input("\xff\xfex"), 2, "UTF-16");
    assert_refusal(run_script("\"$0\" route --servers a </dev/zero"), 2, "line 1 is longer");
    assert_outcome(ringmc("route", "--servers", "a:1", "--json"), 0, "[]\n");
    assert_outcome(ringmc("route", "--servers", "a:1", "--", "--json"), 0, "--json\t0\ta:1\n");
}
END_TEST

START_TEST(route_answers_before_its_input_ends)
{
    struct dialogue route =
        dialogue_start(&(struct command){.argv = TOOL("route", "--servers", "a:1")});
    ck_assert_str_eq(dialogue_ask(&route, "k"), "k\t0\ta:1");
    assert_outcome(dialogue_finish(&route), 0, "");
}
END_TEST

START_TEST(offline_commands_do_not_connect)
{
    struct endpoint endpoint;
    ck_assert(endpoint_reserve(&endpoint, false));
    struct pollfd listener = {.fd = endpoint_listen(&endpoint), .events = POLLIN};
    ck_assert_int_ge(listener.fd, 0);
    ck_assert_int_eq(ringmc("servers", "--servers", endpoint.address).status, 0);
    ck_assert_int_eq(ringmc("route", "k", "--servers", endpoint.address).status, 0);
    ck_assert_int_eq(poll(&listener, 1, 0), 0);
    close(listener.fd);
    endpoint_release(&endpoint);
}
END_TEST

START_TEST(a_failed_write_is_an_error_and_a_closed_pipe_is_quiet)
{
    assert_refusal(run_script("\"$0\" servers >/dev/full"), 2, "No space left");
    assert_refusal(run_script("\"$0\" --help >/dev/full"), 2, "cannot write");
    assert_refusal(run_script("\"$0\" servers >&-"), 2, "cannot write");
    static const char *const traps[] = {"-", "''"};
    for (size_t i = 0; i < COUNT_OF(traps); i++) {
        const struct outcome outcome = run_script(textf(
            "trap %s PIPE; yes k 2>/dev/null | \"$0\" route --servers a:1 | head -n 1", traps[i]));
        assert_outcome(outcome, 0, "k\t0\ta:1\n");
        ck_assert_str_eq(outcome.err, "");
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, servers_are_printed_for_a_pipe_a_terminal_and_json);
    tcase_add_test(tests, the_first_source_of_servers_wins);
    add_table_test(tests, bad_usage_is_named_before_connecting, misuses);
    tcase_add_test(tests, help_has_each_setting_and_each_command_has_an_example);
    tcase_add_test(tests, route_streams_keys_to_where_the_library_sends_them);
    tcase_add_test(tests, route_reads_saved_files_and_goes_on_past_a_bad_key);
    tcase_add_test(tests, route_answers_before_its_input_ends);
    tcase_add_test(tests, offline_commands_do_not_connect);
    tcase_add_test(tests, a_failed_write_is_an_error_and_a_closed_pipe_is_quiet);
}

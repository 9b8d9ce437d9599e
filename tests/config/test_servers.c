#include "support/counting_allocator.h"
#include "support/suite.h"

#include <ringmc/servers.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct row {
    const char *list;
    const char *expected;
};

/* A list, and "address weight name" of each server, joined by '|'. */
static const struct row accepted[] = {
    {"cache1", "cache1:11211 1 -"},
    {"a:11212,b", "a:11212 1 -|b:11211 1 -"},
    {"a:11211:3, b:11211:1,", "a:11211 3 -|b:11211 1 -"},
    {"a:1 ; b ; c1 c2\n", "a:1 1 -|b:11211 1 -|c1:11211 1 -|c2:11211 1 -"},
    {"10.0.0.1 10.0.0.2\n", "10.0.0.1:11211 1 -|10.0.0.2:11211 1 -"},
    {"10.0.0.1 cache1\n", "10.0.0.1:11211 1 -|cache1:11211 1 -"},
    {"a:11211;b:11212", "a:11211 1 -|b:11212 1 -"},
    {"a:11211 b:11212", "a:11211 1 -|b:11212 1 -"},
    {"a:11211:2 b:11211:3", "a:11211 2 -|b:11211 3 -"},
    {"a:11211:0", "a:11211 1 -"},
    {"a:11211 3", "a:11211 3 -"},
    {"# pool\na:11211\t600\nb:11211\t300", "a:11211 600 -|b:11211 300 -"},
    {"- a:11211:1 alpha\n- b:11211:2 beta", "a:11211 1 alpha|b:11211 2 beta"},
    {"[::1]", "[::1]:11211 1 -"},
    {"[::1]:11212:2", "[::1]:11212 2 -"},
    {"::1", "[::1]:11211 1 -"},
    {"/run/m.sock", "/run/m.sock 1 -"},
    {"/run/m.sock:3", "/run/m.sock 3 -"},
    {"/run/m.sock:0:2", "/run/m.sock 2 -"},
    {"unix:/run/m.sock", "/run/m.sock 1 -"},
    {"unix:///run/m.sock", "/run/m.sock 1 -"},
    {"tcp://a:11212", "a:11212 1 -"},
    {"tcp://a:11211?weight=2&persistent=1", "a:11211 2 -"},
    {"memcached://a:11212", "a:11212 1 -"},
    {"--SERVER=a:11212/?2 --SERVER=b --SOCKET=\"/run/m.sock\"/?3",
     "a:11212 2 -|b:11211 1 -|/run/m.sock 3 -"},
    {"[\"a:11211\", \"b:11212\"]", "a:11211 1 -|b:11212 1 -"},
    {"Cache.Example:11211", "Cache.Example:11211 1 -"},

    {"a b", "a:11211 1 -|b:11211 1 -"},
    {"a:65535:4294967295", "a:65535 4294967295 -"},
    {"my_cache.example.", "my_cache.example.:11211 1 -"},
    {"udp:11211,unix:11212:2", "udp:11211 1 -|unix:11212 2 -"},
    {"a:1 10.0.0.2", "a:1 1 -|10.0.0.2:11211 1 -"},
    {"a:1 3 b:2 4", "a:1 3 -|b:2 4 -"},
    {"/m.sock 3", "/m.sock 3 -"},
    {"a:1:1 10.9.9.70:11211,b:1:1 [::1]:11211", "a:1 1 10.9.9.70:11211|b:1 1 [::1]:11211"},
    {"a:1:1 7 b:1:1 caf\xc3\xa9", "a:1 1 7|b:1 1 caf\xc3\xa9"},
    {"a:1:1\nb", "a:1 1 -|b:11211 1 -"},
    {"a:1:1 /m.sock tcp://b:2", "a:1 1 -|/m.sock 1 -|b:2 1 -"},
    {"a:1:1 [::1]:2:3", "a:1 1 -|[::1]:2 3 -"},
    {"a:1\t2\t-\n/m\t1\tb:11211\n", "a:1 2 -|/m 1 b:11211"},
    {"[fe80::1%eth0]:1,[FD00:0::A8]", "[fe80::1%eth0]:1 1 -|[FD00:0::A8]:11211 1 -"},
    {"/run/memcached@1.sock,/M,/m", "/run/memcached@1.sock 1 -|/M 1 -|/m 1 -"},
    {"--SOCKET=\"/my dir/a,b:1\"/?2", "/my dir/a,b:1 2 -"},
    {"MEMCACHED://a:1/,memcached:///m?weight=2", "a:1 1 -|/m 2 -"},
    {"[a:11211:1, 'b:2:3 beta', [::1]:4]", "a:11211 1 -|b:2 3 beta|[::1]:4 1 -"},
    {"---\n- a\n", "a:11211 1 -"},
    {"Alpha Beta\n", "Alpha:11211 1 -|Beta:11211 1 -"},
    {"[[::1]]", "[::1]:11211 1 -"},
    {"[\n  \"a:1:2\",\n  \"b\"\n]\n", "a:1 2 -|b:11211 1 -"},
    {"\"a:1:2\" \"b\"", "a:1 2 -|b:11211 1 -"},
    {"  - \"a:1:2 x\" # bob's, caf\xe9\n  - b", "a:1 2 x|b:11211 1 -"},
    {"\xef\xbb\xbfx:1\r\n\r\n\xef\xbb\xbfy:1\rz:1", "x:1 1 -|y:1 1 -|z:1 1 -"},
    {"x:1,\xc2\xa0y:1\xe2\x80\x8b\n;;\n", "x:1 1 -|y:1 1 -"},
};

/* A list, and part of the message. */
static const struct row refused[] = {
    {"a:70000", "the port is not"},
    {"a:eleven", "the port is not"},
    {"a:11211:-1", "the weight is not"},
    {"a:11211:1.5", "the weight is not"},
    {"a:11211,a", "listed twice"},
    {"redis://a:6379", "'redis://a:6379': the scheme"},
    {"udp:a:11211", "udp is not supported"},
    {"# nothing here", "no server"},

    {"", "no server"},
    {"[]", "no server"},
    {"a\r\n\r\n# c\r\nb,c:0", "line 4, entry 3, 'c:0': the port is not"},
    {"a\nb\nA", "line 3, entry 3, 'A:11211': the server is listed twice, first as entry 1"},
    {"a:1:1 x,b:1:1 x", "node name is listed twice"},
    {"a: 11211", "the port is not"},
    {"a:18446744073709551617", "the port is not"},
    {":11211", "host is missing"},
    {"a:1:", "the weight is not"},
    {"a:1:4294967296", "the weight is not"},
    {"a:1 1.5", "the weight is not"},
    {"a:1 -1", "the weight is not"},
    {"a:1:1 b:1:x", "the weight is not"},
    {"tcp://a:1:2?weight=3", "given twice"},
    {"tcp://a?wieght=3", "known parameters"},
    {"a 11211", "a number is not a host"},
    {"a:1,3", "a number is not a host"},
    {"a:1 3 b", "a node name or a server?"},
    {"10.0.0.256", "IPv4"},
    {"10.0.0.", "IPv4"},
    {"010.0.0.1", "IPv4"},
    {"a..b", "'..'"},
    {"::1:11211", "[IPv6 address]"},
    {"[a]:1", "must hold an IPv6 address"},
    {"[::1]11211", "only :port"},
    {"m.sock", "must start with '/'"},
    {"/my dir/m", "must start with '/'"},
    {"unix://m", "must start with '/'"},
    {"/m.sock:11211", "has no port"},
    {"/m.sock:5:2", "has no port"},
    {"/m.sock:x", "the weight is not"},
    {"--SERVER=a --BINARY-PROTOCOL", "only --SERVER="},
    {"--SOCKET=\"/m", "not closed"},
    {"[\"a\", \"b\"", "'[' is not closed"},
    {"\"a\nb\"", "line 1: a quote is not closed"},
    {"\"a\"b", "middle of an entry"},
    {"a]", "has no '['"},
    {"[memcached]\na", "line 2: the list goes on"},
    {"SERVERS=a,b", "a host has only"},
    {"; old pool\na", "a comment starts with '#'"},
    {"// old pool\na", "a comment starts with '#'"},
    {"Server\tWeight\na:1\t2", "a heading"},
    {"  servers:\n  - a:1:1", "only the lines under 'servers:'"},
    {"alpha:\n  listen: a:1\n  servers:\n  - b:1:1", "only the lines under 'servers:'"},
    {"Cache servers\na:1", "a heading"},
    {"/a.sock:/b.sock", "a path with a colon"},
    {"unix:///a://b", "a path with a colon"},
    {"a:1:1 \\\nb", "backslash"},
    {"a\x1b[2J", "'a\\x1b[2J': a host has only"},
    {"/m\x1b", "hidden character"},
    {"/m\xc2\x9b", "hidden character"},
    {"/caf\xe9", "not UTF-8"},
    {"a:1:1 x\x7f", "hidden character"},
    {"a:1:1 x\xe2\x80\x8ey", "hidden character"},
};

static const char *const with_password[] = {
    "memcached://bob:s3cret@a:1",
    "bob:s3cret@a",
    "redis://:s3cret@a",
    "memcached://bob:s3cret,x@a",
    "memcached://bob:1,s3cret!;@a",
    "memcached://bob:s3cret x@a",
    "memcached://bob:s3cret#?/@a",
    "memcached://bob:x@s3cret@a",
    "[\"tcp://bob:s3cret@a\"]",
    "tcp://a?password=s3cret",
    "--SERVER=bob:s3cret@a",
    "a:1:1 memcached://bob:s3cret@b",
};

static void assert_lists(const ringmc_servers *servers, const char *expected)
{
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        const char *name = ringmc_servers_name(servers, i);
        (void)fprintf(stream, "%s%s %u %s", i > 0 ? "|" : "", ringmc_servers_address(servers, i),
                      ringmc_servers_weight(servers, i), name ? name : "-");
    }
    ck_assert_int_eq(fclose(stream), 0);
    ck_assert_str_eq(text, expected);
    free(text);
}

static ringmc_servers *parse(const char *text, size_t length)
{
    ringmc_servers *servers = NULL;
    ringmc_error error = {""};
    const ringmc_status status = ringmc_servers_parse(text, length, NULL, &servers, &error);
    ck_assert_msg(status == RINGMC_OK, "%.200s: %s", text, error.message);
    return servers;
}

static ringmc_error refusal(const char *text, size_t length)
{
    ringmc_error error = {""};
    ringmc_servers *servers = (void *)&error;
    ck_assert_msg(ringmc_servers_parse(text, length, NULL, &servers, &error) == RINGMC_EINVAL,
                  "%.200s was not refused", text);
    ck_assert_ptr_null(servers);
    return error;
}

static void assert_refused(const char *text, size_t length, const char *part)
{
    const ringmc_error error = refusal(text, length);
    assert_contains(error.message, part);
}

static ringmc_status load(const void *bytes, size_t length, const ringmc_allocator *allocator,
                          ringmc_servers **servers, ringmc_error *error)
{
    char path[] = "/tmp/ringmc-servers-XXXXXX";
    const int fd = mkstemp(path);
    ck_assert_int_ge(fd, 0);
    ck_assert_int_eq(write(fd, bytes, length), length);
    close(fd);
    const ringmc_status status = ringmc_servers_load(path, allocator, servers, error);
    unlink(path);
    return status;
}

START_TEST(a_spelling_is_read_and_its_text_reads_the_same)
{
    ringmc_servers *servers = parse(accepted[_i].list, strlen(accepted[_i].list));
    assert_lists(servers, accepted[_i].expected);
    const char *text = ringmc_servers_text(servers);
    ringmc_servers *again = parse(text, strlen(text));
    assert_lists(again, accepted[_i].expected);
    ringmc_servers_free(again);
    ringmc_servers_free(servers);
}
END_TEST

START_TEST(what_is_unclear_is_refused_with_its_cause)
{
    assert_refused(refused[_i].list, strlen(refused[_i].list), refused[_i].expected);
}
END_TEST

START_TEST(a_password_is_not_repeated)
{
    const ringmc_error error = refusal(with_password[_i], strlen(with_password[_i]));
    assert_contains(error.message, "line 1, entry ");
    ck_assert_msg(!strstr(error.message, "s3cret"), "%s", error.message);
}
END_TEST

START_TEST(host_and_port_come_apart)
{
    ringmc_servers *servers = parse("[::1]:2,/m,ignored", strlen("[::1]:2,/m"));
    ck_assert_str_eq(ringmc_servers_host(servers, 0), "::1");
    ck_assert_uint_eq(ringmc_servers_port(servers, 0), 2);
    ck_assert_str_eq(ringmc_servers_host(servers, 1), "/m");
    ck_assert_uint_eq(ringmc_servers_port(servers, 1), 0);
    ck_assert_ptr_null(ringmc_servers_address(servers, 2));
    ringmc_servers_free(servers);
}
END_TEST

/* The bits of `_i` choose UTF-32, big-endian, and no byte-order mark. */
START_TEST(wide_files_are_read)
{
    static const uint32_t utf16[] = {0xfeff, '/', 0xe9, 0xd83d, 0xde00, '\r', '\n', 'b', 0};
    static const uint32_t utf32[] = {0xfeff, '/', 0xe9, 0x1f600, '\r', '\n', 'b', 0};
    const size_t width = _i & 1 ? 4 : 2;
    char bytes[64];
    size_t length = 0;
    for (const uint32_t *unit = (_i & 1 ? utf32 : utf16) + (_i >> 2); *unit; unit++) {
        for (size_t i = 0; i < width; i++) {
            bytes[length++] = (char)(*unit >> 8 * (_i & 2 ? width - 1 - i : i));
        }
    }
    ringmc_servers *servers = NULL;
    assert_ok(load(bytes, length, NULL, &servers, NULL));
    assert_lists(servers, "/\xc3\xa9\xf0\x9f\x98\x80 1 -|b:11211 1 -");
    ringmc_servers_free(servers);
    assert_refused(bytes, length - 1, "line 2: broken UTF-");
}
END_TEST

START_TEST(a_bad_file_is_named)
{
    static const struct row files[] = {{"/dev/zero", "/dev/zero: the list is longer than 16 MiB"},
                                       {"/dev/null", "/dev/null: the list has no server"},
                                       {"/dev", "/dev: cannot read: Is a directory"},
                                       {"/dev/null/x", "/dev/null/x: cannot open"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        ringmc_servers *servers = NULL;
        ringmc_error error;
        assert_status(ringmc_servers_load(files[i].list, NULL, &servers, &error), RINGMC_EINVAL);
        assert_contains(error.message, files[i].expected);
    }
    assert_refused("abc\0d", 5, "NUL");
}
END_TEST

START_TEST(lengths_hold_up_to_their_limits)
{
    static const struct {
        const char *start;
        int most_added;
        const char *cause;
    } limits[] = {{"h", 252, "253 bytes"}, {"/", 106, "107 bytes"}, {"a:1:1 ", 255, "255 bytes"}};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        char text[300];
        const size_t length = (size_t)snprintf(text, sizeof text, "%s%0*d", limits[i].start,
                                               limits[i].most_added + 1, 0);
        ringmc_servers_free(parse(text, length - 1));
        assert_refused(text, length, limits[i].cause);
    }
}
END_TEST

START_TEST(the_longest_list_is_read_and_one_more_refused)
{
    enum {
        ENTRY = 1 + 252 + sizeof ":65535:4294967295 " - 1 + 255 + 1
    };
    char *text = malloc((size_t)(RINGMC_MAX_SERVERS + 1) * ENTRY + 1);
    for (size_t i = 0; i <= RINGMC_MAX_SERVERS; i++) {
        (void)snprintf(text + i * ENTRY, ENTRY + 1, "h%0252zu:65535:4294967295 %0255zu,", i, i);
    }
    const size_t length = (size_t)RINGMC_MAX_SERVERS * ENTRY - 1;
    ringmc_servers *servers = parse(text, length);
    ck_assert_uint_eq(ringmc_servers_count(servers), RINGMC_MAX_SERVERS);
    ck_assert_uint_eq(strlen(ringmc_servers_text(servers)), length);
    ck_assert(memcmp(ringmc_servers_text(servers), text, length) == 0);
    ringmc_servers_free(servers);
    assert_refused(text, length + ENTRY, "10000 servers at most");
    free(text);
}
END_TEST

static ringmc_status load_wide_list(const ringmc_allocator *allocator)
{
    uint16_t wide[8192];
    size_t length = 0;
    for (int i = 0; i < 100; i++) {
        char line[80];
        (void)snprintf(line, sizeof line, "h%030d:1:2 n%030d\n", i, i);
        for (const char *c = line; *c; c++) {
            wide[length++] = (uint8_t)*c;
        }
    }
    ringmc_servers *servers = NULL;
    const ringmc_status status = load(wide, length * sizeof *wide, allocator, &servers, NULL);
    ck_assert(status == RINGMC_OK ? ringmc_servers_count(servers) == 100 : !servers);
    ringmc_servers_free(servers);
    return status;
}

START_TEST(each_allocation_can_fail)
{
    fail_each_allocation(load_wide_list);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_spelling_is_read_and_its_text_reads_the_same, accepted);
    add_table_test(tests, what_is_unclear_is_refused_with_its_cause, refused);
    add_table_test(tests, a_password_is_not_repeated, with_password);
    tcase_add_test(tests, host_and_port_come_apart);
    tcase_add_loop_test(tests, wide_files_are_read, 0, 8);
    tcase_add_test(tests, a_bad_file_is_named);
    tcase_add_test(tests, lengths_hold_up_to_their_limits);
    tcase_add_test(tests, the_longest_list_is_read_and_one_more_refused);
    tcase_add_test(tests, each_allocation_can_fail);
}

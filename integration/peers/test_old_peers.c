/* Old peers that the simulation's model cannot play, as mocks of what the real ones send. */
#include "client/checks.h"
#include "tool/run.h"

/* memcached 1.5.3 has no "hash" mode, and no END. */
static void list_without_end(struct stream *client, size_t number, void *data)
{
    (void)number;
    for (const char *line = stream_read_line(client); line; line = stream_read_line(client)) {
        const char *listing = strstr(line, " all") ? data : "BADCLASS invalid class id\r\n";
        (void)stream_write_text(client,
                                strcmp(line, "version") == 0 ? "VERSION 1.5.3\r\n" : listing);
    }
}

static bool count_key(void *data, const ringmc_key_info *info)
{
    (void)info;
    ++*(size_t *)data;
    return true;
}

static struct {
    char reply[96];
    ringmc_status status;
    size_t count;
} listings[] = {
    {"key=a exp=-1 la=1797751627 cas=1 fetch=yes\nkey=b exp=-1 la=1797751628 cas=4 fetch=yes\n",
     RINGMC_OK, 2},
    {"", RINGMC_OK, 0},
    {"ERROR\r\n", RINGMC_ENOTSUP, 0},
};

START_TEST(a_listing_ends_without_end)
{
    struct mock *mock = mock_start(list_without_end, listings[_i].reply);
    ringmc_client *client = make_client(mock_endpoint(mock)->address, NULL);
    for (size_t round = 0; round < 2; round++) {
        size_t count = 0;
        assert_status(ringmc_client_list_keys(client, 0, count_key, &count, NULL),
                      listings[_i].status);
        ck_assert_uint_eq(count, listings[_i].count);
    }
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    mock_stop(mock);
}
END_TEST

/* twemproxy 0.4.1, with nothing stored. */
static void hang_up_on_all_but_gets(struct stream *client, size_t number, void *data)
{
    (void)number;
    (void)data;
    const char *line = stream_read_line(client);
    while (line && strncmp(line, TEXT("get ")) == 0 && stream_write_text(client, "END\r\n")) {
        line = stream_read_line(client);
    }
}

START_TEST(the_tool_pings_a_proxy_that_has_no_version)
{
    struct mock *mock = mock_start(hang_up_on_all_but_gets, NULL);
    const struct outcome ping = ringmc("--servers", mock_endpoint(mock)->address, "ping");
    ck_assert_int_eq(ping.status, 0);
    ck_assert_str_eq(field_of(ping.out, 1), "up");
    ck_assert_str_eq(ping.err, "");
    assert_contains(ringmc("--servers", mock_endpoint(mock)->address, "version").err,
                    "not supported");
    mock_stop(mock);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_listing_ends_without_end, listings);
    tcase_add_test(tests, the_tool_pings_a_proxy_that_has_no_version);
}

/* Configuration endpoints that are down, frozen or talk nonsense. */
#include "names/config_endpoint.h"

static ringmc_client *client_with_list(const char *const *settings)
{
    ringmc_client *client = discovering_client(settings);
    wait_until(ringmc_client_discover(client, NULL) == RINGMC_OK);
    failed_polls = 0;
    return client;
}

static void assert_poll_fails(ringmc_client *client, ringmc_status status, const char *words)
{
    const size_t before = failed_polls;
    ringmc_error error = {""};
    const ringmc_status actual = ringmc_client_discover(client, &error);
    ck_assert_msg(actual == status && strstr(error.message, words), "not '%s' but %s: '%s'", words,
                  ringmc_status_text(actual), error.message);
    ck_assert_uint_gt(failed_polls, before);
    assert_nodes(client, "01");
}

static void assert_recovers(ringmc_client *client)
{
    config.manner = ANSWERS;
    config.reply = NULL;
    publish(2, "012");
    wait_until(ringmc_client_discover(client, NULL) == RINGMC_OK);
    assert_nodes(client, "012");
    ringmc_client_free(client);
}

START_TEST(a_broken_list_leaves_the_last_good_one)
{
    static const char *const rows[][2] = {
        {"", "version"},
        {"x\na.test||1\n", "version"},
        {"-9\na.test||1\n", "version"},
        {"99999999999999999999999\na.test||1\n", "version"},
        {"9\n", "no server"},
        {"9\n \n", "no server"},
        {"9\na.test||1", "HOST|IP|PORT"},
        {"9\na.test||1 b.test|\n", "HOST|IP|PORT"},
        {"9\n|127.0.0.1|1\n", "HOST|IP|PORT"},
        {"9\na.test|127.0.0|1\n", "HOST|IP|PORT"},
        {"9\na.test||0\n", "HOST|IP|PORT"},
        {"9\na.test||65536\n", "HOST|IP|PORT"},
        {"9\na.test||1|2\n", "HOST|IP|PORT"},
        {"9\na.test,b.test||1\n", "HOST|IP|PORT"},
        {"9\n/run/a.sock||1\n", "HOST|IP|PORT"},
        {"9\na.test:1||1\n", "a.test:1"},
    };
    ringmc_client *client = client_with_list(NULL);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        config.payload = rows[i][0];
        assert_poll_fails(client, RINGMC_EPROTOCOL, rows[i][1]);
    }
    config.payload = textf("9\n%0300d||1\n", 0);
    assert_poll_fails(client, RINGMC_EPROTOCOL, "HOST|IP|PORT");
    assert_recovers(client); /* with a version below theirs */
}
END_TEST

START_TEST(a_broken_reply_leaves_the_last_good_list)
{
    static const struct {
        const char *reply;
        ringmc_status status;
        const char *words;
    } rows[] = {
        {"HTTP/1.1 400 Bad Request\r\n", RINGMC_EPROTOCOL, "HTTP"},
        {"CONFIG cluster 0 99999999999\r\n", RINGMC_EPROTOCOL, "auto-discovery at"},
        {"CONFIG cluster 0 -1\r\n", RINGMC_EPROTOCOL, "auto-discovery at"},
        {"CONFIG cluster 0 3\r\n9\na.test||1\n\r\nEND\r\n", RINGMC_EPROTOCOL, "auto-discovery at"},
        {"CONFIG other 0 12\r\n9\na.test||1\n\r\nEND\r\n", RINGMC_EPROTOCOL, "another key"},
        {"CONFIG cluster 0 12\r\n9\na.test||1\n\r\nBEND\r\n", RINGMC_EPROTOCOL, "BEND"},
        {"SERVER_ERROR busy\r\n", RINGMC_ESERVER, "busy"},
        {"END\r\n", RINGMC_ENOTSUP, "not a configuration endpoint"},
        {"ERROR\r\n", RINGMC_ENOTSUP, "auto-discovery at"},
    };
    ringmc_client *client = client_with_list(NULL);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        config.reply = rows[i].reply;
        assert_poll_fails(client, rows[i].status, rows[i].words);
    }
    assert_recovers(client);
}
END_TEST

START_TEST(an_endless_reply_is_cut_off)
{
    const char *const rows[][2] = {
        {"CONFIG ", textf("%04096d", 0)},
        {"", "CONFIG cluster 0 12\r\n9\na.test||1\n\r\n"},
    };
    ringmc_client *client = client_with_list(NULL);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        config.reply = rows[i][0];
        config.filler = rows[i][1];
        config.manner = REPEATS_EVER;
        assert_poll_fails(client, RINGMC_EPROTOCOL, "auto-discovery at");
    }
    config.manner = ANSWERS;
    config.reply = "CONFIG cluster 0 1000000000\r\n";
    assert_poll_fails(client, RINGMC_EPROTOCOL, "auto-discovery at");
    config.reply = NULL;
    config.payload = textf("9\na.test||1%*s\n", 5 << 20, "");
    assert_poll_fails(client, RINGMC_EPROTOCOL, "longer than any server list");
    assert_recovers(client);
}
END_TEST

START_TEST(a_trickling_reply_ends_at_the_deadline)
{
    ringmc_client *client = client_with_list(ARGS("deadline", "300ms"));
    config.reply = "CONFIG cluster 0 1000000\r\n";
    config.filler = "9";
    config.manner = TRICKLES;
    wait_until(ringmc_client_discover(client, NULL) == RINGMC_ETIMEOUT && failed_polls > 0);
    assert_recovers(client);
}
END_TEST

START_TEST(a_frozen_endpoint_holds_up_no_request)
{
    ringmc_client *client = client_with_list(ARGS("discover-interval", "1"));
    set_text(client, "k", "v");
    config.manner = SAYS_NOTHING;
    const size_t before = config.polls;
    wait_until(get_text(client, "k") && config.polls > before);
    ck_assert_pstr_eq(get_text(client, "k"), "v");
    ringmc_client_free(client);
    ck_assert_uint_eq(failed_polls, 0); /* nor is the client's end a failed poll */
}
END_TEST

START_TEST(an_endpoint_that_fails_later_is_polled_until_it_is_back)
{
    struct relay *relay = relay_start(mock_endpoint(config.mock));
    ringmc_client *client =
        client_with_list(ARGS("discover", relay_endpoint(relay)->address, "retry", "10ms"));
    set_text(client, "k", "v");
    relay_refuse(relay);
    assert_poll_fails(client, RINGMC_EDOWN, "refused");
    ck_assert_pstr_eq(get_text(client, "k"), "v");

    publish(2, "012");
    relay_pass(relay);
    wait_until(try_get(client, "k", NULL) >= RINGMC_OK && strcmp(nodes_of(client), "012") == 0);
    ringmc_client_free(client);
    relay_stop(relay);
}
END_TEST

START_TEST(requests_tell_why_there_is_no_list_and_succeed_once_there_is)
{
    struct relay *relay = relay_start(mock_endpoint(config.mock));
    relay_refuse(relay);
    ringmc_client *client =
        discovering_client(ARGS("discover", relay_endpoint(relay)->address, "retry", "10ms"));
    ringmc_error error;
    size_t index = 0;
    assert_status(try_get(client, "k", &error), RINGMC_EDOWN);
    assert_contains(error.message, textf("auto-discovery at %s", relay_endpoint(relay)->address));
    assert_status(ringmc_client_route(client, TEXT("k"), &index, NULL), RINGMC_EDOWN);

    relay_pass(relay);
    sleep_ms(100); /* a poll is due, and the call that starts it is to wait for it */
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    ringmc_client_free(client);
    relay_stop(relay);
}
END_TEST

START_TEST(a_frozen_endpoint_at_the_start_costs_one_timeout)
{
    config.manner = SAYS_NOTHING;
    ringmc_client *client = discovering_client(ARGS("timeout", "100ms", "retry", "60s"));
    ringmc_error error;
    assert_status(try_get(client, "k", &error), RINGMC_ETIMEOUT);
    assert_contains(error.message, "auto-discovery at");
    assert_contains(error.message, "100 ms");
    assert_recovers(client);
}
END_TEST

START_TEST(a_plain_memcached_is_not_an_endpoint)
{
    ringmc_client *client = discovering_client(ARGS("discover", pool->servers[0].endpoint.address));
    ringmc_error error;
    assert_status(try_get(client, "k", &error), RINGMC_ENOTSUP);
    assert_contains(error.message, "not a configuration endpoint");
    ringmc_client_free(client);
}
END_TEST

void add_bad_endpoint_tests(TCase *tests)
{
    tcase_add_test(tests, a_broken_list_leaves_the_last_good_one);
    tcase_add_test(tests, a_broken_reply_leaves_the_last_good_list);
    tcase_add_test(tests, an_endless_reply_is_cut_off);
    tcase_add_test(tests, a_trickling_reply_ends_at_the_deadline);
    tcase_add_test(tests, a_frozen_endpoint_holds_up_no_request);
    tcase_add_test(tests, an_endpoint_that_fails_later_is_polled_until_it_is_back);
    tcase_add_test(tests, requests_tell_why_there_is_no_list_and_succeed_once_there_is);
    tcase_add_test(tests, a_frozen_endpoint_at_the_start_costs_one_timeout);
    tcase_add_test(tests, a_plain_memcached_is_not_an_endpoint);
}

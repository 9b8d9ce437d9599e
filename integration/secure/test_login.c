/* Logins against memcached -Y and -S. */
#include "secure/secure.h"

#include <stdlib.h>

START_TEST(a_wrong_password_or_user_is_an_authentication_error)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    const char *list = rig.pool->list;
    assert_all_refused(rig_client_with_password(&rig, list, NULL, PASSWORD "x"), RINGMC_EAUTH,
                       "wrong user or password");
    assert_all_refused(rig_client(&rig, list, ARGS("user", "mallory", "replicas", "2")),
                       RINGMC_EAUTH, "wrong user or password");
    ck_assert_ptr_null(get_text(rig.client, "k"));
    rig_stop(&rig);
}
END_TEST

START_TEST(a_missing_login_is_an_authentication_error)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    const char *protocol = rig_is_binary(&rig) ? "binary" : "text";
    assert_all_refused(make_client(rig.pool->list, ARGS("protocol", protocol)), RINGMC_EAUTH,
                       "authentication failed");
    rig_stop(&rig);
}
END_TEST

START_TEST(each_new_connection_logs_in)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    for (uint64_t connects = 1; connects <= 3; connects++) {
        assert_ok(ringmc_add(rig.client, TEXT("k"), TEXT("v"), 0, 0, NULL));
        ck_assert_pstr_eq(get_text(rig.client, "k"), "v");
        ck_assert_uint_eq(stat_of(rig.client, 0, "auth_cmds"), 1);
        ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), connects);
        restart_server(&rig.pool->servers[0]);
    }
    ck_assert_ptr_null(get_text(rig.client, "k"));
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_EJECTIONS), 0);
    rig_stop(&rig);
}
END_TEST

static bool is_refused(ringmc_client *client, const char *key)
{
    return try_get(client, key, NULL) == RINGMC_EAUTH;
}

START_TEST(a_server_that_returns_with_another_password_gets_its_keys_back)
{
    const char *passwords = make_password_file(PASSWORD);
    struct rig rig = rig_start(WITH_ASCII_LOGIN, 2, ARGS("-Y", passwords), ARGS("retry", "10ms"));
    struct server *server = &rig.pool->servers[0];
    const char *key = key_on(rig.client, 0, 0);
    server_kill(server);
    set_text(rig.client, key, "on the stand-in");

    write_file(passwords, TEXT(USER ":changed\n"));
    restart_server(server);
    wait_until(is_refused(rig.client, key));

    write_file(passwords, TEXT(USER ":" PASSWORD "\n"));
    restart_server(server);
    wait_until(!is_refused(rig.client, key));
    const ringmc_entry *read = add_entry(rig.batch, RINGMC_OP_GET, key, NULL);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    assert_entry(read, RINGMC_MISS);
    ck_assert_str_eq(ringmc_entry_server(read), server->endpoint.address);
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_EJECTIONS), 1);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_server_without_logins_shows_nobody_the_password)
{
    struct pool *pool = start_pool(1);
    assert_all_refused(rig_client(&(struct rig){.flavour = WITH_SASL}, pool->list, NULL),
                       RINGMC_EAUTH, "does not offer SASL");
    ringmc_client *client =
        rig_client(&(struct rig){.flavour = WITH_ASCII_LOGIN}, pool->list, NULL);
    set_text(client, "k", "v");
    ck_assert_ptr_null(get_text(client, "ringmc:login"));
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static const struct {
    struct mock_step reply;
    enum flavour flavour;
    ringmc_status status;
} echoes[] = {
#define ECHO(text)                                                                                 \
    {                                                                                              \
        MOCK_SEND, (text), sizeof(text) - 1                                                        \
    }
#define SASL_HEADER(opcode, status)                                                                \
    "\x81" opcode "\0\0\0\0\0" status "\0\0\0\x10\0\0\0\0\0\0\0\0\0\0\0\0"
    {ECHO(USER " " PASSWORD "\r\n"), WITH_ASCII_LOGIN, RINGMC_EAUTH},
    {ECHO("SERVER_ERROR " PASSWORD "\r\n"), WITH_ASCII_LOGIN, RINGMC_EAUTH},
    {ECHO("ERROR Too many open connections " PASSWORD "\r\n"), WITH_ASCII_LOGIN, RINGMC_EAUTH},
    {{MOCK_SEND_EVER, PASSWORD, 0}, WITH_ASCII_LOGIN, RINGMC_EPROTOCOL},
    {ECHO(SASL_HEADER("\x21", "\x20") PASSWORD), WITH_SASL, RINGMC_EAUTH},
    {ECHO(SASL_HEADER("\x21", "\x82") PASSWORD), WITH_SASL, RINGMC_EAUTH},
    {ECHO(SASL_HEADER("\x0c", "\x20") PASSWORD), WITH_SASL, RINGMC_EPROTOCOL},
    {ECHO(PASSWORD), WITH_SASL, RINGMC_EPROTOCOL},
};

START_TEST(an_echoed_password_reaches_no_message)
{
    const struct mock_step script[] = {echoes[_i].reply, {MOCK_END, NULL, 0}};
    struct mock *mock = mock_start_script(script);
    const struct rig rig = {.flavour = echoes[_i].flavour};
    assert_all_refused(rig_client(&rig, mock_endpoint(mock)->address, NULL), echoes[_i].status,
                       ringmc_status_text(echoes[_i].status));
    mock_stop(mock);
}
END_TEST

/* An allocator that looks into each block as it is freed. */
struct inspector {
    size_t live_blocks;
    size_t blocks_with_password;
};

union block_header {
    size_t size;
    max_align_t alignment;
};

static void *allocate(void *data, size_t size)
{
    union block_header *header = calloc(1, sizeof *header + size);
    require(header);
    header->size = size;
    ((struct inspector *)data)->live_blocks++;
    return header + 1;
}

static void inspect_and_release(void *data, void *memory)
{
    struct inspector *inspector = data;
    union block_header *header = (union block_header *)memory - 1;
    inspector->blocks_with_password += memmem(memory, header->size, TEXT(PASSWORD)) != NULL;
    inspector->live_blocks--;
    free(header);
}

static ringmc_status log_in_and_free(const struct rig *rig, const ringmc_allocator *allocator,
                                     const char *password)
{
    ringmc_options *options = ringmc_options_new(allocator);
    assert_ok(ringmc_options_set(options, "auth", rig_is_binary(rig) ? "sasl" : "ascii", NULL));
    assert_ok(ringmc_options_set(options, "user", USER, NULL));
    assert_ok(ringmc_options_set(options, "timeout", "60s", NULL));
    assert_ok(ringmc_options_set(options, "deadline", "60s", NULL));
    assert_ok(ringmc_options_set_password(options, "replaced " PASSWORD, NULL));
    assert_ok(ringmc_options_set_password(options, password, NULL));
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(rig->pool->list, options, &client, NULL));
    ringmc_options_free(options);
    const ringmc_status status = try_get(client, "k", NULL);
    ringmc_client_free(client);
    return status;
}

START_TEST(no_freed_block_has_the_password)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    struct inspector inspector = {0};
    const ringmc_allocator allocator = {allocate, inspect_and_release, &inspector};
    assert_status(log_in_and_free(&rig, &allocator, PASSWORD), RINGMC_MISS);
    assert_status(log_in_and_free(&rig, &allocator, "not" PASSWORD), RINGMC_EAUTH);
    ck_assert_uint_eq(inspector.live_blocks, 0);
    ck_assert_uint_eq(inspector.blocks_with_password, 0);

    /* The inspector does see one that is no secret to the library. */
    ringmc_options *options = ringmc_options_new(&allocator);
    assert_ok(ringmc_options_set(options, "namespace", PASSWORD, NULL));
    ringmc_options_free(options);
    ck_assert_uint_eq(inspector.blocks_with_password, 1);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_sasl_password_may_have_any_byte)
{
    const char *password = "two words:\t\xc3\xa9\"%s";
    const struct server_config config = {.args = ARGS("-S"),
                                         .environment = ARGS(make_sasl_variable(password))};
    struct pool *pool = start_pool_with(1, &config);
    ringmc_client *client =
        rig_client_with_password(&(struct rig){.flavour = WITH_SASL}, pool->list, NULL, password);
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(settings_that_cannot_log_in_are_refused)
{
    assert_bad_settings(ARGS("user", USER), NULL, "needs auth");
    assert_bad_settings(NULL, PASSWORD, "needs auth");
    assert_bad_settings(ARGS("auth", "sasl"), PASSWORD, "needs a user and a password");
    assert_bad_settings(ARGS("auth", "sasl", "user", USER), NULL, "needs a user and a password");
    assert_bad_settings(ARGS("auth", "ascii", "user", USER), "", "needs a user and a password");
    assert_bad_settings(ARGS("auth", "ascii", "user", USER), PASSWORD " x", "a space");
    assert_bad_settings(ARGS("auth", "ascii", "user", USER, "protocol", "binary"), PASSWORD,
                        "needs the text protocol");
    assert_bad_settings(ARGS("auth", "sasl", "user", USER, "protocol", "text"), PASSWORD,
                        "needs the binary protocol");
}
END_TEST

void add_login_tests(TCase *tests)
{
    add_test_of_flavours(tests, a_wrong_password_or_user_is_an_authentication_error,
                         WITH_ASCII_LOGIN, WITH_SASL);
    add_test_of_flavours(tests, a_missing_login_is_an_authentication_error, WITH_ASCII_LOGIN,
                         WITH_SASL);
    add_test_of_flavours(tests, each_new_connection_logs_in, WITH_ASCII_LOGIN,
                         WITH_SASL_OVER_MUTUAL_TLS);
    tcase_add_test(tests, a_server_that_returns_with_another_password_gets_its_keys_back);
    tcase_add_test(tests, a_server_without_logins_shows_nobody_the_password);
    add_table_test(tests, an_echoed_password_reaches_no_message, echoes);
    add_test_of_flavours(tests, no_freed_block_has_the_password, WITH_ASCII_LOGIN, WITH_SASL);
    tcase_add_test(tests, a_sasl_password_may_have_any_byte);
    tcase_add_test(tests, settings_that_cannot_log_in_are_refused);
}

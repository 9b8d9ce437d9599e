#include "names/config_endpoint.h"

struct config_endpoint config;
struct pool *pool;
atomic_size_t failed_polls;

static bool reply(struct stream *connection, const char *start)
{
    const enum manner manner = config.manner;
    const char *payload = config.payload;
    const char *bytes = config.reply;
    const char *filler = config.filler;
    config.polls++;
    if (manner == SAYS_NOTHING) {
        return true;
    }
    bool is_open = stream_write_text(
        connection,
        bytes ? bytes : textf("%s 0 %zu\r\n%s\r\nEND\r\n", start, strlen(payload), payload));
    while (is_open && (manner == REPEATS_EVER || manner == TRICKLES)) {
        is_open = stream_write_text(connection, filler);
        sleep_ms(manner == TRICKLES ? 10 : 0);
    }
    return is_open;
}

static void serve(struct stream *connection, size_t number, void *data)
{
    (void)number;
    (void)data;
    bool is_open = true;
    for (const char *line = NULL; is_open && (line = stream_read_line(connection)) != NULL;) {
        const bool is_old = config.manner == KNOWS_ONLY_THE_KEY;
        if (strcmp(line, "config get cluster") == 0) {
            is_open = is_old ? stream_write_text(connection, "ERROR\r\n")
                             : reply(connection, "CONFIG cluster");
        } else if (strstr(line, "is-anybody-there") || line[0] == '\x16') {
            /* The client asks why it has heard nothing, in text and in TLS. */
            connection->patient = true;
            (void)stream_read_rest(connection, NULL);
        } else {
            ck_assert_str_eq(line, "get AmazonElastiCache:cluster");
            is_open = reply(connection, "VALUE AmazonElastiCache:cluster");
        }
    }
}

void publish(int version, const char *nodes)
{
    const char *text = textf("%d\n", version);
    for (const char *node = nodes; *node != '\0'; node++) {
        text = textf("%snode%c.test|127.0.0.1|%d%c", text, *node,
                     pool->servers[*node - '0'].endpoint.port, node[1] != '\0' ? ' ' : '\n');
    }
    config.payload = text;
}

static void start(void)
{
    pool = start_pool(3);
    publish(1, "01");
    config.mock = mock_start(serve, NULL);
    config.address = mock_endpoint(config.mock)->address;
}

static void stop(void)
{
    mock_stop(config.mock);
    pool_stop(pool);
}

void use_cluster(TCase *tests)
{
    use_names(tests);
    tcase_add_checked_fixture(tests, start, stop);
}

static void count_failure(void *data, ringmc_event event, const char *server, const char *cause)
{
    (void)data;
    if (event == RINGMC_EVENT_DISCOVERY_FAILED) {
        require(*server != '\0' && *cause != '\0');
        failed_polls++;
    }
}

ringmc_client *discovering_client(const char *const *settings)
{
    ringmc_options *options = named_options(ARGS("discover", config.address), NULL);
    ringmc_client *client = NULL;
    for (const char *const *pair = settings; pair && *pair; pair += 2) {
        assert_ok(ringmc_options_set(options, pair[0], pair[1], NULL));
    }
    ringmc_options_set_event_callback(options, count_failure, NULL);
    assert_ok(ringmc_client_new(NULL, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

const char *nodes_of(ringmc_client *client)
{
    ringmc_servers *servers = NULL;
    const char *nodes = "";
    assert_ok(ringmc_client_copy_servers(client, &servers, NULL));
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        nodes = textf("%s%c", nodes, ringmc_servers_host(servers, i)[strlen("node")]);
    }
    ringmc_servers_free(servers);
    return nodes;
}

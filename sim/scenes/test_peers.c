/* Proxies and other versions of memcached, each played by a hook in front of the model. */
#include "scenes/scene.h"

#include <string.h>

static bool starts(struct mc_bytes bytes, const char *start)
{
    return bytes.length >= strlen(start) && memcmp(bytes.data, start, strlen(start)) == 0;
}

static bool has(struct mc_bytes bytes, const char *part)
{
    return memmem(bytes.data, bytes.length, part, strlen(part)) != NULL;
}

static bool is_meta(struct mc_bytes request)
{
    return starts(request, "m");
}

static enum sim_verdict say(struct sim_conn *conn, const char *answer, enum sim_verdict verdict)
{
    sim_conn_answer(conn, answer);
    return verdict;
}

typedef enum sim_verdict manner(struct sim_conn *conn, struct mc_bytes request);

static manner *played;

static enum sim_verdict hook(void *data, struct sim_conn *conn, enum sim_direction direction,
                             struct mc_bytes bytes)
{
    (void)data;
    return direction == SIM_UP && played ? played(conn, bytes) : SIM_PASS;
}

/* For server 0. */
static void play(manner *peer)
{
    played = peer;
    sim_server_hook(server(0), hook, NULL);
}

static const char *const drivers[] = {"", "loop"};

static void assert_hit(const ringmc_entry *entry, const char *value)
{
    ck_assert_int_eq(ringmc_entry_status(entry), RINGMC_OK);
    ck_assert_str_eq(ringmc_item_value(ringmc_entry_item(entry)), value);
}

static void assert_failed(const ringmc_entry *entry, ringmc_status status, const char *cause)
{
    ck_assert_int_eq(ringmc_entry_status(entry), status);
    ck_assert_ptr_nonnull(strstr(ringmc_entry_message(entry), cause));
}

static void end_without_ejections(ringmc_client *client)
{
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}

/* Keys that begin with "dead" are on a backend that is down. */

static const char failure[] = "SERVER_ERROR backend failure\r\n";

static bool reads_dead_key(struct mc_bytes request)
{
    return (starts(request, "get") || starts(request, "gat")) && has(request, " dead");
}

/* Returns how many keys the get has. */
static size_t answer_key_by_key(struct sim_conn *conn, struct mc_bytes request)
{
    size_t count = 0;
    const char *keys = strchr(text("%.*s", (int)request.length - 2, request.data), ' ');
    for (keys = starts(request, "gat") ? strchr(keys + 1, ' ') : keys; keys; count++) {
        const char *key = text("%.*s", (int)strcspn(keys + 1, " "), keys + 1);
        const char *value = held_by(0, key);
        if (strncmp(key, "dead", strlen("dead")) == 0) {
            sim_conn_answer(conn, failure);
        } else if (strcmp(value, "(miss)") != 0) {
            sim_conn_answer(conn, text("VALUE %s 0 %zu\r\n%s\r\n", key, strlen(value), value));
        }
        keys = strchr(keys + 1, ' ');
    }
    return count;
}

static enum sim_verdict builtin_proxy(struct sim_conn *conn, struct mc_bytes request)
{
    if (!reads_dead_key(request)) {
        return SIM_PASS;
    }
    return answer_key_by_key(conn, request) > 1 ? say(conn, "END\r\n", SIM_SWALLOW) : SIM_SWALLOW;
}

static enum sim_verdict always_ending(struct sim_conn *conn, struct mc_bytes request)
{
    if (!reads_dead_key(request)) {
        return SIM_PASS;
    }
    (void)answer_key_by_key(conn, request);
    return say(conn, "END\r\n", SIM_SWALLOW);
}

static enum sim_verdict lone_error(struct sim_conn *conn, struct mc_bytes request)
{
    return reads_dead_key(request) ? say(conn, failure, SIM_SWALLOW) : SIM_PASS;
}

static manner *const proxies[] = {builtin_proxy, always_ending, lone_error};

/* Each order of a stored, a missing and a dead key, three long, by a new client and by an old one.
 */
START_TEST(only_the_keys_of_a_dead_backend_fail)
{
    enum {
        ORDERS = 27
    };
    static const char *const keys[] = {"stored", "missing", "dead"};
    scene_begin(1);
    play(proxies[_i]);
    ringmc_client *old = new_client("0", "loop");
    assert_ok(set(old, "stored", "v"));
    for (size_t round = 0; round < 2 * ORDERS; round++) {
        ringmc_client *client = round % 2 ? old : new_client("0", "");
        ringmc_batch *batch = ringmc_batch_new(client);
        for (size_t i = 0, order = round / 2; i < 3; i++, order /= 3) {
            add_entry(batch, RINGMC_OP_GET, keys[order % 3], NULL);
        }
        const int64_t began = waited();
        (void)run(client, batch);
        ck_assert_int_lt(waited() - began, 100 * SIM_MS);
        for (size_t i = 0, order = round / 2; i < 3; i++, order /= 3) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            if (order % 3 == 0) {
                assert_hit(entry, "v");
            } else if (order % 3 == 1) {
                ck_assert_int_eq(ringmc_entry_status(entry), RINGMC_MISS);
            } else {
                assert_failed(entry, RINGMC_ESERVER, "backend failure");
            }
        }
        ringmc_batch_free(batch);
        assert_value(client, "stored", "v");
        if (client != old) {
            free_client(client);
        }
    }
    end_without_ejections(old);
}
END_TEST

START_TEST(writes_behind_a_failed_get_have_their_own_answers)
{
    scene_begin(1);
    play(proxies[_i]);
    ringmc_client *client = new_client("0", "");
    assert_ok(set(client, "n", "0"));
    assert_ok(set(client, "old", "v"));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "dead1", NULL);
    add_entry(batch, RINGMC_OP_GET, "dead2", NULL);
    const ringmc_entry *incr = add_entry(batch, RINGMC_OP_INCR, "n", NULL);
    const ringmc_entry *deletion = add_entry(batch, RINGMC_OP_DELETE, "old", NULL);
    (void)run(client, batch);
    if (proxies[_i] == always_ending) {
        ck_assert_int_eq(ringmc_entry_status(incr), RINGMC_EUNCERTAIN);
    } else {
        ck_assert_uint_eq(ringmc_entry_counter(incr), 1);
        ck_assert_int_eq(ringmc_entry_status(deletion), RINGMC_OK);
    }
    ringmc_batch_free(batch);
    ck_assert_str_eq(held_by(0, "n"), "1");
    end_without_ejections(client);
}
END_TEST

/* A key named noreply. */

static enum sim_verdict takes_key_for_flag(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    const bool is_flag = starts(request, "get") ? has(request, " noreply")
                                                : !is_meta(request) && has(request, " noreply\r\n");
    return is_flag ? SIM_SWALLOW : SIM_PASS;
}

START_TEST(a_key_named_noreply_is_like_any_other)
{
    scene_begin(1);
    play(takes_key_for_flag);
    ringmc_client *client = new_client("0", drivers[_i]);
    for (ringmc_op op = RINGMC_OP_GET; op <= RINGMC_OP_INVALIDATE; op++) {
        assert_ok(set(client, "noreply", "1"));
        ck_assert_int_eq(
            call(client, op, "noreply", op >= RINGMC_OP_SET && op <= RINGMC_OP_CAS ? "2" : NULL),
            op == RINGMC_OP_ADD ? RINGMC_NOT_STORED : RINGMC_OK);
    }
    assert_ok(set(client, "noreply", "v"));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "a", NULL);
    const ringmc_entry *read = add_entry(batch, RINGMC_OP_GET, "noreply", NULL);
    add_entry(batch, RINGMC_OP_GET, "b", NULL);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_STATS, "noreply", NULL));
    (void)run(client, batch);
    assert_hit(read, "v");
    assert_failed(ringmc_batch_entry(batch, 3), RINGMC_ENOTSUP, "noreply flag");
    ringmc_batch_free(batch);
    end_without_ejections(client);
}
END_TEST

static enum sim_verdict old_proxy_of_new_server(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    return is_meta(request)                    ? SIM_CLOSE
           : starts(request, "delete noreply") ? SIM_SWALLOW
                                               : SIM_PASS;
}

START_TEST(it_is_deleted_without_meta_commands_too)
{
    scene_begin(1);
    play(old_proxy_of_new_server);
    ringmc_client *client = new_client("0", "namespace=no");
    assert_ok(set(client, "reply", "v"));
    assert_value(client, "reply", "v");
    assert_ok(delete_key(client, "reply"));
    ck_assert_str_eq(held_by(0, "noreply"), "(miss)");
    ck_assert_int_eq(delete_key(client, "reply"), RINGMC_MISS);
    end_without_ejections(client);
}
END_TEST

/* twemproxy before 0.5.0. */

static enum sim_verdict old_twemproxy(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    const bool is_unknown = is_meta(request) || starts(request, "gat") ||
                            starts(request, "version") || starts(request, "stats");
    return is_unknown ? SIM_CLOSE : SIM_PASS;
}

static enum sim_verdict closes_on_all(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    (void)request;
    return SIM_CLOSE;
}

static ringmc_status ask_version(ringmc_client *client, uint64_t *round_trip_us)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_VERSION, NULL, NULL));
    (void)run(client, batch);
    const ringmc_status status = ringmc_entry_status(ringmc_batch_entry(batch, 0));
    *round_trip_us = ringmc_entry_round_trip_us(ringmc_batch_entry(batch, 0));
    ringmc_batch_free(batch);
    return status;
}

START_TEST(a_proxy_without_version_is_readmitted_but_a_dead_one_is_not)
{
    uint64_t round_trip_us = 0;
    scene_begin(2);
    play(old_twemproxy);
    ringmc_client *client = new_client("01", drivers[_i]);
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "old"));
    ck_assert_int_eq(ask_version(client, &round_trip_us), RINGMC_ENOTSUP);
    ck_assert_uint_gt(round_trip_us, 0);
    assert_ok(call(client, RINGMC_OP_GAT, key, NULL));

    play(closes_on_all);
    ck_assert_int_eq(ask_version(client, &round_trip_us), RINGMC_EDOWN);
    assert_ok(set(client, key, "new"));
    keep_calling(client, 10 * SIM_SECOND);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_READMITTED), 0);

    play(old_twemproxy);
    await_return(client, 0);
    assert_miss(client, key);
    scene_end();
}
END_TEST

START_TEST(as_the_last_server_it_serves_the_next_call)
{
    scene_begin(1);
    play(old_twemproxy);
    ringmc_client *client = new_client("0", drivers[_i]);
    take_out(client, 0);
    sim_server_refuse(server(0), false);
    rest(client, SIM_MS);
    assert_ok(set(client, "k", "v"));
    scene_end();
}
END_TEST

/* mcrouter, and the meta check. */

static enum sim_verdict mcrouter(struct sim_conn *conn, struct mc_bytes request)
{
    return is_meta(request) || has(request, "\t")
               ? say(conn, "CLIENT_ERROR malformed request\r\n", SIM_CLOSE)
               : SIM_PASS;
}

static enum sim_verdict errs_and_closes(struct sim_conn *conn, struct mc_bytes request)
{
    return is_meta(request) ? say(conn, "ERROR\r\n", SIM_CLOSE) : SIM_PASS;
}

static manner *const without_meta[] = {mcrouter, errs_and_closes, old_twemproxy};

START_TEST(a_gat_needs_no_meta_commands_and_they_are_found_once_they_come)
{
    scene_begin(1);
    play(without_meta[_i]);
    ringmc_client *client = new_client("0", "");
    assert_ok(set(client, "k", "v"));
    assert_ok(call(client, RINGMC_OP_GAT, "k", NULL));
    ck_assert_int_eq(call(client, RINGMC_OP_INSPECT, "k", NULL), RINGMC_ENOTSUP);
    const uint64_t connects = metric(client, 0, RINGMC_METRIC_CONNECTS);
    for (size_t i = 0; i < 10; i++) {
        rest(client, 100 * SIM_MS);
        assert_ok(call(client, RINGMC_OP_GATS, "k", NULL));
    }
    ck_assert_uint_eq(metric(client, 0, RINGMC_METRIC_CONNECTS), connects);
    play(NULL);
    assert_ok(call(client, RINGMC_OP_INSPECT, "k", NULL));
    end_without_ejections(client);
}
END_TEST

START_TEST(a_key_that_a_proxy_refuses_fails_alone_and_keeps_it_out_no_longer)
{
    scene_begin(2);
    play(mcrouter);
    ringmc_client *single = new_client("0", "");
    assert_ok(set(single, "a", "v"));
    ringmc_batch *batch = ringmc_batch_new(single);
    const ringmc_entry *refused = add_entry(batch, RINGMC_OP_GET, "a\tb", NULL);
    const ringmc_entry *read = add_entry(batch, RINGMC_OP_GET, "a", NULL);
    (void)run(single, batch);
    assert_failed(refused, RINGMC_ESERVER, "malformed request");
    assert_hit(read, "v");
    ringmc_batch_free(batch);

    ringmc_client *client = new_client("01", "");
    take_out(client, 0);
    for (size_t i = 0; i < 20; i++) {
        assert_ok(set(client, text(i % 2 ? "k\t%zu" : "k%zu", i), "v"));
    }
    bring_back(client, 0);
    ck_assert(is_up(client, 0));
    scene_end();
}
END_TEST

static enum sim_verdict checked_key_is_dead(struct sim_conn *conn, struct mc_bytes request)
{
    if (starts(request, "mn")) {
        return say(conn, "MN\r\n", SIM_SWALLOW);
    }
    return starts(request, "mg AA==") ? say(conn, failure, SIM_SWALLOW) : SIM_PASS;
}

static enum sim_verdict fails_all_meta(struct sim_conn *conn, struct mc_bytes request)
{
    return is_meta(request) ? say(conn, failure, SIM_SWALLOW) : SIM_PASS;
}

START_TEST(a_server_error_says_nothing_about_meta_commands)
{
    scene_begin(1);
    play(fails_all_meta);
    ringmc_client *client = new_client("0", drivers[_i]);
    assert_ok(set(client, "k", "v"));
    ck_assert_int_eq(call(client, RINGMC_OP_INSPECT, "k", NULL), RINGMC_ESERVER);
    assert_ok(call(client, RINGMC_OP_GAT, "k", NULL));
    play(checked_key_is_dead);
    assert_ok(call(client, RINGMC_OP_INSPECT, "k", NULL));
    end_without_ejections(client);
}
END_TEST

START_TEST(resets_do_not_make_a_proxy_for_good)
{
    scene_begin(1);
    struct trap resets = {.part = "mg ", .verdict = SIM_RESET};
    set_trap(0, &resets);
    ringmc_client *client = new_client("0", "binary-keys=on");
    ck_assert_int_eq(set(client, "a b", "v"), RINGMC_ENOTSUP);
    set_trap(0, NULL);
    rest(client, 100 * SIM_MS);
    assert_ok(set(client, "a b", "v"));
    end_without_ejections(client);
}
END_TEST

/* Other limits and faults. */

static enum sim_verdict serverless(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    return request.length > 16000 ? SIM_RESET : SIM_PASS;
}

START_TEST(a_get_line_stays_below_16_kb)
{
    scene_begin(1);
    play(serverless);
    ringmc_client *client = new_client("0", text("namespace=%0200d", 0));
    write_keys(client, 300, "v");
    ck_assert_uint_eq(read_keys(client, 300, "v"), 300);
    ck_assert_uint_eq(metric(client, 0, RINGMC_METRIC_CONNECTS), 1);
    end_without_ejections(client);
}
END_TEST

/* memcached 1.6.12, while another client deletes the key just before its copy arrives. */
static enum sim_verdict deletes_by_cas_0(struct sim_conn *conn, struct mc_bytes request)
{
    if (starts(request, "ms ")) {
        const char *key = request.data + strlen("ms ");
        (void)mc_server_evict(sim_server_memcached(server(1)),
                              (struct mc_bytes){key, strcspn(key, " ")});
    }
    return starts(request, "md ") && has(request, " C") ? say(conn, "EX\r\n", SIM_SWALLOW)
                                                        : SIM_PASS;
}

START_TEST(a_copy_is_taken_back_from_a_server_that_cannot_delete_by_cas)
{
    scene_begin(2);
    ringmc_client *client = new_client("1", "");
    assert_ok(set(client, "k", "deleted meanwhile"));
    set_servers(client, "0", "1");
    play(deletes_by_cas_0);
    assert_miss(client, "k");
    ck_assert_str_eq(held_by(1, "k"), "(miss)");
    ck_assert_str_eq(held_by(0, "k"), "(miss)");
    end_without_ejections(client);
}
END_TEST

/* Ports that want something else. Those of a real memcached are in integration/secure. */

static enum sim_verdict ignores_all_but_tls(struct sim_conn *conn, struct mc_bytes request)
{
    return starts(request, "\x16\x03") ? say(conn, "\x15\x03\x03", SIM_CLOSE) : SIM_SWALLOW;
}

static const char *const patiences[] = {"", "loop", "protocol=binary", "deadline=100ms"};

START_TEST(a_silent_tls_port_is_named_before_the_timeout)
{
    scene_begin(2);
    play(ignores_all_but_tls);
    ringmc_client *client = new_client("01", patiences[_i]);
    const char *key = key_on(client, 0);
    const int64_t began = waited();
    ck_assert_int_eq(call(client, RINGMC_OP_INCR, key, NULL), RINGMC_ETLS);
    ck_assert_int_lt(waited() - began, 300 * SIM_MS);
    ck_assert_int_eq(call(client, RINGMC_OP_GET, key, NULL), RINGMC_ETLS);
    play(NULL);
    assert_miss(client, key);
    end_without_ejections(client);
}
END_TEST

static enum sim_verdict resets_text(struct sim_conn *conn, struct mc_bytes request)
{
    (void)conn;
    return starts(request, "\x80") ? SIM_PASS : SIM_RESET;
}

START_TEST(resets_that_spare_the_other_protocol_prove_nothing)
{
    scene_begin(1);
    play(resets_text);
    ringmc_client *client = new_client("0", drivers[_i]);
    ck_assert_int_eq(call(client, RINGMC_OP_INCR, "n", NULL), RINGMC_EUNCERTAIN);
    ck_assert_int_eq(call(client, RINGMC_OP_GET, "n", NULL), RINGMC_EDOWN);
    scene_end();
}
END_TEST

START_TEST(a_dead_backend_costs_no_item_that_the_batch_changes)
{
    static const ringmc_op ops[] = {RINGMC_OP_TOUCH, RINGMC_OP_GAT, RINGMC_OP_REPLACE};
    scene_begin(1);
    play(proxies[_i]);
    ringmc_client *client = new_client("0", "");
    assert_ok(set(client, "k", "v"));
    for (size_t i = 0; i < COUNT_OF(ops); i++) {
        ringmc_batch *batch = ringmc_batch_new(client);
        add_entry(batch, RINGMC_OP_GET, "dead1", NULL);
        add_entry(batch, RINGMC_OP_GET, "missing", NULL);
        const ringmc_entry *write =
            add_entry(batch, ops[i], "k", ops[i] == RINGMC_OP_REPLACE ? "v" : NULL);
        (void)run(client, batch);
        assert_ok(ringmc_entry_status(write));
        ringmc_batch_free(batch);
        keep_calling(client, 100 * SIM_MS);
        assert_value(client, "k", "v");
    }
    end_without_ejections(client);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_dead_backend_costs_no_item_that_the_batch_changes, proxies);
    add_table_test(tests, only_the_keys_of_a_dead_backend_fail, proxies);
    add_table_test(tests, writes_behind_a_failed_get_have_their_own_answers, proxies);
    add_table_test(tests, a_key_named_noreply_is_like_any_other, drivers);
    tcase_add_test(tests, it_is_deleted_without_meta_commands_too);
    add_table_test(tests, a_proxy_without_version_is_readmitted_but_a_dead_one_is_not, drivers);
    add_table_test(tests, as_the_last_server_it_serves_the_next_call, drivers);
    add_table_test(tests, a_gat_needs_no_meta_commands_and_they_are_found_once_they_come,
                   without_meta);
    tcase_add_test(tests, a_key_that_a_proxy_refuses_fails_alone_and_keeps_it_out_no_longer);
    add_table_test(tests, a_server_error_says_nothing_about_meta_commands, drivers);
    tcase_add_test(tests, resets_do_not_make_a_proxy_for_good);
    tcase_add_test(tests, a_get_line_stays_below_16_kb);
    tcase_add_test(tests, a_copy_is_taken_back_from_a_server_that_cannot_delete_by_cas);
    add_table_test(tests, a_silent_tls_port_is_named_before_the_timeout, patiences);
    add_table_test(tests, resets_that_spare_the_other_protocol_prove_nothing, drivers);
}

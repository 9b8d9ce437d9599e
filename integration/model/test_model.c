/* The simulation's memcached against a real one: the same scripts must get the same replies. */
#include "chaos/dice.h"
#include "client/credentials.h"
#include "model/script.h"
#include "model/twin.h"

#include <stdlib.h>

enum {
    SEED_COUNT = 4,
    ROUNDS = 600,
    MEBIBYTE = 1024 * 1024,
    DAY_S = 24 * 60 * 60
};

static struct twin twin;
static struct twin_link text;
static struct twin_link binary;
static struct mc_queue script;
static char filler[MEBIBYTE];

static void start_with(const char *const *arguments, struct mc_settings settings)
{
    twin = twin_start(arguments, NULL, settings);
    text = twin_connect(&twin);
    binary = twin_connect(&twin);
}

static void start(void)
{
    start_with(NULL, (struct mc_settings){0});
}

static void stop(void)
{
    twin_close(&text);
    twin_close(&binary);
    twin_stop(&twin);
    free(script.memory);
}

static struct mc_bytes send_script(enum protocol protocol)
{
    const struct mc_bytes bytes = mc_queue_bytes(&script);
    mc_queue_drop(&script, bytes.length);
    return assert_alike(protocol == BINARY ? &binary : &text, bytes);
}

static void send_order(enum protocol protocol, struct order order)
{
    spell(&script, protocol, order);
    send_script(protocol);
}

static const char *say(const char *line)
{
    const struct mc_bytes reply = assert_alike(&text, mc_text(line));
    return scratch_copy(reply.data, reply.length);
}

static struct mc_bytes bytes_of_length(size_t length)
{
    return (struct mc_bytes){memset(filler, 'x', length), length};
}

/* How often the model has reported each outcome of each verb. */
static size_t seen[MC_CONFIG + 1][MC_REFUSED + 1];

static void note_event(void *context, const struct mc_event *event)
{
    struct mc_item item;
    const bool is_held = mc_server_peek(context, event->key, event->now_s, &item);
    if (is_held != (event->item != NULL) || (is_held && item.cas != event->item->cas)) {
        ck_abort_msg("an event's item is not what the key holds");
    }
    seen[event->verb][event->outcome]++;
}

static const char *const keys[] = {"a", "key", "four", "with space\r\n", "\x01\xff\t"};

static struct order random_order(uint64_t *dice, enum protocol protocol, const char *key)
{
    /* None has a minus sign: memcached looks for one past the end of a counter above 2^63. */
    static const char *const values[] = {"",
                                         "0",
                                         "7",
                                         "99",
                                         "100",
                                         "18446744073709551615",
                                         "18446744073709551616",
                                         " +12",
                                         "5 x",
                                         "word",
                                         "END\r\nget a\r\n"};
    static const uint32_t flags[] = {0, 0, 1, UINT32_MAX};
    static const uint64_t deltas[] = {0, 1, 1, 95, UINT64_MAX};
    /* Each is either over already or far off, so the time does not matter. */
    const int32_t lifetimes[] = {0,
                                 0,
                                 0,
                                 DAY_S,
                                 30 * DAY_S,
                                 (int32_t)twin.now_s + DAY_S,
                                 30 * DAY_S + 1,
                                 protocol == BINARY ? 0 : -1};
    struct order order = {.key = key};
    order.verb = one_in(dice, 100) ? MC_FLUSH : between(dice, MC_GET, MC_INVALIDATE);
    const size_t value = between(dice, 0, COUNT_OF(values));
    order.value = value < COUNT_OF(values) ? mc_text(values[value]) : bytes_of_length(3000);
    order.flags = ONE_OF(dice, flags);
    order.lifetime = order.verb == MC_FLUSH ? 0 : ONE_OF(dice, lifetimes);
    order.is_variant = one_in(dice, 2);
    struct mc_item item;
    const bool counts = order.verb == MC_INCR || order.verb == MC_DECR;
    const bool knows_cas = mc_server_peek(twin.model, mc_text(key), twin.now_s, &item);
    order.number = !counts && knows_cas && !one_in(dice, 3) ? item.cas : ONE_OF(dice, deltas);
    return order;
}

static void send_random_script(uint64_t *dice)
{
    const bool is_binary = one_in(dice, 3);
    bool was_read[COUNT_OF(keys)] = {false};
    for (size_t left = between(dice, 1, 10); left > 0; left--) {
        const enum protocol protocol = is_binary ? BINARY : between(dice, CLASSIC, META);
        const size_t key = between(dice, 0, COUNT_OF(keys) - 1);
        struct order order = random_order(dice, protocol, keys[key]);
        /* Whether memcached pads a counter depends on whether a reply that holds it has left. */
        if (was_read[key] && (order.verb == MC_INCR || order.verb == MC_DECR)) {
            order.verb = MC_GET;
        }
        was_read[key] |= order.verb == MC_GET || order.verb == MC_TOUCH;
        spell(&script, protocol, order);
    }
    send_script(is_binary ? BINARY : CLASSIC);
}

START_TEST(random_scripts_get_the_same_replies)
{
    start();
    mc_server_observe(twin.model, note_event, twin.model);
    uint64_t dice = dice_new((uint64_t)_i, 0);
    twin.dice = dice_new((uint64_t)_i, 1);
    for (size_t round = 0; round < ROUNDS; round++) {
        send_random_script(&dice);
    }
    for (enum mc_verb verb = MC_GET; verb <= MC_FLUSH; verb++) {
        ck_assert_uint_gt(seen[verb][MC_DONE], 0);
        const size_t refusals = seen[verb][MC_MISS] + seen[verb][MC_NOT_STORED];
        ck_assert(refusals > 0 || verb == MC_SET || verb == MC_FLUSH);
    }
    ck_assert_uint_gt(seen[MC_CAS][MC_EXISTS], 0);
    ck_assert_uint_gt(seen[MC_DELETE][MC_EXISTS], 0);
    ck_assert_uint_gt(seen[MC_INCR][MC_NOT_NUMBER], 0);
}
END_TEST

static const char *const oddities[] = {
    "\r\n",
    "get\r\n",
    "get  a   b\n",
    "set a 0 0\r\nv\r\n",
    "set a x 0 1\r\nv\r\n",
    "set a 0 0 1\r\nlong\r\n",
    "ms a 1\r\nlong\r\n",
    "ms a x\r\nv\r\n",
    "ms a 1 MX\r\nv\r\n",
    "ms a 1 ~\r\nv\r\n",
    "mg a ~\r\n",
    "mg a= b v\r\n",
    "mg AA== b s\r\n",
    "mn\r\n",
    "incr a x\r\n",
    "set a 0 0 2\r\n-1\r\nincr a 1\r\n",
    "touch a x\r\n",
    "set a 4294967297 4294967296 1\r\nv\r\nmg a f t\r\n",
    "set a 0 2147483648 1\r\nv\r\nget a\r\n",
    "set ringmc:login 0 -1 3\r\na b\r\nget ringmc:login\r\n",
    "config get cluster\r\nget AmazonElastiCache:cluster\r\n",
};

START_TEST(odd_lines_get_the_same_replies)
{
    start();
    for (size_t i = 0; i < COUNT_OF(oddities); i++) {
        say(oddities[i]);
    }
    for (int length = 250; length <= 251; length++) {
        say(textf("set %0*d 0 0 1\r\nv\r\n", length, 0));
        say(textf("get %0*d\r\n", length, 0));
        say(textf("mg %0*d v\r\n", length, 0));
    }
    spell_packet(&script, (struct packet){.opcode = 0x7f, .value = mc_text("unknown")});
    spell_packet(&script, (struct packet){.opcode = 0x21, .key = mc_text("PLAIN")});
    spell_packet(&script, (struct packet){.opcode = 0x00, .key = mc_text("absent")});
    send_script(BINARY);
}
END_TEST

START_TEST(both_hang_up_on_the_same_things)
{
    start();
    say(_i == 0 ? "get a\r\nquit\r\n" : textf("gat %02100d", 0));
    spell_packet(&script, (struct packet){.opcode = 0x0a});
    send_script(BINARY);
    /* A get without a key, and no packet at all. */
    spell_packet(&script, (struct packet){.opcode = 0x0c});
    script.memory[0] = _i == 0 ? '\x80' : 'g';
    send_script(BINARY);
    ck_assert(mc_session_has_hung_up(text.model) && mc_session_has_hung_up(binary.model));
}
END_TEST

/* Try each store with `length` bytes on a small item, and see what is left of that. */
static void try_each_store(enum protocol protocol, size_t length, uint32_t flags, bool is_full)
{
    for (enum mc_verb verb = MC_SET; verb <= MC_CAS; verb++) {
        mc_server_settings(twin.model)->is_full = false;
        say("set key 0 0 1\r\nv\r\n");
        mc_server_settings(twin.model)->is_full = is_full;
        const struct mc_bytes value = bytes_of_length(length);
        send_order(protocol, (struct order){verb, "key", value, flags, .number = UINT32_MAX});
        say("mg key s\r\n");
    }
}

START_TEST(the_size_limit_is_at_the_same_byte)
{
    const size_t limit = _i < PROTOCOL_COUNT ? MEBIBYTE : 2048;
    start_with(limit < MEBIBYTE ? ARGS("-I", "2048", "-o", "slab_chunk_max=1024") : NULL,
               (struct mc_settings){.item_size_max = limit < MEBIBYTE ? limit : 0});
    mc_server_observe(twin.model, note_event, twin.model);
    const size_t most = limit - 59 - strlen("key");
    for (size_t excess = 0; excess <= 1; excess++) {
        try_each_store(_i % PROTOCOL_COUNT, most + excess, 0, false);
        try_each_store(_i % PROTOCOL_COUNT, most + excess - sizeof(uint32_t), 1, false);
    }
    ck_assert_uint_eq(seen[MC_SET][MC_TOO_LARGE], 2);
    ck_assert_uint_eq(seen[MC_APPEND][MC_NOT_STORED], 1);
}
END_TEST

START_TEST(a_full_server_refuses_alike)
{
    /* memcached is full for one size at a time, so the small items still find room. */
    enum {
        LENGTH = 100000
    };
    start_with(ARGS("-M", "-m", "2"), (struct mc_settings){0});
    say("set key 0 0 1\r\nv\r\n");
    const char *const value = scratch_copy(bytes_of_length(LENGTH).data, LENGTH);
    for (size_t i = 0;; i++) {
        const char *const store = textf("set %03zu 0 0 %d\r\n%s\r\n", i, LENGTH, value);
        if (strcmp(server_ask(&twin.pool->servers[0], store), "STORED") != 0) {
            break;
        }
        ask_model(&text, mc_text(store));
    }
    mc_server_observe(twin.model, note_event, twin.model);
    for (enum protocol protocol = CLASSIC; protocol < PROTOCOL_COUNT; protocol++) {
        try_each_store(protocol, LENGTH, 0, true);
    }
    ck_assert_uint_eq(seen[MC_SET][MC_NO_MEMORY], PROTOCOL_COUNT);
}
END_TEST

START_TEST(a_forbidden_flush_is_refused_alike)
{
    start_with(ARGS("-F"), (struct mc_settings){.refuses_flush = true});
    say("set a 0 0 1\r\nv\r\n");
    send_order(CLASSIC, (struct order){.verb = MC_FLUSH});
    send_order(BINARY, (struct order){.verb = MC_FLUSH});
    assert_contains(say("gets a\r\n"), "VALUE");
}
END_TEST

static void start_with_login(const char *const *arguments, const char *const *environment)
{
    const struct mc_settings settings = {.user = USER, .password = PASSWORD};
    twin = twin_start(arguments, environment, settings);
    text = twin_connect(&twin);
    binary = twin_connect(&twin);
}

START_TEST(a_text_login_goes_alike)
{
    start_with_login(ARGS("-Y", make_password_file(PASSWORD)), NULL);
    say("version\r\n");
    say("set x 0 -1 7\r\n" USER " x\r\n");
    say(textf("set x 0 -1 %zu\r\n%s\r\n", strlen(USER " " PASSWORD), USER " " PASSWORD));
    ck_assert_str_eq(say("get x\r\n"), "END\r\n");
}
END_TEST

START_TEST(a_binary_login_goes_alike)
{
    start_with_login(ARGS("-S"), ARGS(make_sasl_variable(PASSWORD)));
    static const char login[] = "\0" USER "\0" PASSWORD;
    for (size_t length = sizeof login - 2; length < sizeof login; length++) {
        spell_packet(&script, (struct packet){0x21, .key = mc_text("PLAIN"), {login, length}});
        send_script(BINARY);
    }
    send_order(BINARY, (struct order){.verb = MC_GET, .key = "a"});
    /* The other connection has not logged in. */
    spell_packet(&script, (struct packet){.opcode = 0x0a});
    assert_alike(&text, mc_queue_bytes(&script));
    ck_assert(mc_session_has_hung_up(text.model));
}
END_TEST

/* The real server's replies up to the line `last`, with LF after each line. */
static const char *real_reply(const char *last)
{
    const char *reply = "";
    for (const char *line; strcmp(line = stream_read_line(&text.real), last) != 0;) {
        reply = textf("%s%s\n", reply, line);
    }
    return reply;
}

static const char *model_reply(const char *request)
{
    const struct mc_bytes reply = ask_model(&text, mc_text(request));
    char *lines = calloc(1, reply.length + 1);
    for (size_t i = 0, length = 0; i < reply.length; i++) {
        lines[length] = reply.data[i];
        length += reply.data[i] != '\r';
    }
    const char *copy = textf("%s", lines);
    free(lines);
    return copy;
}

static int64_t real_time_s(void)
{
    return (int64_t)server_stat(&twin.pool->servers[0], "time");
}

/*
 * Compare replies that depend on the time. The model is given the second of the real server's
 * clock. False if that moved meanwhile, as nobody then knows in which second the commands ran.
 */
static bool compare_within_a_second(const char *request)
{
    twin.now_s = real_time_s();
    stream_write_text(&text.real, textf("%smn\r\n", request));
    const char *const real = real_reply("MN");
    const char *const model = model_reply(request);
    if (real_time_s() != twin.now_s) {
        return false;
    }
    ck_assert_str_eq(model, real);
    return true;
}

START_TEST(lifetimes_and_late_flushes_end_in_the_same_second)
{
    start();
    wait_until(compare_within_a_second(
        textf("flush_all\r\nset one 0 1 1\r\nv\r\nset two 0 2 1\r\nv\r\nset kept 0 1 "
              "1\r\nv\r\ntouch kept 60\r\n"
              "set joined 0 2 1\r\n9\r\nincr joined 1\r\nappend joined 0 60 1\r\nv\r\n"
              "set stale 0 0 1\r\nv\r\nmd stale I T2\r\nset dated 0 %lld 1\r\nv\r\n"
              "mg one t l\r\nflush_all 4\r\n",
              (long long)real_time_s() + 2)));
    const int64_t start_s = twin.now_s;
    const char *const reads =
        "mg one t\r\nmg two t\r\nmg kept t\r\nmg joined t\r\nmg dated t\r\nget stale\r\n";
    for (int64_t age_s = 0; age_s <= 3; age_s++) {
        wait_until(real_time_s() >= start_s + age_s && compare_within_a_second(reads));
    }
    ck_assert(!mc_server_peek(twin.model, mc_text("kept"), twin.now_s, NULL));
}
END_TEST

START_TEST(reports_have_the_same_form)
{
    start();
    say("ms YSBiJS1+ 1 b F1\r\nv\r\n");
    stream_write_text(&text.real, "lru_crawler metadump hash\r\n");
    const char *const real = real_reply("END");
    const char *const model = model_reply("lru_crawler metadump hash\r\n");
    assert_contains(real, scratch_copy(model, (size_t)(strstr(model, " la=") - model)));
    ck_assert_str_eq(strstr(model, " cas="), textf("%sEND\n", strstr(real, " cas=")));

    stream_write_text(&text.real, "stats\r\nversion\r\nmn\r\n");
    const char *const real_stats = real_reply("MN");
    for (const char *line = model_reply("stats\r\nversion\r\n"); *line;) {
        assert_contains(real_stats, scratch_copy(line, strcspn(line, "0123456789\n")));
        line = strchr(line, '\n') + 1;
    }
}
END_TEST

/* No memcached at hand does these, so the model is held to what is documented of them. */
START_TEST(the_model_can_be_old_or_a_discovery_endpoint)
{
    start();
    mc_server_settings(twin.model)->lacks_meta = true;
    ck_assert_str_eq(model_reply("mg AA== b s\r\nms a 1\r\nv\r\nget a\r\n"),
                     "ERROR\nERROR\nERROR\nEND\n");
    mc_server_set_cluster(twin.model, 12, "a|10.0.0.1|11211 b||11212");
    ck_assert_str_eq(model_reply("config get cluster\r\n"),
                     "CONFIG cluster 0 29\n12\na|10.0.0.1|11211 b||11212\n\nEND\n");
}
END_TEST

static void count_item(void *count, const struct mc_item *item)
{
    *(size_t *)count += mc_equal(item->key, item->value);
}

START_TEST(the_model_evicts_on_demand)
{
    start();
    for (int i = 0; i < 300; i++) {
        mc_server_put(twin.model, mc_text(textf("%d", i)), mc_text(textf("%d", i)), twin.now_s);
    }
    ck_assert(mc_server_evict(twin.model, mc_text("7")));
    ck_assert_str_eq(model_reply("get 7 8\r\n"), "VALUE 8 0 1\n8\nEND\n");
    for (size_t left = 299; left > 0; left--) {
        size_t count = 0;
        mc_server_each(twin.model, twin.now_s, count_item, &count);
        ck_assert_uint_eq(count, left);
        ck_assert(mc_server_evict_any(twin.model, next_random(&twin.dice)));
    }
    ck_assert(!mc_server_evict_any(twin.model, 0));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, stop);
    tcase_add_loop_test(tests, random_scripts_get_the_same_replies, 0, SEED_COUNT);
    tcase_add_test(tests, odd_lines_get_the_same_replies);
    tcase_add_loop_test(tests, both_hang_up_on_the_same_things, 0, 2);
    tcase_add_loop_test(tests, the_size_limit_is_at_the_same_byte, 0, 2 * PROTOCOL_COUNT);
    tcase_add_test(tests, a_full_server_refuses_alike);
    tcase_add_test(tests, a_forbidden_flush_is_refused_alike);
    tcase_add_test(tests, a_text_login_goes_alike);
    tcase_add_test(tests, a_binary_login_goes_alike);
    tcase_add_test(tests, lifetimes_and_late_flushes_end_in_the_same_second);
    tcase_add_test(tests, reports_have_the_same_form);
    tcase_add_test(tests, the_model_can_be_old_or_a_discovery_endpoint);
    tcase_add_test(tests, the_model_evicts_on_demand);
}

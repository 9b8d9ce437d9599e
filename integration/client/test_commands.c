/* Every classic command as a single call, in every flavour. */
#include "client/checks.h"
#include "client/rig.h"

#include <stdlib.h>

static uint32_t flags_of(ringmc_client *client, const char *key)
{
    ringmc_item *item = NULL;
    assert_ok(ringmc_get(client, TEXT(key), &item, NULL));
    const uint32_t flags = ringmc_item_flags(item);
    ringmc_item_free(item);
    return flags;
}

static uint64_t cas_of(ringmc_client *client, const char *key)
{
    ringmc_item *item = NULL;
    assert_ok(ringmc_gets(client, TEXT(key), &item, NULL));
    const uint64_t cas = ringmc_item_cas(item);
    ringmc_item_free(item);
    return cas;
}

START_TEST(set_get_and_delete)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    ringmc_error error = {"untouched"};
    ringmc_item *item = (ringmc_item *)&error;
    assert_status(ringmc_get(rig.client, TEXT("k"), &item, &error), RINGMC_MISS);
    ck_assert_ptr_null(item);
    assert_status(ringmc_delete(rig.client, TEXT("k"), &error), RINGMC_MISS);

    assert_ok(ringmc_set(rig.client, TEXT("k"), TEXT("first"), 0, 1, &error));
    assert_ok(ringmc_set(rig.client, TEXT("k"), TEXT("second"), 0, 2, &error));
    assert_ok(ringmc_get(rig.client, TEXT("k"), &item, &error));
    assert_ok(ringmc_delete(rig.client, TEXT("k"), &error));
    assert_status(try_get(rig.client, "k", &error), RINGMC_MISS);
    ck_assert_str_eq(error.message, "untouched");
    rig_stop(&rig);

    /* The item outlives its client. */
    ck_assert(item_is(item, TEXT("second")));
    ck_assert_uint_eq(ringmc_item_flags(item), 2);
    ck_assert_uint_eq(ringmc_item_cas(item), 0);
    ringmc_item_free(item);
}
END_TEST

START_TEST(add_and_replace_heed_their_conditions)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_replace(rig.client, TEXT("k"), TEXT("a"), 0, 1, NULL), RINGMC_NOT_STORED);
    assert_ok(ringmc_add(rig.client, TEXT("k"), TEXT("b"), 0, 2, NULL));
    assert_status(ringmc_add(rig.client, TEXT("k"), TEXT("c"), 0, 3, NULL), RINGMC_NOT_STORED);
    ck_assert_pstr_eq(get_text(rig.client, "k"), "b");
    ck_assert_uint_eq(flags_of(rig.client, "k"), 2);
    assert_ok(ringmc_replace(rig.client, TEXT("k"), TEXT("d"), 0, 4, NULL));
    ck_assert_pstr_eq(get_text(rig.client, "k"), "d");
    ck_assert_uint_eq(flags_of(rig.client, "k"), 4);
    rig_stop(&rig);
}
END_TEST

START_TEST(append_and_prepend_keep_the_flags)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_append(rig.client, TEXT("k"), TEXT(">"), NULL), RINGMC_NOT_STORED);
    assert_status(ringmc_prepend(rig.client, TEXT("k"), TEXT("<"), NULL), RINGMC_NOT_STORED);
    assert_ok(ringmc_set(rig.client, TEXT("k"), TEXT("middle"), 0, 7, NULL));
    assert_ok(ringmc_append(rig.client, TEXT("k"), TEXT(">"), NULL));
    assert_ok(ringmc_prepend(rig.client, TEXT("k"), TEXT("<"), NULL));
    assert_ok(ringmc_append(rig.client, TEXT("k"), NULL, 0, NULL));
    ck_assert_pstr_eq(get_text(rig.client, "k"), "<middle>");
    ck_assert_uint_eq(flags_of(rig.client, "k"), 7);
    rig_stop(&rig);
}
END_TEST

START_TEST(cas_stores_only_over_what_was_read)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("a"), 0, 0, 1, NULL), RINGMC_MISS);
    set_text(rig.client, "k", "b");
    const uint64_t cas = cas_of(rig.client, "k");
    assert_ok(ringmc_touch(rig.client, TEXT("k"), 100, NULL));
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("c"), 0, 0, cas + (1ULL << 32), NULL),
                  RINGMC_CHANGED);
    assert_ok(ringmc_cas(rig.client, TEXT("k"), TEXT("d"), 0, 9, cas, NULL));
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("e"), 0, 0, cas, NULL), RINGMC_CHANGED);
    ck_assert_pstr_eq(get_text(rig.client, "k"), "d");
    ck_assert_uint_eq(flags_of(rig.client, "k"), 9);
    rig_stop(&rig);
}
END_TEST

START_TEST(cas_zero_is_a_mismatch)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("new"), 0, 0, 0, NULL), RINGMC_MISS);
    set_text(rig.client, "k", "old");
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("new"), 0, 0, 0, NULL), RINGMC_CHANGED);
    ck_assert_pstr_eq(get_text(rig.client, "k"), "old");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_server_without_cas_never_stores_one)
{
    struct rig rig = rig_start(_i, 1, ARGS("-C"), NULL);
    set_text(rig.client, "k", "old");
    ck_assert_uint_eq(cas_of(rig.client, "k"), 0);
    assert_status(ringmc_cas(rig.client, TEXT("k"), TEXT("new"), 0, 0, 0, NULL), RINGMC_CHANGED);
    ck_assert_pstr_eq(get_text(rig.client, "k"), "old");
    rig_stop(&rig);
}
END_TEST

START_TEST(gat_gats_and_touch_find_or_miss)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    ringmc_item *item = NULL;
    assert_status(ringmc_gat(rig.client, TEXT("k"), 100, &item, NULL), RINGMC_MISS);
    assert_status(ringmc_gats(rig.client, TEXT("k"), 100, &item, NULL), RINGMC_MISS);
    assert_status(ringmc_gets(rig.client, TEXT("k"), &item, NULL), RINGMC_MISS);
    assert_status(ringmc_touch(rig.client, TEXT("k"), 100, NULL), RINGMC_MISS);

    assert_ok(ringmc_set(rig.client, TEXT("k"), TEXT("v"), 0, 5, NULL));
    assert_ok(ringmc_gat(rig.client, TEXT("k"), 100, &item, NULL));
    ck_assert(item_is(item, TEXT("v")));
    ck_assert_uint_eq(ringmc_item_flags(item), 5);
    ck_assert_uint_eq(ringmc_item_cas(item), 0);
    ringmc_item_free(item);

    assert_ok(ringmc_gats(rig.client, TEXT("k"), 100, &item, NULL));
    ck_assert(item_is(item, TEXT("v")));
    assert_ok(ringmc_cas(rig.client, TEXT("k"), TEXT("w"), 0, 0, ringmc_item_cas(item), NULL));
    ringmc_item_free(item);
    rig_stop(&rig);
}
END_TEST

START_TEST(counters_wrap_upwards_and_stop_at_zero)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    uint64_t count = 77;
    assert_status(ringmc_incr(rig.client, TEXT("n"), 1, &count, NULL), RINGMC_MISS);
    assert_status(ringmc_decr(rig.client, TEXT("n"), 1, &count, NULL), RINGMC_MISS);
    ck_assert_uint_eq(count, 77);

    set_text(rig.client, "n", "0");
    assert_ok(ringmc_incr(rig.client, TEXT("n"), UINT64_MAX, &count, NULL));
    ck_assert_uint_eq(count, UINT64_MAX);
    assert_ok(ringmc_incr(rig.client, TEXT("n"), 6, &count, NULL));
    ck_assert_uint_eq(count, 5);
    assert_ok(ringmc_decr(rig.client, TEXT("n"), 2, NULL, NULL));
    assert_ok(ringmc_incr(rig.client, TEXT("n"), 0, &count, NULL));
    ck_assert_uint_eq(count, 3);
    assert_ok(ringmc_decr(rig.client, TEXT("n"), 4, &count, NULL));
    ck_assert_uint_eq(count, 0);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_padded_counter_is_passed_on_and_still_counts)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    uint64_t count = 0;
    set_text(rig.client, "n", "100");
    assert_ok(ringmc_decr(rig.client, TEXT("n"), 1, &count, NULL));
    ck_assert_uint_eq(count, 99);
    /* The server pads unless one of its own threads is looking at the item. */
    const char *shown = get_text(rig.client, "n");
    ck_assert_msg(strcmp(shown, "99 ") == 0 || strcmp(shown, "99") == 0, "read '%s'", shown);

    set_text(rig.client, "n", "9  ");
    ck_assert_pstr_eq(get_text(rig.client, "n"), "9  ");
    assert_ok(ringmc_incr(rig.client, TEXT("n"), 1, &count, NULL));
    ck_assert_uint_eq(count, 10);
    rig_stop(&rig);
}
END_TEST

START_TEST(only_numbers_count)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const char *const values[] = {"text", "", "-1", "18446744073709551616"};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        ringmc_error error;
        set_text(rig.client, "n", values[i]);
        assert_status(ringmc_incr(rig.client, TEXT("n"), 1, NULL, &error), RINGMC_ENOTNUMBER);
        assert_contains(error.message, rig.pool->list);
        assert_status(ringmc_decr(rig.client, TEXT("n"), 1, NULL, NULL), RINGMC_ENOTNUMBER);
        ck_assert_pstr_eq(get_text(rig.client, "n"), values[i]);
    }
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    rig_stop(&rig);
}
END_TEST

START_TEST(all_32_flag_bits_pass)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    for (unsigned bit = 0; bit <= 32; bit++) {
        const uint32_t flags = bit < 32 ? 1U << bit : UINT32_MAX;
        assert_ok(ringmc_set(rig.client, TEXT("k"), TEXT("v"), 0, flags, NULL));
        ck_assert_uint_eq(flags_of(rig.client, "k"), flags);
    }
    rig_stop(&rig);
}
END_TEST

static void round_trip(ringmc_client *client, const void *value, size_t length)
{
    ringmc_item *item = NULL;
    assert_ok(ringmc_set(client, TEXT("k"), value, length, 0, 0, NULL));
    assert_ok(ringmc_get(client, TEXT("k"), &item, NULL));
    if (!item_is(item, value ? value : "", length)) {
        ck_abort_msg("a value of %zu bytes came back changed", length);
    }
    ringmc_item_free(item);
}

START_TEST(empty_and_binary_values_pass)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    round_trip(rig.client, NULL, 0);
    round_trip(rig.client, "", 0);
    round_trip(rig.client, "\0", 1);
    round_trip(rig.client, TEXT("\r\n"));
    round_trip(rig.client, TEXT("\r\nEND\r\nVALUE k 0 1\r\nx\r\nEND\r\n"));
    round_trip(rig.client, TEXT("x\r\nflush_all\r\n"));

    /* Buffers have sizes such as these, so each edge is met from both sides. */
    char *noise = make_noise(128 * 1024, 1);
    const size_t edges_kib[] = {2, 4, 16, 32, 48, 64, 96};
    for (size_t i = 0; i < COUNT_OF(edges_kib); i++) {
        for (size_t length = edges_kib[i] * 1024 - 30; length <= edges_kib[i] * 1024 + 2;
             length++) {
            round_trip(rig.client, noise + length % 7, length);
        }
    }
    free(noise);
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_value_of_64_mb_passes)
{
    const size_t length = 64 * 1024 * 1024;
    struct rig rig = rig_start(_i, 1, ARGS("-I", "65m", "-m", "256"), NULL);
    char *noise = make_noise(length, 2);
    round_trip(rig.client, noise, length);
    free(noise);
    rig_stop(&rig);
}
END_TEST

START_TEST(every_other_byte_may_be_in_a_key)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    for (int byte = 1; byte < 256; byte++) {
        if (!strchr(" \r\n", byte)) {
            const char *key = textf("%c-%c", byte, byte);
            set_text(rig.client, key, key);
            ck_assert_pstr_eq(get_text(rig.client, key), key);
        }
    }
    const char *const keys[] = {"k", "END", "noreply", "0", textf("%0250d", 1)};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        set_text(rig.client, keys[i], keys[i]);
        ck_assert_pstr_eq(get_text(rig.client, keys[i]), keys[i]);
        assert_ok(ringmc_touch(rig.client, TEXT(keys[i]), 0, NULL));
        assert_ok(ringmc_delete(rig.client, TEXT(keys[i]), NULL));
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(a_namespace_is_before_the_key_of_every_command)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    ringmc_client *app = rig_client(&rig, rig.pool->list, ARGS("namespace", "app:"));
    set_text(rig.client, "k", "outside");
    ck_assert_ptr_null(get_text(app, "k"));
    assert_ok(ringmc_add(app, TEXT("k"), TEXT("1"), 0, 0, NULL));
    assert_ok(ringmc_set(app, TEXT("k"), TEXT("2"), 0, 0, NULL));
    assert_ok(ringmc_replace(app, TEXT("k"), TEXT("3"), 0, 0, NULL));
    assert_ok(ringmc_cas(app, TEXT("k"), TEXT("4"), 0, 0, cas_of(app, "k"), NULL));
    assert_ok(ringmc_append(app, TEXT("k"), TEXT("5"), NULL));
    assert_ok(ringmc_prepend(app, TEXT("k"), TEXT("3"), NULL));
    assert_ok(ringmc_incr(app, TEXT("k"), 10, NULL, NULL));
    assert_ok(ringmc_decr(app, TEXT("k"), 1, NULL, NULL));
    ringmc_item *item = NULL;
    assert_ok(ringmc_gat(app, TEXT("k"), 100, &item, NULL));
    ck_assert(item_is(item, TEXT("354")));
    ringmc_item_free(item);
    ck_assert_pstr_eq(get_text(rig.client, "app:k"), "354");

    assert_ok(ringmc_delete(app, TEXT("k"), NULL));
    assert_status(ringmc_touch(app, TEXT("k"), 1, NULL), RINGMC_MISS);
    ck_assert_ptr_null(get_text(rig.client, "app:k"));
    ck_assert_pstr_eq(get_text(rig.client, "k"), "outside");

    ringmc_error error;
    set_text(app, textf("%0246d", 1), "fits");
    assert_status(try_get(app, textf("%0247d", 1), &error), RINGMC_EKEY);
    assert_contains(error.message, "namespace");
    ringmc_client_free(app);
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    add_flavoured_test(tests, set_get_and_delete);
    add_flavoured_test(tests, add_and_replace_heed_their_conditions);
    add_flavoured_test(tests, append_and_prepend_keep_the_flags);
    add_flavoured_test(tests, cas_stores_only_over_what_was_read);
    add_flavoured_test(tests, cas_zero_is_a_mismatch);
    add_flavoured_test(tests, a_server_without_cas_never_stores_one);
    add_flavoured_test(tests, gat_gats_and_touch_find_or_miss);
    add_flavoured_test(tests, counters_wrap_upwards_and_stop_at_zero);
    add_flavoured_test(tests, a_padded_counter_is_passed_on_and_still_counts);
    add_flavoured_test(tests, only_numbers_count);
    add_flavoured_test(tests, all_32_flag_bits_pass);
    add_slow_flavoured_test(tests, empty_and_binary_values_pass);
    add_slow_flavoured_test(tests, a_value_of_64_mb_passes);
    add_flavoured_test(tests, every_other_byte_may_be_in_a_key);
    add_flavoured_test(tests, a_namespace_is_before_the_key_of_every_command);
}

/* What a server refuses or must never be sent fails alone, in every flavour. */
#include "client/checks.h"
#include "client/rig.h"

#include <stdlib.h>

enum {
    MIB = 1024 * 1024
};

static ringmc_entry *add_bytes(ringmc_batch *batch, ringmc_op op, const char *key,
                               const char *bytes, size_t length)
{
    ringmc_entry *entry = add_entry(batch, op, key, NULL);
    ringmc_entry_set_value(entry, bytes, length);
    return entry;
}

/* An incr shows whether a neighbour's trouble had it lost, repeated or left in doubt. */
static const ringmc_entry *add_witness(const struct rig *rig)
{
    return add_entry(rig->batch, RINGMC_OP_INCR, "witness", NULL);
}

static void assert_witness(const struct rig *rig, const ringmc_entry *witness, uint64_t count)
{
    assert_entry(witness, RINGMC_OK);
    ck_assert_uint_eq(ringmc_entry_counter(witness), count);
    ck_assert_uint_eq(metric_of(rig->client, 0, RINGMC_METRIC_EJECTIONS), 0);
}

START_TEST(an_oversized_value_fails_alone)
{
    static const ringmc_op ops[] = {RINGMC_OP_SET, RINGMC_OP_ADD, RINGMC_OP_REPLACE,
                                    RINGMC_OP_APPEND, RINGMC_OP_CAS};
    /* The socket takes the first whole; the second is refused while it is still being written. */
    static const size_t lengths[] = {MIB, 16 * MIB};
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    char *noise = make_noise(16 * MIB, 1);
    for (size_t i = 0; i < COUNT_OF(ops) * COUNT_OF(lengths); i++) {
        const ringmc_op op = ops[i / 2];
        ringmc_batch_clear(rig.batch);
        add_entry(rig.batch, RINGMC_OP_SET, "witness", "0");
        add_entry(rig.batch, RINGMC_OP_SET, "k", "old");
        const ringmc_entry *before = add_witness(&rig);
        ringmc_entry *big = add_bytes(rig.batch, op, "k", noise, lengths[i % 2]);
        ringmc_entry_set_cas(big, op == RINGMC_OP_CAS);
        const ringmc_entry *after = add_witness(&rig);
        const ringmc_entry *old = add_entry(rig.batch, RINGMC_OP_GET, "k", NULL);

        ringmc_error error;
        assert_status(ringmc_batch_run(rig.batch, &error), RINGMC_ETOOBIG);
        assert_contains(error.message, "large");
        assert_entry(big, RINGMC_ETOOBIG);
        assert_witness(&rig, before, 1);
        assert_witness(&rig, after, 2);
        /* The binary protocol's cas is a set. */
        const bool is_set = op == RINGMC_OP_SET || (op == RINGMC_OP_CAS && rig_is_binary(&rig));
        assert_entry(old, is_set ? RINGMC_MISS : RINGMC_OK);
    }
    free(noise);
    rig_stop(&rig);
}
END_TEST

START_TEST(an_append_that_outgrows_the_limit_is_not_stored)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const size_t length = MIB - 1024;
    char *noise = make_noise(length, 1);
    assert_ok(ringmc_set(rig.client, TEXT("k"), noise, length, 0, 0, NULL));
    const ringmc_entry *append = add_bytes(rig.batch, RINGMC_OP_APPEND, "k", noise, 2048);
    const ringmc_entry *read = add_entry(rig.batch, RINGMC_OP_GET, "k", NULL);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    assert_entry(append, RINGMC_NOT_STORED);
    assert_hit_bytes(read, noise, length);
    free(noise);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_value_over_max_value_is_not_sent)
{
    struct rig rig = rig_start(_i, 1, NULL, ARGS("max-value", "10"));
    ringmc_error error;
    assert_status(ringmc_set(rig.client, TEXT("k"), TEXT("12345678901"), 0, 0, &error),
                  RINGMC_ETOOBIG);
    assert_contains(error.message, "max-value");
    assert_status(ringmc_set(rig.client, TEXT("k"), "x", SIZE_MAX / 2 + 2, 0, 0, NULL),
                  RINGMC_ETOOBIG);
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_BYTES_SENT), 0);
    set_text(rig.client, "k", "1234567890");
    ck_assert_pstr_eq(get_text(rig.client, "k"), "1234567890");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_stored_value_over_max_value_fails_alone)
{
    struct rig rig = rig_start(_i, 1, NULL, ARGS("max-value", "1000"));
    ringmc_client *writer = rig_client(&rig, rig.pool->list, NULL);
    set_text(writer, "big", textf("%0100000d", 1));
    set_text(writer, "small", "v");
    set_text(writer, "witness", "0");
    ringmc_client_free(writer);

    for (int i = 0; i < 10; i++) {
        ringmc_error error;
        assert_status(try_get(rig.client, "big", &error), RINGMC_ETOOBIG);
        assert_contains(error.message, "max-value");
    }
    const ringmc_entry *before = add_entry(rig.batch, RINGMC_OP_GET, "small", NULL);
    add_entry(rig.batch, RINGMC_OP_GET, "big", NULL);
    const ringmc_entry *after = add_entry(rig.batch, RINGMC_OP_GET, "small", NULL);
    const ringmc_entry *witness = add_witness(&rig);
    assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_ETOOBIG);
    assert_hit(before, "v");
    assert_hit(after, "v");
    assert_witness(&rig, witness, 1);
    rig_stop(&rig);
}
END_TEST

/* Above 512 KiB an item is chunked, and the server runs out in the middle of it. */
static void overfill(int flavour, size_t length)
{
    struct rig rig = rig_start(flavour, 1, ARGS("-M", "-m", "8"), NULL);
    char *noise = make_noise(length, 1);
    const size_t count = 24 * MIB / length;
    set_text(rig.client, "witness", "0");
    for (size_t i = 0; i < count; i++) {
        add_bytes(rig.batch, RINGMC_OP_SET, textf("k%zu", i), noise, length);
        add_witness(&rig);
    }
    ringmc_error error;
    assert_status(ringmc_batch_run(rig.batch, &error), RINGMC_ESERVER);
    assert_contains(error.message, "ut of memory");
    assert_entry(ringmc_batch_entry(rig.batch, 0), RINGMC_OK);
    for (size_t i = 0; i < count; i++) {
        const ringmc_entry *store = ringmc_batch_entry(rig.batch, 2 * i);
        const bool is_held = try_get(rig.client, textf("k%zu", i), NULL) == RINGMC_OK;
        assert_entry(store, is_held ? RINGMC_OK : RINGMC_ESERVER);
        assert_witness(&rig, ringmc_batch_entry(rig.batch, 2 * i + 1), i + 1);
    }
    free(noise);
    rig_stop(&rig);
}

START_TEST(a_full_server_refuses_single_values)
{
    overfill(_i, 100 * 1000);
    overfill(_i, 900 * 1000);
}
END_TEST

static const struct {
    const char *key;
    size_t length;
    const char *cause;
} bad_keys[] = {
    {"", 0, "empty"},
    {NULL, 3, "empty"},
    {"a b", 3, "space"},
    {"a\nflush_all", 11, "line feed"},
    {"a\r", 2, "carriage return"},
    {"a\0b", 3, "NUL"},
    {"a-key-that-is-longer-than-two-words ", 36, "space"},
};

START_TEST(a_bad_key_is_never_sent)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const char *overlong = textf("%070000d", 1);
    const size_t too_long[] = {251, 256, 257, 65537};
    for (ringmc_op op = RINGMC_OP_GET; op <= RINGMC_OP_TOUCH; op++) {
        ringmc_batch_clear(rig.batch);
        for (size_t i = 0; i < COUNT_OF(bad_keys); i++) {
            ringmc_batch_add(rig.batch, op, bad_keys[i].key, bad_keys[i].length);
        }
        for (size_t i = 0; i < COUNT_OF(too_long); i++) {
            ringmc_batch_add(rig.batch, op, overlong, too_long[i]);
        }
        assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_EKEY);
        for (size_t i = 0; i < ringmc_batch_count(rig.batch); i++) {
            const ringmc_entry *entry = ringmc_batch_entry(rig.batch, i);
            assert_entry(entry, RINGMC_EKEY);
            assert_contains(ringmc_entry_message(entry),
                            i < COUNT_OF(bad_keys) ? bad_keys[i].cause : "too long");
            require(ringmc_entry_server(entry) == NULL);
        }
    }
    for (size_t i = 0; i < COUNT_OF(bad_keys); i++) {
        ringmc_error error;
        assert_status(
            ringmc_set(rig.client, bad_keys[i].key, bad_keys[i].length, TEXT("v"), 0, 0, &error),
            RINGMC_EKEY);
        assert_contains(error.message, bad_keys[i].cause);
    }
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 0);
    rig_stop(&rig);
}
END_TEST

/* Sent as it is, the long key would have its value run as a command. */
START_TEST(a_bad_key_fails_alone)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "a", "v");
    const ringmc_entry *before = add_entry(rig.batch, RINGMC_OP_GET, "a", NULL);
    const ringmc_entry *cut = ringmc_batch_add(rig.batch, RINGMC_OP_GET, "a\0b", 3);
    add_entry(rig.batch, RINGMC_OP_SET, textf("%0251d", 1), "flush_all");
    const ringmc_entry *after = add_entry(rig.batch, RINGMC_OP_GET, "a", NULL);
    ringmc_error error;
    assert_status(ringmc_batch_run(rig.batch, &error), RINGMC_EKEY);
    ck_assert_str_eq(error.message, ringmc_entry_message(cut));
    assert_hit(before, "v");
    ck_assert_ptr_null(ringmc_entry_item(cut));
    assert_hit(after, "v");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_forbidden_flush_or_unknown_stats_group_fails_alone)
{
    struct rig rig = rig_start(_i, 1, ARGS("-F"), NULL);
    set_text(rig.client, "witness", "0");
    for (size_t i = 0; i < 5; i++) {
        assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_FLUSH, NULL, NULL));
        add_witness(&rig);
        assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_STATS, "nonesuch", NULL));
        add_witness(&rig);
    }
    assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_ESERVER);
    for (size_t i = 0; i < 10; i++) {
        assert_entry(ringmc_batch_entry(rig.batch, 2 * i),
                     i % 2 == 0 ? RINGMC_ESERVER : RINGMC_ENOTSUP);
        assert_witness(&rig, ringmc_batch_entry(rig.batch, 2 * i + 1), i + 1);
    }
    rig_stop(&rig);
}
END_TEST

/* The server stops reading while its replies go unread, and no socket holds 30 MB. */
START_TEST(a_batch_reads_while_it_writes)
{
    enum {
        LENGTH = 100 * 1000,
        ROUNDS = 300
    };
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    char *noise = make_noise(LENGTH + ROUNDS, 1);
    for (size_t i = 0; i < ROUNDS; i++) {
        add_bytes(rig.batch, RINGMC_OP_SET, "k", noise + i, LENGTH);
        add_entry(rig.batch, RINGMC_OP_GET, "k", NULL);
    }
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    for (size_t i = 0; i < ROUNDS; i++) {
        assert_hit_bytes(ringmc_batch_entry(rig.batch, 2 * i + 1), noise + i, LENGTH);
    }
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    free(noise);
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    add_slow_flavoured_test(tests, an_oversized_value_fails_alone);
    add_flavoured_test(tests, an_append_that_outgrows_the_limit_is_not_stored);
    add_flavoured_test(tests, a_value_over_max_value_is_not_sent);
    add_flavoured_test(tests, a_stored_value_over_max_value_fails_alone);
    add_slow_flavoured_test(tests, a_full_server_refuses_single_values);
    add_flavoured_test(tests, a_bad_key_is_never_sent);
    add_flavoured_test(tests, a_bad_key_fails_alone);
    add_flavoured_test(tests, a_forbidden_flush_or_unknown_stats_group_fails_alone);
    add_slow_flavoured_test(tests, a_batch_reads_while_it_writes);
}

#include "proto/key.h"
#include "support/suite.h"

#include <stdlib.h>

static void assert_verdict(const char *key, size_t length, size_t position)
{
    const char byte = key[position];
    const bool allowed = byte != ' ' && byte != '\n' && byte != '\r' && byte != '\0';
    if (ringmc_key_is_text(key, length) != allowed ||
        ringmc_key_first_delimiter(key, length) != (allowed ? length : position) ||
        ringmc_key_check(key, length, 0, NULL) != (allowed ? RINGMC_OK : RINGMC_EKEY)) {
        ck_abort_msg("wrong about byte 0x%02x at %zu of %zu", (uint8_t)byte, position, length);
    }
}

/* The key has its own block, so that a sanitizer sees a word that is read past either end. */
static void try_bytes_everywhere(size_t length, char filler)
{
    char *key = memset(malloc(length), filler, length);
    for (size_t position = 0; position < length; position++) {
        for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
            key[position] = (char)byte;
            assert_verdict(key, length, position);
        }
        key[position] = filler;
    }
    free(key);
}

START_TEST(every_byte_at_every_position_and_length)
{
    for (size_t length = 1; length <= RINGMC_KEY_MAX; length++) {
        try_bytes_everywhere(length, 'k');
    }
}
END_TEST

/* Words are checked by a subtraction, whose borrows depend on the neighbours. */
static const char neighbours[] = {'\x01', '\t', '\x1f', '!', '\x7f', '\x80', '\xa0', '\xff'};

START_TEST(neighbours_do_not_hide_a_delimiter)
{
    for (size_t length = 1; length <= 25; length++) {
        try_bytes_everywhere(length, neighbours[_i]);
    }
}
END_TEST

static void assert_refused(const char *key, size_t length, size_t prefix_len, const char *cause)
{
    ringmc_error error;
    assert_status(ringmc_key_check(key, length, prefix_len, &error), RINGMC_EKEY);
    ck_assert_str_eq(error.message, cause);
}

START_TEST(a_refusal_names_the_first_delimiter)
{
    assert_refused("a b\n", 4, 0, "the key has a space at byte 2");
    assert_refused("\nb", 2, 0, "the key has a line feed at byte 1");
    assert_refused("ab\r\n", 4, 5, "the key has a carriage return at byte 3");
    assert_refused("a\0b", 3, 0, "the key has a NUL at byte 2");
}
END_TEST

START_TEST(a_key_with_its_prefix_has_1_to_250_bytes)
{
    char key[300];
    memset(key, 'k', sizeof key);
    assert_refused(key, 0, 10, "the key is empty");
    assert_refused(NULL, 3, 0, "the key is empty");
    assert_refused(key, 251, 0, "the key is too long: 251 bytes, the limit is 250");
    assert_refused(key, 257, 0, "the key is too long: 257 bytes, the limit is 250");
    assert_ok(ringmc_key_check(key, 240, 10, NULL));
    assert_refused(key, 241, 10,
                   "the key is too long: 241 bytes, the limit is 240 after the namespace");
    assert_status(ringmc_key_check(key, SIZE_MAX, 10, NULL), RINGMC_EKEY);
}
END_TEST

START_TEST(a_binary_key_with_its_prefix_has_1_to_186_bytes)
{
    char key[RINGMC_KEY_MAX];
    memset(key, 'k', sizeof key);
    assert_ok(ringmc_key_check_binary(key, 250, 0, NULL));
    key[0] = '\0';
    assert_ok(ringmc_key_check_binary(key, 186, 0, NULL));
    assert_status(ringmc_key_check_binary(key, 0, 0, NULL), RINGMC_EKEY);
    ringmc_error error;
    assert_status(ringmc_key_check_binary(key, 180, 7, &error), RINGMC_EKEY);
    assert_contains(error.message, "187 bytes, the limit for a binary key is 186");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_byte_at_every_position_and_length);
    add_table_test(tests, neighbours_do_not_hide_a_delimiter, neighbours);
    tcase_add_test(tests, a_refusal_names_the_first_delimiter);
    tcase_add_test(tests, a_binary_key_with_its_prefix_has_1_to_186_bytes);
    tcase_add_test(tests, a_key_with_its_prefix_has_1_to_250_bytes);
}

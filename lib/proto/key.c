#include "proto/key.h"

#include "base/error.h"

static const char *delimiter_name(char byte)
{
    switch (byte) {
    case ' ':
        return "a space";
    case '\n':
        return "a line feed";
    case '\r':
        return "a carriage return";
    case '\0':
        return "a NUL";
    default:
        return NULL;
    }
}

size_t ringmc_key_first_delimiter(const char *key, size_t length)
{
    size_t position = 0;
    while (position < length && ((uint8_t)key[position] > ' ' || !delimiter_name(key[position]))) {
        position++;
    }
    return position;
}

ringmc_status ringmc_key_check_length(const char *key, size_t length, size_t prefix_len,
                                      ringmc_error *error)
{
    if (!key || length == 0) {
        return RINGMC_FAIL(error, RINGMC_EKEY, "the key is empty");
    }
    if (length > RINGMC_KEY_MAX - prefix_len) {
        return RINGMC_FAIL(error, RINGMC_EKEY, "the key is too long: %zu bytes, the limit is %zu%s",
                           length, RINGMC_KEY_MAX - prefix_len,
                           prefix_len > 0 ? " after the namespace" : "");
    }
    return RINGMC_OK;
}

ringmc_status ringmc_key_check(const char *key, size_t length, size_t prefix_len,
                               ringmc_error *error)
{
    const ringmc_status status = ringmc_key_check_length(key, length, prefix_len, error);
    if (status != RINGMC_OK) {
        return status;
    }
    const size_t position = ringmc_key_first_delimiter(key, length);
    if (position < length) {
        return RINGMC_FAIL(error, RINGMC_EKEY, "the key has %s at byte %zu",
                           delimiter_name(key[position]), position + 1);
    }
    return RINGMC_OK;
}

ringmc_status ringmc_key_check_binary(const char *key, size_t length, size_t prefix_len,
                                      ringmc_error *error)
{
    if (!key || ringmc_key_is_text(key, length)) {
        return ringmc_key_check(key, length, prefix_len, error);
    }
    if (prefix_len + length > RINGMC_BINARY_KEY_MAX) {
        return RINGMC_FAIL(error, RINGMC_EKEY,
                           "the key is too long: %zu bytes, the limit for a binary key is %d",
                           prefix_len + length, RINGMC_BINARY_KEY_MAX);
    }
    return RINGMC_OK;
}

#include "bench/keys.h"

#include "bench/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Not linear in the key's digits, so that wrong keys do not add up to the right sum. */
static uint64_t fingerprint(const char *key)
{
    uint64_t digits = 0;
    memcpy(&digits, key + KEY_LENGTH - sizeof digits, sizeof digits);
    digits *= UINT64_C(0x9e3779b97f4a7c15);
    return digits ^ (digits >> 29);
}

static void fill_values(struct keyset *set)
{
    char *first = set->value_bytes = allocate(set->count, set->value_length);
    for (size_t i = KEY_LENGTH; i < set->value_length; i++) {
        first[i] = (char)('a' + i % 23);
    }
    for (size_t i = 0; i < set->count; i++) {
        char *value = first + i * set->value_length;
        memmove(value, first, set->value_length);
        memcpy(value, set->keys[i], KEY_LENGTH);
    }
}

struct keyset *keyset_new_where(size_t count, size_t value_length, key_filter *wanted, void *data)
{
    struct keyset *set = allocate(1, sizeof *set);
    *set = (struct keyset){
        .count = count,
        .value_length = value_length,
        .keys = allocate(count, sizeof *set->keys),
        .lengths = allocate(count, sizeof *set->lengths),
        .key_bytes = allocate(count, KEY_LENGTH),
        .sums = allocate(count + 1, sizeof *set->sums),
    };
    size_t serial = 0;
    for (size_t i = 0; i < count; i++) {
        char key[64];
        do {
            snprintf(key, sizeof key, "bench:%07zu:%010zu", value_length, serial++);
        } while (wanted && !wanted(data, key));
        set->keys[i] = memcpy(set->key_bytes + i * KEY_LENGTH, key, KEY_LENGTH);
        set->lengths[i] = KEY_LENGTH;
        set->sums[i + 1] = set->sums[i] + fingerprint(key);
    }
    if (value_length > 0) {
        fill_values(set);
    }
    return set;
}

struct keyset *keyset_new(size_t count, size_t value_length)
{
    return keyset_new_where(count, value_length, NULL, NULL);
}

void keyset_free(struct keyset *set)
{
    free(set->keys);
    free(set->lengths);
    free(set->key_bytes);
    free(set->value_bytes);
    free(set->sums);
    free(set);
}

void tally_item(struct tally *tally, const struct keyset *set, const char *key, size_t key_length,
                const char *value, size_t value_length)
{
    if (key_length == KEY_LENGTH && value_length == set->value_length &&
        memcmp(value, key, KEY_LENGTH) == 0 &&
        memcmp(value + KEY_LENGTH, set->value_bytes + KEY_LENGTH, value_length - KEY_LENGTH) == 0) {
        tally->right++;
        tally->sum += fingerprint(key);
    } else {
        tally->wrong++;
    }
}

void tally_require(const struct tally *tally, const struct workload *work, size_t first,
                   const char *who)
{
    if (tally->right != work->batch || tally->wrong > 0) {
        die("%s: %zu right and %zu wrong values for %zu keys", who, tally->right, tally->wrong,
            work->batch);
    }
    if (tally->sum != work->set->sums[first + work->batch] - work->set->sums[first]) {
        die("%s: values for keys that were not asked for", who);
    }
}

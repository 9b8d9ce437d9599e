#include "bench/keys.h"

#include "bench/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Not linear in the key's digits, so that wrong keys do not add up to the right sum. */
static uint64_t scramble(uint64_t digits)
{
    digits *= UINT64_C(0x9e3779b97f4a7c15);
    return digits ^ (digits >> 29);
}

static uint64_t fingerprint(const char *key, size_t length)
{
    uint64_t digits = 0;
    memcpy(&digits, key + length - sizeof digits, sizeof digits);
    return scramble(digits);
}

static struct keyset *new_set(size_t count, size_t value_length, size_t longest_key)
{
    struct keyset *set = allocate(1, sizeof *set);
    *set = (struct keyset){
        .count = count,
        .value_length = value_length,
        .longest_key = longest_key,
        .keys = allocate(count, sizeof *set->keys),
        .lengths = allocate(count, sizeof *set->lengths),
        .key_bytes = allocate(count, longest_key),
        .value_bytes = allocate(count, value_length + (value_length == 0)),
        .shared_text = allocate(value_length, 1),
        .sums = allocate(count + 1, sizeof *set->sums),
    };
    for (size_t i = 0; i < value_length; i++) {
        set->shared_text[i] = (char)('a' + i % 23);
    }
    return set;
}

static void put_key(struct keyset *set, size_t index, const char *key)
{
    const size_t length = strlen(key);
    set->keys[index] = memcpy(set->key_bytes + index * set->longest_key, key, length);
    set->lengths[index] = length;
    set->sums[index + 1] = set->sums[index] + fingerprint(key, length);
    if (set->value_length > 0) {
        char *value = set->value_bytes + index * set->value_length;
        memcpy(value, set->shared_text, set->value_length);
        memcpy(value, key, length);
    }
}

struct keyset *keyset_new_where(size_t count, size_t value_length, key_filter *wanted, void *data)
{
    struct keyset *set = new_set(count, value_length, KEY_LENGTH);
    size_t serial = 0;
    for (size_t i = 0; i < count; i++) {
        char key[64];
        do {
            snprintf(key, sizeof key, "bench:%07zu:%010zu", value_length, serial++);
        } while (wanted && !wanted(data, key));
        put_key(set, i, key);
    }
    return set;
}

struct keyset *keyset_new(size_t count, size_t value_length)
{
    return keyset_new_where(count, value_length, NULL, NULL);
}

struct keyset *keyset_new_mixed(size_t count, size_t value_length)
{
    static const char prefix[] = "mixed:";
    struct keyset *set = new_set(count, value_length, LONGEST_MIXED_KEY);
    for (size_t i = 0; i < count; i++) {
        const uint64_t length =
            SHORTEST_MIXED_KEY +
            scramble(scramble(i)) % (LONGEST_MIXED_KEY - SHORTEST_MIXED_KEY + 1);
        char key[64];
        snprintf(key, sizeof key, "%s%0*zu", prefix, (int)(length - strlen(prefix)), i);
        put_key(set, i, key);
    }
    return set;
}

void keyset_free(struct keyset *set)
{
    free(set->keys);
    free(set->lengths);
    free(set->key_bytes);
    free(set->value_bytes);
    free(set->shared_text);
    free(set->sums);
    free(set);
}

void tally_item(struct tally *tally, const struct keyset *set, const char *key, size_t key_length,
                const char *value, size_t value_length)
{
    if (key_length >= SHORTEST_MIXED_KEY && key_length <= set->longest_key &&
        value_length == set->value_length && memcmp(value, key, key_length) == 0 &&
        memcmp(value + key_length, set->shared_text + key_length, value_length - key_length) == 0) {
        tally->right++;
        tally->sum += fingerprint(key, key_length);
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

/* Keys, their values, and the one check that both libraries' results go through. */
#ifndef TOOLS_BENCH_KEYS_H
#define TOOLS_BENCH_KEYS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    KEY_LENGTH = 24,
    SHORTEST_MIXED_KEY = 15,
    LONGEST_MIXED_KEY = 35,
    VALUE_LENGTH = 100,
    /* Requests go round this many keys, so that no batch is like the one before. */
    KEY_COUNT = 10000
};

/* A value is its key, in place of the start of a text that all share. */
struct keyset {
    size_t count;
    size_t value_length; /* 0 if there are no values */
    size_t longest_key;
    const char **keys;
    size_t *lengths;
    char *key_bytes;
    char *value_bytes;
    char *shared_text;
    uint64_t *sums; /* of the fingerprints of the keys before each */
};

typedef bool key_filter(void *data, const char *key);

/* Sets with different value lengths share no key. */
struct keyset *keyset_new(size_t count, size_t value_length);

/* The same, of keys that `wanted` accepts. */
struct keyset *keyset_new_where(size_t count, size_t value_length, key_filter *wanted, void *data);

/* Keys of mixed lengths, in no order that a branch predictor could learn. */
struct keyset *keyset_new_mixed(size_t count, size_t value_length);

void keyset_free(struct keyset *set);

static inline const char *keyset_value(const struct keyset *set, size_t index)
{
    return set->value_bytes + index * set->value_length;
}

/* Going round a set, `batch` keys at a time. `batch` divides the set's count. */
struct workload {
    const struct keyset *set;
    size_t batch;
    bool stores;
    size_t next;
};

/* The number of the next batch's first key. */
static inline size_t workload_advance(struct workload *work)
{
    const size_t first = work->next;
    work->next = first + work->batch < work->set->count ? first + work->batch : 0;
    return first;
}

/* The items that one batch has read, in any order. */
struct tally {
    size_t right;
    size_t wrong;
    uint64_t sum;
};

/* Compare every byte of a value with what its key should have. */
void tally_item(struct tally *tally, const struct keyset *set, const char *key, size_t key_length,
                const char *value, size_t value_length);

/* Die, blaming `who`, unless the tally holds just the keys of the batch that starts at `first`. */
void tally_require(const struct tally *tally, const struct workload *work, size_t first,
                   const char *who);

#endif

/* An item command, from its words to its results. The command line and the shell share it. */
#ifndef TOOL_REQUEST_H
#define TOOL_REQUEST_H

#include "output.h"

/* What a word can stand for, beside a key and a value. */
enum field {
    FIELD_TTL,
    FIELD_EXPIRY,
    FIELD_FLAGS,
    FIELD_CAS,
    FIELD_DELTA,
    FIELD_COUNT
};

/* Start with `{.op = ...}`. It borrows its words. */
struct request {
    ringmc_op op;
    const struct bytes *keys;
    size_t key_count;
    struct bytes value; /* starts at NULL if none was given, as does `group` */
    struct bytes group;
    uint64_t numbers[FIELD_COUNT];
    bool given[FIELD_COUNT];
};

/* `what` names the word in `error`. */
bool request_set(struct request *request, enum field field, struct bytes word, const char *what,
                 ringmc_error *error);

/*
 * Read `words` by a `pattern` of KEY, KEY..., VALUE, TTL, CAS and N, where brackets mark those that
 * may be left out. TTL is passed over if the lifetime is already set.
 */
bool request_read(struct request *request, const char *pattern, const struct bytes *words,
                  size_t word_count, ringmc_error *error);

/* Leaves an entry per key in `batch`, each with its result. */
void request_run(const struct request *request, ringmc_batch *batch);

bool request_reads(const struct request *request);
bool request_reads_cas(const struct request *request);
bool request_counts(const struct request *request);

/* "hit", "miss", "stored", "not-stored", "deleted", "touched", "invalidated" or "error". */
const char *request_outcome(const struct request *request, const ringmc_entry *entry);

/* What an entry read; starts at NULL if nothing. */
struct bytes entry_value(const ringmc_entry *entry);

/* "fresh" or "stale". */
const char *item_state(const ringmc_item *item);

/* The table for request_write_row(). Only JSON has a row for what is not a hit. */
struct table request_table(const struct request *request, enum format format);

void request_write_row(const struct request *request, size_t index, const ringmc_entry *entry,
                       struct table *table);

#endif

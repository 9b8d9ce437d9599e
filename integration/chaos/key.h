/* A key, its model, and its recent history. */
#ifndef INTEGRATION_CHAOS_KEY_H
#define INTEGRATION_CHAOS_KEY_H

#include "chaos/model.h"

enum {
    KEY_HISTORY = 24
};

/* An exchange and its circumstances. */
struct record {
    struct exchange exchange;
    uint64_t call; /* its number; the entries of a batch share one */
    int64_t start_ms;
    int64_t end_ms;
    uint32_t deadline_ms;
    char server[24]; /* known in a batch only */
    char label[32];  /* how the value that was read begins */
};

struct key {
    char name[24];
    bool is_counter;
    uint64_t cas; /* from the last read that gave one */
    struct model model;
    size_t record_count;
    struct record history[KEY_HISTORY];
};

/* Apply it to the model, and add it to the history. */
void key_record(struct key *key, const struct record *record);

/* The history as lines of scratch text. */
const char *key_history(const struct key *key);

const char *op_name(ringmc_op op);

#endif

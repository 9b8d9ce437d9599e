/*
 * The keys that a client's threads are writing to replicas just now. While a write has reached only
 * some copies, the others hold an old value, which a repair must not spread.
 *
 * It needs no lock, and keeps only hashes: in a crowd it may name a key that nobody is writing.
 * All zeros is empty.
 */
#ifndef RINGMC_CLUSTER_WRITES_H
#define RINGMC_CLUSTER_WRITES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    RINGMC_WRITE_SLOTS = 1024
};

enum ringmc_write_stage {
    RINGMC_WRITE_NONE,
    RINGMC_WRITE_ASKING,   /* the copy that decides, which may have changed already */
    RINGMC_WRITE_SPREADING /* to all copies */
};

struct ringmc_writes {
    _Atomic uint64_t slots[RINGMC_WRITE_SLOTS]; /* the sum of the tags, and below it their count */
    uint32_t era;                               /* marks from an earlier one are not in the slots */
};

/* One write's entry. */
struct ringmc_write_mark {
    enum ringmc_write_stage stage;
    uint32_t era;
};

/* Move a write to another stage. It must end in RINGMC_WRITE_NONE. */
void ringmc_writes_mark(struct ringmc_writes *writes, struct ringmc_write_mark *mark,
                        uint32_t key_hash, enum ringmc_write_stage stage);

/* Whether a write of the key may be at the stage `from`, or a later one. */
bool ringmc_writes_may_have(const struct ringmc_writes *writes, uint32_t key_hash,
                            enum ringmc_write_stage from);

/* In a forked child, where the other threads' writes will never end. */
void ringmc_writes_forget(struct ringmc_writes *writes);

#endif

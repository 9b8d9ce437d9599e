/* A sample of a pool's keys, and how well each of several placements explains where they are. */
#ifndef TOOL_ADMIN_SAMPLE_H
#define TOOL_ADMIN_SAMPLE_H

#include "admin/pool_map.h"

/* A way to place keys. Sums count each sampled key for as many as it stands for. */
struct candidate {
    const char *dialect;
    const char *extra_option; /* that it needs beyond the user's, or NULL */
    struct pool_map map;

    double explained; /* the keys that are where it puts them */
    double *sent;     /* for each server, the keys that it puts there */
    size_t *wins; /* for each candidate, the sampled keys that this explains and that does not */
    bool explains_last;
};

/* Start with all zeros. */
struct sample {
    struct candidate *candidates;
    size_t candidate_count;
    size_t key_count;
    double total;
    double *held; /* for each server */
};

/*
 * Add `dialect`, unless it refuses the list. With `flips_namespace`, it hashes the namespace if the
 * dialect does not, and the other way round.
 */
void sample_add_candidate(struct sample *sample, const struct invocation *invocation,
                          const char *dialect, bool flips_namespace);

/*
 * Sample the keys that start with `prefix`; the client has no namespace. Any status but STATUS_DONE
 * comes after a complaint, and leaves what the other servers gave.
 */
enum exit_status sample_take(struct sample *sample, const struct invocation *invocation,
                             const char *prefix);

/* The share of all keys that it explains. */
double sample_share(const struct sample *sample, const struct candidate *candidate);

/* The share that it would explain by luck, if the keys had been placed by an unrelated rule. */
double sample_luck(const struct sample *sample, const struct candidate *candidate);

void sample_release(struct sample *sample);

#endif

/* The detect command: which dialects explain where a pool's keys are. */
#include "admin/sample.h"
#include "admin/spool.h"

#include <math.h>
#include <stdlib.h>

enum {
    FEWEST_KEYS = 20 /* on two servers, luck explains 18 of these once in 5000 times */
};

static const double most_strays = 0.10;
static const double most_strays_of_luck = 0.25; /* of those that an unrelated rule would leave */

static void add_candidates(struct sample *sample, const struct invocation *invocation)
{
    for (size_t i = 0; ringmc_dialect_name(i); i++) {
        sample_add_candidate(sample, invocation, ringmc_dialect_name(i), false);
        if (namespace_follows_dialect(invocation)) {
            sample_add_candidate(sample, invocation, ringmc_dialect_name(i), true);
        }
    }
}

/* Where one server has nearly all the weight, luck alone explains nearly all keys. */
static bool explains_pool(const struct sample *sample, const struct candidate *candidate)
{
    const double strays = 1 - sample_share(sample, candidate);
    const double slack = 1e-9; /* for rounding */
    return strays <=
           fmin(most_strays, most_strays_of_luck * (1 - sample_luck(sample, candidate))) + slack;
}

/*
 * Some dialects differ in one key of a hundred, which is fewer than a pool may have strays. So two
 * are compared by the keys that only one of them explains: a sign test, at three deviations.
 */
static bool is_beaten(const struct sample *sample, size_t index, size_t best)
{
    const double losses = (double)sample->candidates[best].wins[index];
    const double wins = (double)sample->candidates[index].wins[best];
    return losses - wins > 3 * sqrt(losses + wins);
}

/* The candidates' numbers, best first and else in order. The caller frees them. */
static size_t *rank(const struct sample *sample)
{
    size_t *order = must_have(calloc(sample->candidate_count + 1, sizeof *order));
    for (size_t i = 0; i < sample->candidate_count; i++) {
        size_t at = i;
        for (; at > 0 &&
               sample->candidates[order[at - 1]].explained < sample->candidates[i].explained;
             at--) {
            order[at] = order[at - 1];
        }
        order[at] = i;
    }
    return order;
}

/* Move those that fit to the front of `order`, and count them. An extra option is a last resort. */
static size_t keep_fitting(const struct sample *sample, size_t *order)
{
    const size_t best = order[0];
    size_t count = 0;
    for (int with_extra = 0; with_extra <= 1 && count == 0; with_extra++) {
        for (size_t i = 0; i < sample->candidate_count; i++) {
            const struct candidate *candidate = &sample->candidates[order[i]];
            if ((candidate->extra_option != NULL) == with_extra &&
                explains_pool(sample, candidate) && !is_beaten(sample, order[i], best)) {
                order[count++] = order[i];
            }
        }
    }
    return count;
}

static bool place_alike(const struct pool_map *a, const struct pool_map *b)
{
    ringmc_diff *diff = NULL;
    const bool alike = strcmp(a->hashed_prefix, b->hashed_prefix) == 0 &&
                       ringmc_diff_new(a->ring, b->ring, &diff, NULL) == RINGMC_OK &&
                       ringmc_diff_moved(diff) == 0;
    ringmc_diff_free(diff);
    return alike;
}

static void explain_several(const struct sample *sample, const size_t *order, size_t count)
{
    bool alike = true;
    for (size_t i = 1; i < count; i++) {
        alike = alike &&
                place_alike(&sample->candidates[order[0]].map, &sample->candidates[order[i]].map);
    }
    complain("several dialects fit: %s", alike ? "on this list they place every key alike"
                                               : "these keys cannot tell them apart");
    complain("they can differ on another list, so choose the one named after your client");
}

static void explain_none(const struct sample *sample, const struct candidate *best)
{
    complain("no dialect fits: the closest, %s, explains %.1f%% of %zu keys, and luck %.1f%%",
             best->dialect, 100 * sample_share(sample, best), sample->key_count,
             100 * sample_luck(sample, best));
    complain("write the list as your clients do (spelling, order, weights, names), and give their "
             "--namespace, --hash-tag and --replicas");
    complain("a recent change of list, or clients that disagree, also look like this");
}

static void write_fitting(const struct sample *sample, const size_t *order, size_t count,
                          enum format format)
{
    static const struct column columns[] = {{"dialect", COLUMN_TEXT, false},
                                            {"explained", COLUMN_NUMBER, false},
                                            {"sampled", COLUMN_NUMBER, false},
                                            {"options", COLUMN_TEXT, false}};
    struct table table = table_start(format, columns, COUNT_OF(columns));
    for (size_t i = 0; i < count; i++) {
        const struct candidate *candidate = &sample->candidates[order[i]];
        struct digits digits[2];
        table_row(&table,
                  (struct bytes[]){bytes_of(candidate->dialect),
                                   share_cell(&digits[0], sample_share(sample, candidate), format),
                                   number_cell(&digits[1], sample->key_count),
                                   bytes_of(candidate->extra_option)});
    }
    table_end(&table);
}

static enum exit_status judge(const struct sample *sample, enum format format)
{
    const struct pool_map *map = &sample->candidates[0].map;
    const bool is_moot = map->copies == ringmc_ring_count(map->ring);
    const bool has_enough = sample->key_count >= FEWEST_KEYS;
    size_t *order = rank(sample);
    const size_t count = has_enough ? keep_fitting(sample, order) : 0;
    write_fitting(sample, order, count, format);
    if (!has_enough) {
        complain("too few keys to tell: found %zu, and it takes %d", sample->key_count,
                 FEWEST_KEYS);
    } else if (is_moot) {
        complain("every dialect fits, as each key belongs on every server of this list");
    } else if (count == 0) {
        explain_none(sample, &sample->candidates[order[0]]);
    } else if (count > 1) {
        explain_several(sample, order, count);
    }
    free(order);
    return count > 0 ? STATUS_DONE : STATUS_MISS;
}

enum exit_status run_detect(struct invocation *invocation)
{
    /* The client lists all namespaces, which tells how much of a server the sample covers. */
    const char *prefix = invocation_setting(invocation, "namespace");
    invocation_override(invocation, "namespace", "");
    enum exit_status status = prepare_listing(invocation);
    if (status != STATUS_DONE) {
        return status;
    }
    invocation_override(invocation, "namespace", prefix ? prefix : "");

    struct sample sample = {0};
    add_candidates(&sample, invocation);
    (void)must_have(sample.candidates); /* the client's own dialect took the list */
    status = sample_take(&sample, invocation, prefix ? prefix : "");
    status = higher_status(status, judge(&sample, invocation->format));
    sample_release(&sample);
    return status;
}

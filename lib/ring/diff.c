/* What moves between two rings: their overlap, read with an eye to which nodes are the same. */
#include "base/error.h"
#include "base/memory.h"
#include "ring/name_index.h"
#include "ring/overlap.h"

#include <ringmc/diff.h>
#include <string.h>

struct diff_node {
    size_t twin;    /* its number in the other ring, or RINGMC_NO_NODE */
    uint64_t moved; /* the positions that it gives or takes */
};

struct ringmc_diff {
    ringmc_allocator allocator;
    struct ringmc_overlap overlap;
    uint64_t moved;
    uint64_t moved_between_survivors;
    uint32_t old_count;
    uint32_t new_count;
    struct diff_node *new_nodes; /* they follow the old ones */
    struct diff_node old_nodes[];
};

static ringmc_status check_comparable(const struct ringmc_ring_settings *before,
                                      const struct ringmc_ring_settings *after, ringmc_error *error)
{
    if (before->key_hash != after->key_hash || before->key_hash_data != after->key_hash_data) {
        return RINGMC_FAIL(
            error, RINGMC_EINVAL,
            "the rings were given different key hashes, so they have no exact difference");
    }
    if (!before->key_hash && before->dialect->key_hash != after->dialect->key_hash) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the dialects %s and %s hash keys differently, so they have no exact "
                           "difference; a key stays on its server only by chance",
                           before->dialect->name, after->dialect->name);
    }
    if (memcmp(before->hash_tag, after->hash_tag, sizeof before->hash_tag) != 0) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the rings have different hash tags, so they have no exact difference");
    }
    return RINGMC_OK;
}

static bool match_nodes(ringmc_diff *diff, const ringmc_ring *before, const ringmc_ring *after)
{
    struct ringmc_name_index names;
    if (!ringmc_name_index_init(&names, &diff->allocator, after->count)) {
        return false;
    }
    for (size_t to = 0; to < after->count; to++) {
        (void)ringmc_name_index_add(&names, after->nodes[to].name, to);
        diff->new_nodes[to] = (struct diff_node){RINGMC_NO_NODE, after->nodes[to].span};
    }
    for (size_t from = 0; from < before->count; from++) {
        const size_t to = ringmc_name_index_find(&names, before->nodes[from].name);
        diff->old_nodes[from] = (struct diff_node){to, before->nodes[from].span};
        if (to != RINGMC_NO_NODE) {
            const uint64_t kept = ringmc_overlap_at(&diff->overlap, (uint32_t)from, (uint32_t)to);
            diff->old_nodes[from].moved -= kept;
            diff->new_nodes[to].moved -= kept;
            diff->new_nodes[to].twin = from;
        }
    }
    ringmc_name_index_release(&names, &diff->allocator);
    return true;
}

static uint64_t taken_from_survivors(const ringmc_diff *diff, uint32_t newcomer)
{
    uint64_t taken = 0;
    for (uint32_t from = 0; from < diff->old_count; from++) {
        if (diff->old_nodes[from].twin != RINGMC_NO_NODE) {
            taken += ringmc_overlap_at(&diff->overlap, from, newcomer);
        }
    }
    return taken;
}

static void sum_up(ringmc_diff *diff)
{
    for (uint32_t from = 0; from < diff->old_count; from++) {
        diff->moved += diff->old_nodes[from].moved;
        if (diff->old_nodes[from].twin != RINGMC_NO_NODE) {
            diff->moved_between_survivors += diff->old_nodes[from].moved;
        }
    }
    for (uint32_t to = 0; to < diff->new_count; to++) {
        if (diff->new_nodes[to].twin == RINGMC_NO_NODE) {
            diff->moved_between_survivors -= taken_from_survivors(diff, to);
        }
    }
}

ringmc_status ringmc_diff_new(const ringmc_ring *before, const ringmc_ring *after,
                              ringmc_diff **diff, ringmc_error *error)
{
    if (diff) {
        *diff = NULL;
    }
    if (!before || !after || !diff) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "before, after and diff must not be NULL");
    }
    const ringmc_status status = check_comparable(&before->settings, &after->settings, error);
    if (status != RINGMC_OK) {
        return status;
    }
    const ringmc_allocator *allocator = &before->settings.allocator;
    const size_t nodes = (size_t)before->count + after->count;
    ringmc_diff *made =
        ringmc_allocate_zeroed(allocator, sizeof *made + nodes * sizeof(struct diff_node), 1);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    made->allocator = *allocator;
    made->old_count = before->count;
    made->new_count = after->count;
    made->new_nodes = made->old_nodes + before->count;
    if (!ringmc_overlap_build(&made->overlap, before, after, allocator) ||
        !match_nodes(made, before, after)) {
        ringmc_diff_free(made);
        return RINGMC_FAIL_NOMEM(error);
    }
    sum_up(made);
    *diff = made;
    return RINGMC_OK;
}

void ringmc_diff_free(ringmc_diff *diff)
{
    if (diff) {
        ringmc_overlap_release(&diff->overlap, &diff->allocator);
        ringmc_release(&diff->allocator, diff);
    }
}

double ringmc_diff_moved(const ringmc_diff *diff)
{
    return ringmc_positions_fraction(diff->moved);
}

double ringmc_diff_moved_between_survivors(const ringmc_diff *diff)
{
    return ringmc_positions_fraction(diff->moved_between_survivors);
}

size_t ringmc_diff_index_after(const ringmc_diff *diff, size_t from)
{
    return from < diff->old_count ? diff->old_nodes[from].twin : RINGMC_NO_NODE;
}

double ringmc_diff_given(const ringmc_diff *diff, size_t from)
{
    return from < diff->old_count ? ringmc_positions_fraction(diff->old_nodes[from].moved) : 0;
}

double ringmc_diff_taken(const ringmc_diff *diff, size_t to)
{
    return to < diff->new_count ? ringmc_positions_fraction(diff->new_nodes[to].moved) : 0;
}

double ringmc_diff_transfer(const ringmc_diff *diff, size_t from, size_t to)
{
    if (from >= diff->old_count || to >= diff->new_count || diff->old_nodes[from].twin == to) {
        return 0;
    }
    return ringmc_positions_fraction(
        ringmc_overlap_at(&diff->overlap, (uint32_t)from, (uint32_t)to));
}

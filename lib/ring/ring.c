/* Rings made from a caller's nodes and options, and what a ring tells about itself. */
#include "ring/ring.h"

#include "base/error.h"
#include "config/options.h"
#include "config/server_entry.h"
#include "ring/build.h"

#include <string.h>

enum {
    DEFAULT_POINTS_PER_WEIGHT = 160
};

static ringmc_status read_settings(const ringmc_options *options,
                                   struct ringmc_ring_settings *settings, ringmc_error *error)
{
    ringmc_options defaults;
    if (!options) {
        ringmc_options_init(&defaults, NULL);
        options = &defaults;
    }
    const ringmc_status status = ringmc_dialect_find(options->dialect, &settings->dialect, error);
    if (status != RINGMC_OK) {
        return status;
    }
    if (options->points > 0 && settings->dialect->points.quota != RINGMC_QUOTA_OWN_WEIGHT) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "the option 'points' is for the dialect stable; %s has its own rule",
                           settings->dialect->name);
    }
    settings->allocator = options->allocator;
    settings->points_per_weight = options->points > 0 ? options->points : DEFAULT_POINTS_PER_WEIGHT;
    if (options->hash_tag) {
        memcpy(settings->hash_tag, options->hash_tag, sizeof settings->hash_tag);
    }
    settings->key_hash = options->key_hash;
    settings->key_hash_data = options->key_hash ? options->key_hash_data : NULL;
    settings->point_hash = options->point_hash;
    settings->point_hash_data = options->point_hash_data;
    return RINGMC_OK;
}

ringmc_status ringmc_ring_new(const ringmc_node *nodes, size_t count, const ringmc_options *options,
                              ringmc_ring **ring, ringmc_error *error)
{
    return ringmc_ring_new_labelled(nodes, NULL, count, options, ring, error);
}

ringmc_status ringmc_ring_new_labelled(const ringmc_node *nodes, const char *const *labels,
                                       size_t count, const ringmc_options *options,
                                       ringmc_ring **ring, ringmc_error *error)
{
    if (ring) {
        *ring = NULL;
    }
    if (!ring || (!nodes && count > 0)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "nodes and ring must not be NULL");
    }
    struct ringmc_ring_settings settings = {.may_share_labels = labels != NULL};
    const ringmc_status status = read_settings(options, &settings, error);
    if (status != RINGMC_OK) {
        return status;
    }
    struct ringmc_ring_builder builder = ringmc_ring_begin(&settings, count, error);
    for (size_t i = 0; i < count && builder.status == RINGMC_OK; i++) {
        ringmc_ring_append(&builder, nodes[i].name, labels ? labels[i] : nodes[i].name,
                           nodes[i].weight);
    }
    return ringmc_ring_finish(&builder, NULL, ring);
}

ringmc_status ringmc_ring_from_servers(const ringmc_servers *servers, const ringmc_options *options,
                                       ringmc_ring **ring, ringmc_error *error)
{
    if (ring) {
        *ring = NULL;
    }
    if (!ring || !servers) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "servers and ring must not be NULL");
    }
    struct ringmc_ring_settings settings = {.of_servers = true};
    ringmc_status status = read_settings(options, &settings, error);
    if (status == RINGMC_OK) {
        status = ringmc_servers_refuse_services(servers, error);
    }
    if (status != RINGMC_OK) {
        return status;
    }
    const size_t count = ringmc_servers_count(servers);
    struct ringmc_ring_builder builder = ringmc_ring_begin(&settings, count, error);
    for (size_t i = 0; i < count; i++) {
        ringmc_ring_append_server(&builder, servers, i, ringmc_servers_weight(servers, i));
    }
    return ringmc_ring_finish(&builder, NULL, ring);
}

size_t ringmc_ring_count(const ringmc_ring *ring)
{
    return ring->count;
}

const char *ringmc_ring_name(const ringmc_ring *ring, size_t index)
{
    return index < ring->count ? ring->nodes[index].name : NULL;
}

const char *ringmc_ring_label(const ringmc_ring *ring, size_t index)
{
    return index < ring->count ? ring->nodes[index].label : NULL;
}

uint32_t ringmc_ring_weight(const ringmc_ring *ring, size_t index)
{
    return index < ring->count ? ring->nodes[index].weight : 0;
}

double ringmc_ring_share(const ringmc_ring *ring, size_t index)
{
    return index < ring->count ? ringmc_positions_fraction(ring->nodes[index].span) : 0;
}

bool ringmc_ring_arc(const ringmc_ring *ring, uint32_t position, ringmc_arc *arc)
{
    if (ringmc_ring_is_modulo(ring)) {
        return false;
    }
    const struct ringmc_circle *circle = &ring->circle;
    const uint32_t point = ringmc_circle_search(circle, position ^ ring->mirror);
    const uint32_t first = point > 0 ? circle->positions[point - 1] + 1 : 0;
    const uint32_t last = circle->positions[point];
    arc->first = ring->mirror ? ~last : first;
    arc->last = ring->mirror ? ~first : last;
    arc->index = circle->owners[point];
    return true;
}

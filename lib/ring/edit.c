/* Rings made from other rings. */
#include "base/error.h"
#include "config/server_entry.h"
#include "ring/build.h"
#include "ring/routing.h"

#include <inttypes.h>
#include <string.h>

/* Start a ring of `count` nodes with those of `ring`, but for number `left_out`. */
static struct ringmc_ring_builder begin_copy(const ringmc_ring *ring, size_t count, size_t left_out,
                                             ringmc_error *error)
{
    struct ringmc_ring_builder builder = ringmc_ring_begin(&ring->settings, count, error);
    for (size_t i = 0; i < ring->count; i++) {
        const struct ringmc_ring_node *node = &ring->nodes[i];
        if (i != left_out) {
            ringmc_ring_append(&builder, node->name, node->label, node->weight);
        }
    }
    return builder;
}

static ringmc_status check_arguments(const ringmc_ring *ring, const char *name,
                                     ringmc_ring **result, ringmc_error *error)
{
    if (result) {
        *result = NULL;
    }
    if (!ring || !name || !result) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the rings and the name must not be NULL");
    }
    return RINGMC_OK;
}

/* Free `*server` even after a failure. */
static ringmc_status parse_one_server(const ringmc_ring *ring, const char *entry,
                                      ringmc_servers **server, ringmc_error *error)
{
    const ringmc_status status =
        ringmc_servers_parse(entry, strlen(entry), &ring->settings.allocator, server, error);
    if (status == RINGMC_OK && ringmc_servers_count(*server) != 1) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "'%.100s' is more than one server", entry);
    }
    return status == RINGMC_OK ? ringmc_servers_refuse_services(*server, error) : status;
}

static ringmc_status add_server(const ringmc_ring *ring, const ringmc_servers *server,
                                uint32_t weight, ringmc_ring **grown, ringmc_error *error)
{
    const uint32_t listed = ringmc_servers_weight(server, 0);
    if (weight > 0 && listed > 1 && weight != listed) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "'%.100s' is given two weights, %" PRIu32 " and %" PRIu32,
                           ringmc_servers_address(server, 0), listed, weight);
    }
    struct ringmc_ring_builder builder = begin_copy(ring, ring->count + 1, RINGMC_NO_NODE, error);
    ringmc_ring_append_server(&builder, server, 0, weight > 0 ? weight : listed);
    return ringmc_ring_finish(&builder, NULL, grown);
}

ringmc_status ringmc_ring_add(const ringmc_ring *ring, const char *name, uint32_t weight,
                              ringmc_ring **grown, ringmc_error *error)
{
    ringmc_status status = check_arguments(ring, name, grown, error);
    if (status != RINGMC_OK) {
        return status;
    }
    if (ring->settings.of_servers) {
        ringmc_servers *server = NULL;
        status = parse_one_server(ring, name, &server, error);
        if (status == RINGMC_OK) {
            status = add_server(ring, server, weight, grown, error);
        }
        ringmc_servers_free(server);
        return status;
    }
    struct ringmc_ring_builder builder = begin_copy(ring, ring->count + 1, RINGMC_NO_NODE, error);
    ringmc_ring_append(&builder, name, name, weight);
    return ringmc_ring_finish(&builder, NULL, grown);
}

typedef const char *node_text_fn(const ringmc_ring *ring, size_t index);

static size_t find_by(const ringmc_ring *ring, node_text_fn *text_of, const char *text)
{
    for (size_t i = 0; i < ring->count; i++) {
        if (strcmp(text_of(ring, i), text) == 0) {
            return i;
        }
    }
    return RINGMC_NO_NODE;
}

static ringmc_status find_node(const ringmc_ring *ring, const char *name, size_t *index,
                               ringmc_error *error)
{
    *index = find_by(ring, ringmc_ring_name, name);
    if (*index == RINGMC_NO_NODE) {
        *index = find_by(ring, ringmc_ring_label, name);
    }
    if (*index == RINGMC_NO_NODE && ring->settings.of_servers) {
        ringmc_servers *server = NULL;
        const ringmc_status status = parse_one_server(ring, name, &server, error);
        if (status == RINGMC_OK) {
            *index = find_by(ring, ringmc_ring_name, ringmc_servers_address(server, 0));
        }
        ringmc_servers_free(server);
        if (status != RINGMC_OK) {
            return status;
        }
    }
    if (*index == RINGMC_NO_NODE) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "'%.100s' is not in the ring", name);
    }
    return RINGMC_OK;
}

ringmc_status ringmc_ring_remove(const ringmc_ring *ring, const char *name, ringmc_ring **shrunk,
                                 ringmc_error *error)
{
    size_t index = RINGMC_NO_NODE;
    ringmc_status status = check_arguments(ring, name, shrunk, error);
    if (status == RINGMC_OK) {
        status = find_node(ring, name, &index, error);
    }
    if (status != RINGMC_OK) {
        return status;
    }
    struct ringmc_ring_builder builder = begin_copy(ring, ring->count - 1, index, error);
    return ringmc_ring_finish(&builder, NULL, shrunk);
}

ringmc_status ringmc_ring_recompute(const ringmc_ring *ring, const bool *skip,
                                    ringmc_ring **recomputed)
{
    size_t first_live = 0;
    while (skip && first_live < ring->count && skip[first_live]) {
        first_live++;
    }
    if (first_live == ring->count) {
        *recomputed = NULL;
        return RINGMC_EINVAL;
    }
    struct ringmc_ring_builder builder = begin_copy(ring, ring->count, RINGMC_NO_NODE, NULL);
    return ringmc_ring_finish(&builder, skip, recomputed);
}

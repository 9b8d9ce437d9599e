#include "ring/build.h"

#include "base/error.h"
#include "base/memory.h"
#include "ring/label.h"
#include "ring/name_index.h"
#include "ring/points.h"

#include <inttypes.h>
#include <string.h>

struct ringmc_ring_builder ringmc_ring_begin(const struct ringmc_ring_settings *settings,
                                             size_t count, ringmc_error *error)
{
    struct ringmc_ring_builder builder = {.error = error};
    if (count == 0 || count > RINGMC_MAX_SERVERS) {
        builder.status = RINGMC_FAIL(error, RINGMC_EINVAL, "a ring needs 1 to %d nodes, not %zu",
                                     RINGMC_MAX_SERVERS, count);
        return builder;
    }
    builder.ring = ringmc_allocate_zeroed(
        &settings->allocator, sizeof(ringmc_ring) + count * sizeof(struct ringmc_ring_node), 1);
    if (!builder.ring) {
        builder.status = RINGMC_FAIL_NOMEM(error);
        return builder;
    }
    builder.ring->settings = *settings;
    builder.ring->mirror = settings->dialect->looks_down ? UINT32_MAX : 0;
    if (!settings->key_hash && settings->dialect->key_hash == ringmc_hash_md5) {
        builder.ring->md5 = ringmc_md5_variant(0);
    }
    return builder;
}

static const char *keep_text(ringmc_ring *ring, const char *text)
{
    const size_t size = strlen(text) + 1;
    char *copy = ringmc_arena_take(&ring->text, &ring->settings.allocator, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

static bool is_name(const char *text)
{
    return text && text[0] != '\0' &&
           strnlen(text, RINGMC_MAX_NODE_NAME + 1) <= RINGMC_MAX_NODE_NAME;
}

void ringmc_ring_append(struct ringmc_ring_builder *builder, const char *name, const char *label,
                        uint32_t weight)
{
    if (builder->status != RINGMC_OK) {
        return;
    }
    ringmc_ring *ring = builder->ring;
    if (!is_name(name) || !is_name(label)) {
        builder->status = RINGMC_FAIL(builder->error, RINGMC_EINVAL,
                                      "node %" PRIu32 " needs a name of 1 to %d bytes", ring->count,
                                      RINGMC_MAX_NODE_NAME);
        return;
    }
    struct ringmc_ring_node *node = &ring->nodes[ring->count++];
    node->weight = weight > 0 ? weight : 1;
    node->name = keep_text(ring, name);
    node->label = strcmp(name, label) == 0 ? node->name : keep_text(ring, label);
    if (!node->name || !node->label) {
        builder->status = RINGMC_FAIL_NOMEM(builder->error);
    }
}

void ringmc_ring_append_server(struct ringmc_ring_builder *builder, const ringmc_servers *servers,
                               size_t index, uint32_t weight)
{
    if (builder->status != RINGMC_OK) {
        return;
    }
    struct ringmc_label label;
    builder->status = ringmc_label_server(builder->ring->settings.dialect, servers, index, &label,
                                          builder->error);
    ringmc_ring_append(builder, ringmc_servers_address(servers, index), label.text, weight);
}

static ringmc_status find_twins(const ringmc_ring *ring, struct ringmc_name_index *names,
                                struct ringmc_name_index *labels, ringmc_error *error)
{
    for (size_t i = 0; i < ring->count; i++) {
        const struct ringmc_ring_node *node = &ring->nodes[i];
        if (ringmc_name_index_add(names, node->name, i) != i) {
            return RINGMC_FAIL(error, RINGMC_EINVAL, "'%.100s' is in the ring twice", node->name);
        }
        const size_t twin = ringmc_name_index_add(labels, node->label, i);
        if (twin != i && !ring->settings.may_share_labels) {
            return RINGMC_FAIL(error, RINGMC_EINVAL,
                               "the dialect %s gives '%.100s' and '%.100s' the same label "
                               "'%.100s', so one of them would get no keys",
                               ring->settings.dialect->name, ring->nodes[twin].name, node->name,
                               node->label);
        }
    }
    return RINGMC_OK;
}

static ringmc_status refuse_twins(const ringmc_ring *ring, ringmc_error *error)
{
    const ringmc_allocator *allocator = &ring->settings.allocator;
    struct ringmc_name_index names = {0};
    struct ringmc_name_index labels = {0};
    const bool ready = ringmc_name_index_init(&names, allocator, ring->count) &&
                       ringmc_name_index_init(&labels, allocator, ring->count);
    const ringmc_status status =
        ready ? find_twins(ring, &names, &labels, error) : RINGMC_FAIL_NOMEM(error);
    ringmc_name_index_release(&names, allocator);
    ringmc_name_index_release(&labels, allocator);
    return status;
}

ringmc_status ringmc_ring_finish(struct ringmc_ring_builder *builder, const bool *ejected,
                                 ringmc_ring **ring)
{
    ringmc_status status = builder->status;
    if (status == RINGMC_OK) {
        status = refuse_twins(builder->ring, builder->error);
    }
    if (status == RINGMC_OK) {
        status = ringmc_ring_place_points(builder->ring, ejected, builder->error);
    }
    if (status != RINGMC_OK) {
        ringmc_ring_free(builder->ring);
        builder->ring = NULL;
    }
    *ring = builder->ring;
    return status;
}

void ringmc_ring_free(ringmc_ring *ring)
{
    if (ring) {
        ringmc_circle_release(&ring->circle, &ring->settings.allocator);
        ringmc_arena_release(&ring->text, &ring->settings.allocator);
        ringmc_release(&ring->settings.allocator, ring);
    }
}

#include "cluster/layout.h"

#include "base/error.h"
#include "base/hash.h"
#include "base/memory.h"

static ringmc_status build_placement(const ringmc_options *options, const char *text,
                                     struct ringmc_placement *placement, ringmc_error *error)
{
    if (!text) {
        return RINGMC_OK;
    }
    ringmc_status status =
        ringmc_servers_parse(text, strlen(text), &options->allocator, &placement->list, error);
    if (status == RINGMC_OK) {
        status = ringmc_ring_from_servers(placement->list, options, &placement->ring, error);
    }
    if (status != RINGMC_OK) {
        return status;
    }
    placement->count = ringmc_servers_count(placement->list);
    placement->servers =
        ringmc_allocate(&options->allocator, placement->count, sizeof(struct ringmc_server *));
    return placement->servers ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

static size_t count_entries(const struct ringmc_layout *layout)
{
    size_t count = layout->current.count;
    for (size_t i = 0; i < layout->previous_count; i++) {
        count += layout->previous[i].count;
    }
    return count;
}

static ringmc_status build(struct ringmc_layout *layout, const char *const *lists, size_t count,
                           ringmc_error *error)
{
    ringmc_status status = build_placement(layout->options, lists[0], &layout->current, error);
    if (status != RINGMC_OK) {
        return status;
    }
    for (size_t i = 1; i < count && layout->previous_count < RINGMC_MOST_PREVIOUS; i++) {
        ringmc_error cause;
        struct ringmc_placement *previous = &layout->previous[layout->previous_count];
        layout->previous_count += lists[i] != NULL;
        status = build_placement(layout->options, lists[i], previous, &cause);
        if (status != RINGMC_OK) {
            return RINGMC_FAIL(error, status, "previous: %s", cause.message);
        }
    }
    layout->members = ringmc_allocate(&layout->options->allocator, count_entries(layout),
                                      sizeof(struct ringmc_server *));
    return layout->members ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

ringmc_status ringmc_layout_new(const ringmc_options *options, const char *const *lists,
                                size_t count, struct ringmc_layout **layout, ringmc_error *error)
{
    *layout = ringmc_allocate_zeroed(&options->allocator, 1, sizeof **layout);
    if (!*layout) {
        return RINGMC_FAIL_NOMEM(error);
    }
    (*layout)->references = 1;
    (*layout)->options = options;
    const ringmc_status status = build(*layout, lists, count, error);
    if (status != RINGMC_OK) {
        ringmc_layout_release(*layout);
        *layout = NULL;
    }
    return status;
}

/* The registry by address, for the time of one binding. */
struct directory {
    struct slot {
        struct ringmc_server *server;
        bool is_member;
    } * slots;
    size_t slot_count;
};

static struct slot *look_up(const struct directory *directory, const char *address)
{
    size_t index = ringmc_hash_bytes(address, strlen(address)) % directory->slot_count;
    while (directory->slots[index].server &&
           strcmp(directory->slots[index].server->address, address) != 0) {
        index = (index + 1) % directory->slot_count;
    }
    return &directory->slots[index];
}

static bool bind_placement(struct ringmc_layout *layout, const struct ringmc_placement *placement,
                           struct ringmc_registry *registry, const struct directory *directory)
{
    for (size_t node = 0; node < placement->count; node++) {
        struct slot *slot = look_up(directory, ringmc_servers_address(placement->list, node));
        if (!slot->server) {
            slot->server = ringmc_server_new(layout->options, registry->budget, placement->list,
                                             node, registry->count++);
            if (!slot->server) {
                return false;
            }
            slot->server->next_known = registry->first;
            registry->first = slot->server;
        }
        if (!slot->is_member) {
            slot->is_member = true;
            layout->members[layout->member_count++] = slot->server;
        }
        placement->servers[node] = slot->server;
    }
    return true;
}

bool ringmc_layout_bind(struct ringmc_layout *layout, struct ringmc_registry *registry)
{
    const ringmc_allocator *allocator = &layout->options->allocator;
    const size_t most = registry->count + count_entries(layout);
    struct directory directory = {.slot_count = 2 * most + 1};
    directory.slots = ringmc_allocate_zeroed(allocator, directory.slot_count, sizeof(struct slot));
    if (!directory.slots) {
        return false;
    }
    for (struct ringmc_server *server = registry->first; server; server = server->next_known) {
        look_up(&directory, server->address)->server = server;
    }
    bool bound = bind_placement(layout, &layout->current, registry, &directory);
    for (size_t i = 0; bound && i < layout->previous_count; i++) {
        bound = bind_placement(layout, &layout->previous[i], registry, &directory);
    }
    ringmc_release(allocator, directory.slots);
    return bound;
}

bool ringmc_placement_equals(const struct ringmc_placement *a, const struct ringmc_placement *b)
{
    return a->list == b->list ||
           (a->list && b->list &&
            strcmp(ringmc_servers_text(a->list), ringmc_servers_text(b->list)) == 0);
}

bool ringmc_layout_equals(const struct ringmc_layout *a, const struct ringmc_layout *b)
{
    bool is_same =
        a->previous_count == b->previous_count && ringmc_placement_equals(&a->current, &b->current);
    for (size_t i = 0; is_same && i < a->previous_count; i++) {
        is_same = ringmc_placement_equals(&a->previous[i], &b->previous[i]);
    }
    return is_same;
}

static void release_placement(const ringmc_allocator *allocator,
                              const struct ringmc_placement *placement)
{
    ringmc_release(allocator, placement->servers);
    ringmc_ring_free(placement->ring);
    ringmc_servers_free(placement->list);
}

void ringmc_layout_release(struct ringmc_layout *layout)
{
    if (!layout || --layout->references > 0) {
        return;
    }
    const ringmc_allocator *allocator = &layout->options->allocator;
    release_placement(allocator, &layout->current);
    for (size_t i = 0; i < layout->previous_count; i++) {
        release_placement(allocator, &layout->previous[i]);
    }
    ringmc_release(allocator, layout->members);
    ringmc_release(allocator, layout);
}

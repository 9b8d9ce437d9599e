#include "placement.h"

#include "address.h"
#include "hashes.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void destroy(struct shelved *thing)
{
    struct placement *placement = (struct placement *)(void *)thing;
    ringmc_servers_free(placement->servers);
    ringmc_ring_free(placement->ring);
    free(placement->server_of);
    free(placement->member_of);
    free(placement);
}

static struct shelf shelf = {.most_servers = MOST_SERVERS_IN_UNUSED_RINGS, .destroy = destroy};

/* The list */

/* Hosts that differ only in case are one server. */
static uint32_t find_twin(const struct address *addresses, uint32_t count, bool is_socket)
{
    uint32_t twin = 0;
    while ((is_socket ? strcmp : strcasecmp)(addresses[twin].entry, addresses[count].entry) != 0) {
        twin++;
    }
    return twin;
}

/* `addresses` has room for one more than a list may have. */
static ringmc_status write_list(struct placement *placement, const struct roster *roster,
                                const struct shape *shape, struct address *addresses,
                                struct recipe *list)
{
    uint32_t count = 0;
    placement->fits_dialect = true;
    for (uint32_t i = 0; i < roster->count && count <= RINGMC_MAX_SERVERS; i++) {
        const struct member *member = roster->members[i];
        const struct address *address = &addresses[count];
        if (!address_of(member, i, &addresses[count])) {
            return RINGMC_ENOMEM;
        }
        placement->server_of[i] = find_twin(addresses, count, member->is_socket);
        const bool is_new = placement->server_of[i] == count;
        placement->fits_dialect &= is_new && (address->is_as_given || !shape->has_ring);
        placement->has_services |= address->is_service;
        if (is_new) {
            char weight[24] = "";
            if (shape->has_ring && shape->is_weighted && member->weight > 1) {
                (void)snprintf(weight, sizeof weight, "%s%" PRIu32,
                               address->entry[0] == '-' ? "/?" : ":", member->weight);
            }
            recipe_add(list, address->entry, strlen(address->entry));
            recipe_add(list, weight, strlen(weight));
            recipe_add(list, "\n", 1);
            count++;
        }
    }
    return list->bytes ? RINGMC_OK : RINGMC_ENOMEM;
}

static ringmc_status build_list(struct placement *placement, const struct roster *roster,
                                const struct shape *shape, ringmc_error *error)
{
    const size_t most = roster->count <= RINGMC_MAX_SERVERS ? roster->count : RINGMC_MAX_SERVERS;
    struct address *addresses = reallocarray(NULL, most + 1, sizeof *addresses);
    struct recipe list;
    recipe_begin(&list);
    placement->server_of = calloc(roster->count, sizeof *placement->server_of);
    ringmc_status status = addresses && placement->server_of
                               ? write_list(placement, roster, shape, addresses, &list)
                               : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = ringmc_servers_parse(list.bytes, list.length, NULL, &placement->servers, error);
    }
    recipe_end(&list);
    free(addresses);
    return status;
}

/* The ring */

static uint32_t hash_point(void *data, const void *text, size_t length)
{
    return hasher_apply(*(const struct mc_hasher *)data, text, length);
}

/* A node's name, which must differ from its twin's, and after that its label. */
static char *name_node(const struct member *member, uint32_t number, bool is_spy)
{
    char port[8] = "";
    char *text = NULL;
    if (is_spy || member->port != MC_DEFAULT_PORT) {
        (void)snprintf(port, sizeof port, ":%d", member->port);
    }
    return asprintf(&text, "%" PRIu32 " %s%s%s", number, is_spy ? "/" : "", member->host, port) < 0
               ? NULL
               : text;
}

static ringmc_status new_ring(const ringmc_node *nodes, const char *const *labels, size_t count,
                              const struct shape *shape, ringmc_ring **ring, ringmc_error *error)
{
    ringmc_options *options = ringmc_options_new(NULL);
    if (!options) {
        return RINGMC_ENOMEM;
    }
    /* Both hash keys with MD5, which ringmc does many at a time. */
    ringmc_status status = ringmc_options_set(
        options, "dialect", shape->is_weighted ? "libmemcached" : "libmemcached-consistent-md5",
        error);
    struct mc_hasher point_hash = shape->point_hash;
    ringmc_options_set_point_hash(options, hash_point, &point_hash);
    if (status == RINGMC_OK) {
        status = ringmc_ring_new_labelled(nodes, labels, count, options, ring, error);
    }
    ringmc_options_free(options);
    return status;
}

static ringmc_status build_ring(struct placement *placement, const struct roster *roster,
                                const struct shape *shape, ringmc_error *error)
{
    ringmc_node *nodes = calloc(roster->count, sizeof *nodes);
    char **names = calloc(roster->count, sizeof *names);
    const char **labels = calloc(roster->count, sizeof *labels);
    placement->member_of = calloc(roster->count, sizeof *placement->member_of);
    bool has_memory = nodes && names && labels && placement->member_of;
    uint32_t count = 0;
    for (uint32_t i = 0; i < roster->count && has_memory; i++) {
        const struct member *member = roster->members[i];
        if (!member->is_ejected) {
            names[count] = name_node(member, i, shape->is_spy);
            has_memory = names[count] != NULL;
            labels[count] = has_memory ? strchr(names[count], ' ') + 1 : NULL;
            nodes[count] = (ringmc_node){names[count], shape->is_weighted ? member->weight : 1};
            placement->member_of[count++] = i;
        }
    }
    ringmc_status status = has_memory ? RINGMC_OK : RINGMC_ENOMEM;
    if (has_memory && count > 0) {
        status = new_ring(nodes, labels, count, shape, &placement->ring, error);
    }
    while (count > 0) {
        free(names[--count]);
    }
    free(nodes);
    free(names);
    free(labels);
    return status;
}

/* Sharing */

static void write_recipe(struct recipe *recipe, const struct roster *roster,
                         const struct shape *shape)
{
    /* A program's own hash may give other points tomorrow, so its ring is never shared. */
    static _Atomic uint32_t own_rings;
    const mc_hash hash = shape->is_weighted ? MC_HASH_MD5 : hasher_number(shape->point_hash);
    const uint32_t head[] = {shape->is_weighted, shape->is_spy, hash,
                             hash == MC_HASH_CUSTOM ? ++own_rings : 0};
    recipe_add(recipe, &shape->has_ring, sizeof shape->has_ring);
    recipe_add(recipe, head, shape->has_ring ? sizeof head : 0);
    for (uint32_t i = 0; i < roster->count; i++) {
        const struct member *member = roster->members[i];
        const uint32_t facts[] = {
            member->weight,
            member->port | (uint32_t)member->is_socket << 16 | (uint32_t)member->is_ejected << 17,
        };
        recipe_add(recipe, facts, sizeof facts);
        recipe_add(recipe, member->host, member->host_len + 1);
    }
}

static ringmc_status add(const struct recipe *recipe, const struct roster *roster,
                         const struct shape *shape, struct shelved **thing, ringmc_error *error)
{
    struct placement *placement = calloc(1, sizeof *placement);
    if (!placement) {
        return RINGMC_ENOMEM;
    }
    placement->shelved.servers = roster->count;
    ringmc_status status = build_list(placement, roster, shape, error);
    if (status == RINGMC_OK && shape->has_ring) {
        status = build_ring(placement, roster, shape, error);
    }
    if (status != RINGMC_OK) {
        destroy(&placement->shelved);
        return status;
    }
    *thing = shelf_add(&shelf, recipe, &placement->shelved);
    return *thing ? RINGMC_OK : RINGMC_ENOMEM;
}

ringmc_status placement_take(const struct roster *roster, const struct shape *shape,
                             struct placement **placement, ringmc_error *error)
{
    struct recipe recipe;
    recipe_begin(&recipe);
    write_recipe(&recipe, roster, shape);
    struct shelved *thing = shelf_take(&shelf, &recipe);
    const ringmc_status status = thing ? RINGMC_OK : add(&recipe, roster, shape, &thing, error);
    recipe_end(&recipe);
    *placement = (struct placement *)(void *)thing;
    return status;
}

void placement_give_back(struct placement *placement)
{
    if (placement) {
        shelf_give_back(&shelf, &placement->shelved);
    }
}

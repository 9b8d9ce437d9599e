#include "play/lists.h"

#include "history/value.h"
#include "play/witness.h"

#include <ringmc/ring.h>
#include <stdio.h>
#include <string.h>

ringmc_options *options_of(const struct scenario *scenario, const ringmc_allocator *allocator)
{
    ringmc_options *options = ringmc_options_new(allocator);
    ringmc_error error = {"out of memory"};
    for (size_t i = 0; i < scenario->option_count; i++) {
        const struct option *option = &scenario->options[i];
        if (!options || ringmc_options_set(options, option->name, option->value, &error) < 0) {
            sim_fail("cannot set %s: %s", option->name, error.message);
        }
    }
    return options;
}

void lists_spell(const struct play *play, const struct list_plan *list, char text[LIST_TEXT_SIZE])
{
    size_t used = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        const struct sim_server *server = play->machines[list->servers[i]].server;
        const bool is_named =
            play->scenario.discovers || (play->scenario.named & bit(list->servers[i]));
        used += (size_t)snprintf(text + used, LIST_TEXT_SIZE - used, "%s%s:11211:%u", i ? "," : "",
                                 is_named ? sim_server_name(server) : sim_server_ip(server),
                                 list->weights[i]);
    }
}

void lists_publish(struct play *play, uint32_t index)
{
    const struct scenario *scenario = &play->scenario;
    const struct list_plan *list = &scenario->changes[index].list;
    if (!scenario->discovers) {
        return;
    }
    play->published = index;
    char nodes[LIST_TEXT_SIZE];
    size_t used = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        const struct machine *machine = &play->machines[list->servers[i]];
        const bool is_named = scenario->named & bit(list->servers[i]);
        used += (size_t)snprintf(nodes + used, sizeof nodes - used, "%s%s|%s|11211", i ? " " : "",
                                 sim_server_name(machine->server),
                                 is_named ? "" : sim_server_ip(machine_address(machine)));
    }
    sim_server_set_cluster(play->machines[scenario->servers].server, index + 1, nodes);
}

static ringmc_ring *ring_of(const struct play *play, const struct list_plan *list)
{
    char text[LIST_TEXT_SIZE];
    lists_spell(play, list, text);
    ringmc_options *options = options_of(&play->scenario, NULL);
    ringmc_servers *servers = NULL;
    ringmc_ring *ring = NULL;
    ringmc_error error;
    const bool is_made =
        ringmc_servers_parse(text, strlen(text), NULL, &servers, &error) == RINGMC_OK &&
        ringmc_ring_from_servers(servers, options, &ring, &error) == RINGMC_OK;
    ringmc_servers_free(servers);
    ringmc_options_free(options);
    if (!is_made) {
        sim_fail("no ring for %s: %s", text, error.message);
    }
    return ring;
}

/* Fills in the old places, and with `is_current` the others too. */
static void place_keys(const struct play *play, const struct list_plan *list, bool is_current,
                       struct place *places)
{
    const struct scenario *scenario = &play->scenario;
    ringmc_ring *ring = ring_of(play, list);
    for (uint32_t key = 0; key < scenario->terms.keys; key++) {
        char bytes[MOST_KEY_BYTES];
        size_t nodes[MOST_SERVERS];
        const size_t length = key_spell(key, scenario->has_binary_keys, bytes);
        const size_t count = ringmc_ring_successors(ring, bytes, length, scenario->replicas, nodes);
        struct place *place = &places[key];
        place->old_owner = list->servers[nodes[0]];
        place->old_homes = 0;
        for (size_t i = 0; i < count; i++) {
            place->old_homes |= (uint8_t)bit(list->servers[nodes[i]]);
        }
        if (is_current) {
            place->owner = place->old_owner;
            place->homes = place->old_homes;
        }
    }
    ringmc_ring_free(ring);
}

static uint8_t members_of(const struct list_plan *list)
{
    uint8_t members = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        members |= (uint8_t)bit(list->servers[i]);
    }
    return members;
}

void lists_note(struct client *client, uint32_t index, moment since)
{
    struct play *play = client->play;
    const struct list_change *change = &play->scenario.changes[index];
    const struct list list = {
        .when.from = since,
        .number = change->list.number,
        .previous_number = change->previous.number,
        .client = client->index,
        .members = members_of(&change->list),
        .places = allocate_zeroed(play->scenario.terms.keys, sizeof *list.places),
    };
    history_add_list(&play->history, list, play_stamp(play));
    place_keys(play, &change->list, true, list.places);
    if (change->previous.count > 0) {
        place_keys(play, &change->previous, false, list.places);
    }
    client->has_list = true;
}

/* A discovered list has no weights and is in order, so its members tell which it is. */
void lists_note_discovered(struct client *client, moment since)
{
    const struct play *play = client->play;
    ringmc_servers *servers = NULL;
    while (ringmc_client_copy_servers(client->handle, &servers, NULL) == RINGMC_ENOMEM) {
    }
    uint8_t members = 0;
    for (size_t i = 0; servers && i < ringmc_servers_count(servers); i++) {
        members |= (uint8_t)bit(machine_at(play, ringmc_servers_address(servers, i)));
    }
    ringmc_servers_free(servers);
    for (uint32_t index = 0; index < play->scenario.change_count; index++) {
        if (members_of(&play->scenario.changes[index].list) == members) {
            lists_note(client, index, since);
            return;
        }
    }
    sim_fail("a client discovered a list that the endpoint never gave");
}

void lists_change(struct client *client, uint32_t index)
{
    struct play *play = client->play;
    const struct list_change *change = &play->scenario.changes[index];
    char servers[LIST_TEXT_SIZE];
    char previous[LIST_TEXT_SIZE];
    lists_spell(play, &change->list, servers);
    lists_spell(play, &change->previous, previous);
    const bool has_previous = change->previous.count > 0;
    SIM_TRACE("sets the list %s, with previous %s", servers, has_previous ? previous : "none");
    const moment began = play_stamp(play);
    ringmc_error error;
    const ringmc_status status =
        ringmc_client_set_servers(client->handle, servers, has_previous ? previous : NULL, &error);
    if (status == RINGMC_OK) {
        lists_note(client, index, began);
    } else if (status != RINGMC_ENOMEM) {
        sim_fail("cannot set the list %s: %s", servers, error.message);
    }
}

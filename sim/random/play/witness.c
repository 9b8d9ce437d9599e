#include "play/witness.h"

#include "history/query.h"
#include "history/value.h"
#include "play/faults.h"
#include "play/lists.h"
#include "world/network.h"

#include <stdio.h>
#include <string.h>

uint8_t machine_at(const struct play *play, const char *address)
{
    for (uint8_t i = 0; i < play->machine_count; i++) {
        const struct sim_server *server = play->machines[i].server;
        const char *name = sim_server_name(server);
        if (strcmp(address, sim_server_address(server)) == 0 ||
            strncmp(address, name, strlen(name)) == 0) {
            return i;
        }
    }
    sim_fail("the library named the server '%s', which is in no list", address);
}

static void add_note(struct client *client, enum note_kind kind, uint8_t server, struct span when,
                     const char *cause)
{
    struct note note = {.when = when, .kind = kind, .client = client->index, .server = server};
    (void)snprintf(note.cause, sizeof note.cause, "%s", cause);
    (void)TABLE_ADD(client->play->history.notes, note);
    sim_digest_add((uint64_t)kind << 8 | server);
}

static int64_t expiry_of(const struct mc_item *item)
{
    if (!item || item->expires_s == 0) {
        return FOREVER;
    }
    return (sim_now() / SECOND + item->expires_s - sim_unix_time()) * SECOND;
}

void witness_command(void *context, const struct mc_event *event)
{
    const struct machine *machine = context;
    struct play *play = machine->play;
    const struct sim_conn *conn = event->session_context;
    struct client *client = &play->clients[sim_process_index(sim_conn_process(conn)) - 1];
    const moment now = play_stamp(play);
    client->reached |= (uint8_t)bit(machine->index);
    if (client->awaits_answer[machine->index]) {
        client->awaits_answer[machine->index] = false;
        client->answered[machine->index] = now;
        add_note(client, NOTE_ANSWERED, machine->index, (struct span){now, now}, "");
        faults_provoke(client, machine->index, NULL);
    }
    const uint32_t key = key_number(event->key);
    if (key >= play->scenario.terms.keys && event->verb != MC_FLUSH) {
        return;
    }
    const struct visit visit = {
        .at = now,
        .expires = expiry_of(event->item),
        .key = key,
        .conn = (uint32_t)sim_conn_id(conn),
        .server = machine->index,
        .address = sim_conn_server(conn) == machine->twin,
        .client = client->index,
    };
    history_add_visit(&play->history, visit, event);
}

struct inventory {
    struct client *client;
    uint8_t server;
    struct span when;
};

static bool is_only_ever_home(const struct inventory *inventory, uint32_t key)
{
    const struct history *history = &inventory->client->play->history;
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == inventory->client->index && overlap(list->when, inventory->when) &&
            !(list->places[key].homes & bit(inventory->server))) {
            return false;
        }
    }
    return true;
}

static void add_holding(void *context, const struct mc_item *item)
{
    const struct inventory *inventory = context;
    struct history *history = &inventory->client->play->history;
    const uint32_t key = key_number(item->key);
    /* Old copies of keys that belong elsewhere may stay, as nobody is sent to them. */
    if (key < history->terms.keys && is_only_ever_home(inventory, key)) {
        const uint32_t entry = history_add_entry(history, DEED_HOLDING, RINGMC_OP_GET, key);
        history->entries.at[entry].holder = inventory->server;
        history_see(history, entry, item->value, item->flags);
        history_end_entry(history, entry, RINGMC_OK);
    }
}

/* What a readmitted server holds is judged as if it had been read since the server answered. */
static void take_inventory(struct client *client, uint8_t server, struct span readmitted)
{
    struct play *play = client->play;
    const struct mc_server *memcached = sim_server_memcached(play->machines[server].server);
    const moment answered = client->answered[server];
    /* Which of two addresses it was readmitted at is not told. */
    if (!memcached || play->machines[server].twin || answered == 0 || answered > readmitted.from) {
        return;
    }
    const struct call look = {.began = answered, .deadline = FOREVER, .client = client->index};
    const uint32_t call = history_begin_call(&play->history, look);
    struct inventory inventory = {client, server, {answered, readmitted.to}};
    mc_server_each(memcached, sim_unix_time(), add_holding, &inventory);
    play->history.calls.at[call].ended = play_stamp(play);
}

static struct caller *this_caller(struct client *client)
{
    struct caller *caller = client->callers;
    while (caller->index < client->thread_count && caller->fiber != sim_this_fiber()) {
        caller++;
    }
    return caller;
}

static void witness_server(struct caller *caller, ringmc_event event, uint8_t server,
                           struct span when, const char *cause)
{
    struct client *client = caller->client;
    if (event == RINGMC_EVENT_JOURNAL_OVERFLOW) {
        add_note(client, NOTE_OVERFLOW, server, when, "");
    } else if (event == RINGMC_EVENT_MOVED) {
        add_note(client, NOTE_MOVED, server, when, cause);
    } else if (event == RINGMC_EVENT_READMITTED) {
        add_note(client, NOTE_READMITTED, server, when, "");
        take_inventory(client, server, when);
        client->awaits_answer[server] = false;
    } else {
        const bool is_ejection = event == RINGMC_EVENT_EJECTED;
        add_note(client, is_ejection ? NOTE_EJECTED : NOTE_PROBING, server, when,
                 is_ejection ? cause : "");
        client->awaits_answer[server] = true;
        client->answered[server] = is_ejection ? 0 : client->answered[server];
    }
    if (event != RINGMC_EVENT_PROBING) {
        faults_provoke(client, server, caller);
    }
}

void witness_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    struct client *client = data;
    struct caller *caller = this_caller(client);
    SIM_TRACE("event: %s %s: %s", ringmc_event_text(event), server, cause);
    /* It is told late by no more than the time for which its thread has been held up. */
    const int64_t held_up = sim_excused(caller->fiber) - caller->excused_before;
    const struct span when = {moments(sim_now() - held_up), play_stamp(client->play)};
    if (event == RINGMC_EVENT_RING_REBUILT) {
        if (*server == '\0' && client->play->scenario.discovers) {
            lists_note_discovered(client, when.from);
        }
    } else if (event != RINGMC_EVENT_DISCOVERY_FAILED && *server != '\0') {
        witness_server(caller, event, machine_at(client->play, server), when, cause);
    }
}

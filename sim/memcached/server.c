#include "memcached/server.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct mc_server *mc_server_new(const struct mc_settings *settings, int64_t now_s)
{
    struct mc_server *server = mc_resize(NULL, sizeof *server);
    /* memcached's uptime starts at 2. */
    *server = (struct mc_server){.started_s = now_s - 2};
    if (settings) {
        server->settings = *settings;
    }
    return server;
}

void mc_server_free(struct mc_server *server)
{
    if (server) {
        mc_items_release(&server->items);
        free(server->cluster);
        free(server);
    }
}

struct mc_settings *mc_server_settings(struct mc_server *server)
{
    return &server->settings;
}

void mc_server_observe(struct mc_server *server, mc_observer *observer, void *context)
{
    server->observer = observer;
    server->observer_context = context;
}

void mc_server_set_cluster(struct mc_server *server, uint64_t version, const char *nodes)
{
    free(server->cluster);
    server->cluster = NULL;
    if (nodes) {
        const size_t size = MC_NUMBER_SIZE + strlen(nodes) + sizeof "\n\n";
        server->cluster = mc_resize(NULL, size);
        (void)snprintf(server->cluster, size, "%" PRIu64 "\n%s\n", version, nodes);
    }
}

bool mc_server_peek(const struct mc_server *server, struct mc_bytes key, int64_t now_s,
                    struct mc_item *item)
{
    const struct mc_entry *entry = mc_items_find(&server->items, key, now_s);
    if (entry && item) {
        *item = entry->item;
    }
    return entry != NULL;
}

void mc_server_put(struct mc_server *server, struct mc_bytes key, struct mc_bytes value,
                   int64_t now_s)
{
    const struct mc_item item = {.key = key, .value = value};
    (void)mc_items_store(&server->items, item, mc_text(""), now_s);
}

bool mc_server_evict(struct mc_server *server, struct mc_bytes key)
{
    return mc_items_remove(&server->items, key);
}

bool mc_server_evict_any(struct mc_server *server, uint64_t choice)
{
    const struct mc_entry *entry = mc_items_pick(&server->items, choice);
    return entry && mc_items_remove(&server->items, entry->item.key);
}

void mc_server_each(const struct mc_server *server, int64_t now_s,
                    void (*visit)(void *context, const struct mc_item *item), void *context)
{
    const struct mc_entry *entry = NULL;
    while ((entry = mc_items_next(&server->items, entry, now_s))) {
        visit(context, &entry->item);
    }
}

bool mc_session_log_in(struct mc_session *session, struct mc_bytes user, struct mc_bytes password)
{
    const struct mc_settings *settings = &session->server->settings;
    session->is_logged_in = mc_is(user, settings->user) && mc_is(password, settings->password);
    return session->is_logged_in;
}

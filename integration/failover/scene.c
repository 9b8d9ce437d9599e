#include "failover/scene.h"

#include <stdio.h>
#include <stdlib.h>

static void note_event(void *data, ringmc_event kind, const char *server, const char *cause)
{
    struct scene *scene = data;
    const struct event event = {kind, textf("%s", server), textf("%s", cause)};
    pthread_mutex_lock(&scene->lock);
    require(scene->event_count < COUNT_OF(scene->events));
    scene->events[scene->event_count++] = event;
    pthread_mutex_unlock(&scene->lock);
}

struct scene *scene_start(struct staging staging)
{
    struct scene *scene = calloc(1, sizeof *scene);
    if (!scene || staging.servers > MOST_SERVERS) {
        abort();
    }
    pthread_mutex_init(&scene->lock, NULL);
    scene->pool =
        start_pool_with(staging.servers, &(struct server_config){.args = staging.server_args});
    const char *list = "";
    for (size_t i = 0; i < staging.servers; i++) {
        const struct endpoint *endpoint = &scene->pool->servers[i].endpoint;
        if (staging.relayed) {
            scene->relays[i] = relay_start(endpoint);
            endpoint = relay_endpoint(scene->relays[i]);
        }
        scene->addresses[i] = endpoint->address;
        list = textf("%s%s:%zu\n", list, endpoint->address, staging.weighted ? 1 + i * i : 1);
    }
    ringmc_options *options = make_options(ARGS("retry", "10ms"));
    change_options(options, staging.settings);
    ringmc_options_set_event_callback(options, note_event, scene);
    assert_ok(ringmc_client_new(list, options, &scene->client, NULL));
    ringmc_options_free(options);
    return scene;
}

void scene_stop(struct scene *scene)
{
    ringmc_client_free(scene->client);
    for (size_t i = 0; i < MOST_SERVERS && scene->relays[i]; i++) {
        relay_stop(scene->relays[i]);
    }
    pool_stop(scene->pool);
    pthread_mutex_destroy(&scene->lock);
    free(scene);
}

void begin_outage(struct scene *scene, size_t server, enum outage outage)
{
    switch (outage) {
    case KILLED:
        server_kill(&scene->pool->servers[server]);
        break;
    case FROZEN:
        server_freeze(&scene->pool->servers[server]);
        break;
    case CUT:
    case CUT_AND_LOST:
        relay_cut(scene->relays[server]);
        break;
    case UNHEARD:
        relay_cut_replies(scene->relays[server]);
        break;
    case REFUSING:
        relay_refuse(scene->relays[server]);
        relay_reset_all(scene->relays[server]);
        break;
    }
}

void end_outage(struct scene *scene, size_t server, enum outage outage)
{
    switch (outage) {
    case KILLED:
        restart_server(&scene->pool->servers[server]);
        break;
    case FROZEN:
        server_thaw(&scene->pool->servers[server]);
        break;
    case CUT_AND_LOST:
        relay_pass_without_held(scene->relays[server]);
        break;
    case CUT:
    case UNHEARD:
    case REFUSING:
        relay_pass(scene->relays[server]);
        break;
    }
}

void nudge(struct scene *scene)
{
    (void)try_get(scene->client, "nudge", NULL);
}

bool is_up(struct scene *scene, size_t server)
{
    return metric_of(scene->client, server, RINGMC_METRIC_UP) == 1;
}

void await_ejection(struct scene *scene, size_t server)
{
    const char *key = key_on(scene->client, server, 0);
    wait_until(((void)try_get(scene->client, key, NULL), !is_up(scene, server)));
}

void await_return(struct scene *scene, size_t server)
{
    wait_until((nudge(scene), is_up(scene, server)));
}

static bool is_calm(struct scene *scene)
{
    for (size_t i = 0; i < scene->pool->count; i++) {
        if (!is_up(scene, i) || metric_of(scene->client, i, RINGMC_METRIC_JOURNAL) > 0) {
            return false;
        }
    }
    return true;
}

void await_calm(struct scene *scene)
{
    wait_until((nudge(scene), is_calm(scene)));
}

/* Returns how many there are. */
static size_t find_event(struct scene *scene, size_t server, ringmc_event kind, size_t nth,
                         struct event *found)
{
    size_t count = 0;
    pthread_mutex_lock(&scene->lock);
    for (size_t i = 0; i < scene->event_count; i++) {
        const struct event *event = &scene->events[i];
        if (event->kind == kind && strcmp(event->server, scene->addresses[server]) == 0 &&
            count++ == nth) {
            *found = *event;
        }
    }
    pthread_mutex_unlock(&scene->lock);
    return count;
}

size_t count_events(struct scene *scene, size_t server, ringmc_event kind)
{
    struct event first;
    return find_event(scene, server, kind, 0, &first);
}

struct event nth_event(struct scene *scene, size_t server, ringmc_event kind, size_t nth)
{
    struct event event = {0};
    ck_assert_uint_gt(find_event(scene, server, kind, nth, &event), nth);
    return event;
}

size_t holder_of(struct scene *scene, const char *key, size_t but_not)
{
    size_t server = 0;
    while (server == but_not || !server_item(&scene->pool->servers[server], key).value) {
        server++;
        ck_assert_msg(server < scene->pool->count, "no server has %s", key);
    }
    return server;
}

void assert_fresh_at(ringmc_client *client, const char *key, const char *value, const char *file,
                     int line)
{
    const char *read = get_text(client, key);
    if (read && (!value || strcmp(read, value) != 0)) {
        ck_abort_msg("%s:%d: %s has the stale value '%s'", file, line, key, read);
    }
}

void run_on_keys(ringmc_batch *batch, ringmc_op op, size_t count, const char *value)
{
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < count; i++) {
        char key[32];
        (void)snprintf(key, sizeof key, "key:%zu", i);
        add_entry(batch, op, key, value);
    }
    ringmc_error error;
    ck_assert_msg(ringmc_batch_run(batch, &error) == RINGMC_OK, "%s", error.message);
}

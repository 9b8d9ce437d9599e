/* The stage: the world, its servers and the clients. */
#include "scenes/scene.h"

#include "world/memory.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_CLIENTS = 64,
    EVENT_KINDS = 16,
    SPIN_LIMIT = 5000000 /* room for batches of many keys */
};

struct actor {
    ringmc_client *client; /* NULL once freed */
    struct sim_process *process;
    struct sim_loop *loop;
    const struct sim_fiber *loop_owner;
    size_t events[EVENT_KINDS];
};

static struct stage {
    struct sim_server **servers;
    size_t server_count;
    struct actor actors[MOST_CLIENTS];
    size_t actor_count;
    uint64_t list_version;
    unsigned key_count;
} stage;

static void print_line(void *data, const char *line)
{
    (void)data;
    (void)fprintf(stderr, "%s\n", line);
}

static void fail_test(void *data, const char *message)
{
    (void)data;
    ck_abort_msg("at %" PRId64 " us: %s", sim_now(), message);
}

void scene_begin(size_t servers)
{
    const char *seed = getenv("SCENE_SEED");
    scene_begin_with_seed(servers, seed ? strtoull(seed, NULL, 10) : 0);
}

void scene_begin_with_seed(size_t servers, uint64_t seed)
{
    const char *traced = getenv("SCENE_TRACE");
    sim_begin(&(struct sim_settings){
        .seed = seed,
        .on_trace = traced && strcmp(traced, tcase_name()) == 0 ? print_line : NULL,
        .spin_limit = SPIN_LIMIT,
        .on_failure = fail_test,
    });
    SIM_TRACE("=== %s", tcase_name());
    stage = (struct stage){.server_count = servers};
    stage.servers = sim_allocate(servers * sizeof *stage.servers);
    for (size_t i = 0; i < servers; i++) {
        stage.servers[i] = sim_server_new(NULL);
    }
}

static void dismiss(struct actor *actor)
{
    struct sim_process *home = sim_enter(actor->process);
    if (actor->loop) {
        sim_loop_free(actor->loop);
    }
    ringmc_client_free(actor->client);
    actor->client = NULL;
    actor->loop = NULL;
    (void)sim_enter(home);
}

void scene_end(void)
{
    for (size_t i = 0; i < stage.actor_count; i++) {
        dismiss(&stage.actors[i]);
    }
    for (size_t i = 0; i < stage.actor_count; i++) {
        const struct sim_usage *usage = sim_process_usage(stage.actors[i].process);
        ck_assert_msg(usage->blocks == 0 && usage->descriptors == 0,
                      "%zu allocations and %zu descriptors are left", usage->blocks,
                      usage->descriptors);
    }
    sim_end();
}

struct sim_server *server(size_t index)
{
    ck_assert_uint_lt(index, stage.server_count);
    return stage.servers[index];
}

struct sim_path *path_to(size_t index)
{
    return sim_path(sim_this_process(), server(index));
}

void cut(size_t index, bool is_cut)
{
    path_to(index)->is_cut[SIM_UP] = is_cut;
    path_to(index)->is_cut[SIM_DOWN] = is_cut;
}

const char *text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *result = sim_allocate(size);
    va_start(arguments, format);
    (void)vsnprintf(result, size, format, arguments);
    va_end(arguments);
    return result;
}

static const struct sim_server *server_for(char letter)
{
    return server((size_t)(letter >= 'a' ? letter - 'a' : letter - '0'));
}

const char *list_of(const char *servers)
{
    if (!servers || strchr(servers, '.')) {
        return servers;
    }
    const char *list = "";
    for (const char *letter = servers; *letter; letter++) {
        const struct sim_server *one = server_for(*letter);
        list = text("%s%s%s:11211", list, *list ? "," : "",
                    *letter >= 'a' ? sim_server_name(one) : sim_server_ip(one));
    }
    return list;
}

void publish(size_t endpoint, const char *servers)
{
    const char *nodes = "";
    for (const char *letter = servers; *letter; letter++) {
        const struct sim_server *one = server_for(*letter);
        nodes = text("%s%s%s|%s|11211", nodes, *nodes ? " " : "", sim_server_name(one),
                     *letter >= 'a' ? "" : sim_server_ip(one));
    }
    sim_server_set_cluster(server(endpoint), ++stage.list_version, nodes);
}

static void count_event(void *data, ringmc_event event, const char *address, const char *cause)
{
    struct actor *actor = data;
    SIM_TRACE("EVENT %s: %s (%s)", ringmc_event_text(event), address, cause);
    actor->events[event]++;
}

static void set_options(struct actor *actor, ringmc_options *options, const char *words)
{
    for (words += strspn(words, " "); *words; words += strspn(words, " ")) {
        const int length = (int)strcspn(words, " ");
        const int name_length = (int)strcspn(words, " =");
        const char *name = text("%.*s", name_length, words);
        ringmc_error error;
        if (strcmp(name, "loop") == 0) {
            actor->loop_owner = sim_this_fiber();
        } else {
            ck_assert_msg(name_length < length, "the option %s has no value", name);
            const char *value = text("%.*s", length - name_length - 1, words + name_length + 1);
            const ringmc_status status = strcmp(name, "password") == 0
                                             ? ringmc_options_set_password(options, value, &error)
                                             : ringmc_options_set(options, name, value, &error);
            ck_assert_msg(status == RINGMC_OK, "%s", error.message);
        }
        words += length;
    }
}

ringmc_client *new_client(const char *servers, const char *options)
{
    ck_assert_uint_lt(stage.actor_count, MOST_CLIENTS);
    struct actor *actor = &stage.actors[stage.actor_count++];
    actor->process = sim_this_process();
    ringmc_options *settings = ringmc_options_new(sim_process_allocator(actor->process));
    ringmc_options_set_event_callback(settings, count_event, actor);
    set_options(actor, settings, options);
    ringmc_error error;
    const ringmc_status status =
        ringmc_client_new(list_of(servers), settings, &actor->client, &error);
    ck_assert_msg(status == RINGMC_OK, "%s", error.message);
    ringmc_options_free(settings);
    actor->loop = actor->loop_owner ? sim_loop_new(actor->client) : NULL;
    return actor->client;
}

static struct actor *actor_of(const ringmc_client *client)
{
    for (size_t i = 0; i < stage.actor_count; i++) {
        if (stage.actors[i].client == client) {
            return &stage.actors[i];
        }
    }
    sim_fail("the client is not of this scene");
}

void free_client(ringmc_client *client)
{
    struct actor *actor = actor_of(client);
    dismiss(actor);
    /* Room for any number of clients in turn. The first stays, for the check of its process. */
    if (actor > stage.actors && actor == &stage.actors[stage.actor_count - 1] &&
        actor->process == stage.actors[0].process) {
        *actor = (struct actor){0};
        stage.actor_count--;
    }
}

struct sim_loop *loop_of(ringmc_client *client)
{
    const struct actor *actor = actor_of(client);
    return actor->loop_owner == sim_this_fiber() ? actor->loop : NULL;
}

size_t events(ringmc_client *client, ringmc_event event)
{
    return actor_of(client)->events[event];
}

void set_servers(ringmc_client *client, const char *servers, const char *previous)
{
    SIM_TRACE("the list is now %s, after %s", servers, previous ? previous : "none");
    assert_ok(ringmc_client_set_servers(client, list_of(servers), list_of(previous), NULL));
}

static bool has_host(const char *address, const char *host)
{
    return strncmp(address, host, strlen(host)) == 0 && address[strlen(host)] == ':';
}

static bool is_address_of(const char *address, size_t index)
{
    return has_host(address, sim_server_ip(server(index))) ||
           has_host(address, sim_server_name(server(index)));
}

static ringmc_metrics *copy_metrics(ringmc_client *client)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    return metrics;
}

size_t owner_of(ringmc_client *client, const char *key)
{
    size_t position = 0;
    assert_ok(ringmc_client_route(client, key, strlen(key), &position, NULL));
    ringmc_metrics *metrics = copy_metrics(client);
    size_t index = 0;
    while (!is_address_of(ringmc_metrics_address(metrics, position), index)) {
        index++;
    }
    ringmc_metrics_free(metrics);
    return index;
}

const char *key_on(ringmc_client *client, size_t index)
{
    for (;;) {
        const char *key = text("key%u.", stage.key_count++);
        if (owner_of(client, key) == index) {
            return key;
        }
    }
}

uint64_t metric(ringmc_client *client, size_t index, ringmc_metric which)
{
    ringmc_metrics *metrics = copy_metrics(client);
    for (size_t position = 0; position < ringmc_metrics_count(metrics); position++) {
        if (is_address_of(ringmc_metrics_address(metrics, position), index)) {
            const uint64_t value = ringmc_metrics_value(metrics, position, which);
            ringmc_metrics_free(metrics);
            return value;
        }
    }
    sim_fail("server %zu is not in the client's lists", index);
}

bool is_up(ringmc_client *client, size_t index)
{
    return metric(client, index, RINGMC_METRIC_UP) == 1;
}

bool item_held_by(size_t index, const char *key, struct mc_item *item)
{
    const struct mc_server *memcached = sim_server_memcached(server(index));
    return memcached &&
           mc_server_peek(memcached, (struct mc_bytes){key, strlen(key)}, sim_unix_time(), item);
}

const char *held_by(size_t index, const char *key)
{
    struct mc_item item;
    return item_held_by(index, key, &item) ? text("%.*s", (int)item.value.length, item.value.data)
                                           : "(miss)";
}

void evict(size_t index, const char *key)
{
    ck_assert(
        mc_server_evict(sim_server_memcached(server(index)), (struct mc_bytes){key, strlen(key)}));
}

int64_t waited(void)
{
    return sim_now() - sim_excused(sim_this_fiber());
}

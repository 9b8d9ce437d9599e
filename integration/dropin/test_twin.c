/* The same seeded calls of the original and the drop-in, both in this process, give the same story.
 */
#include "client/checks.h"

#include <dlfcn.h>
#include <libmemcached/memcached.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    SERVERS = 3,
    KEYS = 6,
    SEEDS_PER_TEST = 150,
    COMMANDS = 400
};

static void *library;
static FILE *story;
static uint64_t dice;

#define CALL(name, ...)                                                                            \
    ((__typeof__(memcached_##name) *)dlsym(library, "memcached_" #name))(__VA_ARGS__)
#define TELL(...) (void)fprintf(story, __VA_ARGS__)
#define PICK(array) (array)[roll(COUNT_OF(array))]

static uint32_t roll(size_t sides)
{
    return next_random(&dice) % (uint32_t)sides;
}

static char *story_of(const char *folder, void (*play)(const void *data), const void *data,
                      uint64_t seed)
{
    char *text = NULL;
    size_t length = 0;
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/libmemcached.so.11", folder);
    library = dlopen(path, RTLD_NOW);
    story = open_memstream(&text, &length);
    require(library && story);
    /* Only the drop-in leads to ringmc. */
    require(!dlsym(library, "ringmc_version") == (strcmp(folder, ORIGINAL_DIR) == 0));
    dice = seed;
    play(data);
    require(fclose(story) == 0);
    return text;
}

static void compare(void (*play)(const void *data), const void *data, uint64_t seed)
{
    char *theirs = story_of(ORIGINAL_DIR, play, data, seed);
    char *ours = story_of(DROPIN_DIR, play, data, seed);
    size_t same = 0;
    while (ours[same] == theirs[same] && ours[same] != '\0') {
        same++;
    }
    if (ours[same] != theirs[same]) {
        const size_t from = same > 900 ? same - 900 : 0;
        ck_abort_msg("seed %lu, after:\n%.*s\nthe original: %.60s\nthe drop-in: %.60s", seed,
                     (int)(same - from), ours + from, theirs + same, ours + same);
    }
    free(theirs);
    free(ours);
}

/* Placement. No server is contacted. */

static void add_server(memcached_st *handle, memcached_server_st **list)
{
    static const char *const hosts[] = {
        "127.0.0.1",
        "127.0.0.2",
        "127.0.0.10",
        "127.1",
        "localhost",
        "LOCALHOST",
        "::1",
        "[::1]",
        "/nonexistent/a.sock",
        "not a host",
        "caf\xc3\xa9",
        "",
        ("a-name-that-is-longer-than-the-86-bytes-which-older-versions-kept-of-a-label.0123456789."
         "example.invalid")};
    static const uint16_t ports[] = {0, 11211, 11212, 26001};
    static const uint32_t weights[] = {0, 1, 1, 1, 1, 2, 7, 1000};
    const char *host = PICK(hosts);
    const uint16_t port = PICK(ports);
    const uint32_t weight = PICK(weights);
    memcached_return_t code = MEMCACHED_SUCCESS;
    if (list) {
        *list = CALL(server_list_append_with_weight, *list, host, port, weight, &code);
    } else if (host[0] == '/' && port == 0) {
        code = CALL(server_add_unix_socket_with_weight, handle, host, weight);
    } else {
        code = CALL(server_add_with_weight, handle, host, port, weight);
    }
    TELL("%s '%.20s' %d *%u: %d\n", list ? "list" : "add", host, port, weight, code);
}

static void push_servers(memcached_st *handle)
{
    memcached_server_st *list = NULL;
    for (uint32_t left = roll(4); left > 0; left--) {
        add_server(handle, &list);
    }
    TELL("push: %d\n", CALL(server_push, handle, list));
    CALL(server_list_free, list);
}

static const struct {
    memcached_behavior_t behavior;
    uint32_t values;
} placing[] = {
    {MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MAX},
    {MEMCACHED_BEHAVIOR_KETAMA_HASH, MEMCACHED_HASH_MAX},
    {MEMCACHED_BEHAVIOR_DISTRIBUTION, 7},
    {MEMCACHED_BEHAVIOR_KETAMA, 2},
    {MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 2},
    {MEMCACHED_BEHAVIOR_SORT_HOSTS, 2},
    {MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, 2},
};

static void set_placing(memcached_st *handle)
{
    const size_t which = roll(COUNT_OF(placing));
    const memcached_behavior_t behavior = placing[which].behavior;
    uint32_t value = roll(placing[which].values);
    value += behavior == MEMCACHED_BEHAVIOR_DISTRIBUTION && value == MEMCACHED_DISTRIBUTION_RANDOM;
    TELL("behaviour %d = %u: %d\n", behavior, value, CALL(behavior_set, handle, behavior, value));
}

static uint32_t own_hash(const char *key, size_t key_len, void *factor)
{
    uint32_t hash = 1;
    for (size_t i = 0; i < key_len; i++) {
        hash = (hash + (uint8_t)key[i]) * *(const uint32_t *)factor;
    }
    return hash;
}

static memcached_st *change(memcached_st *handle)
{
    static const uint32_t map[] = {1, 0, 1, 1, 0, 0};
    static uint32_t factor = 0x9e3779b1;
    static const char *const prefixes[] = {NULL, "app:", "x"};
    const uint32_t kind = roll(20);
    if (kind < 6) {
        add_server(handle, NULL);
    } else if (kind < 8) {
        push_servers(handle);
    } else if (kind == 8) {
        memcached_st *clone = CALL(clone, NULL, handle);
        TELL("clone\n");
        CALL(free, handle);
        return clone;
    } else if (kind == 9) {
        TELL("namespace: %d\n",
             CALL(callback_set, handle, MEMCACHED_CALLBACK_NAMESPACE, PICK(prefixes)));
    } else if (kind == 10 && CALL(server_count, handle) > 1) {
        TELL("buckets: %d\n", CALL(bucket_set, handle, map, NULL, 1 + roll(COUNT_OF(map)), 0));
    } else if (kind == 11 && roll(3) == 0) {
        hashkit_st kit = {{own_hash, &factor}, .distribution_hash = {own_hash, &factor}};
        TELL("own hash: %d\n", CALL(set_hashkit, handle, &kit));
    } else {
        set_placing(handle);
    }
    return handle;
}

static void tell_placement(memcached_st *handle)
{
    char key[300];
    for (size_t i = 0; i < COUNT_OF(placing); i++) {
        TELL("%lu ", CALL(behavior_get, handle, placing[i].behavior));
    }
    for (uint32_t i = 0; i < CALL(server_count, handle); i++) {
        const memcached_instance_st *server = CALL(server_instance_by_position, handle, i);
        TELL("%.12s|%d|%s ", CALL(server_name, server), CALL(server_port, server),
             CALL(server_type, server));
    }
    for (size_t i = 0; i < 100 && CALL(server_count, handle) > 0; i++) {
        const size_t length = i % 10 == 0 ? 240 + roll(20) : roll(30);
        for (size_t at = 0; at < length; at++) {
            key[at] = (char)roll(256);
        }
        TELL("%c", 'a' + CALL(generate_hash, handle, key, length));
    }
    TELL("\n");
}

static void play_placement(const void *unused)
{
    (void)unused;
    memcached_st *handle = CALL(create, NULL);
    for (int step = 1; step <= 12; step++) {
        handle = change(handle);
        if (step % 4 == 0) {
            tell_placement(handle);
        }
    }
    CALL(free, handle);
}

START_TEST(any_order_of_calls_places_keys_alike)
{
    for (uint64_t seed = 0; seed < SEEDS_PER_TEST; seed++) {
        compare(play_placement, NULL, 1 + seed + (uint64_t)_i * SEEDS_PER_TEST);
    }
}
END_TEST

static void play_hashes(const void *unused)
{
    (void)unused;
    char key[64];
    for (size_t length = 0; length < sizeof key; key[length++] = (char)roll(256)) {
        for (memcached_hash_t hash = 0; hash < MEMCACHED_HASH_CUSTOM; hash++) {
            TELL("%zu bytes, hash %d: %x\n", length, hash,
                 CALL(generate_hash_value, key, length, hash));
        }
    }
}

START_TEST(each_hash_agrees_at_every_length)
{
    compare(play_hashes, NULL, 1);
}
END_TEST

/* Commands */

struct stage {
    const struct pool *pool;
    const char *configuration;
};

static const char *const keys[KEYS] = {"a",           "key:1",   "key:2", "a-longer-key:3",
                                       "caf\xc3\xa9", "noreply:"};

static void store(memcached_st *handle, const char *group, const char *key)
{
    static const char *const values[] = {"", "7", "8446744073709551615", "text", "two\r\nlines"};
    static const time_t lifetimes[] = {0, 0, 3600, 30 * 86400 + 1};
    static const char *const names[] = {"set", "set", "add", "replace", "append", "prepend"};
    const char *name = PICK(names);
    const char *value = PICK(values);
    const time_t lifetime = PICK(lifetimes);
    __typeof__(memcached_set_by_key) *call = dlsym(library, textf("memcached_%s_by_key", name));
    TELL("%s '%.4s' for %ld: %d\n", name, value, lifetime,
         call(handle, TEXT(group), TEXT(key), TEXT(value), lifetime, roll(3)));
}

static void count(memcached_st *handle, const char *group, const char *key)
{
    uint64_t counter = 5;
    const uint32_t kind = roll(4);
    const memcached_return_t code =
        kind == 0   ? CALL(increment_by_key, handle, TEXT(group), TEXT(key), 3, &counter)
        : kind == 1 ? CALL(decrement_by_key, handle, TEXT(group), TEXT(key), 3, &counter)
                    : CALL(increment_with_initial_by_key, handle, TEXT(group), TEXT(key), 2, 40,
                           kind == 2 ? 0 : MEMCACHED_EXPIRATION_NOT_ADD, &counter);
    TELL("count %u: %d %lu\n", kind, code, counter);
}

static void get(memcached_st *handle, const char *group, const char *key)
{
    size_t length = 5;
    uint32_t flags = 5;
    memcached_return_t code;
    char *value = CALL(get_by_key, handle, TEXT(group), TEXT(key), &length, &flags, &code);
    TELL("get: %d '%s' %zu %u\n", code, value ? value : "(null)", length, flags);
    free(value);
}

/* The order between servers is a race, so hits are told by key. One of them is then swapped. */
static void get_all_and_swap(memcached_st *handle, const char *key)
{
    size_t lengths[KEYS];
    const char *hits[KEYS] = {NULL};
    uint64_t cas = 1;
    memcached_return_t code;
    memcached_result_st result;
    for (size_t i = 0; i < KEYS; i++) {
        lengths[i] = strlen(keys[i]);
    }
    TELL("mget: %d", CALL(mget, handle, keys, lengths, KEYS));
    CALL(result_create, handle, &result);
    while (CALL(fetch_result, handle, &result, &code)) {
        const char *hit =
            scratch_copy(CALL(result_key_value, &result), CALL(result_key_length, &result));
        size_t i = 0;
        while (i + 1 < KEYS && strcmp(keys[i], hit) != 0) {
            i++;
        }
        hits[i] = textf("%s=%.*s/%u", hit, (int)CALL(result_length, &result),
                        CALL(result_value, &result), CALL(result_flags, &result));
        cas = keys[i] == key ? CALL(result_cas, &result) : cas;
    }
    CALL(result_free, &result);
    for (size_t i = 0; i < KEYS; i++) {
        TELL(" %s", hits[i] ? hits[i] : "-");
    }
    cas += roll(2) == 0 ? 0 : 1U << 30;
    TELL(" %d, cas: %d\n", code,
         CALL(cas, handle, TEXT(key), TEXT("swapped"), 0, 9, cas + (cas == 1 ? 1U << 29 : 0)));
}

static void command(memcached_st *handle)
{
    const char *key = PICK(keys);
    const char *group = roll(4) == 0 ? "group" : key;
    const uint32_t kind = roll(12);
    TELL("%s in %s: ", key, group);
    if (kind < 4) {
        store(handle, group, key);
    } else if (kind < 6) {
        count(handle, group, key);
    } else if (kind < 8) {
        get(handle, group, key);
    } else if (kind == 8) {
        get_all_and_swap(handle, key);
    } else if (kind == 9) {
        TELL("delete: %d\n", CALL(delete_by_key, handle, TEXT(group), TEXT(key), 0));
    } else if (kind == 10) {
        TELL("touch: %d\n", CALL(touch_by_key, handle, TEXT(group), TEXT(key), 3600));
    } else {
        TELL("exist: %d\n", CALL(exist_by_key, handle, TEXT(group), TEXT(key)));
    }
}

static void play_commands(const void *data)
{
    const struct stage *stage = data;
    const char *text =
        textf("--POLL-TIMEOUT=60000 --CONNECT-TIMEOUT=60000 --TCP-NODELAY --SUPPORT-CAS%s",
              stage->configuration);
    memcached_st *handle = ((__typeof__(memcached) *)dlsym(library, "memcached"))(TEXT(text));
    require(handle != NULL);
    for (size_t i = 0; i < SERVERS; i++) {
        require(strcmp(server_ask(&stage->pool->servers[i], "flush_all\r\n"), "OK") == 0);
        CALL(server_add, handle, "127.0.0.1", stage->pool->servers[i].endpoint.port);
    }
    for (size_t i = 0; i < COMMANDS; i++) {
        command(handle);
    }
    const char *prefix =
        CALL(callback_get, handle, MEMCACHED_CALLBACK_NAMESPACE, &(memcached_return_t){0});
    for (size_t i = 0; i < SERVERS * KEYS; i++) {
        const char *key = textf("%s%s", prefix ? prefix : "", keys[i % KEYS]);
        const struct held_item item = server_item(&stage->pool->servers[i / KEYS], key);
        TELL("server %zu has %s: %s %u %d\n", i / KEYS, key, item.value ? item.value : "-",
             item.flags, item.ttl_s > 0);
    }
    CALL(free, handle);
}

static const char *const configurations[] = {
    "",
    " --BINARY-PROTOCOL",
    " --DISTRIBUTION=consistent --HASH=md5 --NAMESPACE=\"app:\"",
    " --BINARY-PROTOCOL --DISTRIBUTION=consistent --HASH-WITH-NAMESPACE --NAMESPACE=\"app:\"",
};

START_TEST(commands_give_the_same_answers_and_leave_the_same_items)
{
    struct pool *pool = start_pool(SERVERS);
    compare(play_commands, &(struct stage){pool, configurations[_i]}, 1 + (uint64_t)_i);
    pool_stop(pool);
}
END_TEST

/* Text */

static const char *const lists[] = {
    "a:1:2:3", "a,,b",      " a",  "a:1 ,b",      "a,  b",     "/p:0:3",     "/p:5,b",
    "a:70000", "[::1]:5:3", "::1", "a b",         "tcp://a:1", "a:1,",       ":5",
    "a:1x:4",  "a::4",      "[a",  "a:1 2,b:2 3", "a, ",       "a:1:2, b:3",
};

static const char *const strings[] = {
    "--SERVER=127.0.0.1:5/?3 --server=a_b-c.d",
    "--SERVER=ab",
    "--SERVER=\"localhost\"",
    "--SERVER=localhost\n",
    "--NOREPLY\n--SUPPORT-CAS",
    "--NOREPLY\t--SUPPORT-CAS",
    "# comment",
    "--SOCKET=\"/a b\"/?2 --SORT-HOSTS",
    "--SOCKET=/a",
    "--TCP_NODELAY",
    "--TCP-KEEPIDLE",
    "--NO-BLOCK",
    "--DISTRIBUTION=random,crc",
    "--HASH=DEFAULT",
    "--HASH=md5 --HASH=crc",
    "--HASH=fnv1a_32",
    "--NAMESPACE=123",
    "--NAMESPACE=\"a b\"",
    "--NAMESPACE=\"\"",
    "--NAMESPACE=a.b",
    "--POLL-TIMEOUT=-1",
    "--REMOVE-FAILED-SERVERS=3",
    "--BINARY-PROTOCOL --VERIFY-KEY",
    "--NOREPLY ",
    "--FETCH-VERSION",
    "--NOREPLY END --SUPPORT-CAS",
    "--SERVER=localhost RESET --IO-KEY-PREFETCH=9",
    "--CONFIGURE-FILE=\"/nonexistent\"",
    "--CONFIGURE-FILE=\"%s\" --SERVER=localhost:7",
    "INCLUDE \"%s\" --SERVER=localhost:7",
};

static void tell_handle(memcached_st *handle)
{
    for (memcached_behavior_t behavior = 0; behavior < MEMCACHED_BEHAVIOR_MAX; behavior++) {
        /* The original connects for these. */
        if (behavior != MEMCACHED_BEHAVIOR_SOCKET_SEND_SIZE &&
            behavior != MEMCACHED_BEHAVIOR_SOCKET_RECV_SIZE) {
            TELL(" %lu", CALL(behavior_get, handle, behavior));
        }
    }
    for (uint32_t i = 0; i < CALL(server_count, handle); i++) {
        const memcached_instance_st *server = CALL(server_instance_by_position, handle, i);
        TELL(" %s|%d", CALL(server_name, server), CALL(server_port, server));
    }
}

static void play_text(const void *file)
{
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        memcached_server_st *list = CALL(servers_parse, lists[i]);
        for (uint32_t at = 0; at < CALL(server_list_count, list); at++) {
            TELL("'%s': '%s' %d %u %d\n", lists[i], list[at].hostname, list[at].port,
                 list[at].weight, list[at].type);
        }
        CALL(server_list_free, list);
    }
    for (size_t i = 0; i < COUNT_OF(strings); i++) {
        const char *text = textf(strings[i], file);
        memcached_st *handle = ((__typeof__(memcached) *)dlsym(library, "memcached"))(TEXT(text));
        TELL("\n'%s':", text);
        if (handle) {
            tell_handle(handle);
            CALL(free, handle);
        }
    }
    for (memcached_return_t code = 0; code <= MEMCACHED_MAXIMUM_RETURN; code++) {
        TELL("\n%s", CALL(strerror, NULL, code));
    }
}

START_TEST(lists_and_configuration_strings_are_read_alike)
{
    compare(play_text,
            temp_file("a.cnf", "# two\n--SERVER=localhost:5 --NOREPLY\n\n--SERVER=localhost:6\n"),
            1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_order_of_calls_places_keys_alike, 0, 8);
    tcase_add_test(tests, each_hash_agrees_at_every_length);
    add_table_test(tests, commands_give_the_same_answers_and_leave_the_same_items, configurations);
    tcase_add_test(tests, lists_and_configuration_strings_are_read_alike);
}

#include "scenes/sharing.h"

#include <string.h>

const char *way;
const char *pool;

void begin_sharing(const char *options)
{
    scene_begin(SERVERS + 2);
    way = options;
    pool = "01234";
}

ringmc_client *start(const char *options)
{
    (void)sim_enter(sim_process_new());
    return new_client(pool, text("journal=shared %s %s", way, options));
}

void store_old(void)
{
    ringmc_client *loader = start("");
    write_keys(loader, 2 * KEYS, "old");
    free_client(loader);
}

void change_and_die(ringmc_client *writer)
{
    write_keys(writer, KEYS, "new");
    free_client(writer);
}

void assert_none_stale(ringmc_client *reader)
{
    read_keys(reader, KEYS, "new");
}

void assert_rest_hit(ringmc_client *reader)
{
    for (size_t i = KEYS; i < 2 * KEYS; i++) {
        assert_value(reader, text("k%zu", i), "old");
    }
}

static void collect_own_key(void *keys, const struct mc_item *item)
{
    if (item->key.length >= strlen(NOTICE) && memcmp(item->key.data, NOTICE, strlen(NOTICE)) == 0) {
        *(const char **)keys =
            text("%s%.*s ", *(const char **)keys, (int)item->key.length, item->key.data);
    }
}

size_t evict_matching(size_t index, const char *part)
{
    struct mc_server *memcached = sim_server_memcached(server(index));
    const char *keys = "";
    size_t count = 0;
    mc_server_each(memcached, sim_unix_time(), collect_own_key, &keys);
    for (size_t length; (length = strcspn(keys, " ")) > 0; keys += length + 1) {
        count += strstr(text("%.*s", (int)length, keys), part) &&
                 mc_server_evict(memcached, (struct mc_bytes){keys, length});
    }
    return count;
}

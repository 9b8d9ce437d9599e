/* Connects, stores a greeting and reads two keys: ./example cache1:11211,cache2:11211 */
#include <ringmc/ringmc.h>
#include <stdio.h>
#include <string.h>

static ringmc_status open_cache(const char *servers, ringmc_client **client, ringmc_error *error)
{
    ringmc_options *options = ringmc_options_new(NULL);
    ringmc_status status = ringmc_options_set(options, "namespace", "shop:", error);
    if (status == RINGMC_OK) {
        status = ringmc_client_new(servers, options, client, error);
    }
    ringmc_options_free(options);
    return status;
}

static ringmc_status store(ringmc_client *client, const char *key, const char *text,
                           ringmc_error *error)
{
    const uint32_t flags = 0;
    const uint32_t ttl_s = 60;
    return ringmc_set(client, key, strlen(key), text, strlen(text), ttl_s, flags, error);
}

static ringmc_status show(ringmc_client *client, const char *key, ringmc_error *error)
{
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_get(client, key, strlen(key), &item, error);
    if (status == RINGMC_OK) {
        printf("%s: %s\n", key, ringmc_item_value(item));
    } else if (status == RINGMC_MISS) {
        printf("%s is not cached\n", key);
    }
    ringmc_item_free(item);
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_error error;
    const bool failed = open_cache(argc > 1 ? argv[1] : NULL, &client, &error) < 0 ||
                        store(client, "greeting", "hello", &error) < 0 ||
                        show(client, "greeting", &error) < 0 ||
                        show(client, "farewell", &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_client_free(client);
    return failed ? 1 : 0;
}

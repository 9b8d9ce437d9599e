/* Asks twice for a page that is rendered once: ./example cache1:11211,cache2:11211 */
#include <ringmc/ringmc.h>
#include <stdio.h>

static ringmc_status render(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)data;
    printf("rendering %.*s\n", (int)key_len, (const char *)key);
    return ringmc_fill_set(fill, "<h1>Home</h1>", 13, 0);
}

static ringmc_status serve_twice(ringmc_client *client, ringmc_error *error)
{
    ringmc_fetcher *pages = ringmc_fetcher_new(client, render, 60);
    ringmc_status status = pages ? RINGMC_OK : RINGMC_ENOMEM;
    for (int i = 0; i < 2 && status == RINGMC_OK; i++) {
        ringmc_item *page = NULL;
        status = ringmc_fetch(pages, "/home", 5, NULL, &page, error);
        if (status == RINGMC_OK) {
            puts(ringmc_item_value(page));
        }
        ringmc_item_free(page);
    }
    ringmc_fetcher_free(pages);
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_error error = {"out of memory"};
    const bool failed = ringmc_client_new(argc > 1 ? argv[1] : NULL, NULL, &client, &error) < 0 ||
                        serve_twice(client, &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_client_free(client);
    return failed ? 1 : 0;
}

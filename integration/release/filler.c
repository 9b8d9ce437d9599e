/*
 * filler SERVERS KEY: fetches KEY and prints its value. If it gets the lease, it prints "filling"
 * and takes the value from a line of standard input. It uses only what the first release has.
 */
#include <ringmc/ringmc.h>

#include <stdio.h>
#include <string.h>

enum {
    LEASE_S = 3600
};

static ringmc_status fill_from_input(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)data, (void)key, (void)key_len;
    char line[80];
    if (puts("filling") < 0 || fflush(stdout) != 0 || !fgets(line, sizeof line, stdin)) {
        return RINGMC_ECANCELED;
    }
    return ringmc_fill_set(fill, line, strcspn(line, "\n"), 0);
}

static ringmc_status fetch(ringmc_client *client, const char *key, ringmc_error *error)
{
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_from_input, 0);
    if (!fetcher) {
        return RINGMC_ENOMEM;
    }
    ringmc_fetcher_set_lease_s(fetcher, LEASE_S);
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_fetch(fetcher, key, strlen(key), NULL, &item, error);
    if (status == RINGMC_OK) {
        puts(ringmc_item_value(item));
    }
    ringmc_item_free(item);
    ringmc_fetcher_free(fetcher);
    return status;
}

int main(int argc, char **argv)
{
    ringmc_error error = {"give a server list and a key"};
    ringmc_client *client = NULL;
    const bool is_done = argc == 3 &&
                         ringmc_client_new(argv[1], NULL, &client, &error) == RINGMC_OK &&
                         fetch(client, argv[2], &error) == RINGMC_OK;
    if (!is_done) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_client_free(client);
    return is_done ? 0 : 1;
}

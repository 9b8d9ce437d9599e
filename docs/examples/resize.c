/* Changes the server list and keeps every hit: ./example cache1,cache2 cache1,cache2,cache3 */
#include <ringmc/ringmc.h>
#include <stdio.h>

enum {
    KEYS = 100
};

/* Sets or gets every key, and prints for how many that succeeded. */
static ringmc_status each_key(ringmc_batch *batch, ringmc_op op, const char *outcome,
                              ringmc_error *error)
{
    ringmc_batch_clear(batch);
    for (int i = 0; i < KEYS; i++) {
        char key[24];
        const size_t key_len = (size_t)snprintf(key, sizeof key, "user:%d", i);
        ringmc_entry *entry = ringmc_batch_add(batch, op, key, key_len);
        if (op == RINGMC_OP_SET) {
            ringmc_entry_set_value(entry, "profile", 7);
            ringmc_entry_set_ttl_s(entry, 60);
        }
    }
    const ringmc_status status = ringmc_batch_run(batch, error);
    int count = 0;
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        count += ringmc_entry_status(ringmc_batch_entry(batch, i)) == RINGMC_OK;
    }
    printf("%d of %d %s\n", count, KEYS, outcome);
    return status;
}

static ringmc_status change_list(ringmc_client *client, const char *list, ringmc_error *error)
{
    ringmc_servers *old = NULL;
    ringmc_status status = ringmc_client_copy_servers(client, &old, error);
    if (status == RINGMC_OK) {
        status = ringmc_client_set_servers(client, list, ringmc_servers_text(old), error);
    }
    ringmc_servers_free(old);
    return status;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("give the old server list and the new one\n", stderr);
        return 1;
    }
    ringmc_client *client = NULL;
    ringmc_error error = {"out of memory"};
    const ringmc_status status = ringmc_client_new(argv[1], NULL, &client, &error);
    ringmc_batch *batch = status == RINGMC_OK ? ringmc_batch_new(client) : NULL;
    const bool failed = !batch || each_key(batch, RINGMC_OP_SET, "stored", &error) < 0 ||
                        change_list(client, argv[2], &error) < 0 ||
                        each_key(batch, RINGMC_OP_GET, "found", &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    return failed ? 1 : 0;
}

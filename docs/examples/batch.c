/* Writes and reads several keys in one round trip: ./example cache1:11211,cache2:11211 */
#include <ringmc/ringmc.h>
#include <stdio.h>

static ringmc_status run(ringmc_batch *batch, ringmc_error *error)
{
    ringmc_entry *set = ringmc_batch_add(batch, RINGMC_OP_SET, "apples", 6);
    ringmc_entry_set_value(set, "3", 1);
    ringmc_entry_set_ttl_s(set, 60);
    ringmc_entry_set_delta(ringmc_batch_add(batch, RINGMC_OP_INCR, "apples", 6), 4);
    ringmc_batch_add(batch, RINGMC_OP_GET, "apples", 6);
    ringmc_batch_add(batch, RINGMC_OP_GET, "pears", 5);

    const ringmc_status status = ringmc_batch_run(batch, error);
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        const ringmc_item *item = ringmc_entry_item(entry);
        printf("%zu: %s\n", i, item ? ringmc_item_value(item) : ringmc_entry_message(entry));
    }
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_error error = {"out of memory"};
    ringmc_status status = ringmc_client_new(argc > 1 ? argv[1] : NULL, NULL, &client, &error);
    if (status == RINGMC_OK) {
        ringmc_batch *batch = ringmc_batch_new(client);
        status = batch ? run(batch, &error) : RINGMC_ENOMEM;
        ringmc_batch_free(batch);
    }
    if (status < 0) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_client_free(client);
    return status < 0 ? 1 : 0;
}

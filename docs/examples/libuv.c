/* Stores a greeting and reads it back, in a libuv loop: ./example cache1:11211,cache2:11211 */
#include <ringmc/adapters/libuv.h>
#include <stdio.h>

static void on_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    const ringmc_entry *get = ringmc_batch_entry(batch, 1);
    const ringmc_item *item = ringmc_entry_item(get);
    if (item) {
        puts(ringmc_item_value(item));
    } else {
        fprintf(stderr, "%s\n", ringmc_entry_message(get));
    }
    *(bool *)data = status == RINGMC_OK && item;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_error error = {"out of memory"};
    if (ringmc_client_new(argc > 1 ? argv[1] : NULL, NULL, &client, &error) != RINGMC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    uv_loop_t *loop = uv_default_loop();
    ringmc_libuv *adapter = loop ? ringmc_libuv_new(client, loop) : NULL;
    ringmc_batch *batch = ringmc_batch_new(client);
    if (!adapter || !batch) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }

    bool ok = false;
    ringmc_entry_set_value(ringmc_batch_add(batch, RINGMC_OP_SET, "greeting", 8), "hello", 5);
    ringmc_batch_add(batch, RINGMC_OP_GET, "greeting", 8);
    if (ringmc_channel_submit(ringmc_libuv_channel(adapter), batch, on_done, &ok, &error) < 0) {
        fprintf(stderr, "%s\n", error.message);
    }
    uv_run(loop, UV_RUN_DEFAULT); /* returns once the channel is idle */

    ringmc_libuv_free(adapter);
    uv_run(loop, UV_RUN_DEFAULT); /* releases the adapter's handles */
    uv_loop_close(loop);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    return ok ? 0 : 1;
}

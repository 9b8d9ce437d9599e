/* Prints a line for each request: ./example cache1:11211,cache2:11211 */
#include <inttypes.h>
#include <ringmc/ringmc.h>
#include <stdio.h>

static void log_request(void *data, const ringmc_trace *trace)
{
    fprintf(data, "%s %.*s on %s: %s after %" PRIu64 " us\n", ringmc_op_text(trace->op),
            (int)trace->key_len, trace->key, trace->server, ringmc_status_text(trace->status),
            trace->duration_us);
}

static ringmc_status open_cache(const char *servers, ringmc_client **client, ringmc_error *error)
{
    ringmc_options *options = ringmc_options_new(NULL);
    if (!options) {
        return RINGMC_ENOMEM;
    }
    ringmc_options_set_trace_callback(options, log_request, stdout);
    const ringmc_status status = ringmc_client_new(servers, options, client, error);
    ringmc_options_free(options);
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_item *item = NULL;
    ringmc_error error = {"out of memory"};
    const bool failed = open_cache(argc > 1 ? argv[1] : NULL, &client, &error) < 0 ||
                        ringmc_get(client, "greeting", 8, &item, &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_item_free(item);
    ringmc_client_free(client);
    return failed ? 1 : 0;
}

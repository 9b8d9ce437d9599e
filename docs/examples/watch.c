/* Logs events, asks each server once and prints metrics: ./example cache1:11211,cache2:11211 */
#include <inttypes.h>
#include <ringmc/ringmc.h>
#include <stdio.h>

static void log_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    fprintf(data, "%s %s: %s\n", server, ringmc_event_text(event), cause);
}

static ringmc_status open_cache(const char *servers, ringmc_client **client, ringmc_error *error)
{
    ringmc_options *options = ringmc_options_new(NULL);
    if (!options) {
        return RINGMC_ENOMEM;
    }
    ringmc_options_set_event_callback(options, log_event, stderr);
    const ringmc_status status = ringmc_client_new(servers, options, client, error);
    ringmc_options_free(options);
    return status;
}

static ringmc_status ask_each_server(ringmc_client *client, ringmc_error *error)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_status status =
        batch ? ringmc_batch_add_per_server(batch, RINGMC_OP_VERSION, NULL, error) : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        (void)ringmc_batch_run(batch, NULL); /* a failure shows in the events and metrics */
    }
    ringmc_batch_free(batch);
    return status;
}

static ringmc_status print_metrics(ringmc_client *client, ringmc_error *error)
{
    ringmc_metrics *metrics = NULL;
    const ringmc_status status = ringmc_client_copy_metrics(client, &metrics, error);
    for (size_t i = 0; status == RINGMC_OK && i < ringmc_metrics_count(metrics); i++) {
        printf("%s up=%" PRIu64 " ejections=%" PRIu64 "\n", ringmc_metrics_address(metrics, i),
               ringmc_metrics_value(metrics, i, RINGMC_METRIC_UP),
               ringmc_metrics_value(metrics, i, RINGMC_METRIC_EJECTIONS));
    }
    ringmc_metrics_free(metrics);
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_error error = {"out of memory"};
    const bool failed = open_cache(argc > 1 ? argv[1] : NULL, &client, &error) < 0 ||
                        ask_each_server(client, &error) < 0 || print_metrics(client, &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_client_free(client);
    return failed ? 1 : 0;
}

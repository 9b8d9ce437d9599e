#include "base/error.h"
#include "base/memory.h"
#include "client/client.h"

struct row {
    const char *address;
    uint64_t values[RINGMC_METRIC_COUNT];
    uint64_t latency[RINGMC_LATENCY_BUCKETS];
};

struct ringmc_metrics {
    ringmc_allocator allocator;
    size_t count;
    struct row rows[];
};

static void read_row(struct row *row, const struct ringmc_server *server)
{
    row->address = server->address;
    for (size_t i = 0; i < RINGMC_METRIC_COUNT; i++) {
        row->values[i] = server->totals[i];
    }
    row->values[RINGMC_METRIC_UP] = server->up;
    row->values[RINGMC_METRIC_JOURNAL] = server->journal.suspects;
    for (size_t i = 0; i < RINGMC_LATENCY_BUCKETS; i++) {
        row->latency[i] = server->latency[i];
    }
}

ringmc_status ringmc_client_copy_metrics(ringmc_client *client, ringmc_metrics **metrics,
                                         ringmc_error *error)
{
    ringmc_client_enter(client);
    struct ringmc_view *view = ringmc_cluster_view(&client->cluster);
    const struct ringmc_layout *layout = view->layout;
    ringmc_metrics *made = ringmc_allocate(
        &client->options.allocator, sizeof *made + layout->member_count * sizeof(struct row), 1);
    if (made) {
        made->allocator = client->options.allocator;
        made->count = layout->member_count;
        for (size_t i = 0; i < made->count; i++) {
            read_row(&made->rows[i], layout->members[i]);
        }
    }
    ringmc_view_release(view);
    *metrics = made;
    return made ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

void ringmc_metrics_free(ringmc_metrics *metrics)
{
    if (metrics) {
        ringmc_release(&metrics->allocator, metrics);
    }
}

size_t ringmc_metrics_count(const ringmc_metrics *metrics)
{
    return metrics->count;
}

const char *ringmc_metrics_address(const ringmc_metrics *metrics, size_t index)
{
    return index < metrics->count ? metrics->rows[index].address : NULL;
}

uint64_t ringmc_metrics_value(const ringmc_metrics *metrics, size_t index, ringmc_metric metric)
{
    const bool exists = index < metrics->count && (size_t)metric < RINGMC_METRIC_COUNT;
    return exists ? metrics->rows[index].values[metric] : 0;
}

uint64_t ringmc_metrics_latency(const ringmc_metrics *metrics, size_t index, size_t bucket)
{
    const bool exists = index < metrics->count && bucket < RINGMC_LATENCY_BUCKETS;
    return exists ? metrics->rows[index].latency[bucket] : 0;
}

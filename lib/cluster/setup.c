/* The beginning and the end of the shared state. */
#include "base/clock.h"
#include "cluster/cluster.h"

/* Apart from journal-bytes, or a full journal could keep a record from ever being cleaned. */
enum {
    MOST_LISTED_BYTES = 256 * 1024 * 1024
};

void ringmc_cluster_init(struct ringmc_cluster *cluster, const ringmc_options *options)
{
    *cluster = (struct ringmc_cluster){
        .options = options,
        .next_upkeep = RINGMC_NEVER,
        .next_expiry = RINGMC_NEVER,
        .next_name_check = RINGMC_NEVER,
        .registry.budget = &cluster->budget,
        .budget = {.allocator = &options->allocator, .most_bytes = options->journal_bytes},
        .shared = {.budget = {.allocator = &options->allocator, .most_bytes = MOST_LISTED_BYTES}},
    };
    (void)pthread_mutex_init(&cluster->lock, NULL);
}

void ringmc_cluster_destroy(struct ringmc_cluster *cluster)
{
    ringmc_view_release(cluster->view);
    while (cluster->registry.first) {
        struct ringmc_server *server = cluster->registry.first;
        cluster->registry.first = server->next_known;
        ringmc_server_free(cluster->options, server);
    }
    ringmc_buffer_release(&cluster->shared.outbox, &cluster->options->allocator);
    ringmc_kin_release(&cluster->kin);
    (void)pthread_mutex_destroy(&cluster->lock);
}

/* What a client has seen of each server. */
#ifndef RINGMC_METRICS_H
#define RINGMC_METRICS_H

#include <ringmc/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A snapshot. Servers are numbered in list order; those only in `previous` follow. */
typedef struct ringmc_metrics ringmc_metrics;

/** Totals since the client was made, but for the two gauges. Probes and clean-ups count too. */
typedef enum ringmc_metric {
    RINGMC_METRIC_UP = 0,       /**< Gauge: 1, or 0 while the server is ejected. */
    RINGMC_METRIC_JOURNAL = 1,  /**< Gauge: keys that are still to be deleted there. */
    RINGMC_METRIC_REQUESTS = 2, /**< Commands that ended, a key counting as one. */
    RINGMC_METRIC_HITS = 3,     /**< Reads that found an item. */
    RINGMC_METRIC_MISSES = 4,   /**< Reads that found none. */
    RINGMC_METRIC_ERRORS = 5,   /**< Commands that failed there, even if a stand-in then served. */
    RINGMC_METRIC_TIMEOUTS = 6,
    RINGMC_METRIC_CONNECTS = 7,
    RINGMC_METRIC_EJECTIONS = 8,
    RINGMC_METRIC_BYTES_SENT = 9,
    RINGMC_METRIC_BYTES_RECEIVED = 10,
    RINGMC_METRIC_LATENCY_SUM_US = 11, /**< Of the round trips in the histogram. */
    RINGMC_METRIC_TLS_RESUMPTIONS = 12 /**< Connects that were spared a full handshake. */
} ringmc_metric;

#define RINGMC_LATENCY_BUCKETS 24

/** Take a snapshot, which the caller frees. It sends nothing. */
RINGMC_API ringmc_status ringmc_client_copy_metrics(ringmc_client *client, ringmc_metrics **metrics,
                                                    ringmc_error *error);

/** Free it before its client. Accepts NULL. */
RINGMC_API void ringmc_metrics_free(ringmc_metrics *metrics);

/** The number of servers. */
RINGMC_API size_t ringmc_metrics_count(const ringmc_metrics *metrics);

/** NULL past the last server. */
RINGMC_API const char *ringmc_metrics_address(const ringmc_metrics *metrics, size_t index);

/** 0 for a server or a metric that does not exist. */
RINGMC_API uint64_t ringmc_metrics_value(const ringmc_metrics *metrics, size_t index,
                                         ringmc_metric metric);

/**
 * The round trips that took from 2^bucket up to 2^(bucket+1) microseconds; the first and last
 * buckets are open-ended. A round trip runs from a write to its first whole reply, so a batch
 * counts once per server. Probes and clean-ups are left out.
 */
RINGMC_API uint64_t ringmc_metrics_latency(const ringmc_metrics *metrics, size_t index,
                                           size_t bucket);

#ifdef __cplusplus
}
#endif

#endif

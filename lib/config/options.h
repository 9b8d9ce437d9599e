/* The settings as the library reads them. option_table.c says what each means. */
#ifndef RINGMC_CONFIG_OPTIONS_H
#define RINGMC_CONFIG_OPTIONS_H

#include <ringmc/options.h>
#include <ringmc/trace.h>

enum {
    RINGMC_MOST_REPLICAS = 8
};

enum ringmc_failover {
    RINGMC_FAILOVER_MINIMAL,
    RINGMC_FAILOVER_RECOMPUTE,
    RINGMC_FAILOVER_OFF
};

enum ringmc_journaling {
    RINGMC_JOURNAL_LOCAL,
    RINGMC_JOURNAL_SHARED,
    RINGMC_JOURNAL_OFF
};

enum ringmc_hash_namespace {
    RINGMC_HASH_NAMESPACE_AUTO,
    RINGMC_HASH_NAMESPACE_ON,
    RINGMC_HASH_NAMESPACE_OFF
};

enum ringmc_protocol {
    RINGMC_PROTOCOL_AUTO,
    RINGMC_PROTOCOL_TEXT,
    RINGMC_PROTOCOL_BINARY
};

enum ringmc_auth {
    RINGMC_AUTH_NONE,
    RINGMC_AUTH_ASCII,
    RINGMC_AUTH_SASL
};

/* Text is owned, and NULL while it has its default. Times are microseconds. */
struct ringmc_options {
    ringmc_allocator allocator;

    char *dialect;   /* checked when a ring is built, where the dialects are known */
    uint32_t points; /* 0: the dialect's own number */
    char *hash_tag;  /* two characters */
    ringmc_hash_fn *key_hash;
    void *key_hash_data;
    ringmc_hash_fn *point_hash;
    void *point_hash_data;

    char *key_prefix;
    uint32_t hash_namespace; /* enum ringmc_hash_namespace */
    bool binary_keys;
    uint32_t max_value;

    int64_t timeout;
    int64_t connect_timeout; /* 0: as `timeout` */
    int64_t deadline;
    int64_t retry;
    int64_t idle_timeout; /* 0: off */
    int64_t keepalive;    /* 0: off */
    uint32_t failover;    /* enum ringmc_failover */
    int64_t failover_ttl;
    uint32_t journal; /* enum ringmc_journaling */
    int64_t journal_interval;
    uint32_t journal_max;
    uint32_t journal_bytes;
    bool flush_on_overflow;
    uint32_t replicas;
    double load_factor; /* 0: off */
    int64_t hedge;      /* 0: auto; RINGMC_NEVER: off */
    char *previous;
    ringmc_event_fn *on_event;
    void *event_data;
    ringmc_trace_fn *on_trace;
    void *trace_data;
    uint32_t connections; /* 0 if unset */
    uint32_t queue_max;
    uint32_t io_uring; /* 0 or 1 */

    uint32_t protocol; /* enum ringmc_protocol */
    uint32_t auth;     /* enum ringmc_auth */
    char *user;
    char *password; /* not in the table, so that it can never become a flag */

    bool tls;
    uint32_t tls_verify; /* 0 or 1 */
    char *tls_ca;
    char *tls_cert;
    char *tls_key;
    char *tls_name;

    char *nameserver;
    char *discover;
    int64_t discover_interval;
    int64_t discover_overlap;
};

static inline int64_t ringmc_connect_timeout(const ringmc_options *options)
{
    return options->connect_timeout > 0 ? options->connect_timeout : options->timeout;
}

static inline bool ringmc_speaks_binary(const ringmc_options *options)
{
    return options->protocol == RINGMC_PROTOCOL_BINARY || options->auth == RINGMC_AUTH_SASL;
}

/* The defaults. Allocates nothing. */
void ringmc_options_init(ringmc_options *options, const ringmc_allocator *allocator);

/* Make `copy` equal to `options`, or the defaults for NULL. Release it even after a failure. */
ringmc_status ringmc_options_copy(ringmc_options *copy, const ringmc_options *options);

void ringmc_options_release(ringmc_options *options);

#endif

/* The jobs. Each sets up what it needs, prints its figures, and dies on a wrong result. */
#ifndef TOOLS_BENCH_JOBS_H
#define TOOLS_BENCH_JOBS_H

#include "bench/machine.h"
#include "bench/scores.h"
#include "bench/stage.h"
#include "bench/with_ringmc.h"

struct bench {
    double seconds; /* for a race that gives a score; others take a part of it */
    bool quick;     /* leave out the largest sizes */
    bool ringmc_alone;
    const char *timeout; /* NULL for ringmc's default */
    struct machine machine;
    const struct pool *pool;
    ringmc_servers *servers; /* the pool's */
    ringmc_options *options;
    ringmc_client *client; /* on the pool */
    struct score scores[SCORE_COUNT];
};

static inline struct race new_race(const struct bench *bench, double part)
{
    return (struct race){.seconds = bench->seconds * part, .ringmc_alone = bench->ringmc_alone};
}

/* Like bench->options, for a job that changes them or has an allocator. */
ringmc_options *new_options(const struct bench *bench, const ringmc_allocator *allocator);

/* A client with the benchmark's options, and above them `name=value` words. */
ringmc_client *client_with(const struct bench *bench, const char *list, const char *words);

static inline size_t key_count(const struct bench *bench)
{
    return bench->quick ? KEY_COUNT / 5 : KEY_COUNT;
}

/* A list of servers that are only named, never connected to. */
ringmc_servers *imaginary_servers(size_t count);

/* jobs_ring.c */
void job_lookup(struct bench *bench);
void job_route(struct bench *bench);
void job_lookup_batch(struct bench *bench);
void job_ring_build(struct bench *bench);
void job_ring_growth(struct bench *bench);

/* jobs_requests.c */

/* A set that did nothing would pass unseen among keys that are there already. */
void prove_stores(const struct bench *bench, const struct race *race, const struct keyset *set);

void job_mget1000(struct bench *bench);
void job_mget100(struct bench *bench);
void job_mset100(struct bench *bench);
void job_get(struct bench *bench);
void job_latency(struct bench *bench);
void job_large(struct bench *bench);

/* jobs_settings.c */
void job_replicas(struct bench *bench);
void job_binary(struct bench *bench);
void job_container(struct bench *bench);
void job_wide(struct bench *bench);
void job_tls(struct bench *bench);
void job_loop(struct bench *bench);
void job_safety(struct bench *bench);

/* jobs_sharing.c */
void job_sharing(struct bench *bench);

/* jobs_scale.c */
void job_idle(struct bench *bench);
void job_threads(struct bench *bench);
void job_batch_growth(struct bench *bench);

/* jobs_memory.c */
void job_memory(struct bench *bench);
void job_allocations(struct bench *bench);

/* jobs_dropin.c */
void job_php_request(struct bench *bench);
void job_php_mget(struct bench *bench);
void job_pylibmc_mget(struct bench *bench);
void job_common_calls(struct bench *bench);

/* jobs_ejection.c */
void job_ejection(struct bench *bench);

#endif

/* The settings and surroundings that services run with, on keys of mixed lengths. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"
#include "bench/with_loop.h"
#include "bench/with_sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    WIDE_POOL = 32,
    MOST_CLIENTS = 4,
    GETS_AT_ONCE = 100
};

/* A race between clients with settings of their own, and perhaps others. */
struct heat {
    const struct bench *bench;
    struct race race;
    struct keyset *set;
    struct workload work;
    ringmc_client *clients[MOST_CLIENTS];
    size_t client_count;
};

static struct heat begin_heat(const struct bench *bench, double part, size_t batch, bool stores)
{
    struct keyset *set = keyset_new_mixed(key_count(bench), VALUE_LENGTH);
    return (struct heat){.bench = bench,
                         .race = new_race(bench, part),
                         .set = set,
                         .work = {.set = set, .batch = batch, .stores = stores}};
}

static const struct lane *enter_client(struct heat *heat, const struct pool *pool,
                                       const char *words)
{
    ringmc_client *client = client_with(heat->bench, pool->list, words);
    heat->clients[heat->client_count++] = client;
    store_keys(client, heat->set);
    struct contender contender = with_ringmc(client, heat->work);
    snprintf(contender.way, sizeof contender.way, "%s", words);
    race_enter(&heat->race, contender);
    return &heat->race.lanes[heat->race.count - 1];
}

static void enter_others(struct heat *heat, const struct pool *pool, bool only_binary)
{
    ringmc_servers *servers = parse_servers(pool->list);
    for (size_t way = 0; way < peer_way_count(heat->work); way++) {
        if (!only_binary || peer_way_is_binary(heat->work, way)) {
            race_enter(&heat->race, with_libmemcached(servers, heat->work, way));
        }
    }
    if (!only_binary) {
        race_enter(&heat->race, with_sockets(pool, heat->work));
    }
    ringmc_servers_free(servers);
}

static void run_heat(struct heat *heat, const char *title)
{
    if (heat->work.stores) {
        prove_stores(heat->bench, &heat->race, heat->set);
    }
    race_run(&heat->race);
    race_print(&heat->race, title);
}

static void end_heat(struct heat *heat)
{
    race_free(&heat->race);
    for (size_t i = 0; i < heat->client_count; i++) {
        ringmc_client_free(heat->clients[i]);
    }
    keyset_free(heat->set);
}

static void compare_get1000(struct bench *bench, const char *words, enum score_id id,
                            const char *title)
{
    struct heat heat = begin_heat(bench, 1, 1000, false);
    enter_client(&heat, bench->pool, words);
    enter_others(&heat, bench->pool, id == SCORE_MGET_BINARY);
    run_heat(&heat, title);
    scores_record(bench->scores, id, &heat.race);
    end_heat(&heat);
}

void job_replicas(struct bench *bench)
{
    compare_get1000(bench, "replicas=2", SCORE_MGET_REPLICAS,
                    "Get of 1,000 keys with replicas, per key");
}

void job_binary(struct bench *bench)
{
    compare_get1000(bench, "protocol=binary", SCORE_MGET_BINARY,
                    "Get of 1,000 keys in binary, per key");
}

void job_container(struct bench *bench)
{
    static const char *const titles[] = {"Get of 100 keys without io_uring, per key",
                                         "Set of 100 keys without io_uring, per key"};
    compare_get1000(bench, "io-uring=off", SCORE_MGET_NO_URING,
                    "Get of 1,000 keys without io_uring, per key");
    for (size_t stores = 0; stores < COUNT_OF(titles); stores++) {
        struct heat heat = begin_heat(bench, 0.5, 100, stores);
        enter_client(&heat, bench->pool, "io-uring=off");
        enter_others(&heat, bench->pool, false);
        run_heat(&heat, titles[stores]);
        end_heat(&heat);
    }
}

void job_wide(struct bench *bench)
{
    const struct pool *pool = side_pool_start(WIDE_POOL, NULL);
    struct heat heat = begin_heat(bench, 1.5, 1000, false);
    const struct lane *with_uring = enter_client(&heat, pool, "io-uring=on");
    const struct lane *without = enter_client(&heat, pool, "io-uring=off");
    enter_others(&heat, pool, false);
    run_heat(&heat, "Get of 1,000 keys from 32 servers, per key");
    const struct lane *peer = race_best(&heat.race, SIDE_LIBMEMCACHED, METER_CPU);
    scores_record_lanes(bench->scores, SCORE_MGET32, &heat.race, peer, with_uring);
    scores_record_lanes(bench->scores, SCORE_MGET32_NO_URING, &heat.race, peer, without);
    end_heat(&heat);
    side_pool_stop();
}

/* The servers have read their key by the time that they listen. */
static const struct pool *start_tls_pool(void)
{
    char path[] = P_tmpdir "/ringmc-bench-XXXXXX";
    const int fd = mkstemp(path);
    if (fd < 0) {
        die("cannot make %s: %s", path, strerror(errno));
    }
    close(fd);
    const int silence = open("/dev/null", O_RDWR | O_CLOEXEC);
    const struct process_plan plan = {.standard = {silence, silence, silence},
                                      .argv = ARGS("openssl", "req", "-x509", "-newkey", "ed25519",
                                                   "-nodes", "-subj", "/CN=bench", "-keyout", path,
                                                   "-out", path, "-batch")};
    if (stage_end_worker(stage_start_worker(&plan)) != 0) {
        unlink(path);
        die("openssl has made no certificate");
    }
    close(silence);
    char files[2 * sizeof path + 32];
    snprintf(files, sizeof files, "ssl_chain_cert=%s,ssl_key=%s", path, path);
    const struct pool *pool = side_pool_start(SERVER_COUNT, ARGS("-Z", "-o", files));
    unlink(path);
    return pool;
}

void job_tls(struct bench *bench)
{
    static const struct {
        size_t batch;
        const char *title;
    } sizes[] = {{1, "One get, with TLS and without"},
                 {1000, "Get of 1,000 keys, with TLS and without, per key"}};
    const struct pool *pool = start_tls_pool();
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct heat heat = begin_heat(bench, 0.25, sizes[i].batch, false);
        enter_client(&heat, bench->pool, "tls=off");
        enter_client(&heat, pool, "tls=on tls-verify=off");
        run_heat(&heat, sizes[i].title);
        end_heat(&heat);
    }
    side_pool_stop();
}

void job_loop(struct bench *bench)
{
    struct heat heat = begin_heat(bench, 0.5, 1, false);
    enter_client(&heat, bench->pool, "");
    race_enter(&heat.race, with_loop(heat.clients[0], heat.set, 1));
    race_enter(&heat.race, with_loop(heat.clients[0], heat.set, GETS_AT_ONCE));
    race_enter(&heat.race, with_libmemcached(bench->servers, heat.work, 0));
    run_heat(&heat, "Single gets, blocking and on an event loop, per get");
    end_heat(&heat);
}

static void record_if_worse(struct bench *bench, enum score_id id, const struct race *race,
                            const struct lane *with, const struct lane *without)
{
    const struct score earlier = bench->scores[id];
    scores_record_lanes(bench->scores, id, race, with, without);
    if (earlier.measured && earlier.ratio.median > bench->scores[id].ratio.median) {
        bench->scores[id] = earlier;
    }
}

/* The worst of the three counts. */
void job_safety(struct bench *bench)
{
    static const struct {
        size_t batch;
        bool stores;
        const char *title;
    } calls[] = {{1, false, "One get on a healthy pool"},
                 {1, true, "One set on a healthy pool"},
                 {1000, false, "Get of 1,000 keys on a healthy pool, per key"}};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        struct heat heat = begin_heat(bench, 0.5, calls[i].batch, calls[i].stores);
        const struct lane *local = enter_client(&heat, bench->pool, "journal=local");
        const struct lane *shared = enter_client(&heat, bench->pool, "journal=shared");
        const struct lane *unhedged = enter_client(&heat, bench->pool, "replicas=2 hedge=off");
        const struct lane *hedged = enter_client(&heat, bench->pool, "replicas=2 hedge=auto");
        run_heat(&heat, calls[i].title);
        record_if_worse(bench, SCORE_JOURNAL_COST, &heat.race, shared, local);
        record_if_worse(bench, SCORE_HEDGE_COST, &heat.race, hedged, unhedged);
        end_heat(&heat);
    }
}

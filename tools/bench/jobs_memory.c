/* Heap in use, as malloc() counts it, and how often ringmc allocates. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    CLIENT_SERVERS = 100,
    RING_LIMIT_KB = 512,
    CONNECTION_LIMIT_KB = 64,
    NO_LIMIT = 0,
    LARGE_LENGTH = 1000000,
    LARGE_KEY_COUNT = 16
};

static void print_size(const char *what, double bytes, int limit_kb)
{
    printf("  %-63s %9.1f KB", what, bytes / 1000);
    if (limit_kb != NO_LIMIT) {
        printf("   under %d: %s", limit_kb, bytes < limit_kb * 1000 ? "met" : "MISSED");
    }
    putchar('\n');
}

static double ring_bytes(size_t server_count)
{
    ringmc_servers *servers = imaginary_servers(server_count);
    const double before = heap_bytes();
    ringmc_ring *ring = make_ring(servers);
    const double bytes = heap_bytes() - before;
    ringmc_ring_free(ring);
    ringmc_servers_free(servers);
    return bytes;
}

static void weigh_rings(const struct bench *bench)
{
    print_size("ringmc, a ring of 100 servers", ring_bytes(100), RING_LIMIT_KB);
    for (size_t count = 10; count <= (bench->quick ? 100 : RINGMC_MAX_SERVERS); count *= 10) {
        struct label what;
        snprintf(what.text, sizeof what.text, "ringmc, a ring of %zu, per server", count);
        print_size(what.text, ring_bytes(count) / (double)count, NO_LIMIT);
    }
}

/* What a client holds once it has stored and read `set` and its batch is freed. */
static double connection_bytes(ringmc_client *client, size_t count, const struct keyset *set)
{
    const double before = heap_bytes();
    greet_servers(client);
    store_keys(client, set);
    read_keys(client, set);
    return (heap_bytes() - before) / (double)count;
}

static void weigh_client(const struct bench *bench, const char *list, const struct keyset *set)
{
    const double before = heap_bytes();
    ringmc_client *client = make_client(list, bench->options);
    print_size("ringmc, a client of 100 with its ring, per server",
               (heap_bytes() - before) / CLIENT_SERVERS, NO_LIMIT);
    print_size("ringmc, each of 100 idle connections, after batches",
               connection_bytes(client, CLIENT_SERVERS, set), CONNECTION_LIMIT_KB);
    ringmc_client_free(client);
}

static void weigh_after_use(const struct bench *bench, const struct keyset *set, const char *what)
{
    ringmc_client *client = make_client(bench->pool->list, bench->options);
    print_size(what, connection_bytes(client, SERVER_COUNT, set), CONNECTION_LIMIT_KB);
    ringmc_client_free(client);
}

/* Its buffers are part of each server, whether connected or not. */
static void weigh_peer(const char *list, const struct keyset *set)
{
    ringmc_servers *servers = parse_servers(list);
    const double before = heap_bytes();
    const struct contender peer =
        with_libmemcached(servers, (struct workload){.set = set, .batch = set->count}, 0);
    peer.step(peer.state);
    print_size("libmemcached, a handle of 100, per server with its connection",
               (heap_bytes() - before) / CLIENT_SERVERS, NO_LIMIT);
    peer.release(peer.state);
    ringmc_servers_free(servers);
}

void job_memory(struct bench *bench)
{
    struct keyset *small = keyset_new(KEY_COUNT, VALUE_LENGTH);
    struct keyset *large = keyset_new(LARGE_KEY_COUNT, LARGE_LENGTH);
    crowd_start(CLIENT_SERVERS);
    char *list = crowd_list(NULL, CLIENT_SERVERS);
    puts("\nHeap in use, without the kernel's socket buffers");
    weigh_rings(bench);
    weigh_client(bench, list, small);
    weigh_after_use(bench, small, "ringmc, each of 4 idle connections, after batches");
    weigh_after_use(bench, large, "ringmc, each of 4 idle connections, after 1 MB values");
    if (!bench->ringmc_alone) {
        weigh_peer(list, small);
    }
    free(list);
    crowd_stop();
    keyset_free(large);
    keyset_free(small);
}

static void *allocate_and_count(void *data, size_t size)
{
    size_t *calls = data;
    ++*calls;
    return malloc(size);
}

static void release(void *data, void *memory)
{
    (void)data;
    free(memory);
}

/* Counts the second time round the keys, when buffers have grown to their size. */
static void count_allocations(ringmc_client *client, size_t *calls, struct workload work,
                              const char *what)
{
    const struct contender contender = with_ringmc(client, work);
    for (int lap = 0; lap < 2; lap++) {
        *calls = 0;
        for (size_t done = 0; done < work.set->count; done += work.batch) {
            contender.step(contender.state);
        }
    }
    printf("  %-56s %9.3f %9zu\n", what, (double)*calls / (double)work.set->count, *calls);
    contender.release(contender.state);
}

void job_allocations(struct bench *bench)
{
    size_t calls = 0;
    ringmc_options *options =
        new_options(bench, &(ringmc_allocator){allocate_and_count, release, &calls});
    ringmc_client *client = make_client(bench->pool->list, options);
    struct keyset *set = keyset_new(bench->quick ? KEY_COUNT / 10 : KEY_COUNT, VALUE_LENGTH);
    printf("\n%-58s %9s %9s   %zu keys\n", "Allocations by ringmc", "per key", "in all",
           set->count);
    count_allocations(client, &calls, (struct workload){.set = set, .batch = 100, .stores = true},
                      "set of 100 keys, reused batch");
    count_allocations(client, &calls, (struct workload){.set = set, .batch = 1000},
                      "get of 1,000 keys, reused batch");
    count_allocations(client, &calls, (struct workload){.set = set, .batch = 1},
                      "one get, whose item the caller owns");
    keyset_free(set);
    ringmc_client_free(client);
    ringmc_options_free(options);
}

/* The benchmark: ringmc beside libmemcached and the floor. */
#include "bench/chart.h"
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    EXIT_USAGE = 2,
    MOST_SECONDS = 3600,
    STUCK_AFTER_S = 180
};

static const double default_seconds = 5;
static const double quick_seconds = 0.1;

/* In this order: threads make malloc() dearer from then on, and a million items the servers. */
static const struct job {
    const char *name;
    void (*run)(struct bench *bench);
    const char *summary;
} jobs[] = {
    {"lookup", job_lookup, "one key's server, among 100"},
    {"lookup_batch", job_lookup_batch, "the same for 1,000 keys at once"},
    {"ring_build", job_ring_build, "building a ring of 100 servers"},
    {"mget1000", job_mget1000, "a get of 1,000 keys"},
    {"mget100", job_mget100, "a get of 100 keys"},
    {"mset100", job_mset100, "a set of 100 keys, every reply read"},
    {"get", job_get, "one blocking get"},
    {"latency", job_latency, "p50, p99 and p99.9 of one get"},
    {"large", job_large, "100 KB and 1 MB values"},
    {"route", job_route, "a client's look-up of one key of mixed length"},
    {"replicas", job_replicas, "a get of 1,000 keys with replicas=2"},
    {"binary", job_binary, "a get of 1,000 keys in the binary protocol"},
    {"container", job_container, "batches without io_uring, as in most containers"},
    {"wide", job_wide, "a get of 1,000 keys from 32 servers"},
    {"tls", job_tls, "TLS beside plain text"},
    {"loop", job_loop, "single gets on an event loop"},
    {"safety", job_safety, "what journal=shared and hedging cost a healthy pool"},
    {"idle", job_idle, "one get beside up to 996 idle servers"},
    {"ejection", job_ejection, "the time until a new ring when a server refuses"},
    {"memory", job_memory, "heap per server and per connection"},
    {"allocations", job_allocations, "allocations per key on a reused batch"},
    {"ring_growth", job_ring_growth, "rings of 10 to 10,000 servers"},
    {"php_request", job_php_request, "the drop-in: a PHP request with a new ketama handle"},
    {"php_mget", job_php_mget, "the drop-in: PHP's getMulti of 1,000 keys"},
    {"pylibmc_mget", job_pylibmc_mget, "the drop-in: pylibmc's get_multi of 1,000 keys"},
    {"common_calls", job_common_calls, "the drop-in: sessions, gets, sets and other common calls"},
    {"threads", job_threads, "two threads on one client"},
    {"sharing", job_sharing, "single gets from 4 to 1,000 threads"},
    {"batch_growth", job_batch_growth, "batches of 1,000 to 1,000,000 keys"},
};

struct request {
    bool tsv;
    const char *chart;
    bool has_names;
    bool named[COUNT_OF(jobs)];
};

static void print_help(void)
{
    puts("Usage: tools/dev bench [OPTION...] [JOB...]\n\n"
         "Times ringmc, libmemcached and the floor on four memcached that it starts, and PHP and\n"
         "pylibmc on the drop-in and on the system's libmemcached. All jobs take about four "
         "minutes.\n"
         "It fails on a wrong result, never on a missed target. It runs on the last core that it\n"
         "may use, which taskset can choose.\n\n"
         "  --tsv           end with a name<TAB>ratio line for each ratio\n"
         "  --chart FILE    draw the ratios in an SVG file, except the drop-in's\n"
         "  --quick         a few seconds in all: rough figures, without the largest sizes\n"
         "  --seconds N     the length of a main comparison, 5 by default; others scale with it\n"
         "  --alone         time only ringmc or the drop-in, for a profiler; no ratios then\n"
         "  --timeout TIME  ringmc's timeout, for a machine too busy for the default\n\n"
         "Jobs:");
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        printf("  %-15s %s\n", jobs[i].name, jobs[i].summary);
    }
}

static _Noreturn void refuse(const char *problem, const char *word)
{
    fprintf(stderr, "ringmc-bench: %s '%s'; see --help\n", problem, word);
    exit(EXIT_USAGE);
}

static double parse_seconds(const char *text)
{
    char *end = NULL;
    const double seconds = strtod(text, &end);
    if (*end != '\0' || !(seconds > 0 && seconds <= MOST_SECONDS)) {
        refuse("--seconds takes a number above 0 and up to 3600, not", text);
    }
    return seconds;
}

static size_t find_job(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        if (strcmp(jobs[i].name, name) == 0) {
            return i;
        }
    }
    refuse("there is no job", name);
}

static void parse_options(int argc, char **argv, struct bench *bench, struct request *request)
{
    static const struct option options[] = {
        {"tsv", no_argument, NULL, 't'},   {"chart", required_argument, NULL, 'c'},
        {"quick", no_argument, NULL, 'q'}, {"seconds", required_argument, NULL, 's'},
        {"alone", no_argument, NULL, 'a'}, {"timeout", required_argument, NULL, 'T'},
        {"help", no_argument, NULL, 'h'},  {0},
    };
    for (int option = 0; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        switch (option) {
        case 't':
            request->tsv = true;
            break;
        case 'c':
            request->chart = optarg;
            break;
        case 'q':
            bench->quick = true;
            break;
        case 's':
            bench->seconds = parse_seconds(optarg);
            break;
        case 'a':
            bench->ringmc_alone = true;
            break;
        case 'T':
            bench->timeout = optarg;
            break;
        case 'h':
            print_help();
            exit(EXIT_SUCCESS);
        default:
            exit(EXIT_USAGE);
        }
    }
}

static struct request parse_arguments(int argc, char **argv, struct bench *bench)
{
    struct request request = {0};
    parse_options(argc, argv, bench, &request);
    for (int i = optind; i < argc; i++) {
        request.named[find_job(argv[i])] = true;
        request.has_names = true;
    }
    if (bench->seconds <= 0) {
        bench->seconds = bench->quick ? quick_seconds : default_seconds;
    }
    if (bench->ringmc_alone && (request.tsv || request.chart)) {
        refuse("--alone gives no ratios for", request.tsv ? "--tsv" : "--chart");
    }
    return request;
}

ringmc_options *new_options(const struct bench *bench, const ringmc_allocator *allocator)
{
    ringmc_options *options = ringmc_options_new(allocator);
    if (!options) {
        die("out of memory");
    }
    if (bench->timeout) {
        ringmc_error error;
        require_ok(ringmc_options_set(options, "timeout", bench->timeout, &error), &error);
    }
    return options;
}

static ringmc_status set_option(void *options, const char *name, const char *value,
                                ringmc_error *error)
{
    return ringmc_options_set(options, name, value, error);
}

ringmc_client *client_with(const struct bench *bench, const char *list, const char *words)
{
    ringmc_error error;
    ringmc_options *options = new_options(bench, NULL);
    require_ok(ringmc_options_scan(words, set_option, options, &error), &error);
    ringmc_client *client = make_client(list, options);
    ringmc_options_free(options);
    return client;
}

static void print_method(const struct bench *bench, const char *versions)
{
    printf("%s\n%s\n\n", versions, bench->machine.description);
    printf("Four single-threaded memcached on loopback TCP, 24-byte keys, 100-byte values.\n"
           "Client and servers are pinned to core %d, as waking another is costly on virtual\n"
           "machines. CPU is the client's user and system time; wall includes the servers' work.\n"
           "Contenders take short turns in rotating order, and every result is checked. Times are\n"
           "medians of the rounds; ratios are medians of each round's own, with libmemcached's\n"
           "fastest way. The floor sends prebuilt requests and only counts the replies' bytes.\n",
           bench->machine.core);
    if (bench->timeout) {
        printf("ringmc has its default settings, but for a timeout of %s.\n", bench->timeout);
    } else {
        puts("ringmc has its default settings.");
    }
    puts("Rows that name other settings have those, and keys of 15 to 35 bytes.");
    puts("PHP and Python run on the drop-in without RINGMC_OPTIONS, and prove what they have "
         "loaded.");
    if (bench->quick) {
        puts("This is a quick run: its figures are rough.");
    }
}

static void run_jobs(struct bench *bench, const struct request *request)
{
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        if (!request->has_names || request->named[i]) {
            alarm(STUCK_AFTER_S + (unsigned)(6 * bench->seconds));
            jobs[i].run(bench);
        }
    }
    alarm(0);
}

static void write_chart(const struct bench *bench, const char *path, const char *versions)
{
    static const char method[] = "Four memcached and the client pinned to one core; 24-byte keys, "
                                 "100-byte values; medians; libmemcached's fastest way.";
    if (chart_row_count(bench->scores) == 0) {
        die("these jobs give no ratio to draw in %s", path);
    }
    if (!chart_write(path, bench->scores, ARGS(method, versions, bench->machine.description))) {
        die("cannot write %s: %s", path, strerror(errno));
    }
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    struct bench bench = {0};
    const struct request request = parse_arguments(argc, argv, &bench);
    if (request.chart && !chart_can_write(request.chart)) {
        die("cannot write %s: %s", request.chart, strerror(errno));
    }
    bench.options = new_options(&bench, NULL);
    bench.machine = machine_claim();
    bench.pool = stage_open();
    bench.servers = parse_servers(bench.pool->list);
    bench.client = make_client(bench.pool->list, bench.options);

    char versions[192];
    snprintf(versions, sizeof versions, "ringmc %s, libmemcached %s, memcached %s",
             ringmc_version(), memcached_lib_version(), greet_servers(bench.client).text);
    print_method(&bench, versions);
    run_jobs(&bench, &request);

    ringmc_client_free(bench.client);
    ringmc_servers_free(bench.servers);
    ringmc_options_free(bench.options);
    stage_close();

    scores_print(bench.scores);
    if (request.tsv) {
        putchar('\n');
        scores_print_tsv(bench.scores);
    }
    if (request.chart) {
        write_chart(&bench, request.chart, versions);
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        die("cannot write to standard output");
    }
    return EXIT_SUCCESS;
}

/* What PHP and pylibmc spend on the drop-in, beside the system's libmemcached. */
#include "bench/jobs.h"
#include "bench/worker.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MANY_SERVERS = 50,
    LARGE_LENGTH = 100000
};

struct row {
    const char *title;
    struct task task;
    size_t server_count;
};

#define PHP(name, setting, batch)                                                                  \
    {                                                                                              \
        BINDING_PHP, name, setting, batch, VALUE_LENGTH                                            \
    }
#define PHP_LARGE(name)                                                                            \
    {                                                                                              \
        BINDING_PHP, name, "uncompressed", 1, LARGE_LENGTH                                         \
    }
#define PYLIBMC(name, setting, batch)                                                              \
    {                                                                                              \
        BINDING_PYLIBMC, name, setting, batch, VALUE_LENGTH                                        \
    }

static void print_head(const struct bench *bench, const char *title)
{
    printf("\n%-48s %9s", title, "drop-in");
    if (!bench->ringmc_alone) {
        printf(" %9s %7s", "system's", "ratio");
    }
    putchar('\n');
}

static void print_row(const struct row *row, const struct score *score, size_t rounds)
{
    printf("  %-46s %9s", row->title, time_label(score->ns[SIDE_RINGMC]).text);
    if (score->measured) {
        printf(" %9s %7.2f", time_label(score->ns[SIDE_LIBMEMCACHED]).text, score->ratio.median);
    }
    printf("   %zu rounds\n", rounds);
}

static struct score run_row(const struct bench *bench, const struct row *row, double part)
{
    const size_t more_servers = row->server_count - SERVER_COUNT;
    if (more_servers > 0) {
        crowd_start(more_servers);
    }
    char *servers = crowd_list(bench->pool->list, more_servers);
    struct race race = new_race(bench, part);
    race_enter(&race, with_worker(SIDE_RINGMC, &row->task, servers));
    if (!bench->ringmc_alone) {
        race_enter(&race, with_worker(SIDE_LIBMEMCACHED, &row->task, servers));
    }
    race_run(&race);
    const struct score score = score_of(&race, METER_CPU, false);
    print_row(row, &score, race.rounds);
    race_free(&race);
    free(servers);
    if (more_servers > 0) {
        crowd_stop();
    }
    return score;
}

void job_php_request(struct bench *bench)
{
    static const struct row few = {"4 servers", PHP("request", "ketama", 1), SERVER_COUNT};
    static const struct row many = {"50 servers", PHP("request", "ketama", 1), MANY_SERVERS};
    print_head(bench, "PHP's CPU for a request with weighted ketama");
    bench->scores[SCORE_PHP_REQUEST4] = run_row(bench, &few, 0.5);
    bench->scores[SCORE_PHP_REQUEST50] = run_row(bench, &many, 0.75);
    puts("  A request makes a handle, adds its servers one by one, gets a key and frees the "
         "handle.");
}

/* Returns the score with default settings. */
static struct score run_mget1000(const struct bench *bench, enum binding binding)
{
    struct row row = {
        "default settings", {binding, "get_multi", "default", 1000, VALUE_LENGTH}, SERVER_COUNT};
    const struct score score = run_row(bench, &row, 0.75);
    row.title = "weighted ketama";
    row.task.setting = "ketama";
    run_row(bench, &row, 0.3);
    row.title = row.task.setting = "binary";
    run_row(bench, &row, 0.3);
    return score;
}

void job_php_mget(struct bench *bench)
{
    print_head(bench, "PHP's CPU for a getMulti of 1,000 keys");
    bench->scores[SCORE_PHP_MGET1000] = run_mget1000(bench, BINDING_PHP);
}

void job_pylibmc_mget(struct bench *bench)
{
    print_head(bench, "Python's CPU for a get_multi of 1,000 keys");
    bench->scores[SCORE_PYLIBMC_MGET1000] = run_mget1000(bench, BINDING_PYLIBMC);
}

static const struct row common_rows[] = {
    {"PHP request with modulo, 4 servers", PHP("request", "default", 1), SERVER_COUNT},
    {"PHP request with modulo, 50 servers", PHP("request", "default", 1), MANY_SERVERS},
    {"PHP session, start and write", PHP("session", "default", 1), SERVER_COUNT},
    {"PHP get", PHP("get", "default", 1), SERVER_COUNT},
    {"PHP get that misses", PHP("miss", "default", 1), SERVER_COUNT},
    {"PHP set", PHP("set", "default", 1), SERVER_COUNT},
    {"PHP delete", PHP("delete", "default", 1), SERVER_COUNT},
    {"PHP increment", PHP("increment", "default", 1), SERVER_COUNT},
    {"PHP getMulti of 100", PHP("get_multi", "default", 100), SERVER_COUNT},
    {"PHP setMulti of 100", PHP("set_multi", "default", 100), SERVER_COUNT},
    {"PHP get of 100 KB, uncompressed", PHP_LARGE("get"), SERVER_COUNT},
    {"PHP set of 100 KB, uncompressed", PHP_LARGE("set"), SERVER_COUNT},
    {"PHP 100 sets with OPT_NOREPLY", PHP("set_and_settle", "noreply", 100), SERVER_COUNT},
    {"PHP 100 sets with OPT_BUFFER_WRITES", PHP("set_and_settle", "buffered", 100), SERVER_COUNT},
    {"pylibmc get", PYLIBMC("get", "default", 1), SERVER_COUNT},
    {"pylibmc set", PYLIBMC("set", "default", 1), SERVER_COUNT},
};

void job_common_calls(struct bench *bench)
{
    print_head(bench, "The program's CPU for common calls");
    struct score *worst = &bench->scores[SCORE_COMMON_WORST];
    for (size_t i = 0; i < COUNT_OF(common_rows); i++) {
        const struct score score = run_row(bench, &common_rows[i], 0.3);
        if (i == 0 || score.ratio.median < worst->ratio.median) {
            *worst = score;
        }
    }
    puts("  Requests and sessions make a handle each; the other rows keep one. The 100 sets end "
         "with\n"
         "  a get of one key from each server, so that no work is left undone.");
}

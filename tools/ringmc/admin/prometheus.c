#include "admin/prometheus.h"

#include "escape.h"
#include "request.h"

#include <fnmatch.h>
#include <stdlib.h>

enum {
    LONGEST_NAME = 64 /* of a statistic or a group; longer ones are left out or cut */
};

/* clang-format off */
static const char *const gauges[] = {
    "accepting_conns", "age*", "active_slabs", "bytes", "chunk*", "connection_structures", "curr_*",
    "free_chunks*", "hash_*", "limit_*", "lru_crawler_running", "log_watchers", "max_connections",
    "mem_requested", "number*", "pid", "pointer_size", "read_buf_bytes*", "read_buf_count",
    "reserved_fds", "response_obj_bytes", "response_obj_count", "slab_global_page_pool",
    "slab_reassign_running", "threads", "time", "total_chunks", "total_malloced", "total_pages",
    "uptime", "used_chunks", "evicted_time", NULL};
static const char *const counters[] = {
    "*_hits", "*_misses", "*_oom", "auth_*", "bytes_read", "bytes_written", "cas_badval", "cmd_*",
    "conn_yields", "crawler_*", "direct_reclaims", "evict*", "expired_unfetched", "get_*", "hits_to_*",
    "idle_kicks", "listen_disabled_num", "log_*", "lru_*", "lrutail_reflocked", "malloc_fails",
    "moves_*", "outofmemory", "reclaimed", "rejected_connections", "round_robin_fallback", "rusage_*",
    "slab_reassign_*", "slabs_moved", "store_*", "tailrepairs", "time_in_listen_disabled_us",
    "total_connections", "total_items", "unexpected_napi_ids", NULL};
/* clang-format on */

struct sample {
    char name[LONGEST_NAME + sizeof "_total"];
    const char *type;
    size_t server;
    struct bytes part; /* the number of a slab class or the like; may be empty */
    struct bytes value;
};

struct samples {
    struct sample *list;
    size_t count;
    size_t capacity;
};

static bool matches(const char *const *patterns, const char *name)
{
    while (*patterns && fnmatch(*patterns, name, 0) != 0) {
        patterns++;
    }
    return *patterns != NULL;
}

/* As much of `text` as fits, with '_' for what a metric's name cannot have. */
static void copy_name(char name[LONGEST_NAME + 1], struct bytes text)
{
    const size_t length = text.length < LONGEST_NAME ? text.length : LONGEST_NAME;
    for (size_t i = 0; i < length; i++) {
        const char c = text.start[i];
        const bool fits =
            (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
        name[i] = (char)(fits ? c : '_');
    }
    name[length] = '\0';
}

/* Take the number off "5:chunk_size" or "items:5:number". */
static struct bytes cut_part(struct bytes *name)
{
    struct bytes rest = *name;
    struct bytes part = bytes_cut(&rest, ':');
    part = bytes_are(part, "items") ? bytes_cut(&rest, ':') : part;
    if (rest.length == 0 || !is_decimal(part)) {
        return bytes_of("");
    }
    *name = rest;
    return part;
}

static void add_sample(struct samples *samples, size_t server, struct bytes line, bool is_setting)
{
    struct bytes name = bytes_cut(&line, ' ');
    struct sample sample = {.server = server, .part = cut_part(&name), .value = line};
    copy_name(sample.name, name);
    if (bytes_are(line, "yes") || bytes_are(line, "on")) {
        sample.value = bytes_of("1");
    } else if (bytes_are(line, "no") || bytes_are(line, "off")) {
        sample.value = bytes_of("0");
    }
    const bool is_version = strcmp(sample.name, "version") == 0;
    if (name.length == 0 || name.length > LONGEST_NAME || strcmp(sample.name, "up") == 0 ||
        (!is_version && (!is_decimal(sample.value) || sample.value.length > LONGEST_NAME))) {
        return;
    }
    if (is_setting || is_version || matches(gauges, sample.name)) {
        sample.type = "gauge";
    } else if (matches(counters, sample.name)) {
        sample.type = "counter";
        memcpy(sample.name + name.length, "_total", sizeof "_total");
    } else {
        sample.type = "untyped";
    }
    if (samples->count == samples->capacity) {
        samples->capacity = 2 * samples->capacity + 128;
        samples->list = must_have(reallocarray(samples->list, samples->capacity, sizeof sample));
    }
    samples->list[samples->count++] = sample;
}

/* The samples of one metric must stand together. */
static int by_series(const void *a, const void *b)
{
    const struct sample *left = a;
    const struct sample *right = b;
    const int order = strcmp(left->name, right->name);
    if (order != 0) {
        return order;
    }
    if (left->server != right->server) {
        return left->server < right->server ? -1 : 1;
    }
    if (left->part.length != right->part.length) {
        return left->part.length < right->part.length ? -1 : 1;
    }
    return memcmp(left->part.start, right->part.start, left->part.length);
}

static void write_label(const char *opening, struct bytes value)
{
    char *text = escape_copy(value, ESCAPE_MESSAGE, !output_is_unicode());
    (void)printf("%s=\"", opening);
    for (const char *c = text; *c != '\0'; c++) {
        (void)printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    }
    (void)putchar('"');
    free(text);
}

static void write_sample(const struct sample *sample, const char *prefix, const char *address,
                         const char *part_label)
{
    (void)printf("%s%s", prefix, sample->name);
    write_label("{server", bytes_of(address));
    if (sample->part.length > 0) {
        write_label(part_label, sample->part);
    }
    if (strcmp(sample->name, "version") == 0) {
        write_label(",version", sample->value);
        (void)fputs("} 1\n", stdout);
    } else {
        (void)printf("} %.*s\n", (int)sample->value.length, sample->value.start);
    }
}

static void write_samples(struct samples *samples, const ringmc_servers *servers, const char *group)
{
    char group_name[LONGEST_NAME + 1];
    char prefix[sizeof "memcached__" + LONGEST_NAME];
    copy_name(group_name, bytes_of(group));
    (void)snprintf(prefix, sizeof prefix, "memcached_%s%s", group_name, *group_name ? "_" : "");
    const bool has_slabs = strcmp(group_name, "slabs") == 0 || strcmp(group_name, "items") == 0;

    qsort(samples->list, samples->count, sizeof *samples->list, by_series);
    for (size_t i = 0; i < samples->count; i++) {
        const struct sample *sample = &samples->list[i];
        if (i == 0 || strcmp(sample[-1].name, sample->name) != 0) {
            (void)printf("# HELP %s%s From memcached's stats%s%s.\n# TYPE %s%s %s\n", prefix,
                         sample->name, *group_name ? " " : "", group_name, prefix, sample->name,
                         sample->type);
        } else if (by_series(sample - 1, sample) == 0) {
            continue; /* a repeat would make a scraper refuse the whole page */
        }
        write_sample(sample, prefix, ringmc_servers_address(servers, sample->server),
                     has_slabs ? ",slab" : ",id");
    }
}

void prometheus_write(const ringmc_servers *servers, const ringmc_batch *batch, const char *group)
{
    struct samples samples = {0};
    (void)fputs("# HELP memcached_up Whether the server answered.\n# TYPE memcached_up gauge\n",
                stdout);
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        write_label("memcached_up{server", bytes_of(ringmc_servers_address(servers, i)));
        (void)printf("} %d\n", ringmc_entry_status(entry) == RINGMC_OK);
        for (struct bytes lines = entry_value(entry); lines.length > 0;) {
            add_sample(&samples, i, bytes_cut(&lines, '\n'),
                       group && strcmp(group, "settings") == 0);
        }
    }
    if (samples.list) {
        write_samples(&samples, servers, group);
    }
    free(samples.list);
    output_flush();
}

/* Every row of tests/vectors. */
#include "rings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The counts show that no row is passed over. */
static const struct {
    const char *dialect;
    size_t rows;
} files[] = {
    {"dalli", 6000},
    {"libketama", 5400},
    {"libmemcached-consistent-md5", 2100},
    {"libmemcached-consistent", 6000},
    {"libmemcached-modula", 3600},
    {"libmemcached", 6000},
    {"spymemcached-weighted", 1800},
    {"spymemcached", 4200},
    {"twemproxy-fnv1a64", 7200},
    {"twemproxy", 7200},
};

struct vector_case {
    const char *dialect;
    char *servers;
    ringmc_ring *ring;
};

/* Returns whether the line was a key's. */
static bool check_line(struct vector_case *current, char *line, size_t number)
{
    char *value = line;
    const char *field = strsep(&value, "\t");
    require(value != NULL);
    const bool is_list = strcmp(field, "servers") == 0;
    if (is_list) {
        free(current->servers);
        current->servers = strdup(value);
    }
    if (is_list || strcmp(field, "hash_tag") == 0) {
        ringmc_ring_free(current->ring);
        current->ring = ring_with(
            current->servers, options_with(current->dialect, "hash-tag", is_list ? NULL : value));
        return false;
    }
    const size_t index = ringmc_ring_lookup(current->ring, field, strlen(field));
    if (index != strtoul(value, NULL, 10)) {
        ck_abort_msg("%s.tsv:%zu: got %zu, not %s", current->dialect, number, index, value);
    }
    return true;
}

START_TEST(keys_go_where_the_peer_put_them)
{
    struct vector_case current = {.dialect = files[_i].dialect};
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/vectors/%s.tsv", TESTS_DIR, current.dialect);
    FILE *file = fopen(path, "re");
    ck_assert_ptr_nonnull(file);
    char *line = NULL;
    size_t capacity = 0;
    size_t rows = 0;
    for (size_t number = 1; getline(&line, &capacity, file) > 0; number++) {
        line[strcspn(line, "\n")] = '\0';
        rows += line[0] != '#' && check_line(&current, line, number);
    }
    ck_assert_uint_eq(rows, files[_i].rows);
    free(line);
    free(current.servers);
    ringmc_ring_free(current.ring);
    (void)fclose(file);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, keys_go_where_the_peer_put_them, files);
}

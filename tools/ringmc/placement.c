/* The commands that connect to no server: servers and route. */
#include "admin/pool_map.h"
#include "input.h"

#include <stdlib.h>

enum {
    LONGEST_KEY_LINE = 65536 /* far past any key, so that the library names the fault in most */
};

enum exit_status run_servers(struct invocation *invocation)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"weight", COLUMN_NUMBER, false},
                                            {"name", COLUMN_TEXT, false}};
    if (!invocation_limit_operands(invocation, 0)) {
        return STATUS_USAGE;
    }
    const enum exit_status readiness = invocation_load_servers(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    const ringmc_servers *servers = invocation->servers;
    struct table table = table_start(invocation->format, columns, COUNT_OF(columns));
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        struct digits weight;
        table_row(&table, (struct bytes[]){bytes_of(ringmc_servers_address(servers, i)),
                                           number_cell(&weight, ringmc_servers_weight(servers, i)),
                                           bytes_of(ringmc_servers_name(servers, i))});
    }
    table_end(&table);
    return STATUS_DONE;
}

/* The addresses of all copies but the first. The caller frees them. */
static char *other_holders(const ringmc_servers *servers, struct pool_map *map, struct bytes key,
                           const char *separator)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_have(open_memstream(&text, &length));
    pool_map_locate(map, key);
    for (size_t rank = 1; rank < map->copies; rank++) {
        (void)fprintf(out, "%s%s", rank > 1 ? separator : "",
                      ringmc_servers_address(servers, map->holders[rank]));
    }
    return must_have(fclose(out) == 0 ? text : NULL);
}

/* A bad key is reported as `place` and `number`, such as "line 3", and has no row. */
static ringmc_status route_key(const struct invocation *invocation, struct pool_map *map,
                               struct table *table, struct bytes key, const char *place,
                               size_t number)
{
    size_t index = 0;
    ringmc_error error;
    const ringmc_status status =
        ringmc_client_route(invocation->client, key.start, key.length, &index, &error);
    if (status != RINGMC_OK) {
        complain("%s %zu, '%.*s': %s", place, number, quoted_length(key), key.start, error.message);
        return status;
    }
    struct digits digits;
    char *others = map->copies > 1 ? other_holders(invocation->servers, map, key,
                                                   table->format == FORMAT_JSON ? "\n" : ",")
                                   : NULL;
    table_row(table, (struct bytes[]){key, number_cell(&digits, index),
                                      bytes_of(ringmc_servers_address(invocation->servers, index)),
                                      bytes_of(others)});
    free(others);
    return RINGMC_OK;
}

static enum exit_status route_input(const struct invocation *invocation, struct pool_map *map,
                                    struct table *table)
{
    enum exit_status status = STATUS_DONE;
    struct input input = {.limit = LONGEST_KEY_LINE};
    if (input_is_terminal()) {
        complain("reading keys, one per line; end with Ctrl-D");
    }
    for (struct bytes key; (key.start = input_line(&input, &key.length)) != NULL;) {
        if (key.length > 0) {
            status = worse_status(
                status, route_key(invocation, map, table, key, "line", input.line_number));
        }
        if (input_would_wait(&input)) {
            table_flush(table);
        }
    }
    input_release(&input);
    return input.failed ? complain_of(RINGMC_EINVAL, &input.error) : status;
}

enum exit_status run_route(struct invocation *invocation)
{
    static const struct column columns[] = {{"key", COLUMN_KEY, false},
                                            {"index", COLUMN_NUMBER, false},
                                            {"address", COLUMN_TEXT, false},
                                            {"replicas", COLUMN_LIST, false}};
    const enum exit_status readiness = invocation_make_client(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    struct pool_map map = {0};
    const char *replicas = invocation_setting(invocation, "replicas");
    const bool has_replicas = replicas && strtoul(replicas, NULL, 10) > 1;
    ringmc_error error;
    if (has_replicas && pool_map_init(&map, invocation, dialect_of(invocation), invocation->servers,
                                      &error) != RINGMC_OK) {
        pool_map_release(&map);
        return complain_of(RINGMC_EINVAL, &error);
    }
    struct table table =
        table_start(invocation->format, columns, COUNT_OF(columns) - !has_replicas);
    enum exit_status status =
        invocation->operand_count == 0 ? route_input(invocation, &map, &table) : STATUS_DONE;
    for (size_t i = 0; i < invocation->operand_count; i++) {
        status = worse_status(
            status, route_key(invocation, &map, &table, invocation->operands[i], "key", i + 1));
    }
    table_end(&table);
    pool_map_release(&map);
    return status;
}

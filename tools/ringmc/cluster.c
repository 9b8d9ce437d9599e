/* The commands that go to every server, and on past dead ones: ping, version, stats and flush. */
#include "admin/prometheus.h"
#include "input.h"
#include "invocation.h"
#include "request.h"

#include <inttypes.h>
#include <strings.h>

/* What to ask each server, and how to show an answer. */
struct survey {
    ringmc_op op;
    const char *argument;
    uint32_t delay_s;
    const struct column *columns;
    size_t column_count;
    void (*write_rows)(struct table *table, struct bytes address, const ringmc_entry *entry);
};

static bool answered(const ringmc_entry *entry)
{
    return ringmc_entry_status(entry) == RINGMC_OK;
}

static struct bytes error_cell(const ringmc_entry *entry)
{
    return bytes_of(answered(entry) ? NULL : ringmc_entry_message(entry));
}

/* An old twemproxy has no version to tell, but it serves keys. */
static bool is_up(const ringmc_entry *entry)
{
    return answered(entry) || ringmc_entry_status(entry) == RINGMC_ENOTSUP;
}

static void write_ping(struct table *table, struct bytes address, const ringmc_entry *entry)
{
    const uint64_t microseconds = ringmc_entry_round_trip_us(entry);
    struct digits ms;
    (void)snprintf(ms.text, sizeof ms.text, "%" PRIu64 ".%03" PRIu64, microseconds / 1000,
                   microseconds % 1000);
    table_row(table, (struct bytes[]){address, bytes_of(is_up(entry) ? "up" : "down"),
                                      bytes_of(is_up(entry) ? ms.text : NULL), entry_value(entry),
                                      is_up(entry) ? bytes_of(NULL) : error_cell(entry)});
}

static void write_table(const struct invocation *invocation, const struct survey *survey,
                        const ringmc_batch *batch)
{
    struct table table = table_start(invocation->format, survey->columns, survey->column_count);
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        survey->write_rows(&table, bytes_of(ringmc_servers_address(invocation->servers, i)),
                           ringmc_batch_entry(batch, i));
    }
    table_end(&table);
}

static enum exit_status report(const struct invocation *invocation, const struct survey *survey,
                               const ringmc_batch *batch)
{
    if (invocation->flags[FLAG_PROMETHEUS]) {
        prometheus_write(invocation->servers, batch, survey->argument);
    } else {
        write_table(invocation, survey, batch);
    }
    enum exit_status status = STATUS_DONE;
    bool was_refused = false;
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        if (survey->write_rows == write_ping && is_up(entry)) {
            continue;
        }
        if (!answered(entry)) {
            complain_of_server(ringmc_servers_address(invocation->servers, i),
                               ringmc_entry_message(entry));
        }
        status = worse_status(status, ringmc_entry_status(entry));
        was_refused = was_refused || ringmc_entry_status(entry) == RINGMC_ESERVER ||
                      ringmc_entry_status(entry) == RINGMC_ENOTSUP;
    }
    if (was_refused && survey->argument) {
        complain("the group '%.60s' may be unknown; memcached has settings, items, slabs, sizes "
                 "and conns",
                 survey->argument);
    }
    return status;
}

static enum exit_status run_survey(const struct invocation *invocation, const struct survey *survey)
{
    ringmc_batch *batch = must_have(ringmc_batch_new(invocation->client));
    ringmc_error error;
    const ringmc_status added =
        ringmc_batch_add_per_server(batch, survey->op, survey->argument, &error);
    if (added != RINGMC_OK) {
        ringmc_batch_free(batch);
        return complain_of(added, &error);
    }
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        ringmc_entry_set_ttl_s(ringmc_batch_entry(batch, i), survey->delay_s);
    }
    (void)ringmc_batch_run(batch, NULL);
    const enum exit_status status = report(invocation, survey, batch);
    ringmc_batch_free(batch);
    return status;
}

static enum exit_status connect_and_survey(struct invocation *invocation, size_t most_operands,
                                           const struct survey *survey)
{
    if (!invocation_limit_operands(invocation, most_operands)) {
        return STATUS_USAGE;
    }
    const enum exit_status readiness = invocation_make_client(invocation);
    return readiness == STATUS_DONE ? run_survey(invocation, survey) : readiness;
}

enum exit_status run_ping(struct invocation *invocation)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"status", COLUMN_TEXT, false},
                                            {"latency_ms", COLUMN_NUMBER, false},
                                            {"version", COLUMN_TEXT, false},
                                            {"error", COLUMN_TEXT, true}};
    static const struct survey survey = {RINGMC_OP_VERSION, NULL,      0, columns,
                                         COUNT_OF(columns), write_ping};
    return connect_and_survey(invocation, 0, &survey);
}

static void write_value(struct table *table, struct bytes address, const ringmc_entry *entry)
{
    table_row(table, (struct bytes[]){address, entry_value(entry), error_cell(entry)});
}

enum exit_status run_version(struct invocation *invocation)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"version", COLUMN_TEXT, false},
                                            {"error", COLUMN_TEXT, true}};
    static const struct survey survey = {RINGMC_OP_VERSION, NULL,       0, columns,
                                         COUNT_OF(columns), write_value};
    return connect_and_survey(invocation, 0, &survey);
}

static void write_counters(struct table *table, struct bytes address, const ringmc_entry *entry)
{
    for (struct bytes lines = entry_value(entry); lines.length > 0;) {
        struct bytes value = bytes_cut(&lines, '\n');
        const struct bytes name = bytes_cut(&value, ' ');
        table_row(table, (struct bytes[]){address, name, value});
    }
}

enum exit_status run_stats(struct invocation *invocation)
{
    static const struct column per_counter[] = {{"address", COLUMN_TEXT, false},
                                                {"name", COLUMN_TEXT, false},
                                                {"value", COLUMN_TEXT, false}};
    static const struct column per_server[] = {{"address", COLUMN_TEXT, false},
                                               {"stats", COLUMN_PAIRS, false},
                                               {"error", COLUMN_TEXT, false}};
    const bool json = invocation->format == FORMAT_JSON;
    if (json && invocation->flags[FLAG_PROMETHEUS]) {
        return invocation_misused(invocation, "give --json or --prometheus, not both");
    }
    const struct survey survey = {
        .op = RINGMC_OP_STATS,
        .argument = invocation->operand_count > 0 ? invocation->operands[0].start : NULL,
        .columns = json ? per_server : per_counter,
        .column_count = json ? COUNT_OF(per_server) : COUNT_OF(per_counter),
        .write_rows = json ? write_value : write_counters,
    };
    return connect_and_survey(invocation, 1, &survey);
}

static bool confirm_flush(const ringmc_servers *servers)
{
    if (!input_is_terminal()) {
        complain("flush drops every item on every server; add --yes to confirm");
        return false;
    }
    const size_t others = ringmc_servers_count(servers) - 1;
    (void)fprintf(stderr, "Drop every item, in all namespaces, on %s",
                  ringmc_servers_address(servers, 0));
    if (others > 0) {
        (void)fprintf(stderr, " and %zu more", others);
    }
    (void)fputs("? [y/N] ", stderr);
    (void)fflush(stderr);

    struct input input = {.limit = BUFSIZ};
    size_t length = 0;
    const char *answer = input_line(&input, &length);
    const bool yes =
        answer && (length == 1 || length == 3) && strncasecmp(answer, "yes", length) == 0;
    input_release(&input);
    if (!yes) {
        complain("nothing was flushed");
    }
    return yes;
}

static void write_flush(struct table *table, struct bytes address, const ringmc_entry *entry)
{
    table_row(table, (struct bytes[]){address, bytes_of(answered(entry) ? "flushed" : "error"),
                                      error_cell(entry)});
}

enum exit_status run_flush(struct invocation *invocation)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"status", COLUMN_TEXT, false},
                                            {"error", COLUMN_TEXT, true}};
    uint64_t delay_s = 0;
    ringmc_error error;
    if (invocation->operand_count > 0 &&
        !read_number(invocation->operands[0], "DELAY", UINT32_MAX, &delay_s, &error)) {
        return invocation_misused(invocation, error.message);
    }
    if (!invocation_limit_operands(invocation, 1)) {
        return STATUS_USAGE;
    }
    const enum exit_status readiness = invocation_make_client(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    if (!invocation->flags[FLAG_YES] && !confirm_flush(invocation->servers)) {
        return STATUS_USAGE;
    }
    const struct survey survey = {RINGMC_OP_FLUSH,   NULL,       (uint32_t)delay_s, columns,
                                  COUNT_OF(columns), write_flush};
    return run_survey(invocation, &survey);
}

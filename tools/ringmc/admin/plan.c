/* The plan command: what a change of list would move. */
#include "admin/pool_map.h"

#include <math.h>
#include <stdlib.h>

enum {
    TERMINAL_TRANSFERS = 20
};

/* Its first column tells a pipe's kinds of line apart; other formats go without it. */
static struct table start_part(enum format format, const struct column *columns, size_t count)
{
    const size_t skipped = format != FORMAT_TABS;
    struct table table = table_start(format, columns + skipped, count - skipped);
    table.is_member = true;
    return table;
}

static void add_to_part(struct table *table, const struct bytes *cells)
{
    table_row(table, cells + (table->format != FORMAT_TABS));
}

static void write_totals(const ringmc_diff *diff, double by_modulo, enum format format)
{
    const double moved = ringmc_diff_moved(diff);
    const double between = ringmc_diff_moved_between_survivors(diff);
    if (format == FORMAT_ALIGNED) {
        (void)printf("%6.2f%% of all keys move\n"
                     "%6.2f%% move between servers that are in both lists\n"
                     "%6.2f%% would move under modulo placement\n\n",
                     100 * moved, 100 * between, 100 * by_modulo);
    } else if (format == FORMAT_TABS) {
        (void)printf("moved\t%.10f\nmoved_between_survivors\t%.10f\nmoved_by_modulo\t%.10f\n",
                     moved, between, by_modulo);
    } else {
        (void)printf("{\"moved\": %.10f, \"moved_between_survivors\": %.10f, "
                     "\"moved_by_modulo\": %.10f,\n\"servers\": ",
                     moved, between, by_modulo);
    }
}

/* `from` or `to` is RINGMC_NO_NODE for a server that is in one list only. */
static void write_server(struct table *table, const struct change *change, size_t from, size_t to)
{
    const bool is_new = from == RINGMC_NO_NODE;
    const enum format format = table->format;
    struct digits digits[4];
    add_to_part(table,
                (struct bytes[]){
                    bytes_of("server"),
                    bytes_of(is_new ? ringmc_ring_name(change->after.ring, to)
                                    : ringmc_ring_name(change->before.ring, from)),
                    bytes_of(is_new                 ? "joins"
                             : to == RINGMC_NO_NODE ? "leaves"
                                                    : "stays"),
                    share_cell(&digits[0], ringmc_ring_share(change->before.ring, from), format),
                    share_cell(&digits[1], ringmc_ring_share(change->after.ring, to), format),
                    share_cell(&digits[2], ringmc_diff_given(change->diff, from), format),
                    share_cell(&digits[3], ringmc_diff_taken(change->diff, to), format)});
}

static void write_servers(const struct change *change, enum format format)
{
    static const struct column columns[] = {
        {"kind", COLUMN_TEXT, false},    {"address", COLUMN_TEXT, false},
        {"change", COLUMN_TEXT, false},  {"before", COLUMN_NUMBER, false},
        {"after", COLUMN_NUMBER, false}, {"gives", COLUMN_NUMBER, false},
        {"takes", COLUMN_NUMBER, false}};
    struct table table = start_part(format, columns, COUNT_OF(columns));
    const size_t new_count = ringmc_ring_count(change->after.ring);
    bool *stays = must_have(calloc(new_count, sizeof *stays));
    for (size_t from = 0; from < ringmc_ring_count(change->before.ring); from++) {
        const size_t to = ringmc_diff_index_after(change->diff, from);
        write_server(&table, change, from, to);
        if (to != RINGMC_NO_NODE) {
            stays[to] = true;
        }
    }
    for (size_t to = 0; to < new_count; to++) {
        if (!stays[to]) {
            write_server(&table, change, RINGMC_NO_NODE, to);
        }
    }
    free(stays);
    table_end(&table);
}

struct transfer {
    size_t from;
    size_t to;
    double share;
};

static void write_transfer(struct table *table, const struct change *change,
                           struct transfer transfer)
{
    struct digits digits;
    add_to_part(table,
                (struct bytes[]){bytes_of("transfer"),
                                 bytes_of(ringmc_ring_name(change->before.ring, transfer.from)),
                                 bytes_of(ringmc_ring_name(change->after.ring, transfer.to)),
                                 share_cell(&digits, transfer.share, table->format)});
}

static void keep_if_large(struct transfer largest[TERMINAL_TRANSFERS], struct transfer transfer)
{
    for (size_t i = 0; i < TERMINAL_TRANSFERS; i++) {
        if (transfer.share > largest[i].share) {
            memmove(largest + i + 1, largest + i, (TERMINAL_TRANSFERS - i - 1) * sizeof *largest);
            largest[i] = transfer;
            return;
        }
    }
}

/* All in list order, or for a terminal the largest. */
static void write_transfers(const struct change *change, enum format format)
{
    static const struct column columns[] = {{"kind", COLUMN_TEXT, false},
                                            {"from", COLUMN_TEXT, false},
                                            {"to", COLUMN_TEXT, false},
                                            {"share", COLUMN_NUMBER, false}};
    struct table table = start_part(format, columns, COUNT_OF(columns));
    struct transfer largest[TERMINAL_TRANSFERS] = {{0}};
    size_t count = 0;
    for (size_t from = 0; from < ringmc_ring_count(change->before.ring); from++) {
        const bool gives = ringmc_diff_given(change->diff, from) > 0;
        for (size_t to = 0; gives && to < ringmc_ring_count(change->after.ring); to++) {
            const struct transfer transfer = {from, to,
                                              ringmc_diff_transfer(change->diff, from, to)};
            if (transfer.share > 0 && format == FORMAT_ALIGNED) {
                keep_if_large(largest, transfer);
                count++;
            } else if (transfer.share > 0) {
                write_transfer(&table, change, transfer);
            }
        }
    }
    (void)fputs(count > 0 ? "\n" : "", stdout);
    for (size_t i = 0; i < count && i < TERMINAL_TRANSFERS; i++) {
        write_transfer(&table, change, largest[i]);
    }
    table_end(&table);
    if (count > TERMINAL_TRANSFERS) {
        (void)printf("and %zu more; a pipe or --json gets all\n", count - TERMINAL_TRANSFERS);
    }
}

/* NAN after a complaint. */
static double moved_by_modulo(const struct invocation *invocation)
{
    struct change change;
    const double moved = change_init(&change, invocation, "libmemcached-modula")
                             ? ringmc_diff_moved(change.diff)
                             : (double)NAN;
    change_release(&change);
    return moved;
}

enum exit_status run_plan(struct invocation *invocation)
{
    if (!invocation_limit_operands(invocation, 0)) {
        return STATUS_USAGE;
    }
    enum exit_status readiness = invocation_load_servers(invocation);
    if (readiness == STATUS_DONE) {
        readiness = change_load_target(invocation);
    }
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    struct change change;
    const double by_modulo = change_init(&change, invocation, dialect_of(invocation))
                                 ? moved_by_modulo(invocation)
                                 : (double)NAN;
    if (!isnan(by_modulo)) {
        const bool json = invocation->format == FORMAT_JSON;
        write_totals(change.diff, by_modulo, invocation->format);
        write_servers(&change, invocation->format);
        (void)fputs(json ? ",\n\"transfers\": " : "", stdout);
        write_transfers(&change, invocation->format);
        (void)fputs(json ? "}\n" : "", stdout);
    }
    change_release(&change);
    return isnan(by_modulo) ? STATUS_USAGE : STATUS_DONE;
}

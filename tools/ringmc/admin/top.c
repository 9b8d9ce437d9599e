/* The top command: each server's load, round after round. */
#include "admin/load.h"
#include "invocation.h"
#include "screen.h"
#include "terminal.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    ROWS_AROUND_SERVERS = 6 /* title, gap, heading, sum, cause, and the cursor's */
};

struct top {
    const ringmc_servers *servers;
    size_t count;
    ringmc_batch *batch; /* `version` for each server, then `stats` for each */
    struct load *loads;
    double interval_s;
    enum format format;
    bool is_live;       /* it has the whole screen */
    size_t first_shown; /* if the servers do not fit on it */
    size_t widths[MOST_COLUMNS];
    enum exit_status status;
};

static const char *failure_of(const struct top *top, size_t index)
{
    return top->loads[index].is_up
               ? NULL
               : ringmc_entry_message(ringmc_batch_entry(top->batch, top->count + index));
}

static void take_readings(struct top *top, bool is_first)
{
    const double asked_at_s = now_s();
    (void)ringmc_batch_run(top->batch, NULL);
    for (size_t i = 0; i < top->count; i++) {
        const bool is_news = is_first || top->loads[i].is_up;
        const ringmc_entry *stats = ringmc_batch_entry(top->batch, top->count + i);
        load_update(&top->loads[i], ringmc_batch_entry(top->batch, i), stats, asked_at_s);
        top->status = worse_status(top->status, ringmc_entry_status(stats));
        if (!top->loads[i].is_up && is_news && !top->is_live) {
            complain_of_server(ringmc_servers_address(top->servers, i), failure_of(top, i));
        }
    }
}

static void write_lines(const struct top *top)
{
    static const struct column columns[] = {{"time", COLUMN_NUMBER, false},
                                            {"address", COLUMN_TEXT, false},
                                            {"status", COLUMN_TEXT, false},
                                            {"commands_per_s", COLUMN_NUMBER, false},
                                            {"hit_ratio", COLUMN_NUMBER, false},
                                            {"bytes", COLUMN_NUMBER, false},
                                            {"limit_bytes", COLUMN_NUMBER, false},
                                            {"items", COLUMN_NUMBER, false},
                                            {"evictions_per_s", COLUMN_NUMBER, false},
                                            {"connections", COLUMN_NUMBER, false},
                                            {"latency_ms", COLUMN_NUMBER, false},
                                            {"error", COLUMN_TEXT, true}};
    struct table table = table_start(top->format, columns, COUNT_OF(columns));
    const uint64_t unix_now = (uint64_t)time(NULL);
    for (size_t i = 0; i < top->count; i++) {
        const struct load *load = &top->loads[i];
        struct digits digits[9];
        table_row(&table, (struct bytes[]){number_cell(&digits[0], unix_now),
                                           bytes_of(ringmc_servers_address(top->servers, i)),
                                           bytes_of(load->is_up ? "up" : "down"),
                                           decimal_cell(&digits[1], load->rates.commands, 1, ""),
                                           decimal_cell(&digits[2], load_hit_ratio(load), 4, ""),
                                           decimal_cell(&digits[3], load->bytes, 0, ""),
                                           decimal_cell(&digits[4], load->limit_bytes, 0, ""),
                                           decimal_cell(&digits[5], load->items, 0, ""),
                                           decimal_cell(&digits[6], load->rates.evictions, 1, ""),
                                           decimal_cell(&digits[7], load->connections, 0, ""),
                                           decimal_cell(&digits[8], load->latency_ms, 3, ""),
                                           bytes_of(failure_of(top, i))});
    }
    table_end(&table);
}

/* Such as 950, 12.3k or, with a `step` of 1024, 1.5G. */
static struct bytes short_cell(struct digits *digits, double number, double step)
{
    static const char *const units[] = {"", "k", "M", "G", "T", "P", "E"};
    size_t unit = 0;
    while (number >= 999.5 && unit + 1 < COUNT_OF(units)) {
        number /= step;
        unit++;
    }
    return decimal_cell(digits, number, unit > 0 && number < 99.95, units[unit]);
}

static void write_load(struct table *table, const char *name, const char *state,
                       const struct load *load)
{
    struct digits digits[8];
    table_row(table, (struct bytes[]){
                         bytes_of(name), bytes_of(state),
                         short_cell(&digits[0], load->rates.commands, 1000),
                         decimal_cell(&digits[1], 100 * load_hit_ratio(load), 1, "%"),
                         short_cell(&digits[2], load->bytes, 1024),
                         decimal_cell(&digits[3], 100 * load->bytes / load->limit_bytes, 0, "%"),
                         short_cell(&digits[4], load->items, 1000),
                         short_cell(&digits[5], load->rates.evictions, 1000),
                         short_cell(&digits[6], load->connections, 1000),
                         decimal_cell(&digits[7], load->latency_ms, 2, "")});
}

/* `shown` servers from number `first` on, and the sum of all. */
static void write_view(struct top *top, size_t first, size_t shown)
{
    static const struct column columns[] = {
        {"address", COLUMN_TEXT, false},  {"", COLUMN_STATE, false},
        {"cmd/s", COLUMN_NUMBER, false},  {"hits", COLUMN_NUMBER, false},
        {"memory", COLUMN_NUMBER, false}, {"full", COLUMN_NUMBER, false},
        {"items", COLUMN_NUMBER, false},  {"evict/s", COLUMN_NUMBER, false},
        {"conns", COLUMN_NUMBER, false},  {"ms", COLUMN_NUMBER, false}};
    struct table table = table_start(FORMAT_ALIGNED, columns, COUNT_OF(columns));
    table.most_width = top->is_live ? terminal_size(STDOUT_FILENO).columns : 0;
    memcpy(table.widths, top->widths, sizeof table.widths); /* so that columns do not jump about */
    for (size_t i = first; i < first + shown; i++) {
        write_load(&table, ringmc_servers_address(top->servers, i),
                   top->loads[i].is_up ? "up" : "down", &top->loads[i]);
    }
    if (top->count > 1) {
        const struct load sum = load_sum(top->loads, top->count);
        write_load(&table, "all", "", &sum);
    }
    table_end(&table);
    memcpy(top->widths, table.widths, sizeof table.widths);
}

/* Lines do not wrap on the screen: what is too long would overprint the last column. */
static void write_clipped(const char *line)
{
    output_field((struct bytes){line, strnlen(line, terminal_size(STDOUT_FILENO).columns)});
}

static void draw(struct top *top)
{
    const size_t rows = terminal_size(STDOUT_FILENO).rows;
    const size_t room = rows > ROWS_AROUND_SERVERS ? rows - ROWS_AROUND_SERVERS : 1;
    const size_t shown = room < top->count ? room : top->count;
    if (top->first_shown > top->count - shown) {
        top->first_shown = top->count - shown;
    }
    size_t up = 0;
    const char *failure = NULL;
    for (size_t i = 0; i < top->count; i++) {
        up += top->loads[i].is_up;
        failure = failure ? failure : failure_of(top, i);
    }
    const time_t unix_now = time(NULL);
    struct tm local = {0};
    (void)localtime_r(&unix_now, &local);

    char scrolling[64] = "";
    char title[192];
    if (shown < top->count) {
        (void)snprintf(scrolling, sizeof scrolling, "  j and k scroll (%zu-%zu)",
                       top->first_shown + 1, top->first_shown + shown);
    }
    (void)snprintf(title, sizeof title, "%02d:%02d:%02d  %zu of %zu up  every %gs  q quits%s",
                   local.tm_hour, local.tm_min, local.tm_sec, up, top->count, top->interval_s,
                   scrolling);
    screen_clear();
    write_clipped(title);
    (void)fputs("\n\n", stdout);
    write_view(top, top->first_shown, shown);
    if (failure) {
        (void)putchar('\n');
        write_clipped(failure);
        output_flush();
    }
}

/* False if the user has quit. */
static bool pass_time(struct top *top, double until_s)
{
    for (;;) {
        if (top->is_live) {
            draw(top);
        }
        const enum screen_event event = screen_wait(until_s);
        if (event == SCREEN_TIME_UP || event == SCREEN_QUIT) {
            return event == SCREEN_TIME_UP;
        }
        top->first_shown += event == SCREEN_SCROLL_DOWN;
        top->first_shown -= event == SCREEN_SCROLL_UP && top->first_shown > 0;
    }
}

/* Rates need two readings, so one comes before the first round. */
static void watch(struct top *top, uint64_t rounds)
{
    take_readings(top, true);
    double due_s = top->loads[0].read_at_s;
    if (top->is_live) {
        screen_enter();
    }
    for (uint64_t round = 0; round < rounds; round++) {
        due_s = fmax(due_s + top->interval_s, now_s());
        if (!pass_time(top, due_s)) {
            break;
        }
        take_readings(top, false);
        if (top->format != FORMAT_ALIGNED) {
            write_lines(top);
        } else if (!top->is_live) {
            write_view(top, 0, top->count);
        }
    }
    if (top->is_live) {
        screen_leave();
        top->is_live = false;
        write_view(top, 0, top->count);
    }
}

static bool read_interval(const char *text, double *interval_s)
{
    const struct bytes number = {text, strspn(text, "0123456789.")};
    const char *unit = text + number.length;
    char *end = NULL;
    *interval_s = strtod(text, &end) / (strcmp(unit, "ms") == 0 ? 1000 : 1);
    if (end != unit || (*unit != '\0' && strcmp(unit, "s") != 0 && strcmp(unit, "ms") != 0) ||
        *interval_s < 0.01 || *interval_s > 86400) {
        complain("--interval: '%.60s' is not a time from 10ms to 86400s", text);
        return false;
    }
    return true;
}

enum exit_status run_top(struct invocation *invocation)
{
    const char *interval = invocation->flags[FLAG_INTERVAL];
    struct top top = {
        .format = invocation->format == FORMAT_JSON ? FORMAT_JSON_LINES : invocation->format,
        .is_live = invocation->format == FORMAT_ALIGNED && terminal_moves_cursor(STDOUT_FILENO),
    };
    uint64_t rounds = UINT64_MAX;
    if (!invocation_limit_operands(invocation, 0) ||
        !invocation_count(invocation, FLAG_ROUNDS, &rounds) ||
        !read_interval(interval ? interval : flag_info(FLAG_INTERVAL)->default_value,
                       &top.interval_s)) {
        return STATUS_USAGE;
    }
    const enum exit_status readiness = invocation_make_fixed_client(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    top.servers = invocation->servers;
    top.count = ringmc_servers_count(top.servers);
    top.batch = must_have(ringmc_batch_new(invocation->client));
    top.loads = must_have(calloc(top.count, sizeof *top.loads));
    ringmc_error error;
    ringmc_status added = ringmc_batch_add_per_server(top.batch, RINGMC_OP_VERSION, NULL, &error);
    if (added == RINGMC_OK) {
        added = ringmc_batch_add_per_server(top.batch, RINGMC_OP_STATS, NULL, &error);
    }
    if (added == RINGMC_OK) {
        watch(&top, rounds);
    } else {
        top.status = complain_of(added, &error);
    }
    free(top.loads);
    ringmc_batch_free(top.batch);
    return top.status;
}

#include "output.h"

#include "escape.h"
#include "terminal.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>
#include <wchar.h>

enum {
    ALIGNED_ROWS = 10000, /* rows that are measured together; later ones may widen a column */
    COLUMN_GAP = 2
};

static bool terminal;
static bool ascii_only;
static bool colour;

void output_start(void)
{
    terminal = isatty(STDOUT_FILENO) == 1;
    ascii_only = terminal && !locale_is_utf8();
    colour = terminal_takes_colour(STDOUT_FILENO);
}

bool output_is_unicode(void)
{
    return !ascii_only;
}

bool output_is_terminal(void)
{
    return terminal;
}

/* Writes are not checked one by one: the stream remembers a failure. */
static void check_output(void)
{
    if (!ferror(stdout)) {
        return;
    }
    if (errno == EPIPE) {
        _exit(128 + SIGPIPE); /* as if that signal were not ignored */
    }
    complain("cannot write to standard output: %s", strerror(errno));
    _exit(STATUS_USAGE);
}

void output_flush(void)
{
    (void)fflush(stdout);
    check_output();
}

void output_value(struct bytes value)
{
    if (!terminal) {
        (void)fwrite(value.start, 1, value.length, stdout);
    } else {
        escape_write(stdout, value, ESCAPE_DOCUMENT, ascii_only);
        if (value.length == 0 || value.start[value.length - 1] != '\n') {
            (void)putchar('\n');
        }
    }
    check_output();
}

void output_field(struct bytes field)
{
    escape_write(stdout, field, ESCAPE_FIELD, ascii_only);
}

struct bytes number_cell(struct digits *digits, uint64_t number)
{
    (void)snprintf(digits->text, sizeof digits->text, "%" PRIu64, number);
    return bytes_of(digits->text);
}

struct bytes decimal_cell(struct digits *digits, double number, int decimals, const char *unit)
{
    (void)snprintf(digits->text, sizeof digits->text, "%.*f%s", decimals, number, unit);
    return bytes_of(isfinite(number) ? digits->text : NULL);
}

struct bytes share_cell(struct digits *digits, double share, enum format format)
{
    return format == FORMAT_ALIGNED ? decimal_cell(digits, 100 * share, 2, "%")
                                    : decimal_cell(digits, share, 10, "");
}

static void write_json_list(struct bytes lines)
{
    (void)putchar('[');
    while (lines.length > 0) {
        (void)escape_json(stdout, bytes_cut(&lines, '\n'));
        (void)fputs(lines.length > 0 ? ", " : "", stdout);
    }
    (void)putchar(']');
}

static void write_json_pairs(struct bytes lines)
{
    (void)putchar('{');
    while (lines.length > 0) {
        struct bytes value = bytes_cut(&lines, '\n');
        (void)escape_json(stdout, bytes_cut(&value, ' '));
        (void)fputs(": ", stdout);
        if (is_decimal(value)) {
            output_field(value);
        } else {
            (void)escape_json(stdout, value);
        }
        (void)fputs(lines.length > 0 ? ", " : "", stdout);
    }
    (void)putchar('}');
}

static void write_json_member(const struct column *column, struct bytes cell)
{
    (void)printf("\"%s\": ", column->name);
    if (!cell.start) {
        (void)fputs("null", stdout);
    } else if (column->kind == COLUMN_NUMBER) {
        output_field(cell);
    } else if (column->kind == COLUMN_LIST) {
        write_json_list(cell);
    } else if (column->kind == COLUMN_PAIRS) {
        write_json_pairs(cell);
    } else if (!escape_json(stdout, cell)) {
        (void)printf(", \"%s_base64\": \"", column->name);
        escape_base64(stdout, cell);
        (void)putchar('"');
    }
}

static void write_json_row(const struct table *table, const struct bytes *cells)
{
    if (table->format == FORMAT_JSON) {
        (void)fputs(table->row_count == 0 ? "[\n  " : ",\n  ", stdout);
    }
    for (size_t i = 0; i < table->column_count; i++) {
        (void)fputs(i == 0 ? "{" : ", ", stdout);
        write_json_member(&table->columns[i], cells[i]);
    }
    (void)fputs(table->format == FORMAT_JSON ? "}" : "}\n", stdout);
}

static void write_cells(FILE *out, const struct table *table, const struct bytes *cells,
                        char between, char after)
{
    bool first = true;
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].json_only) {
            continue;
        }
        if (!first) {
            (void)putc_unlocked(between, out);
        }
        first = false;
        const bool echo = table->columns[i].kind == COLUMN_KEY && !terminal;
        escape_write(out, cells[i].start ? cells[i] : bytes_of("-"),
                     echo ? ESCAPE_ECHO : ESCAPE_FIELD, ascii_only);
    }
    (void)putc_unlocked(after, out);
}

static void hold_heading(struct table *table)
{
    for (size_t i = 0; i < table->column_count; i++) {
        if (!table->columns[i].json_only) {
            for (const char *c = table->columns[i].name; *c != '\0'; c++) {
                (void)fputc(*c == '_' ? ' ' : toupper((unsigned char)*c), table->waiting);
            }
            (void)fputc('\0', table->waiting);
        }
    }
}

static void hold_row(struct table *table, const struct bytes *cells)
{
    if (!table->waiting) {
        table->waiting = must_have(open_memstream(&table->waiting_cells, &table->waiting_size));
    }
    if (table->row_count == 0) {
        hold_heading(table);
    }
    write_cells(table->waiting, table, cells, '\0', '\0');
}

/* The columns that an escaped cell takes on a terminal. */
static size_t width_of(const char *cell)
{
    mbstate_t state = {0};
    size_t width = 0;
    for (size_t left = strlen(cell); left > 0;) {
        wchar_t character = 0;
        const size_t length = mbrtowc(&character, cell, left, &state);
        if (length > left) {
            return width + left;
        }
        const int columns = wcwidth(character);
        width += columns < 0 ? 1 : (size_t)columns;
        cell += length;
        left -= length;
    }
    return width;
}

static void write_painted(enum column_kind kind, const char *cell)
{
    const char *code = NULL;
    if (kind == COLUMN_STATE) {
        code = strcmp(cell, "up") == 0 ? "32" : strcmp(cell, "down") == 0 ? "1;31" : NULL;
    } else if (kind == COLUMN_BAR && *cell != '\0') {
        code = "36";
    }
    if (colour && code) {
        (void)printf("\x1b[%sm%s\x1b[m", code, cell);
    } else {
        (void)fputs(cell, stdout);
    }
}

/* Measure or write the waiting row at `cell`, and return the next. */
static const char *align_row(struct table *table, const char *cell, bool write)
{
    size_t start = 0;
    size_t owed = 0; /* blanks are written only when something follows them */
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].json_only) {
            continue;
        }
        const size_t width = width_of(cell);
        table->widths[i] = width > table->widths[i] ? width : table->widths[i];
        const size_t spare = table->widths[i] - width;
        const size_t before = table->columns[i].kind == COLUMN_NUMBER ? spare : 0;
        const bool fits =
            table->most_width == 0 || start == 0 || start + table->widths[i] <= table->most_width;
        start += table->widths[i] + COLUMN_GAP;
        if (write && fits && (width > 0 || table->columns[i].kind != COLUMN_BAR)) {
            (void)printf("%*s", (int)(owed + before), "");
            write_painted(table->columns[i].kind, cell);
        }
        owed = spare - before + COLUMN_GAP;
        cell += strlen(cell) + 1;
    }
    (void)fputs(write ? "\n" : "", stdout);
    return cell;
}

static void write_waiting_rows(struct table *table)
{
    const bool whole = !ferror(table->waiting);
    const char *cells =
        must_have(fclose(table->waiting) == 0 && whole ? table->waiting_cells : NULL);
    const char *end = cells + table->waiting_size;
    for (const char *row = cells; row < end;) {
        row = align_row(table, row, false);
    }
    for (const char *row = cells; row < end;) {
        row = align_row(table, row, true);
    }
    free(table->waiting_cells);
    table->waiting = NULL;
}

struct table table_start(enum format format, const struct column *columns, size_t column_count)
{
    return (struct table){.format = format, .columns = columns, .column_count = column_count};
}

void table_row(struct table *table, const struct bytes *cells)
{
    if (table->format == FORMAT_ALIGNED) {
        hold_row(table, cells);
    } else if (table->format == FORMAT_TABS) {
        write_cells(stdout, table, cells, '\t', '\n');
    } else {
        write_json_row(table, cells);
    }
    if (++table->row_count % ALIGNED_ROWS == 0) {
        table_flush(table);
    }
    check_output();
}

void table_flush(struct table *table)
{
    if (table->waiting) {
        write_waiting_rows(table);
    }
    output_flush();
}

void table_end(struct table *table)
{
    if (table->format == FORMAT_JSON) {
        (void)fputs(table->row_count == 0 ? "[]" : "\n]", stdout);
        (void)fputs(table->is_member ? "" : "\n", stdout);
    }
    table_flush(table);
}

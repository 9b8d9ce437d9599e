/* Standard output: rows as aligned columns, tab-separated lines or JSON. */
#ifndef TOOL_OUTPUT_H
#define TOOL_OUTPUT_H

#include "tool.h"

#include <stdio.h>

enum format {
    FORMAT_ALIGNED,   /* for a terminal, under a heading */
    FORMAT_TABS,      /* no heading */
    FORMAT_JSON,      /* an array with an object per row */
    FORMAT_JSON_LINES /* the objects alone */
};

enum column_kind {
    COLUMN_TEXT,
    COLUMN_KEY,    /* text that the user gave, which a pipe gets back as it was */
    COLUMN_NUMBER, /* its text must be a JSON number */
    COLUMN_STATE,  /* "up" or "down", which a terminal gets in colour */
    COLUMN_BAR,    /* a drawing, likewise */
    COLUMN_LIST,   /* lines, which JSON has as an array */
    COLUMN_PAIRS   /* "NAME VALUE\n" lines, which JSON has as an object */
};

struct column {
    const char *name; /* the member in JSON; the heading is this in capitals */
    enum column_kind kind;
    bool json_only;
};

enum {
    MOST_COLUMNS = 12
};

struct table {
    enum format format;
    const struct column *columns;
    size_t column_count;
    size_t row_count;
    size_t most_width; /* aligned columns that would end past it are left out; 0 for no limit */
    bool is_member;    /* of a JSON object, so that no line end follows it */

    /* Aligned rows wait here, as escaped cells that end in NULs, until their widths are known. */
    FILE *waiting;
    char *waiting_cells;
    size_t waiting_size;
    size_t widths[MOST_COLUMNS];
};

struct table table_start(enum format format, const struct column *columns, size_t column_count);

/* One cell per column. A cell that starts at NULL is "-", or null in JSON. */
void table_row(struct table *table, const struct bytes *cells);

/* Show the rows so far, as before waiting for input. */
void table_flush(struct table *table);

void table_end(struct table *table);

/* Room for the text of a number. */
struct digits {
    char text[24];
};

struct bytes number_cell(struct digits *digits, uint64_t number);

/* With `decimals` places, and `unit` after them. NAN gives no cell. */
struct bytes decimal_cell(struct digits *digits, double number, int decimals, const char *unit);

/* A share of the whole: a percentage for a terminal, and else exact to one position in 2^32. */
struct bytes share_cell(struct digits *digits, double share, enum format format);

/* An item's value: its exact bytes, or for a terminal its text and a line end. */
void output_value(struct bytes value);

/* One field of a line that is not a table's. */
void output_field(struct bytes field);

/* Call before any output. */
void output_start(void);

bool output_is_terminal(void);

/* Whether output may have characters beyond ASCII. */
bool output_is_unicode(void);

/* Ends the process if output has failed: quietly if its reader has left, else with a message. */
void output_flush(void);

#endif

/* The ring command: each server's share of the hash space, against its weight. */
#include "admin/pool_map.h"
#include "admin/ring_svg.h"
#include "terminal.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

enum {
    SHORTEST_BAR = 10,
    LONGEST_BAR = 60,
    FIGURES_WIDTH = 32 /* the columns between the address and the bar */
};

struct bar {
    char text[(LONGEST_BAR + 1) * sizeof "━"];
};

/* `length` cells, crossed by a mark in cell `mark`. */
static struct bytes draw_bar(struct bar *bar, size_t length, size_t mark)
{
    static const char *const cells[2][2][2] = {{{" ", "|"}, {"=", "|"}}, {{" ", "│"}, {"━", "┿"}}};
    char *end = bar->text;
    for (size_t i = 0; i < length || i <= mark; i++) {
        end = stpcpy(end, cells[output_is_unicode()][i < length][i == mark]);
    }
    return bytes_of(bar->text);
}

static double bar_room(const ringmc_ring *ring)
{
    double widest = sizeof "ADDRESS" - 1;
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        widest = fmax(widest, (double)strlen(ringmc_ring_name(ring, i)));
    }
    const double left = (double)terminal_size(STDOUT_FILENO).columns - widest - FIGURES_WIDTH;
    return fmin(LONGEST_BAR, fmax(SHORTEST_BAR, left));
}

static void write_bars(const struct shares *shares)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"weight", COLUMN_NUMBER, false},
                                            {"share", COLUMN_NUMBER, false},
                                            {"vs_weight", COLUMN_NUMBER, false},
                                            {"", COLUMN_BAR, false}};
    const ringmc_ring *ring = shares->ring;
    const double scale = bar_room(ring) / shares->largest;
    struct table table = table_start(FORMAT_ALIGNED, columns, COUNT_OF(columns));
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        const double share = ringmc_ring_share(ring, i);
        const double fair = fair_share(shares, i);
        struct digits digits[3];
        struct bar bar;
        (void)snprintf(digits[2].text, sizeof digits[2].text, "%+.1f%%", 100 * (share / fair - 1));
        table_row(&table, (struct bytes[]){bytes_of(ringmc_ring_name(ring, i)),
                                           number_cell(&digits[0], ringmc_ring_weight(ring, i)),
                                           share_cell(&digits[1], share, FORMAT_ALIGNED),
                                           bytes_of(digits[2].text),
                                           draw_bar(&bar, (size_t)round(share * scale),
                                                    (size_t)fmax(0, round(fair * scale) - 1))});
    }
    table_end(&table);
    (void)printf("\nDialect %s. %s marks the share that the weight asks for.\n", shares->dialect,
                 output_is_unicode() ? "│" : "|");
}

static void write_figures(const struct shares *shares, enum format format)
{
    static const struct column columns[] = {{"address", COLUMN_TEXT, false},
                                            {"weight", COLUMN_NUMBER, false},
                                            {"share", COLUMN_NUMBER, false},
                                            {"fair_share", COLUMN_NUMBER, false},
                                            {"name", COLUMN_TEXT, true}};
    const ringmc_ring *ring = shares->ring;
    struct table table = table_start(format, columns, COUNT_OF(columns));
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        struct digits digits[3];
        table_row(&table,
                  (struct bytes[]){bytes_of(ringmc_ring_name(ring, i)),
                                   number_cell(&digits[0], ringmc_ring_weight(ring, i)),
                                   share_cell(&digits[1], ringmc_ring_share(ring, i), format),
                                   share_cell(&digits[2], fair_share(shares, i), format),
                                   bytes_of(ringmc_servers_name(shares->servers, i))});
    }
    table_end(&table);
}

static bool save_picture(const struct shares *shares, const char *path)
{
    FILE *out = fopen(path, "we");
    bool saved = false;
    if (out) {
        ring_svg_write(out, shares);
        const bool whole = !ferror(out);
        saved = fclose(out) == 0 && whole;
    }
    if (!saved) {
        complain("cannot write %s: %s", path, strerror(errno));
    }
    return saved;
}

static enum exit_status show_ring(const struct invocation *invocation, const ringmc_ring *ring)
{
    struct shares shares = {invocation->servers, ring, dialect_of(invocation), 0, 0};
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        shares.weight_sum += ringmc_ring_weight(ring, i);
    }
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        shares.largest =
            fmax(shares.largest, fmax(ringmc_ring_share(ring, i), fair_share(&shares, i)));
    }
    const char *path = invocation->flags[FLAG_SVG];
    if (path && strcmp(path, "-") == 0) {
        ring_svg_write(stdout, &shares);
    } else if (path && !save_picture(&shares, path)) {
        return STATUS_USAGE;
    } else if (invocation->format == FORMAT_ALIGNED) {
        write_bars(&shares);
    } else {
        write_figures(&shares, invocation->format);
    }
    return STATUS_DONE;
}

enum exit_status run_ring(struct invocation *invocation)
{
    if (!invocation_limit_operands(invocation, 0)) {
        return STATUS_USAGE;
    }
    const char *path = invocation->flags[FLAG_SVG];
    if (path && strcmp(path, "-") == 0 && invocation->format == FORMAT_JSON) {
        return invocation_misused(invocation, "give --json or --svg -, not both");
    }
    enum exit_status status = invocation_load_servers(invocation);
    if (status != STATUS_DONE) {
        return status;
    }
    ringmc_ring *ring = NULL;
    ringmc_error error;
    const ringmc_status made =
        ringmc_ring_from_servers(invocation->servers, invocation->options, &ring, &error);
    status = made == RINGMC_OK ? show_ring(invocation, ring) : complain_of(made, &error);
    ringmc_ring_free(ring);
    return status;
}

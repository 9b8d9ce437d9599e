#include "admin/ring_svg.h"

#include "escape.h"

#include <math.h>
#include <stdlib.h>

/* In pixels. */
enum {
    MARGIN = 30,
    TOP = 100,
    RADIUS = 300,
    BAND = 40,
    LANES_OUTER = RADIUS - BAND - 10,
    LANES_INNER = 70,
    WIDEST_LANE = 24,
    CENTRE_X = MARGIN + RADIUS,
    CENTRE_Y = TOP + RADIUS,
    LEGEND_X = CENTRE_X + RADIUS + 40,
    LETTER = 7, /* of the legend's fixed-width type */
    BAR = 130,
    FIGURE = 84
};

enum {
    LONGEST_LABEL = 44, /* bytes */
    LABEL_TAIL = 18,
    MOST_LANES = 12, /* past these, only the fullest and the emptiest server have one */
    MOST_LEGEND_COLUMNS = 4,
    SHORT_COLUMN = 50, /* rows */
    /* Arcs are drawn no finer than this many positions, which bounds the file's size. */
    FINEST = 1 << 15,
    LONGEST_STRAIGHT = 1 << 24
};

#define BAND_SHOWS "The outer band shows who owns each hash, clockwise from 0. Inside it, "

static const double positions = 4294967296.0;
static const char ink[] = "#1f2933";
static const char faint[] = "#616e7c";

struct colour {
    char text[8];
};

/* The first few stay apart for colour-blind readers. Then hues step by the golden angle. */
static struct colour colour_of(size_t index)
{
    static const struct colour first[] = {{"#0072b2"}, {"#e69f00"}, {"#009e73"},
                                          {"#cc79a7"}, {"#56b4e9"}, {"#d55e00"}};
    if (index < COUNT_OF(first)) {
        return first[index];
    }
    const double hue = (double)index * 2.399963;
    const double lightness = 110 + 25 * (double)(index % 3);
    unsigned rgb = 0;
    for (int channel = 0; channel < 3; channel++) {
        rgb = rgb << 8 | (unsigned)(lightness + 85 * cos(hue + channel * 2 * M_PI / 3));
    }
    struct colour colour;
    (void)snprintf(colour.text, sizeof colour.text, "#%06x", rgb & 0xffffff);
    return colour;
}

/* The lanes of the fullest and the emptiest server, whose own colours may be alike. */
static const struct colour extremes[] = {{"#d55e00"}, {"#0072b2"}};

static void write_text(FILE *out, struct bytes bytes)
{
    char *text = escape_copy(bytes, ESCAPE_MESSAGE, false);
    for (const char *c = text; *c != '\0'; c++) {
        if (strchr("<>&\"'", *c)) {
            (void)fprintf(out, "&#%d;", *c);
        } else if (strncmp(c, "\xef\xbf\xbe", 3) == 0 || strncmp(c, "\xef\xbf\xbf", 3) == 0) {
            (void)fputs("&#xfffd;", out); /* XML has no way to write these two */
            c += 2;
        } else {
            (void)fputc(*c, out);
        }
    }
    free(text);
}

struct label {
    char text[LONGEST_LABEL + sizeof "..."];
};

/* The node name, if any, and the address. A long one loses its middle, so that the port stays. */
static struct label label_of(const ringmc_servers *servers, size_t index)
{
    const char *name = ringmc_servers_name(servers, index);
    char whole[640];
    (void)snprintf(whole, sizeof whole, "%s%s%s", name ? name : "", name ? " " : "",
                   ringmc_servers_address(servers, index));
    const size_t length = strlen(whole);
    struct label label;
    if (length < sizeof label.text) {
        memcpy(label.text, whole, length + 1);
        return label;
    }
    size_t head = LONGEST_LABEL - LABEL_TAIL;
    size_t tail = length - LABEL_TAIL;
    while (((uint8_t)whole[head] & 0xc0) == 0x80) {
        head--;
    }
    while (((uint8_t)whole[tail] & 0xc0) == 0x80) {
        tail++;
    }
    memcpy(label.text, whole, head);
    (void)snprintf(label.text + head, sizeof label.text - head, "...%.*s", LABEL_TAIL,
                   whole + tail);
    return label;
}

/* The positions from `first` up to `end`, which are less than half of the circle. */
struct stretch {
    uint64_t first;
    uint64_t end;
    size_t server;
};

static int by_server(const void *a, const void *b)
{
    const struct stretch *left = a;
    const struct stretch *right = b;
    if (left->server != right->server) {
        return left->server < right->server ? -1 : 1;
    }
    return (left->first > right->first) - (left->first < right->first);
}

/* All of the ring, sorted by server. The caller frees them. */
static struct stretch *stretches_of(const ringmc_ring *ring, size_t *count)
{
    const uint64_t whole = UINT64_C(1) << 32;
    const uint64_t longest = whole / 4;
    struct stretch *list = must_have(calloc(whole / FINEST, sizeof *list));
    ringmc_arc arc;
    *count = 0;
    for (uint64_t at = 0, end = 0; at < whole && ringmc_ring_arc(ring, (uint32_t)at, &arc);
         at = end) {
        end = ((uint64_t)arc.last / FINEST + 1) * FINEST;
        end = end - at > longest ? at + longest : end;
        struct stretch *last = *count > 0 ? &list[*count - 1] : NULL;
        if (last && last->server == arc.index && end - last->first <= longest) {
            last->end = end;
        } else {
            list[(*count)++] = (struct stretch){at, end, arc.index};
        }
    }
    qsort(list, *count, sizeof *list, by_server);
    return list;
}

static void write_point(FILE *out, double radius, uint64_t position)
{
    const double angle = 2 * M_PI * (double)position / positions;
    (void)fprintf(out, "%.2f %.2f", CENTRE_X + radius * sin(angle), CENTRE_Y - radius * cos(angle));
}

static void write_circle(FILE *out, double radius, double width)
{
    (void)fprintf(out,
                  "<circle cx=\"%d\" cy=\"%d\" r=\"%.2f\" fill=\"none\" stroke=\"#f0f2f5\" "
                  "stroke-width=\"%.2f\"/>\n",
                  CENTRE_X, CENTRE_Y, radius, width);
}

/* Renderers distort a thick stroke along a tiny arc, so each stretch is a filled shape. */
static void write_stretch(FILE *out, const struct stretch *stretch, double outer, double inner)
{
    const bool is_curved = stretch->end - stretch->first > LONGEST_STRAIGHT;
    (void)fputc('M', out);
    write_point(out, outer, stretch->first);
    (void)(is_curved ? fprintf(out, "A%.2f %.2f 0 0 1 ", outer, outer) : fputc('L', out));
    write_point(out, outer, stretch->end);
    (void)fputc('L', out);
    write_point(out, inner, stretch->end);
    (void)(is_curved ? fprintf(out, "A%.2f %.2f 0 0 0 ", inner, inner) : fputc('L', out));
    write_point(out, inner, stretch->first);
    (void)fputc('Z', out);
}

/* The stretches of one server. */
static void write_path(FILE *out, const struct shares *shares, const struct stretch *list,
                       size_t count, double outer, double width, struct colour colour)
{
    /* Among many servers, a lane's arcs are too thin to see without an outline. */
    const bool is_outlined = outer < RADIUS && ringmc_ring_count(shares->ring) > MOST_LANES;
    (void)fprintf(out, "<path fill=\"%s\" stroke=\"%s\" stroke-width=\"0.6\" d=\"", colour.text,
                  is_outlined ? colour.text : "none");
    for (size_t i = 0; i < count; i++) {
        write_stretch(out, &list[i], outer, outer - width);
    }
    (void)fputs("\"><title>", out);
    write_text(out, bytes_of(ringmc_servers_address(shares->servers, list->server)));
    (void)fputs("</title></path>\n", out);
}

/* The servers that have a lane, from the outside in. */
struct lanes {
    size_t servers[MOST_LANES];
    size_t count;
};

static struct lanes lanes_of(const ringmc_ring *ring)
{
    const size_t count = ringmc_ring_count(ring);
    struct lanes lanes = {.count = count <= MOST_LANES ? count : 2};
    for (size_t i = 0; i < count; i++) {
        if (count <= MOST_LANES) {
            lanes.servers[i] = i;
        } else if (ringmc_ring_share(ring, i) > ringmc_ring_share(ring, lanes.servers[0])) {
            lanes.servers[0] = i;
        } else if (ringmc_ring_share(ring, i) < ringmc_ring_share(ring, lanes.servers[1])) {
            lanes.servers[1] = i;
        }
    }
    return lanes;
}

static void write_extreme(FILE *out, const struct shares *shares, size_t index, const char *what,
                          struct colour colour, int y)
{
    const struct label label = label_of(shares->servers, index);
    (void)fprintf(out,
                  "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\"><tspan "
                  "fill=\"%s\">&#9632;</tspan> %s, %.2f%%</text>\n"
                  "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\" font-family=\"monospace\" "
                  "font-size=\"11.5\">",
                  CENTRE_X, y, colour.text, what, 100 * ringmc_ring_share(shares->ring, index),
                  CENTRE_X, y + 18);
    write_text(out, bytes_of(label.text));
    (void)fputs("</text>\n", out);
}

static void write_arcs(FILE *out, const struct shares *shares)
{
    const struct lanes lanes = lanes_of(shares->ring);
    const bool has_extremes = lanes.count < ringmc_ring_count(shares->ring);
    const double pitch = fmin(WIDEST_LANE, (LANES_OUTER - LANES_INNER) / (double)lanes.count);
    const double width = pitch * 0.8;
    size_t count = 0;
    struct stretch *list = stretches_of(shares->ring, &count);
    for (size_t lane = 0; lane < lanes.count; lane++) {
        write_circle(out, LANES_OUTER - pitch * (double)lane - width / 2, width);
    }
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && list[end].server == list[first].server) {
            end++;
        }
        write_path(out, shares, list + first, end - first, RADIUS, BAND,
                   colour_of(list[first].server));
        for (size_t lane = 0; lane < lanes.count; lane++) {
            if (lanes.servers[lane] == list[first].server) {
                write_path(out, shares, list + first, end - first,
                           LANES_OUTER - pitch * (double)lane, width,
                           has_extremes ? extremes[lane] : colour_of(list[first].server));
            }
        }
    }
    free(list);
    if (has_extremes) {
        write_extreme(out, shares, lanes.servers[0], "fullest", extremes[0], CENTRE_Y - 30);
        write_extreme(out, shares, lanes.servers[1], "emptiest", extremes[1], CENTRE_Y + 20);
    }
}

struct legend {
    size_t rows;
    size_t columns;
    size_t row_height;
    size_t label_width;
    size_t column_width;
};

static struct legend legend_of(const ringmc_servers *servers)
{
    const size_t count = ringmc_servers_count(servers);
    struct legend legend = {.columns = (count + SHORT_COLUMN - 1) / SHORT_COLUMN};
    legend.columns = legend.columns < MOST_LEGEND_COLUMNS ? legend.columns : MOST_LEGEND_COLUMNS;
    legend.rows = (count + legend.columns - 1) / legend.columns;
    legend.row_height = legend.rows <= 20 ? 28 : 13;
    for (size_t i = 0; i < count; i++) {
        const size_t width = (strlen(label_of(servers, i).text) + 2) * LETTER;
        legend.label_width = width > legend.label_width ? width : legend.label_width;
    }
    legend.column_width = legend.label_width + BAR + FIGURE;
    return legend;
}

static void write_legend_row(FILE *out, const struct shares *shares, const struct legend *legend,
                             size_t index)
{
    const double share = ringmc_ring_share(shares->ring, index);
    const double scale = BAR / shares->largest;
    const double half = (double)legend->row_height * 0.33;
    const struct label label = label_of(shares->servers, index);
    (void)fprintf(
        out, "<g transform=\"translate(%zu %zu)\"><text x=\"-10\" y=\"4\" text-anchor=\"end\">",
        LEGEND_X + index / legend->rows * legend->column_width + legend->label_width,
        TOP + 30 + index % legend->rows * legend->row_height);
    write_text(out, bytes_of(label.text));
    (void)fprintf(out, "</text><rect y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>",
                  -half, share * scale, 2 * half, colour_of(index).text);
    (void)fprintf(out, "<path d=\"M%.1f %.1fv%.1f\" stroke=\"%s\" stroke-width=\"1.5\"/>",
                  fair_share(shares, index) * scale, -half - 2, 2 * half + 4, ink);
    (void)fprintf(out, "<text x=\"%d\" y=\"4\" text-anchor=\"end\">%.2f%%</text></g>\n", BAR + 56,
                  100 * share);
}

static void write_note(FILE *out, int x, int y, const char *anchor, const char *text)
{
    (void)fprintf(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\" fill=\"%s\">%s</text>\n", x, y,
                  anchor, faint, text);
}

void ring_svg_write(FILE *out, const struct shares *shares)
{
    const size_t count = ringmc_ring_count(shares->ring);
    const struct legend legend = legend_of(shares->servers);
    const size_t width = LEGEND_X + legend.columns * legend.column_width + MARGIN;
    const size_t legend_height = 30 + legend.rows * legend.row_height;
    const size_t height = TOP + (legend_height > 2 * RADIUS ? legend_height : 2 * RADIUS) + MARGIN;
    ringmc_arc arc;
    const bool has_arcs = ringmc_ring_arc(shares->ring, 0, &arc);

    (void)fprintf(
        out,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" "
        "viewBox=\"0 0 %zu %zu\" font-family=\"sans-serif\" font-size=\"13\" fill=\"%s\">\n"
        "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n"
        "<text x=\"%d\" y=\"42\" font-size=\"20\" font-weight=\"bold\">%zu server%s, dialect ",
        width, height, width, height, ink, MARGIN, count, plural(count));
    write_text(out, bytes_of(shares->dialect));
    (void)fputs("</text>\n", out);
    write_note(out, MARGIN, 64, "start",
               !has_arcs             ? "Hashes are dealt to the servers in turn."
               : count <= MOST_LANES ? BAND_SHOWS "each server's arcs have a lane."
                                     : BAND_SHOWS
                   "the fullest and the emptiest server have a lane.");
    write_circle(out, RADIUS - BAND / 2.0, BAND);
    if (has_arcs) {
        write_arcs(out, shares);
    }
    write_note(out, CENTRE_X, has_arcs ? TOP - 7 : CENTRE_Y, "middle",
               has_arcs ? "0" : "Modulo placement has no arcs.");
    write_note(out, LEGEND_X, TOP + 8, "start", "Share of keys; | is what the weight asks for");
    (void)fputs("<g font-family=\"monospace\" font-size=\"11.5\">\n", out);
    for (size_t i = 0; i < count; i++) {
        write_legend_row(out, shares, &legend, i);
    }
    (void)fputs("</g>\n</svg>\n", out);
}

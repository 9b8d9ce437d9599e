#include "bench/chart.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    WIDTH = 890,
    MARGIN = 24,
    HEAD_HEIGHT = 92,
    ROW_HEIGHT = 66,
    NOTE_HEIGHT = 17,
    BAR_LEFT = 236,
    BAR_WIDTH = 390,
    BAR_HEIGHT = 14,
    BAR_PITCH = 17,
    LEGEND_PITCH = 130
};

/* They differ in lightness too, for readers who cannot tell the hues apart. */
static const char *const colors[SIDE_COUNT] = {"#0b5cad", "#f0a03c", "#b4bcc4"};

static const char heading[] = "font-size=\"19\" font-weight=\"bold\"";
static const char strong[] = "font-size=\"14\" font-weight=\"bold\"";
static const char plain[] = "font-size=\"12\"";
static const char faint[] = "font-size=\"12\" fill=\"#57606a\"";
static const char strong_right[] = "font-size=\"18\" font-weight=\"bold\" text-anchor=\"end\"";
static const char faint_right[] = "font-size=\"12\" fill=\"#57606a\" text-anchor=\"end\"";

static void draw_text(FILE *out, int x, int y, const char *style, const char *text)
{
    fprintf(out, "<text x=\"%d\" y=\"%d\" %s>", x, y, style);
    for (const char *c = text; *c; c++) {
        if (*c == '<' || *c == '>' || *c == '&') {
            fprintf(out, "&#%d;", *c);
        } else {
            fputc(*c >= ' ' && *c <= '~' ? *c : '?', out);
        }
    }
    fputs("</text>\n", out);
}

static void draw_box(FILE *out, int x, int y, int width, int height, const char *color)
{
    fprintf(out, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n", x, y, width,
            height, color);
}

static void draw_rule(FILE *out, int y)
{
    draw_box(out, MARGIN, y, WIDTH - 2 * MARGIN, 1, "#d8dee4");
}

static void draw_head(FILE *out)
{
    static const char *const legend[SIDE_COUNT] = {"ringmc", "libmemcached",
                                                   "floor: raw sockets, nothing parsed"};
    draw_text(out, MARGIN, 34, heading, "ringmc beside libmemcached and the floor");
    draw_text(out, MARGIN, 54, faint, "Time taken: shorter is better. Each row has its own scale.");
    for (int side = 0; side < SIDE_COUNT; side++) {
        const int x = BAR_LEFT + side * LEGEND_PITCH;
        draw_box(out, x, 69, 12, 12, colors[side]);
        draw_text(out, x + 18, 79, plain, legend[side]);
    }
}

static void draw_bars(FILE *out, int top, const struct score *score)
{
    double longest = 0;
    int bars = 0;
    for (size_t side = 0; side < SIDE_COUNT; side++) {
        longest = score->ns[side] > longest ? score->ns[side] : longest;
        bars += score->ns[side] > 0;
    }
    int y = top + (ROW_HEIGHT - bars * BAR_PITCH) / 2 + 2;
    for (size_t side = 0; side < SIDE_COUNT; side++) {
        if (score->ns[side] > 0) {
            const int width = 1 + (int)((BAR_WIDTH - 1) * score->ns[side] / longest);
            draw_box(out, BAR_LEFT, y, width, BAR_HEIGHT, colors[side]);
            draw_text(out, BAR_LEFT + width + 6, y + 11, plain, time_label(score->ns[side]).text);
            y += BAR_PITCH;
        }
    }
}

static void draw_row(FILE *out, int top, const struct goal *goal, const struct score *score)
{
    draw_rule(out, top);
    draw_text(out, MARGIN, top + 30, strong, goal->job);
    draw_text(out, MARGIN, top + 47, faint, goal->unit);
    draw_bars(out, top, score);
    struct label ratio;
    snprintf(ratio.text, sizeof ratio.text, "%.*fx", goal->comparison == AGAINST_FLOOR ? 2 : 1,
             score->ratio.median);
    draw_text(out, WIDTH - MARGIN, top + 31, strong_right, ratio.text);
    draw_text(out, WIDTH - MARGIN, top + 47, faint_right,
              goal->comparison == AGAINST_FLOOR ? "the floor's time" : "libmemcached's speed");
}

static bool has_row(const struct score *scores, size_t id)
{
    return scores[id].measured && goals[id].job;
}

size_t chart_row_count(const struct score *scores)
{
    size_t count = 0;
    for (size_t id = 0; id < SCORE_COUNT; id++) {
        count += has_row(scores, id);
    }
    return count;
}

static void draw_chart(FILE *out, const struct score *scores, const char *const *notes)
{
    int height = HEAD_HEIGHT + (int)chart_row_count(scores) * ROW_HEIGHT + MARGIN;
    for (const char *const *note = notes; *note; note++) {
        height += NOTE_HEIGHT;
    }
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
            "viewBox=\"0 0 %d %d\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" "
            "fill=\"#1f2328\">\n<title>Time taken by ringmc, libmemcached and the floor</title>\n",
            WIDTH, height, WIDTH, height);
    draw_box(out, 0, 0, WIDTH, height, "#ffffff");
    draw_head(out);
    int y = HEAD_HEIGHT;
    for (size_t id = 0; id < SCORE_COUNT; id++) {
        if (has_row(scores, id)) {
            draw_row(out, y, &goals[id], &scores[id]);
            y += ROW_HEIGHT;
        }
    }
    draw_rule(out, y);
    for (const char *const *note = notes; *note; note++) {
        y += NOTE_HEIGHT;
        draw_text(out, MARGIN, y + 5, faint, *note);
    }
    fputs("</svg>\n", out);
}

bool chart_can_write(const char *path)
{
    struct stat file;
    if (stat(path, &file) == 0) {
        errno = EISDIR;
        return !S_ISDIR(file.st_mode) && access(path, W_OK) == 0;
    }
    if (errno != ENOENT || path[0] == '\0') {
        return false;
    }
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return access(dirname(copy), W_OK) == 0;
}

bool chart_write(const char *path, const struct score *scores, const char *const *notes)
{
    FILE *out = fopen(path, "we");
    if (!out) {
        return false;
    }
    draw_chart(out, scores, notes);
    const bool written = !ferror(out);
    return fclose(out) == 0 && written;
}

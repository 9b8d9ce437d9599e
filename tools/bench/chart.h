/* The scores as an SVG bar chart. */
#ifndef TOOLS_BENCH_CHART_H
#define TOOLS_BENCH_CHART_H

#include "bench/scores.h"

/* How many of the scores it would draw. */
size_t chart_row_count(const struct score *scores);

/* Whether chart_write() has a chance, without touching the file. Sets errno. */
bool chart_can_write(const char *path);

/* `notes` are lines for the foot, and end in NULL. Sets errno. */
bool chart_write(const char *path, const struct score *scores, const char *const *notes);

#endif

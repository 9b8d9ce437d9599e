/* One record of a history as a line of text. */
#ifndef SIM_RANDOM_LINES_H
#define SIM_RANDOM_LINES_H

#include "history/history.h"

#include <stdio.h>

/* Each prints record number `id` of its kind, without a line end. `key` may be NO_KEY. */
typedef void line_fn(const struct history *history, uint32_t id, uint32_t key, FILE *out);

line_fn line_of_beginning; /* of an entry */
line_fn line_of_result;
line_fn line_of_visit;
line_fn line_of_note;
line_fn line_of_fault;
line_fn line_of_list;

#endif

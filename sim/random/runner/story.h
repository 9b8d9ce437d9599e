/* A run in words. docs/simulation.md says how to read them. */
#ifndef SIM_RANDOM_STORY_H
#define SIM_RANDOM_STORY_H

#include "checks/verdict.h"
#include "play/scenario.h"

#include <stdio.h>

void story_print_scenario(const struct scenario *scenario, FILE *out);

/* What bears on the finding, cut down to about `most_lines` around the moments that matter. */
void story_print_finding(const struct history *history, const struct finding *finding,
                         size_t most_lines, FILE *out);

#endif

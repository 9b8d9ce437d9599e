/* Holds the manual's pages to the code. Text is scratch memory. */
#ifndef INTEGRATION_MANUAL_MANUAL_H
#define INTEGRATION_MANUAL_MANUAL_H

#include "support/harness.h"

/* A file under docs/. */
const char *read_doc(const char *name);

/* The text between the next `opening` and `closing`, or NULL. `*cursor` moves past it. */
const char *next_between(const char **cursor, const char *opening, const char *closing);

/* As the manual writes a number: 1,000,000. */
const char *with_commas(uint64_t number);

void add_example_tests(TCase *tests);
void add_limit_tests(TCase *tests);
void add_name_tests(TCase *tests);
void add_option_tests(TCase *tests);

#endif

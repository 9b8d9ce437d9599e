/* Running the tool against a pool that the test owns. */
#ifndef INTEGRATION_TOOL_RUN_H
#define INTEGRATION_TOOL_RUN_H

#include "support/harness.h"

/* Its arguments, with limits that a loaded machine cannot reach unless they are given again. */
#define TOOL(...) ARGS(RINGMC_TOOL, "--timeout=60s", "--deadline=60s", __VA_ARGS__)

/* Run it with these arguments, no input and piped output. */
#define ringmc(...) run_tool((struct command){.argv = TOOL(__VA_ARGS__)})

#define assert_outcome(outcome, status, out)                                                       \
    assert_outcome_at((outcome), (status), (out), __FILE__, __LINE__)

/* It printed nothing, and its message has `part`. */
#define assert_refusal(outcome, status, part)                                                      \
    assert_refusal_at((outcome), (status), (part), __FILE__, __LINE__)

/* Three servers, for tests that call use_pool(). */
extern struct pool *pool;

void use_pool(TCase *tests);

/* Unless `command` has an environment, RINGMC_SERVERS is the pool, if there is one. */
struct outcome run_tool(struct command command);

/* The same for a line of sh, in which "$0" is the tool. */
struct outcome run_script(const char *script);

/* The server of the pool that owns `key`. */
struct server *owner_of(const char *key);

const char *address_of(size_t index);

/* The pool's first `count` servers, as a list. */
const char *first_servers(size_t count);

/* Store "key:0" and so on, each with itself as its value, through a client with these settings. */
void fill(const char *list, const char *const *settings, size_t count);

/* How many of those keys a client with these settings finds with the right value. */
size_t count_hits(const char *list, const char *const *settings, size_t count);

size_t count_parts(const char *text, const char *part);

/* Field number `index`, from 0, of the first line of `text`. */
const char *field_of(const char *text, size_t index);

/* The sum of that field over all lines. */
double column_sum(const char *text, size_t index);

/* The parts of suites that have several files. */
void add_keys_tests(TCase *tests);
void add_detect_tests(TCase *tests);
void add_migrate_tests(TCase *tests);
void add_ring_tests(TCase *tests);
void add_watch_tests(TCase *tests);

void assert_outcome_at(struct outcome outcome, int status, const char *out, const char *file,
                       int line);
void assert_refusal_at(struct outcome outcome, int status, const char *part, const char *file,
                       int line);

#endif

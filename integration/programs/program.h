/* Running one of Debian's programs on a libmemcached, and proving that it loaded that one. */
#ifndef INTEGRATION_PROGRAMS_PROGRAM_H
#define INTEGRATION_PROGRAMS_PROGRAM_H

#include "support/harness.h"

#define SCRIPT(path) (SOURCE_DIR "/integration/programs/" path)

/* Without php.ini, so that the machine's own set-up plays no part. */
#define PHP_FLAGS                                                                                  \
    "-n", "-dextension=igbinary", "-dextension=msgpack", "-dextension=memcached",                  \
        "-derror_reporting=-1"

enum library {
    SYSTEM,
    DROP_IN,
    LIBRARY_COUNT
};

/* Run `test` with each library in `_i`. The system's shows that the test expects the right thing.
 */
#define add_test_of_both(tests, test) tcase_add_loop_test(tests, test, 0, LIBRARY_COUNT)

struct program {
    enum library library;
    const char *const *argv;
    const char *options;  /* RINGMC_OPTIONS, or NULL */
    const char *password; /* RINGMC_PASSWORD, or NULL */
    bool real_time;       /* otherwise the library's timeouts last a hundred times longer */
    bool load_early;      /* load the library before the program asks for it */
    bool leaks;           /* it leaves memory of its own unreleased, so ASan must not look */
};

struct running {
    enum library library;
    struct dialogue dialogue;
    const char *loader_log;
};

struct running program_start(const struct program *program);

/* Wait for its end. Fails the test unless every libmemcached that it loaded was the chosen one. */
struct outcome program_finish(struct running *running);

struct outcome run_program(const struct program *program);

/* For a script that checks its own results, and ends by printing "passed". */
void assert_script_passes(const struct program *program);

/* How many connections `server` has accepted since `before`, its "total_connections" then. */
uint64_t connections_since(const struct server *server, uint64_t before);

size_t count_occurrences(const char *text, const char *part);

#endif

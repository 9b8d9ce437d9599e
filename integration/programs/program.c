#include "programs/program.h"

#include <stdlib.h>
#include <string.h>

#define DROP_IN_FOLDER BUILD_DIR "/lib/dropin"
#define PRELOAD_FOLDERS BUILD_DIR "/integration/programs:" BUILD_DIR "/integration/support"

/* A name alone unsets the variable. */
static const char *variable(const char *name, const char *value)
{
    return value ? textf("%s=%s", name, value) : name;
}

static const char *preloads_of(const struct program *program)
{
    static const char *const runtime[] = {[SYSTEM] = "", [DROP_IN] = ASAN_RUNTIME};
    static const char *const patience[] = {
        [SYSTEM] = "liblong-poll.so", [DROP_IN] = "libslow-clock.so"};
    return textf("%s libno-orphans.so %s %s", runtime[program->library],
                 program->real_time ? "" : patience[program->library],
                 program->load_early ? "libmemcached.so.11" : "");
}

static const char *asan_options_of(const struct program *program)
{
    const char *inherited = getenv("ASAN_OPTIONS");
    return program->leaks ? textf("%s:detect_leaks=0", inherited ? inherited : "") : inherited;
}

struct running program_start(const struct program *program)
{
    const char *log = textf("%s/loader", temp_folder());
    const char *folders =
        program->library == DROP_IN ? DROP_IN_FOLDER ":" PRELOAD_FOLDERS : PRELOAD_FOLDERS;
    const struct dialogue dialogue = dialogue_start(&(struct command){
        .argv = program->argv,
        .environment =
            ARGS(variable("LD_LIBRARY_PATH", folders), variable("LD_PRELOAD", preloads_of(program)),
                 variable("LD_DEBUG", "libs"), variable("LD_DEBUG_OUTPUT", log),
                 variable("ASAN_OPTIONS", asan_options_of(program)),
                 variable("RINGMC_OPTIONS", program->options),
                 variable("RINGMC_PASSWORD", program->password), variable("LIBMEMCACHED", NULL)),
    });
    return (struct running){.library = program->library,
                            .dialogue = dialogue,
                            .loader_log = textf("%s.%d", log, (int)dialogue.process.pid)};
}

/* The loader names each library as it starts it, also those that come by dlopen(). */
static void assert_loaded(enum library library, const char *log)
{
    static const char lead[] = "calling init: ";
    size_t loaded = 0;
    for (const char *at = strstr(log, lead); at; at = strstr(at, lead)) {
        at += strlen(lead);
        const char *path = scratch_copy(at, strcspn(at, "\n"));
        if (strstr(path, "/libmemcached.so.") || strstr(path, "/libmemcachedutil.so.")) {
            const bool is_drop_in = strstr(path, DROP_IN_FOLDER "/") == path;
            ck_assert_msg(is_drop_in == (library == DROP_IN), "it loaded %s", path);
            loaded++;
        }
    }
    ck_assert_msg(loaded > 0, "it loaded no libmemcached");
}

struct outcome program_finish(struct running *running)
{
    const struct outcome outcome = dialogue_finish(&running->dialogue);
    ck_assert_msg(!strstr(outcome.err, "LD_PRELOAD") && !strstr(outcome.err, "symbol"), "%.2000s",
                  outcome.err);
    assert_loaded(running->library, read_file(running->loader_log, NULL));
    return outcome;
}

struct outcome run_program(const struct program *program)
{
    struct running running = program_start(program);
    return program_finish(&running);
}

void assert_script_passes(const struct program *program)
{
    const struct outcome outcome = run_program(program);
    ck_assert_msg(outcome.status == 0 && strcmp(outcome.out, "passed\n") == 0 && !*outcome.err,
                  "status %d: %.1000s%.2000s", outcome.status, outcome.out, outcome.err);
}

uint64_t connections_since(const struct server *server, uint64_t before)
{
    const uint64_t asking = 1;
    return server_stat(server, "total_connections") - before - asking;
}

size_t count_occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (const char *at = strstr(text, part); at; at = strstr(at + 1, part)) {
        count++;
    }
    return count;
}

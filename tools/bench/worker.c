#include "bench/worker.h"

#include "bench/stage.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* Steps go round about this much data, in at least two batches. It is stored a key at a time.
     */
    BYTES_IN_USE = 20000
};

static const struct {
    const char *name;
    const char *program;
    const char *script;
} bindings[] = {
    [BINDING_PHP] = {"PHP", "php", WORKER_FOLDER "/worker.php"},
    /* Another python3 in PATH would not have Debian's pylibmc. */
    [BINDING_PYLIBMC] = {"pylibmc", "/usr/bin/python3", WORKER_FOLDER "/worker.py"},
};

struct worker {
    struct label name;
    struct process *process;
    FILE *to;
    FILE *from;
};

static bool steers_the_library(const char *variable)
{
    static const char *const starts[] = {
        "LD_LIBRARY_PATH=", "LD_PRELOAD=", "LIBMEMCACHED=", "RINGMC_OPTIONS="};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (strncmp(variable, starts[i], strlen(starts[i])) == 0) {
            return true;
        }
    }
    return false;
}

/* The caller frees the array. */
static const char **new_environment(enum side side)
{
    size_t count = 0;
    while (environ[count]) {
        count++;
    }
    const char **variables = allocate(count + 2, sizeof *variables);
    const char **end = variables;
    for (size_t i = 0; i < count; i++) {
        if (!steers_the_library(environ[i])) {
            *end++ = environ[i];
        }
    }
    *end = side == SIDE_RINGMC ? "LD_LIBRARY_PATH=" DROPIN_FOLDER : NULL;
    return variables;
}

static struct label number_label(size_t number)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%zu", number);
    return label;
}

static void start(struct worker *worker, enum side side, const char *const *argv)
{
    int input[2];
    int output[2];
    if (pipe2(input, O_CLOEXEC) != 0 || pipe2(output, O_CLOEXEC) != 0) {
        die("cannot make a pipe: %s", strerror(errno));
    }
    const char **environment = new_environment(side);
    worker->process = stage_start_worker(&(struct process_plan){
        .argv = argv,
        .environment = environment,
        .standard = {input[0], output[1], STDERR_FILENO},
        .own_group = true,
    });
    free(environment);
    close(input[0]);
    close(output[1]);
    worker->to = fdopen(input[1], "w");
    worker->from = fdopen(output[0], "r");
    if (!worker->to || !worker->from) {
        die("out of memory");
    }
}

static void read_line(const struct worker *worker, char *line, int size)
{
    if (!fgets(line, size, worker->from)) {
        die("%s: the worker has ended", worker->name.text);
    }
    line[strcspn(line, "\n")] = '\0';
}

/* The file that this program's own calls to libmemcached go to. */
static const char *system_library(void)
{
    Dl_info found;
    if (!dladdr(dlsym(RTLD_DEFAULT, "memcached_lib_version"), &found)) {
        die("cannot find the system's libmemcached");
    }
    return found.dli_fname;
}

static void require_library(const struct worker *worker, enum side side)
{
    const char *name = side == SIDE_RINGMC ? DROPIN_FOLDER "/libmemcached.so.11" : system_library();
    char wanted[PATH_MAX];
    if (!realpath(name, wanted)) {
        die("%s: %s", name, strerror(errno));
    }
    char loaded[PATH_MAX];
    read_line(worker, loaded, sizeof loaded);
    if (strcmp(loaded, wanted) != 0) {
        die("%s: the worker has loaded '%s', not %s", worker->name.text, loaded, wanted);
    }
}

static struct cost time_steps(void *state, size_t steps)
{
    const struct worker *worker = state;
    fprintf(worker->to, "%zu\n", steps);
    fflush(worker->to);
    struct label line;
    read_line(worker, line.text, sizeof line.text);
    char *end = NULL;
    struct cost cost;
    cost.ns[METER_CPU] = strtod(line.text, &end);
    cost.ns[METER_WALL] = strtod(end, &end);
    if (*end != '\0' || !(cost.ns[METER_WALL] > 0)) {
        die("%s: the worker says '%s'", worker->name.text, line.text);
    }
    return cost;
}

static void release_worker(void *state)
{
    struct worker *worker = state;
    fclose(worker->to);
    /* Wait for its end here, where a signal can still break in. */
    while (fgetc(worker->from) != EOF) {
    }
    fclose(worker->from);
    const int status = stage_end_worker(worker->process);
    if (status != 0) {
        die("%s: the worker has ended with status %d", worker->name.text, status);
    }
    free(worker);
}

struct contender with_worker(enum side side, const struct task *task, const char *servers)
{
    struct worker *worker = allocate(1, sizeof *worker);
    snprintf(worker->name.text, sizeof worker->name.text, "%s on %s, %s",
             bindings[task->binding].name, side_name(side), task->name);
    const size_t batch_count = 2 + BYTES_IN_USE / (task->batch * task->value_length);
    start(worker, side,
          ARGS(bindings[task->binding].program, bindings[task->binding].script, task->name,
               task->setting, number_label(task->batch).text, number_label(batch_count).text,
               number_label(task->value_length).text, servers));
    require_library(worker, side);
    return (struct contender){
        .side = side,
        .units = 1,
        .time_steps = time_steps,
        .release = release_worker,
        .state = worker,
    };
}

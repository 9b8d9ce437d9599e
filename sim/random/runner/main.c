/* The command line of `tools/dev sim`. */
#include "runner/campaign.h"
#include "runner/trial.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <sched.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_SECONDS = 60,
    LONG_OPERATIONS = 100000000,
    LONG_FAULTS = 100000,
    EXIT_USAGE = 2
};

static const char usage[] =
    "Usage: tools/dev sim [-b plain|asan] [OPTION...]\n"
    "\n"
    "Plays random histories against the library, and checks each. With no option, for a minute.\n"
    "\n"
    "  --seed N      replay this one history\n"
    "  --trace       with --seed, print all that happens in it\n"
    "  --seeds N     play N seeds\n"
    "  --seconds N   play seeds for N seconds\n"
    "  --long        play 100 million operations and 100,000 faults\n"
    "  --file PATH   play the seeds in a file, one a line; # starts a comment\n"
    "  --from N      begin with seed N, not 1\n"
    "  --jobs N      use N processes, not one for each core\n"
    "  --keep-going  go on after a failure, and print a line for each\n";

struct request {
    struct campaign campaign;
    uint64_t seed;
    bool has_seed;
    bool traces;
    bool has_first_seed;
    const char *file;
    unsigned modes; /* how many options said what to play */
};

__attribute__((format(printf, 1, 2))) static _Noreturn void refuse(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("tools/dev sim: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_USAGE);
}

static uint64_t parse_number(const char *what, const char *text, uint64_t least, uint64_t most)
{
    char *end = NULL;
    errno = 0;
    const uint64_t number = text ? strtoull(text, &end, 10) : 0;
    if (!text || *text < '0' || *text > '9' || *end != '\0' || errno != 0 || number < least ||
        number > most) {
        refuse("%s takes a number from %" PRIu64 " to %" PRIu64 ", not '%s'", what, least, most,
               text ? text : "");
    }
    return number;
}

static bool parse_switch(struct request *request, const char *name)
{
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0) {
        (void)fputs(usage, stdout);
        exit(EXIT_SUCCESS);
    }
    if (strcmp(name, "--trace") == 0) {
        request->traces = true;
    } else if (strcmp(name, "--keep-going") == 0) {
        request->campaign.keeps_going = true;
    } else if (strcmp(name, "--long") == 0) {
        request->campaign.operations = LONG_OPERATIONS;
        request->campaign.faults = LONG_FAULTS;
        request->modes++;
    } else {
        return false;
    }
    return true;
}

/* `value` is NULL after the last argument. */
static void parse_option(struct request *request, const char *name, const char *value)
{
    struct campaign *campaign = &request->campaign;
    if (strcmp(name, "--from") == 0) {
        campaign->first_seed = parse_number(name, value, 0, UINT64_MAX);
        request->has_first_seed = true;
        return;
    }
    if (strcmp(name, "--jobs") == 0) {
        campaign->jobs = parse_number(name, value, 1, MOST_JOBS);
        return;
    }
    request->modes++;
    if (strcmp(name, "--seed") == 0) {
        request->seed = parse_number(name, value, 0, UINT64_MAX);
        request->has_seed = true;
    } else if (strcmp(name, "--seeds") == 0) {
        campaign->seeds = parse_number(name, value, 1, UINT32_MAX);
    } else if (strcmp(name, "--seconds") == 0) {
        campaign->seconds = parse_number(name, value, 1, UINT32_MAX);
    } else if (strcmp(name, "--file") != 0) {
        refuse("there is no option '%s'; see tools/dev sim --help", name);
    } else if (value) {
        request->file = value;
    } else {
        refuse("--file takes a path");
    }
}

static uint64_t count_cores(void)
{
    cpu_set_t cores;
    const int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return (uint64_t)smaller(count, MOST_JOBS);
}

static struct request parse(char **arguments)
{
    struct request request = {.campaign = {.first_seed = 1, .jobs = count_cores()}};
    for (; *arguments; arguments++) {
        if (!parse_switch(&request, *arguments)) {
            parse_option(&request, arguments[0], arguments[1]);
            arguments++;
        }
    }
    if (request.modes > 1) {
        refuse("give only one of --seed, --seeds, --seconds, --long and --file");
    }
    if (request.traces && !request.has_seed) {
        refuse("--trace needs --seed");
    }
    if (request.has_first_seed && (request.has_seed || request.file)) {
        refuse("--from does not go with --seed or --file");
    }
    request.campaign.seconds += request.modes == 0 ? DEFAULT_SECONDS : 0;
    return request;
}

static struct tally run_file(struct campaign campaign, const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file) {
        refuse("cannot read %s: %s", path, strerror(errno));
    }
    static TABLE(uint64_t) seeds;
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, file) >= 0;) {
        size_t length = strcspn(line, "#\r\n");
        while (length > 0 && strchr(" \t", line[length - 1])) {
            length--;
        }
        line[length] = '\0';
        if (length > 0) {
            const uint64_t seed = parse_number("a line of --file", line, 0, UINT64_MAX);
            (void)TABLE_ADD(seeds, seed);
        }
    }
    free(line);
    (void)fclose(file);
    if (seeds.last == 0) {
        refuse("%s has no seed", path);
    }
    campaign.listed = seeds.at + 1;
    campaign.seeds = seeds.last;
    return campaign_run(&campaign);
}

static struct tally run(const struct request *request)
{
    if (request->has_seed) {
        return trial_run(request->seed, request->traces ? TELL_ALL : TELL_SCENARIO, stdout);
    }
    return request->file ? run_file(request->campaign, request->file)
                         : campaign_run(&request->campaign);
}

int main(int argc, char **argv)
{
    (void)argc;
    const struct request request = parse(argv + 1);
    /* Each seed frees all its memory, and taking it from the system anew costs more than the seed.
     */
    (void)mallopt(M_TRIM_THRESHOLD, 1 << 30);
    (void)mallopt(M_MMAP_THRESHOLD, 1 << 25);
    const struct tally tally = run(&request);
    tally_print(&tally, stdout);
    const char *lack = tally.failed_seeds > 0 ? NULL : tally_lack(&tally);
    if (lack) {
        (void)printf("FAILED as these seeds prove too little: they had no %s\n", lack);
    }
    (void)printf("%" PRIu64 " of %" PRIu64 " seeds failed; digest %016" PRIx64 "\n",
                 tally.failed_seeds, tally.seeds, tally.digest);
    return tally.failed_seeds > 0 || lack ? EXIT_FAILURE : EXIT_SUCCESS;
}

#include "runner/trial.h"

#include "checks/checks.h"
#include "play/play.h"
#include "runner/story.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    LINES_PER_FINDING = 40
};

static void print_trace_line(void *data, const char *line)
{
    (void)data;
    (void)puts(line);
}

static void judge(const struct play *play, struct verdict *verdict)
{
    const struct history *history = &play->history;
    if (*play->crash == '\0') {
        check_history(history, verdict);
        return;
    }
    const struct finding finding = {
        .when = {history->clock, history->clock}, .key = NO_KEY, .servers = EVERY};
    verdict_find(verdict, BREACH_CRASH, finding, "%s", play->crash);
}

static void tell(const struct play *play, const struct verdict *verdict, enum telling telling,
                 FILE *out)
{
    const uint64_t seed = play->scenario.seed;
    const bool has_failed = verdict_breach(verdict) < BREACH_KINDS;
    if (telling >= (has_failed ? TELL_FAILURE : TELL_SCENARIO)) {
        (void)fprintf(out, "seed %" PRIu64 "\n", seed);
        story_print_scenario(&play->scenario, out);
    }
    for (enum breach breach = 0; breach < BREACH_KINDS; breach++) {
        const struct finding *finding = &verdict->findings[breach];
        if (!finding->is_made) {
            continue;
        }
        (void)fprintf(out, "FAILED seed %" PRIu64 ", %s, c%u: %s\n", seed, breach_name(breach),
                      finding->client, finding->text);
        if (telling >= TELL_FAILURE) {
            story_print_finding(&play->history, finding,
                                telling == TELL_ALL ? SIZE_MAX : LINES_PER_FINDING, out);
        }
    }
    if (has_failed && telling >= TELL_FAILURE) {
        (void)fprintf(out, "To replay it: tools/dev sim --seed %" PRIu64 " [--trace]\n", seed);
    }
}

struct tally trial_run(uint64_t seed, enum telling telling, FILE *out)
{
    struct play *play = allocate_zeroed(1, sizeof *play);
    struct verdict verdict = {0};
    play_seed(play, seed, telling == TELL_ALL ? print_trace_line : NULL);
    judge(play, &verdict);
    if (telling != TELL_NOTHING) {
        tell(play, &verdict, telling, out);
    }
    const struct tally tally = tally_of(&play->history, &verdict, play->digest);
    play_release(play);
    free(play);
    return tally;
}

#include "runner/campaign.h"

#include "runner/trial.h"

#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Of the processor, so that a busy machine does not count. A seed takes some milliseconds. */
enum {
    HANG_AFTER_S = 120
};

struct job {
    pid_t pid;
    uint64_t seed;
    bool is_playing; /* if not, it died at its exit, as for a leak */
    struct tally tally;
};

/* In memory that all the processes share. */
struct board {
    struct timespec began;
    _Atomic uint64_t taken;
    _Atomic uint64_t operations;
    _Atomic uint64_t faults;
    _Atomic bool has_failed;
    struct job jobs[MOST_JOBS];
};

static _Noreturn void give_up(const char *call)
{
    perror(call);
    exit(2);
}

static uint64_t seconds_since(struct timespec began)
{
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)(now.tv_sec - began.tv_sec - (now.tv_nsec < began.tv_nsec));
}

static bool take_seed(const struct campaign *campaign, struct board *board, uint64_t *seed)
{
    if (board->has_failed && !campaign->keeps_going) {
        return false;
    }
    const uint64_t index = board->taken++;
    if (index >= campaign->seeds && board->operations >= campaign->operations &&
        board->faults >= campaign->faults && seconds_since(board->began) >= campaign->seconds) {
        return false;
    }
    *seed = campaign->listed ? campaign->listed[index] : campaign->first_seed + index;
    return true;
}

static void work(const struct campaign *campaign, struct board *board, struct job *job)
{
    /* A report leaves in one piece, so that those of two processes do not mingle. */
    static char buffer[1 << 16];
    (void)setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    while (take_seed(campaign, board, &job->seed)) {
        const struct itimerval limit = {.it_value.tv_sec = HANG_AFTER_S};
        (void)setitimer(ITIMER_VIRTUAL, &limit, NULL);
        job->is_playing = true;
        const struct tally tally =
            trial_run(job->seed, campaign->keeps_going ? TELL_FINDINGS : TELL_FAILURE, stdout);
        job->is_playing = false;
        (void)fflush(stdout);
        tally_add(&job->tally, &tally);
        board->operations += tally.operations;
        board->faults += tally_faults(&tally);
        if (tally.failed_seeds > 0) {
            board->has_failed = true;
        }
    }
}

static void start(const struct campaign *campaign, struct board *board, struct job *job)
{
    (void)fflush(stdout);
    const pid_t pid = fork();
    if (pid < 0) {
        give_up("fork");
    }
    if (pid == 0) {
        work(campaign, board, job);
        exit(EXIT_SUCCESS);
    }
    job->pid = pid;
}

static void report_death(struct board *board, struct job *job, int status)
{
    const bool has_hung = WIFSIGNALED(status) && WTERMSIG(status) == SIGVTALRM;
    (void)printf("FAILED seed %" PRIu64 ", crash: %s %d\n"
                 "To replay it: tools/dev sim -b asan --seed %" PRIu64 "\n",
                 job->seed,
                 has_hung              ? "it hung, and got signal"
                 : WIFSIGNALED(status) ? "it died of signal"
                                       : "it exited with",
                 WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status), job->seed);
    job->tally.seeds++;
    job->tally.failed_seeds++;
    job->tally.breaches[BREACH_CRASH]++;
    board->has_failed = true;
}

struct tally campaign_run(const struct campaign *campaign)
{
    struct board *board =
        mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (board == MAP_FAILED) {
        give_up("mmap");
    }
    (void)clock_gettime(CLOCK_MONOTONIC, &board->began);
    for (size_t i = 0; i < campaign->jobs; i++) {
        start(campaign, board, &board->jobs[i]);
    }
    int status = 0;
    for (pid_t pid = wait(&status); pid > 0; pid = wait(&status)) {
        for (size_t i = 0; i < campaign->jobs && status != 0; i++) {
            struct job *job = &board->jobs[i];
            if (job->pid != pid) {
                continue;
            }
            report_death(board, job, status);
            if (campaign->keeps_going && job->is_playing) {
                start(campaign, board, job);
            }
        }
    }
    struct tally sum = {0};
    for (size_t i = 0; i < campaign->jobs; i++) {
        tally_add(&sum, &board->jobs[i].tally);
    }
    (void)munmap(board, sizeof *board);
    return sum;
}

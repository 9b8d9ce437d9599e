#include "pool/process.h"

#include <errno.h>
#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    STANDARD_COUNT = 3,
    SIGNAL_STATUS_BASE = 128
};

struct launch {
    const struct process_plan *plan;
    pid_t pid;
    int error;
    sem_t done;
};

static bool take_descriptors(const int standard[STANDARD_COUNT])
{
    /* By way of copies, as a source may itself have a standard number. */
    int copies[STANDARD_COUNT];
    for (int i = 0; i < STANDARD_COUNT; i++) {
        copies[i] = fcntl(standard[i], F_DUPFD_CLOEXEC, STANDARD_COUNT);
    }
    for (int i = 0; i < STANDARD_COUNT; i++) {
        if (copies[i] < 0 || dup2(copies[i], i) < 0) {
            return false;
        }
    }
    return true;
}

/* Runs between fork and exec, and returns only on failure. */
static void become(const struct process_plan *plan, pid_t parent)
{
    /* A change of group, as `memcached -u root` makes, would cancel the death signal. */
    if (geteuid() == 0 && getegid() != 0 && setgid(0) != 0) {
        return;
    }
    /* SIGKILL, because only that ends a frozen process. The parent may be gone already. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) {
        return;
    }
    if ((plan->own_group && setpgid(0, 0) != 0) || !take_descriptors(plan->standard)) {
        return;
    }
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGINT, SIG_DFL);

    /* exec changes none of these strings; its prototype is older than const. */
    char *const *argv = NULL;
    char *const *environment = environ;
    memcpy(&argv, &plan->argv, sizeof argv);
    if (plan->environment) {
        memcpy(&environment, &plan->environment, sizeof environment);
    }
    execvpe(argv[0], argv, environment);
}

static void fork_and_exec(struct launch *launch)
{
    int report[2];
    if (pipe2(report, O_CLOEXEC) != 0) {
        launch->error = errno;
        return;
    }
    const pid_t parent = getpid();
    const pid_t pid = fork();
    if (pid == 0) {
        become(launch->plan, parent);
        const int error = errno;
        _exit(write(report[1], &error, sizeof error) > 0 ? EXIT_FAILURE : SIGNAL_STATUS_BASE);
    }
    launch->error = pid < 0 ? errno : 0;
    launch->pid = pid < 0 ? 0 : pid;
    close(report[1]);
    while (read(report[0], &launch->error, sizeof launch->error) < 0 && errno == EINTR) {
    }
    close(report[0]);
}

/* Whether one of `events` has happened. The child is left to be reaped. */
static bool await_event(pid_t pid, int events)
{
    siginfo_t info = {0};
    while (waitid(P_PID, (id_t)pid, &info, events | WNOWAIT) != 0 && errno == EINTR) {
    }
    return info.si_pid != 0;
}

/* The death signal comes when the thread that forked ends, so this one stays as long as needed. */
static void *keep(void *data)
{
    struct launch *launch = data;
    fork_and_exec(launch);
    const pid_t pid = launch->pid;
    sem_post(&launch->done);
    if (pid != 0) {
        await_event(pid, WEXITED);
    }
    return NULL;
}

static void launch_with_keeper(struct process *process, struct launch *launch)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sem_init(&launch->done, 0, 0);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int error = pthread_create(&process->keeper, NULL, keep, launch);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error == 0) {
        process->has_keeper = true;
        while (sem_wait(&launch->done) != 0) {
        }
    } else {
        launch->error = error;
    }
    sem_destroy(&launch->done);
}

int process_start(struct process *process, const struct process_plan *plan)
{
    struct launch launch = {.plan = plan};
    *process = (struct process){0};
    /* The main thread needs no keeper, so a program without threads stays without. */
    if (gettid() == getpid()) {
        fork_and_exec(&launch);
    } else {
        launch_with_keeper(process, &launch);
    }
    process->pid = launch.pid;
    if (launch.error != 0) {
        process_wait(process);
    }
    return launch.error;
}

bool process_has_ended(const struct process *process)
{
    return process->pid == 0 || await_event(process->pid, WEXITED | WNOHANG);
}

int process_wait(struct process *process)
{
    if (process->has_keeper) {
        pthread_join(process->keeper, NULL);
    }
    int status = 0;
    while (process->pid != 0 && waitpid(process->pid, &status, 0) < 0 && errno == EINTR) {
    }
    *process = (struct process){0};
    return WIFSIGNALED(status) ? SIGNAL_STATUS_BASE + WTERMSIG(status) : WEXITSTATUS(status);
}

void process_kill(struct process *process)
{
    if (process->pid != 0) {
        kill(process->pid, SIGKILL);
        process_wait(process);
    }
}

void process_freeze(const struct process *process)
{
    if (process->pid != 0) {
        kill(process->pid, SIGSTOP);
        await_event(process->pid, WSTOPPED | WEXITED);
    }
}

void process_thaw(const struct process *process)
{
    if (process->pid != 0) {
        kill(process->pid, SIGCONT);
    }
}

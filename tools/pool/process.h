/* Child processes that never outlive their parent, however that ends. */
#ifndef TOOLS_POOL_PROCESS_H
#define TOOLS_POOL_PROCESS_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

struct process_plan {
    const char *const *argv;        /* ends in NULL; argv[0] is looked up in PATH */
    const char *const *environment; /* ends in NULL; NULL for the parent's */
    int standard[3];                /* its standard input, output and error */
    bool own_group;                 /* keeps the terminal's Ctrl-C and Ctrl-Z away from it */
};

struct process {
    pid_t pid; /* 0 while none runs */
    bool has_keeper;
    pthread_t keeper;
};

/* Run a program, from any thread. Returns 0 or an errno value. */
int process_start(struct process *process, const struct process_plan *plan);

/* Whether it has ended, leaving its status for process_wait(). */
bool process_has_ended(const struct process *process);

/* Wait for its end. Returns its exit status, or 128 plus the signal that ended it. */
int process_wait(struct process *process);

/* Send SIGKILL and wait for its end. These three do nothing while none runs. */
void process_kill(struct process *process);

/* Send SIGSTOP and wait until all its threads have stopped. */
void process_freeze(const struct process *process);

void process_thaw(const struct process *process);

#endif

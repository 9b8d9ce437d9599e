/*
 * A module for LD_PRELOAD, under which forked children die with their parent. PHP-FPM's workers
 * would outlive a test that fails.
 */
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>

static void die_with_parent(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, die_with_parent);
}

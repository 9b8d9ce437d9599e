#include "support/thread.h"

#include <check.h>
#include <signal.h>
#include <string.h>

pthread_t start_background_thread(void *(*run)(void *data), void *data)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigdelset(&all, SIGSEGV); /* for the sanitizers' reports */
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    const int error = pthread_create(&thread, NULL, run, data);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    ck_assert_msg(error == 0, "cannot start a thread: %s", strerror(error));
    return thread;
}

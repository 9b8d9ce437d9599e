/* Threads for the helpers that serve in the background. */
#ifndef INTEGRATION_SUPPORT_THREAD_H
#define INTEGRATION_SUPPORT_THREAD_H

#include <pthread.h>

/* A thread that takes no signals, so that those of a test reach the code under test. */
pthread_t start_background_thread(void *(*run)(void *data), void *data);

#endif

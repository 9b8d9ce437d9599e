#include "process.h"

#include <openssl/crypto.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic uint32_t generation = 1;

void process_lock(void)
{
    (void)pthread_mutex_lock(&lock);
}

void process_unlock(void)
{
    (void)pthread_mutex_unlock(&lock);
}

uint32_t process_generation(void)
{
    return generation;
}

void process_keep_openssl(void)
{
    (void)OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
}

static void begin_child(void)
{
    generation++;
    process_unlock();
}

__attribute__((constructor)) static void watch_forks(void)
{
    (void)pthread_atfork(process_lock, process_unlock, begin_child);
}

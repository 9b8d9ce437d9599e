/* The one lock for all that a process's handles share. It is free again in a forked child. */
#ifndef DROPIN_PROCESS_H
#define DROPIN_PROCESS_H

#include <stdint.h>

/* Never hold it while a client is made or freed, or across a call of the program. */
void process_lock(void);
void process_unlock(void);

/* It changes in a forked child, and is never 0. */
uint32_t process_generation(void);

/*
 * Before OpenSSL is used. It would otherwise tear itself down in exit(), under the program's other
 * threads and before the program's own exit handlers.
 */
void process_keep_openssl(void);

#endif

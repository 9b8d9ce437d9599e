/* A thread that makes calls at its own pace, blocking or on an event loop. */
#ifndef SIM_RANDOM_CALLER_H
#define SIM_RANDOM_CALLER_H

#include "play/play.h"

void caller_init(struct caller *caller, struct client *client, uint8_t index);

/* The body of its fiber. */
void caller_work(void *data);

/* Call it before each call into the library that may bring events. */
void caller_enter(struct caller *caller);

/* Free what it has of the library. */
void caller_finish(struct caller *caller);

#endif

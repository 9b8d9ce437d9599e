/* What each kind of fault does to the world, and how it is undone. Pauses are in faults.c. */
#ifndef SIM_RANDOM_MISHAPS_H
#define SIM_RANDOM_MISHAPS_H

#include "play/play.h"

/* Before the first connection. */
void mishaps_prepare(struct play *play);

/* It goes into the history, unless there was nothing for it to strike. */
void mishap_begin(struct client *client, struct machine *machine, enum fault_kind kind,
                  int64_t duration);

#endif

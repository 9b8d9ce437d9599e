/* When faults come, and whom they strike. mishaps.c has what each kind does. */
#ifndef SIM_RANDOM_FAULTS_H
#define SIM_RANDOM_FAULTS_H

#include "play/play.h"

/* Bring faults for the scenario's duration, and then set `calm_from`. */
void faults_work(struct play *play);

/*
 * Recovery has the narrowest windows, which faults at random times seldom hit. So any step in a
 * server's way out or back may draw one at once. `caller` is the thread that saw it, or NULL.
 */
void faults_provoke(struct client *client, uint8_t server, struct caller *caller);

/* So may a huge batch or a large value that is about to be sent. */
void faults_meet_heavy_call(struct client *client);

/* From the caller's own fiber: set up the pause that it is to have, or note that it had it. */
void faults_tend_pause(struct caller *caller);

#endif

/* One call of a caller: a single command, a batch, a fetch, or a command for every server. */
#ifndef SIM_RANDOM_REQUEST_H
#define SIM_RANDOM_REQUEST_H

#include "play/play.h"

/* Draw a call, and block for it or submit it to the caller's event loop. */
void request_run(struct request *request);
void request_submit(struct request *request);

/* Block for a get of every key that the client uses. */
void request_read_all(struct request *request);

/* Block in ringmc_client_upkeep(). */
void request_upkeep(struct request *request, uint32_t wait_ms);

/* Does nothing if it has ended. */
void request_note_cancel(struct request *request);

#endif

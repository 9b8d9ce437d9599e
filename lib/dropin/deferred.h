/* Writes that go on after their call: those of BUFFER_REQUESTS and NOREPLY. */
#ifndef DROPIN_DEFERRED_H
#define DROPIN_DEFERRED_H

#include "handle.h"
#include "parcel.h"

/* Where to add a buffered write, or NULL if out of memory. */
struct parcel *deferred_buffer(mc_handle *handle);

/* After that: send the buffer if it is full. */
void deferred_spill(mc_handle *handle);

/* Where to add a write without a reply, or NULL if out of memory. The backend must be plain. */
struct parcel *deferred_parcel(mc_handle *handle);

/* After that: send it to member `number`. It fails only if no connection could be made. */
mc_code deferred_post(mc_handle *handle, uint32_t number);

/* Send all and wait for it, so that what comes next cannot overtake it. False if a server failed.
 */
bool deferred_finish(mc_handle *handle);

/* Give back what was borrowed for them. They must have been finished. */
void deferred_release(mc_handle *handle);

#endif

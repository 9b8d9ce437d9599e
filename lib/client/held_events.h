/* A driver's events wait until its turn is over, as a slow callback would hold up all its riders.
 */
#ifndef RINGMC_CLIENT_HELD_EVENTS_H
#define RINGMC_CLIENT_HELD_EVENTS_H

#include <ringmc/client.h>
#include <ringmc/event.h>

struct ringmc_held_event;

/* All zeros at first. */
struct ringmc_event_hold {
    _Atomic uintptr_t thread; /* whose events are held, or 0. The rest is that thread's. */
    struct ringmc_held_event *first;
    struct ringmc_held_event *last;
};

/* Put this between the client and the program's callback. */
void ringmc_events_intercept(ringmc_client *client);

void ringmc_events_hold(struct ringmc_event_hold *hold);

/* Stop holding. Returns those that were held, or NULL. */
struct ringmc_held_event *ringmc_events_take(struct ringmc_event_hold *hold);

/* Give them to the program, and free them. */
void ringmc_events_tell(const ringmc_client *client, struct ringmc_held_event *events);

#endif

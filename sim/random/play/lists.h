/* Server lists: spelling them, changing them, and writing down where they put each key. */
#ifndef SIM_RANDOM_LISTS_H
#define SIM_RANDOM_LISTS_H

#include "play/play.h"

enum {
    LIST_TEXT_SIZE = 256
};

/* The scenario's options. `allocator` may be NULL. */
ringmc_options *options_of(const struct scenario *scenario, const ringmc_allocator *allocator);

void lists_spell(const struct play *play, const struct list_plan *list, char text[LIST_TEXT_SIZE]);

/* Have the discovery endpoint, if there is one, give the list of change number `index`. */
void lists_publish(struct play *play, uint32_t index);

/* The client has had the lists of change number `index` since some moment from `since`. */
void lists_note(struct client *client, uint32_t index, moment since);
void lists_note_discovered(struct client *client, moment since);

/* Call ringmc_client_set_servers() for change number `index`. */
void lists_change(struct client *client, uint32_t index);

#endif

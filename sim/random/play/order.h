/* One command with its arguments: drawing it, handing it to the library, and noting its result. */
#ifndef SIM_RANDOM_ORDER_H
#define SIM_RANDOM_ORDER_H

#include "history/value.h"
#include "play/play.h"

struct order {
    uint32_t entry; /* also its flags */
    ringmc_op op;
    char key[MOST_KEY_BYTES];
    size_t key_len;
    struct mc_bytes value;
    uint32_t ttl_s;
    uint64_t cas;
};

uint32_t order_draw_key(const struct client *client);
ringmc_op order_draw_op(const struct client *client, uint32_t key);

/* Adds an entry to the history's last call. A value goes into the request's memory. */
struct order order_make(struct request *request, enum deed deed, ringmc_op op, uint32_t key);

void order_add_to_batch(const struct order *order, ringmc_batch *batch);

/* Through the call of ringmc.h for its command. It notes the result too. */
void order_run_alone(const struct order *order, struct client *client);

/* `item` may be NULL. */
void order_note_result(struct client *client, uint32_t entry, ringmc_status status,
                       const ringmc_item *item, uint64_t counter);

#endif

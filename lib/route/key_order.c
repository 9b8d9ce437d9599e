#include "route/key_order.h"

#include "base/hash.h"
#include "base/memory.h"
#include "route/batch.h"

enum {
    FIRST_BUCKET_COUNT = 16,
    MOST_BUCKETS = 65536
};

static bool are_in_one_line(const struct ringmc_key_order *order, const struct ringmc_ticket *a,
                            const struct ringmc_ticket *b)
{
    return a->key_hash == b->key_hash &&
           (!order->is_per_batch || a->command->values == b->command->values) &&
           a->command->key_len == b->command->key_len &&
           memcmp(a->command->key, b->command->key, a->command->key_len) == 0;
}

/* The link to the last ticket for this one's key, or the end of its bucket. */
static struct ringmc_ticket **find_link(const struct ringmc_key_order *order,
                                        const struct ringmc_ticket *ticket)
{
    struct ringmc_ticket **link = &order->buckets[ticket->key_hash & (order->bucket_count - 1)];
    while (*link && !are_in_one_line(order, *link, ticket)) {
        link = &(*link)->next_in_bucket;
    }
    return link;
}

/* Without memory the buckets only get longer. */
static void grow(struct ringmc_key_order *order, const ringmc_allocator *allocator)
{
    const struct ringmc_key_order old = *order;
    const size_t count = old.buckets ? old.bucket_count * 4 : FIRST_BUCKET_COUNT;
    struct ringmc_ticket **buckets =
        ringmc_allocate_zeroed(allocator, count, sizeof(struct ringmc_ticket *));
    if (!buckets) {
        return;
    }
    order->buckets = buckets;
    order->bucket_count = count;
    for (size_t i = 0; old.buckets && i < old.bucket_count; i++) {
        for (struct ringmc_ticket *ticket = old.buckets[i], *next = NULL; ticket; ticket = next) {
            next = ticket->next_in_bucket;
            ticket->next_in_bucket = NULL;
            *find_link(order, ticket) = ticket;
        }
    }
    ringmc_release(allocator, old.buckets);
}

static bool may_pass(const struct ringmc_ticket *ticket)
{
    const struct ringmc_ticket *earlier = ticket->earlier;
    return !earlier || (earlier->is_admitted && !earlier->writes && !ticket->writes);
}

static void admit(struct ringmc_key_order *order, struct ringmc_ticket *ticket)
{
    ticket->is_admitted = true;
    *(order->first_admitted ? &order->last_admitted->next_admitted : &order->first_admitted) =
        ticket;
    order->last_admitted = ticket;
}

static void admit_from(struct ringmc_key_order *order, struct ringmc_ticket *ticket)
{
    for (; ticket && !ticket->is_admitted && may_pass(ticket); ticket = ticket->later) {
        admit(order, ticket);
    }
}

static uint32_t hash_of(const struct ringmc_command *command)
{
    return (uint32_t)ringmc_hash_bytes(command->key, command->key_len);
}

struct ringmc_ticket *ringmc_key_order_last(const struct ringmc_key_order *order,
                                            const struct ringmc_command *command)
{
    if (order->key_count == 0) {
        return NULL;
    }
    return *find_link(order,
                      &(struct ringmc_ticket){.command = command, .key_hash = hash_of(command)});
}

bool ringmc_key_order_enter(struct ringmc_key_order *order, struct ringmc_ticket *ticket,
                            const ringmc_allocator *allocator)
{
    if (order->key_count >= order->bucket_count && order->bucket_count < MOST_BUCKETS) {
        grow(order, allocator);
    }
    if (!order->buckets) {
        return false;
    }
    ticket->key_hash = hash_of(ticket->command);
    struct ringmc_ticket **link = find_link(order, ticket);
    struct ringmc_ticket *earlier = *link;
    if (earlier) {
        earlier->later = ticket;
        ticket->earlier = earlier;
        ticket->next_in_bucket = earlier->next_in_bucket;
    } else {
        order->key_count++;
    }
    *link = ticket;
    admit_from(order, ticket);
    return true;
}

void ringmc_key_order_leave(struct ringmc_key_order *order, struct ringmc_ticket *ticket)
{
    struct ringmc_ticket *earlier = ticket->earlier;
    struct ringmc_ticket *later = ticket->later;
    if (ticket->has_left) {
        return;
    }
    ticket->has_left = true;
    if (earlier) {
        earlier->later = later;
    }
    if (later) {
        later->earlier = earlier;
    } else if (earlier) {
        earlier->next_in_bucket = ticket->next_in_bucket;
        *find_link(order, ticket) = earlier;
    } else {
        *find_link(order, ticket) = ticket->next_in_bucket;
        order->key_count--;
    }
    admit_from(order, later);
}

/* From the last one backwards. They leave first, or those behind would follow them through. */
static void admit_stopping_of_key(struct ringmc_key_order *order, struct ringmc_ticket *ticket)
{
    for (; ticket && !ticket->is_admitted; ticket = ticket->earlier) {
        if (ringmc_command_stopper(ticket->command)) {
            ringmc_key_order_leave(order, ticket);
            admit(order, ticket);
        }
    }
}

void ringmc_key_order_admit_stopping(struct ringmc_key_order *order)
{
    for (size_t i = 0; order->key_count > 0 && i < order->bucket_count; i++) {
        for (struct ringmc_ticket *last = order->buckets[i], *next = NULL; last; last = next) {
            next = last->next_in_bucket;
            admit_stopping_of_key(order, last);
        }
    }
}

void ringmc_key_order_release(struct ringmc_key_order *order, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, order->buckets);
}

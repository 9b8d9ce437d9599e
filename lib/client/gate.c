#include "client/gate.h"

#include "base/hash.h"
#include "base/memory.h"
#include "client/plan.h"
#include "client/running.h"

enum {
    FIRST_BUCKET_COUNT = 16,
    MOST_BUCKETS = 4096
};

static const struct ringmc_command *command_of(const struct ringmc_plan *plan)
{
    return &plan->entry->request.command;
}

static bool has_same_key(const struct ringmc_plan *a, const struct ringmc_plan *b)
{
    return a->ticket.key_hash == b->ticket.key_hash &&
           command_of(a)->key_len == command_of(b)->key_len &&
           memcmp(command_of(a)->key, command_of(b)->key, command_of(a)->key_len) == 0;
}

/* The link to the last plan for this one's key, or the end of its bucket. */
static struct ringmc_plan **find_link(const struct ringmc_gate *gate,
                                      const struct ringmc_plan *plan)
{
    struct ringmc_plan **link = &gate->buckets[plan->ticket.key_hash & (gate->bucket_count - 1)];
    while (*link && !has_same_key(*link, plan)) {
        link = &(*link)->ticket.next_in_bucket;
    }
    return link;
}

/* Without memory the buckets only get longer. */
static void grow(struct ringmc_gate *gate, const ringmc_allocator *allocator)
{
    const struct ringmc_gate old = *gate;
    const size_t count = old.buckets ? old.bucket_count * 4 : FIRST_BUCKET_COUNT;
    struct ringmc_plan **buckets =
        ringmc_allocate_zeroed(allocator, count, sizeof(struct ringmc_plan *));
    if (!buckets) {
        return;
    }
    gate->buckets = buckets;
    gate->bucket_count = count;
    for (size_t i = 0; old.buckets && i < old.bucket_count; i++) {
        for (struct ringmc_plan *plan = old.buckets[i], *next = NULL; plan; plan = next) {
            next = plan->ticket.next_in_bucket;
            plan->ticket.next_in_bucket = NULL;
            *find_link(gate, plan) = plan;
        }
    }
    ringmc_release(allocator, old.buckets);
}

static bool may_pass(const struct ringmc_plan *plan)
{
    const struct ringmc_plan *earlier = plan->ticket.earlier;
    return !earlier ||
           (earlier->ticket.is_admitted && !ringmc_command_is(command_of(earlier), RINGMC_WRITES) &&
            !ringmc_command_is(command_of(plan), RINGMC_WRITES));
}

static void admit_from(struct ringmc_gate *gate, struct ringmc_plan *plan)
{
    for (; plan && !plan->ticket.is_admitted && may_pass(plan); plan = plan->ticket.later) {
        plan->ticket.is_admitted = true;
        *(gate->first_admitted ? &gate->last_admitted->ticket.next_admitted
                               : &gate->first_admitted) = plan;
        gate->last_admitted = plan;
    }
}

void ringmc_gate_open(ringmc_channel *channel)
{
    struct ringmc_gate *gate = &channel->gate;
    if (gate->is_opening) {
        return;
    }
    gate->is_opening = true;
    while (gate->first_admitted) {
        struct ringmc_plan *plan = gate->first_admitted;
        gate->first_admitted = plan->ticket.next_admitted;
        ringmc_plan_proceed(plan);
    }
    gate->is_opening = false;
}

bool ringmc_gate_enter(ringmc_channel *channel, struct ringmc_plan *plan)
{
    struct ringmc_gate *gate = &channel->gate;
    if (gate->key_count >= gate->bucket_count && gate->bucket_count < MOST_BUCKETS) {
        grow(gate, &channel->options->allocator);
    }
    if (!gate->buckets) {
        return false;
    }
    plan->ticket.key_hash =
        (uint32_t)ringmc_hash_bytes(command_of(plan)->key, command_of(plan)->key_len);
    struct ringmc_plan **link = find_link(gate, plan);
    struct ringmc_plan *earlier = *link;
    if (earlier) {
        earlier->ticket.later = plan;
        plan->ticket.earlier = earlier;
        plan->ticket.next_in_bucket = earlier->ticket.next_in_bucket;
    } else {
        gate->key_count++;
    }
    *link = plan;
    admit_from(gate, plan);
    ringmc_gate_open(channel);
    return true;
}

static void unlink_plan(struct ringmc_gate *gate, const struct ringmc_plan *plan)
{
    struct ringmc_plan *earlier = plan->ticket.earlier;
    struct ringmc_plan *later = plan->ticket.later;
    if (earlier) {
        earlier->ticket.later = later;
    }
    if (later) {
        later->ticket.earlier = earlier;
    } else if (earlier) {
        earlier->ticket.next_in_bucket = plan->ticket.next_in_bucket;
        *find_link(gate, plan) = earlier;
    } else {
        *find_link(gate, plan) = plan->ticket.next_in_bucket;
        gate->key_count--;
    }
}

void ringmc_gate_leave(ringmc_channel *channel, struct ringmc_plan *plan)
{
    unlink_plan(&channel->gate, plan);
    admit_from(&channel->gate, plan->ticket.later);
}

/* From the last plan backwards, so that few are admitted only to be stopped. */
static void withdraw_from_key(ringmc_channel *channel, struct ringmc_plan *plan)
{
    for (; plan && !plan->ticket.is_admitted; plan = plan->ticket.earlier) {
        const ringmc_batch *batch = ringmc_command_stopper(command_of(plan));
        if (batch) {
            ringmc_gate_leave(channel, plan);
            ringmc_running_fail_entry(channel, plan->entry, batch->stop_status, batch->stop_cause);
        }
    }
}

void ringmc_gate_withdraw(ringmc_channel *channel)
{
    struct ringmc_gate *gate = &channel->gate;
    for (size_t i = 0; gate->key_count > 0 && i < gate->bucket_count; i++) {
        for (struct ringmc_plan *last = gate->buckets[i], *next = NULL; last; last = next) {
            next = last->ticket.next_in_bucket;
            withdraw_from_key(channel, last);
        }
    }
    ringmc_gate_open(channel);
}

void ringmc_gate_release(ringmc_channel *channel)
{
    ringmc_release(&channel->options->allocator, channel->gate.buckets);
}

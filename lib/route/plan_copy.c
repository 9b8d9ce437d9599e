/*
 * Copies an item from one server to another, for a repair or from a previous home:
 *
 *     read the giver -> add at the receiver -> is it still true? -> confirm it, or take it back
 *
 * The add cannot overwrite a newer value. It is still true if the giver's item is unchanged and the
 * receiver has no tombstone, which catches a delete that passed the receiver before the add. The
 * CAS value keeps the last step from hitting a newer item.
 *
 * The add may land when nobody is left to check it. So the copy is *on trial*, with a short
 * lifetime, and only the confirmation gives it the real one.
 */
#include "base/clock.h"
#include "cluster/sharing.h"
#include "proto/lifetime.h"
#include "route/plan.h"
#include "route/settle.h"

#include <string.h>

enum {
    TRIAL_S = 2 /* the shortest lifetime that is sure to last a second */
};

static const struct ringmc_command *last_command(const struct ringmc_plan *plan)
{
    return ringmc_plan_reply(plan, 0);
}

/* The journals hear of the copy by itself, so that it cannot pass for the entry's own write. */
static void end_copy(struct ringmc_plan *plan, enum ringmc_copy_state copy)
{
    plan->visits[0] = plan->copy;
    plan->visits[0].state = copy;
    plan->visit_count = 1;
    plan->is_uneventful &= copy != RINGMC_COPY_PENDING;
    ringmc_plan_settle(plan);
    plan->next = plan->after_copy;
}

void ringmc_plan_give_up_if_local(struct ringmc_plan *plan, ringmc_status status)
{
    if (!plan->is_repair && (status == RINGMC_ENOMEM || status == RINGMC_ESYSTEM)) {
        plan->entry->request.command.status = status;
        plan->entry->request.cause = NULL;
        plan->rank = RINGMC_RANK_DECISIVE;
        plan->next = NULL;
    }
}

/* A delete goes to the old homes first, so for a pull only one that could not reach them counts. */
static bool is_forbidden(const struct ringmc_plan *plan, const struct ringmc_command *tombstone)
{
    if (tombstone->status == RINGMC_OK && plan->is_pull) {
        return tombstone->item.flags == RINGMC_TOMBSTONE_LASTING;
    }
    return tombstone->status != RINGMC_MISS;
}

/* It may have passed the receiver, and not yet the giver. */
static bool has_met_flush(const struct ringmc_plan *plan)
{
    return plan->router->cluster->flushes_begun != plan->flushes_before;
}

/*
 * So may a write, whose value the receiver has then lost. Writes that are only asking do not stop
 * each other, as all of them need the item on the first target.
 */
static bool meets_write(struct ringmc_plan *plan)
{
    const enum ringmc_write_stage from =
        plan->mark.stage == RINGMC_WRITE_NONE ? RINGMC_WRITE_ASKING : RINGMC_WRITE_SPREADING;
    plan->has_met_write = !plan->is_pull && ringmc_writes_may_have(&plan->router->cluster->writes,
                                                                   plan->ticket.key_hash, from);
    return plan->has_met_write;
}

static void ask_giver_and_tombstone(struct ringmc_plan *plan)
{
    const bool has_meta = !plan->is_classic && !ringmc_plan_is_binary(plan->router);
    (void)ringmc_plan_prepare(plan, has_meta ? RINGMC_VERB_READ_CAS : RINGMC_VERB_GETS, false);
    ringmc_plan_send(plan, plan->giver);
    ringmc_plan_send_aside(plan, plan->receiver, RINGMC_TOMBSTONE_READ);
}

static bool is_unchanged(const struct ringmc_plan *plan, const struct ringmc_command *check)
{
    return check->status == RINGMC_OK && check->item.cas == plan->original.cas;
}

/* The end of a trial */

static void send_with_lifetime(struct ringmc_plan *plan, enum ringmc_verb verb, uint32_t exptime)
{
    struct ringmc_command *command = ringmc_plan_prepare(plan, verb, false);
    command->value = plan->original.value;
    command->value_len = verb == RINGMC_VERB_TOUCH ? 0 : plan->original.length;
    command->flags = plan->original.flags;
    command->number = verb == RINGMC_VERB_CAS ? plan->copy_cas : 0;
    command->exptime = exptime;
    ringmc_plan_send(plan, plan->receiver);
}

static void after_prolonging(struct ringmc_plan *plan)
{
    const ringmc_status status = last_command(plan)->status;
    plan->copy = ringmc_settle_copy_of(plan->router, &plan->requests[0].request);
    plan->has_copied = status == RINGMC_OK;
    /* A clean-up may yet delete the copy, and a read can then still turn to the source. */
    plan->source = plan->ticket.writes && status == RINGMC_OK ? NULL : plan->source;
    end_copy(plan, status >= 0 ? RINGMC_COPY_CURRENT : RINGMC_COPY_PENDING);
    ringmc_plan_give_up_if_local(plan, status);
}

/* Whether incr, decr, append or prepend could have made it of the copy. */
static bool stems_from_copy(const struct ringmc_plan *plan, const struct ringmc_item *item)
{
    const struct ringmc_item *original = &plan->original;
    const bool has_grown = item->length > original->length &&
                           (original->length == 0 ||
                            memmem(item->value, item->length, original->value, original->length));
    return item->flags == original->flags && !item->details.is_stale &&
           (has_grown || (ringmc_item_is_counter(original) && ringmc_item_is_counter(item)));
}

static void after_dropping(struct ringmc_plan *plan)
{
    end_copy(plan, last_command(plan)->status >= 0 ? RINGMC_COPY_CURRENT : RINGMC_COPY_PENDING);
}

/* Those commands keep the trial's lifetime and delete the original, while others replace both. */
static void after_seeing_successor(struct ringmc_plan *plan)
{
    const struct ringmc_command *check = last_command(plan);
    const struct ringmc_command *tombstone = ringmc_plan_reply(plan, 1);
    const struct ringmc_command *successor = ringmc_plan_reply(plan, 2);
    const int32_t ttl_s = successor->item.details.ttl_s;
    const bool is_heir = successor->status == RINGMC_OK &&
                         stems_from_copy(plan, &successor->item) &&
                         (check->status != RINGMC_OK || is_unchanged(plan, check));
    if (is_heir && tombstone->status == RINGMC_OK && is_forbidden(plan, tombstone)) {
        (void)ringmc_plan_prepare(plan, RINGMC_VERB_DELETE, false);
        ringmc_plan_send(plan, plan->receiver);
        plan->next = after_dropping;
    } else if (is_heir && ttl_s >= 0 && ttl_s <= TRIAL_S && !is_forbidden(plan, tombstone) &&
               !has_met_flush(plan)) {
        send_with_lifetime(plan, RINGMC_VERB_TOUCH, plan->exptime);
        plan->next = after_prolonging;
    } else {
        end_copy(plan, RINGMC_COPY_CURRENT);
    }
}

/* Someone has written to the copy. A counter must not expire with the trial. */
static void see_successor(struct ringmc_plan *plan)
{
    plan->source = NULL;
    ask_giver_and_tombstone(plan);
    (void)ringmc_plan_prepare(plan, plan->is_classic ? RINGMC_VERB_GETS : RINGMC_VERB_INSPECT,
                              false);
    ringmc_plan_send(plan, plan->receiver);
    plan->next = after_seeing_successor;
}

static void after_confirming(struct ringmc_plan *plan)
{
    plan->next = last_command(plan)->status == RINGMC_CHANGED ? see_successor : after_prolonging;
}

static void after_taking_back(struct ringmc_plan *plan)
{
    if (plan->is_on_trial && last_command(plan)->status == RINGMC_CHANGED) {
        plan->next = see_successor;
    } else {
        after_dropping(plan);
    }
}

/* Up to 1.6.12 memcached compares a delete's CAS value with 0. It gets a store's right. */
static void after_deleting(struct ringmc_plan *plan)
{
    if (last_command(plan)->status != RINGMC_CHANGED) {
        after_taking_back(plan);
        return;
    }
    struct ringmc_command *burial = ringmc_plan_prepare(plan, RINGMC_VERB_CAS, false);
    burial->number = plan->copy_cas;
    burial->value_len = 0;
    burial->exptime = RINGMC_EXPIRED;
    ringmc_plan_send(plan, plan->receiver);
    plan->next = after_taking_back;
}

/* False if it has none left. A lifetime of 0 would mean no limit. */
static bool take_lifetime(struct ringmc_plan *plan, const struct ringmc_item *item)
{
    const int32_t ttl_s = item->details.ttl_s;
    return ttl_s != 0 && ringmc_exptime_after(ttl_s < 0 ? 0 : (uint32_t)ttl_s, ringmc_unix_time(),
                                              &plan->exptime);
}

static bool is_still_true(struct ringmc_plan *plan)
{
    const struct ringmc_command *check = last_command(plan);
    /* A touch changes the lifetime, and not the CAS value. */
    return is_unchanged(plan, check) && !is_forbidden(plan, ringmc_plan_reply(plan, 1)) &&
           !has_met_flush(plan) && !plan->has_met_write && (plan->is_pull || plan->copy_cas != 0) &&
           (check->verb != RINGMC_VERB_READ_CAS || take_lifetime(plan, &check->item));
}

static void after_check(struct ringmc_plan *plan)
{
    if (!is_still_true(plan)) {
        plan->source = NULL;
        ringmc_plan_prepare(plan, RINGMC_VERB_DELETE_CAS, false)->number = plan->copy_cas;
        ringmc_plan_send(plan, plan->receiver);
        plan->next = after_deleting;
    } else if (plan->is_on_trial) {
        send_with_lifetime(plan, plan->copy_cas != 0 ? RINGMC_VERB_CAS : RINGMC_VERB_TOUCH,
                           plan->exptime);
        plan->next = after_confirming;
    } else {
        plan->source = plan->ticket.writes ? NULL : plan->source;
        plan->has_copied = true;
        end_copy(plan, RINGMC_COPY_CURRENT);
    }
}

static void check_original(struct ringmc_plan *plan)
{
    /* A write that has ended by now shows in the check, and one yet to begin replaces the copy. */
    (void)meets_write(plan);
    ask_giver_and_tombstone(plan);
    plan->next = after_check;
}

static void after_add(struct ringmc_plan *plan)
{
    const struct ringmc_request *add = &plan->requests[0].request;
    plan->copy = ringmc_settle_copy_of(plan->router, add);
    if (add->command.status != RINGMC_OK) {
        const bool is_unknown = add->command.status == RINGMC_EUNCERTAIN;
        end_copy(plan, is_unknown ? RINGMC_COPY_PENDING : RINGMC_COPY_UNTOUCHED);
        ringmc_plan_give_up_if_local(plan, add->command.status);
        return;
    }
    plan->copy_cas = add->command.item.cas;
    plan->next = check_original;
    /* Another process may just have outdated the original, and a copy would be in no record. */
    if (!plan->is_pull && ringmc_is_sharing(plan->router->options)) {
        ringmc_plan_await_news(plan);
    }
}

void ringmc_plan_copy(struct ringmc_plan *plan)
{
    if (has_met_flush(plan) || meets_write(plan)) {
        plan->source = NULL;
        plan->visit_count = 0;
        plan->next = plan->after_copy;
        return;
    }
    send_with_lifetime(plan, RINGMC_VERB_ADD_CAS, plan->is_on_trial ? TRIAL_S : plan->exptime);
    plan->next = after_add;
}

void ringmc_plan_read_original(struct ringmc_plan *plan, struct ringmc_server *giver,
                               ringmc_step *then)
{
    plan->giver = giver;
    plan->flushes_before = plan->router->cluster->flushes_ended;
    (void)ringmc_plan_prepare(plan, plan->is_classic ? RINGMC_VERB_GETS : RINGMC_VERB_INSPECT,
                              false);
    ringmc_plan_send(plan, giver);
    plan->next = then;
}

/*
 * A copy would lose the stale mark. Replicas take none without a trial: that needs CAS values, and
 * an original that is not on trial itself, or two servers could pass it back and forth for ever.
 */
bool ringmc_plan_keep_original(struct ringmc_plan *plan)
{
    const struct ringmc_item *item = &last_command(plan)->item;
    const int32_t ttl_s = item->details.ttl_s;
    if (last_command(plan)->status != RINGMC_OK) {
        return false;
    }
    plan->original = *item;
    plan->is_on_trial = item->cas != 0 && (plan->is_classic || ttl_s < 0 || ttl_s > TRIAL_S);
    if (!plan->is_on_trial && !plan->is_pull) {
        return false;
    }
    if (plan->is_classic) {
        plan->exptime = ringmc_entry_exptime(plan->entry);
        return ringmc_plan_only_sets_lifetime(plan);
    }
    return !item->details.is_stale && take_lifetime(plan, item);
}

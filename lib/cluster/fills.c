#include "cluster/fills.h"

#include "base/clock.h"
#include "base/hash.h"
#include "cluster/cluster.h"
#include "proto/lifetime.h"

static _Atomic(struct ringmc_filler *) *bucket_of(struct ringmc_cluster *cluster, const char *key,
                                                  size_t key_len)
{
    return &cluster->fills.buckets[ringmc_hash_bytes(key, key_len) % RINGMC_FILL_BUCKETS];
}

/* The first for the key, from `filler` on. */
static struct ringmc_filler *find(struct ringmc_filler *filler, const char *key, size_t key_len)
{
    while (filler && (filler->key_len != key_len || memcmp(filler->key, key, key_len) != 0)) {
        filler = filler->next;
    }
    return filler;
}

static struct ringmc_filler *first_for(struct ringmc_cluster *cluster, const char *key,
                                       size_t key_len)
{
    return find(*bucket_of(cluster, key, key_len), key, key_len);
}

static struct ringmc_filler *next_after(const struct ringmc_filler *filler)
{
    return find(filler->next, filler->key, filler->key_len);
}

static bool is_running(enum ringmc_fill_stage stage)
{
    return stage != RINGMC_FILL_WAITING && stage != RINGMC_FILL_OVER;
}

static void move_to(struct ringmc_fills *fills, struct ringmc_filler *filler,
                    enum ringmc_fill_stage stage)
{
    fills->running += (uint32_t)(is_running(stage) - is_running(filler->stage));
    fills->tainted +=
        (uint32_t)((stage == RINGMC_FILL_TAINTED) - (filler->stage == RINGMC_FILL_TAINTED));
    filler->stage = stage;
}

/* A touch changes no value, but a lifetime that is over makes it a delete. */
static bool outdates_fills(const struct ringmc_command *command)
{
    const bool only_touches = command->verb == RINGMC_VERB_TOUCH ||
                              command->verb == RINGMC_VERB_GAT || command->verb == RINGMC_VERB_GATS;
    return ringmc_command_is(command, RINGMC_WRITES) &&
           (!only_touches || (command->exptime > RINGMC_LONGEST_RELATIVE_S &&
                              command->exptime <= ringmc_unix_time()));
}

static void overtake(struct ringmc_fills *fills, struct ringmc_filler *filler)
{
    if (filler->stage == RINGMC_FILL_RUNNING) {
        move_to(fills, filler, RINGMC_FILL_OVERTAKEN);
    } else if (filler->stage == RINGMC_FILL_STORING) {
        move_to(fills, filler, RINGMC_FILL_TAINTED);
    }
}

static void overtake_all(struct ringmc_cluster *cluster)
{
    struct ringmc_fills *fills = &cluster->fills;
    ringmc_cluster_lock(cluster);
    for (size_t i = 0; i < RINGMC_FILL_BUCKETS; i++) {
        for (struct ringmc_filler *filler = fills->buckets[i]; filler; filler = filler->next) {
            overtake(fills, filler);
        }
    }
    ringmc_cluster_unlock(cluster);
}

void ringmc_fills_overtake(struct ringmc_cluster *cluster, const struct ringmc_command *command)
{
    if (command->verb == RINGMC_VERB_FLUSH) {
        overtake_all(cluster);
        return;
    }
    if (!outdates_fills(command) || !*bucket_of(cluster, command->key, command->key_len)) {
        return;
    }
    ringmc_cluster_lock(cluster);
    for (struct ringmc_filler *filler = first_for(cluster, command->key, command->key_len); filler;
         filler = next_after(filler)) {
        overtake(&cluster->fills, filler);
    }
    ringmc_cluster_unlock(cluster);
}

static bool is_tainted(struct ringmc_cluster *cluster, const char *key, size_t key_len)
{
    const struct ringmc_filler *filler = first_for(cluster, key, key_len);
    while (filler && filler->stage != RINGMC_FILL_TAINTED) {
        filler = next_after(filler);
    }
    return filler != NULL;
}

bool ringmc_fills_find_taint(struct ringmc_cluster *cluster, const struct ringmc_command *command)
{
    if (command->verb == RINGMC_VERB_DELETE || command->verb == RINGMC_VERB_INVALIDATE ||
        !*bucket_of(cluster, command->key, command->key_len)) {
        return false;
    }
    ringmc_cluster_lock(cluster);
    const bool has_taint = is_tainted(cluster, command->key, command->key_len);
    ringmc_cluster_unlock(cluster);
    return has_taint;
}

void ringmc_fills_join(struct ringmc_cluster *cluster, struct ringmc_filler *filler)
{
    _Atomic(struct ringmc_filler *) *bucket = bucket_of(cluster, filler->key, filler->key_len);
    ringmc_cluster_lock(cluster);
    filler->came_after_taint = is_tainted(cluster, filler->key, filler->key_len);
    filler->era = cluster->fills.era;
    filler->turn = ++cluster->fills.turns;
    filler->next = *bucket;
    *bucket = filler;
    ringmc_cluster_unlock(cluster);
}

static bool is_held(struct ringmc_cluster *cluster, const struct ringmc_filler *filler, int64_t now)
{
    const struct ringmc_filler *other = first_for(cluster, filler->key, filler->key_len);
    while (other && other->holds_until <= now) {
        other = next_after(other);
    }
    return other != NULL;
}

bool ringmc_fills_begin(struct ringmc_cluster *cluster, struct ringmc_filler *filler,
                        bool gives_way, int64_t now, int64_t holds_until)
{
    ringmc_cluster_lock(cluster);
    const bool begins = !gives_way || (!filler->gift && !is_held(cluster, filler, now));
    if (begins) {
        filler->turn = ++cluster->fills.turns;
        filler->holds_until = holds_until;
        move_to(&cluster->fills, filler, RINGMC_FILL_RUNNING);
    }
    ringmc_cluster_unlock(cluster);
    return begins;
}

static bool advance(struct ringmc_cluster *cluster, struct ringmc_filler *filler,
                    enum ringmc_fill_stage from, enum ringmc_fill_stage to)
{
    ringmc_cluster_lock(cluster);
    const bool advances = filler->stage == from && filler->era == cluster->fills.era;
    if (advances) {
        move_to(&cluster->fills, filler, to);
    }
    ringmc_cluster_unlock(cluster);
    return advances;
}

bool ringmc_fills_begin_store(struct ringmc_cluster *cluster, struct ringmc_filler *filler)
{
    return advance(cluster, filler, RINGMC_FILL_RUNNING, RINGMC_FILL_STORING);
}

bool ringmc_fills_end_store(struct ringmc_cluster *cluster, struct ringmc_filler *filler)
{
    return advance(cluster, filler, RINGMC_FILL_STORING, RINGMC_FILL_OVER);
}

static void unlink_filler(struct ringmc_cluster *cluster, const struct ringmc_filler *filler)
{
    _Atomic(struct ringmc_filler *) *bucket = bucket_of(cluster, filler->key, filler->key_len);
    struct ringmc_filler *before = *bucket;
    if (before == filler) {
        *bucket = filler->next;
        return;
    }
    while (before->next != filler) {
        before = before->next;
    }
    before->next = filler->next;
}

static void give(struct ringmc_cluster *cluster, const struct ringmc_filler *giver,
                 struct ringmc_fill_result *result)
{
    for (struct ringmc_filler *other = first_for(cluster, giver->key, giver->key_len); other;
         other = next_after(other)) {
        if (other->stage == RINGMC_FILL_WAITING && other->turn < giver->turn && !other->gift) {
            result->readers++;
            other->gift = result;
        }
    }
}

void ringmc_fills_leave(struct ringmc_cluster *cluster, struct ringmc_filler *filler,
                        struct ringmc_fill_result *result)
{
    ringmc_cluster_lock(cluster);
    if (filler->era == cluster->fills.era) {
        move_to(&cluster->fills, filler, RINGMC_FILL_OVER);
        unlink_filler(cluster, filler);
        if (result) {
            give(cluster, filler, result);
        }
    }
    ringmc_cluster_unlock(cluster);
}

void ringmc_fills_forget(struct ringmc_fills *fills)
{
    fills->running = 0;
    fills->tainted = 0;
    fills->era++;
    for (size_t i = 0; i < RINGMC_FILL_BUCKETS; i++) {
        fills->buckets[i] = NULL;
    }
}

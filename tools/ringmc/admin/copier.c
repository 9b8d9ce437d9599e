/*
 * Each load is read from its source, added to its new servers, and read again: if a delete or write
 * has overtaken a copy, the copy is taken back.
 */
#include "admin/copier.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>

enum {
    MOST_ITEMS = 1024,
    MOST_BYTES = 4 * 1024 * 1024, /* unless one item is larger */
    LOADS_PER_SECOND = 10         /* under a rate limit */
};

struct copier {
    struct change *change;
    struct peer *peers; /* the new list, then the places of the old one's servers that leave */
    size_t peer_count;

    bool deletes;
    uint64_t rate;
    double next_load_s;
    size_t most_items;
    size_t bytes;
    size_t count;
    struct parcel parcels[MOST_ITEMS];
};

static struct peer *old_peer(struct copier *copier, size_t from)
{
    const size_t to = ringmc_diff_index_after(copier->change->diff, from);
    return &copier->peers[to != RINGMC_NO_NODE
                              ? to
                              : ringmc_ring_count(copier->change->after.ring) + from];
}

struct copier *copier_new(struct invocation *invocation, struct change *change, uint64_t rate)
{
    static const char *const direct[][2] = {
        {"dialect", "stable"},        {"points", "1"},       {"replicas", "1"},
        {"load-factor", "off"},       {"previous", ""},      {"failover", "off"},
        {"flush-on-overflow", "off"}, {"binary-keys", "on"}, {"io-uring", "off"}};
    for (size_t i = 0; i < COUNT_OF(direct); i++) {
        invocation_override(invocation, direct[i][0], direct[i][1]);
    }
    const size_t new_count = ringmc_ring_count(change->after.ring);
    const uint64_t paced = rate / LOADS_PER_SECOND + (rate < LOADS_PER_SECOND);
    struct copier *copier = must_have(calloc(1, sizeof *copier));
    copier->change = change;
    copier->rate = rate;
    copier->most_items = rate > 0 && paced < MOST_ITEMS ? (size_t)paced : MOST_ITEMS;
    copier->peer_count = new_count + ringmc_ring_count(change->before.ring);
    copier->peers = must_have(calloc(copier->peer_count, sizeof *copier->peers));
    for (size_t i = 0; i < copier->peer_count; i++) {
        copier->peers[i].options = invocation->options;
        copier->peers[i].address = i < new_count
                                       ? ringmc_ring_name(change->after.ring, i)
                                       : ringmc_ring_name(change->before.ring, i - new_count);
    }
    return copier;
}

void copier_free(struct copier *copier)
{
    if (!copier) {
        return;
    }
    for (size_t i = 0; i < copier->peer_count; i++) {
        ringmc_client_free(copier->peers[i].client);
    }
    free(copier->peers);
    free(copier);
}

static struct round round_for(const struct copier *copier)
{
    return round_new(copier->count *
                     (copier->change->before.copies + copier->change->after.copies));
}

/* Readers take the first replica that exists, so that is the one to copy. */
static void find_spares(struct copier *copier, size_t source)
{
    struct pool_map *before = &copier->change->before;
    struct round round = round_for(copier);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        pool_map_locate(before, (struct bytes){parcel->key, parcel->key_len});
        for (size_t rank = 0; rank < pool_map_rank(before, source); rank++) {
            round_add(&round, parcel, old_peer(copier, before->holders[rank]), RINGMC_OP_GET, 0);
        }
    }
    round_send(&round);
    for (const struct errand *errand = round.errands; errand < round.errands + round.count;
         errand++) {
        errand->parcel->is_spare = errand->parcel->is_spare || status_of(errand) == RINGMC_OK;
    }
    round_release(&round);
}

/* Only meta commands tell a lifetime. Without them, the listing's has to do. */
static struct round read_items(struct copier *copier, struct peer *source)
{
    const bool has_meta = peer_has_meta(source);
    struct round reads = round_for(copier);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        if (!parcel->is_spare) {
            round_add(&reads, parcel, source, has_meta ? RINGMC_OP_INSPECT : RINGMC_OP_GETS, 0);
        }
    }
    round_run(&reads);
    for (const struct errand *read = reads.errands; read < reads.errands + reads.count; read++) {
        const ringmc_item *item =
            status_of(read) == RINGMC_OK ? ringmc_entry_item(read->answer) : NULL;
        /* To an add, a lifetime of 0 would be no limit. */
        if (item && (!has_meta || ringmc_item_ttl_s(item) != 0)) {
            read->parcel->item = item;
            read->parcel->expiry = has_meta ? 0 : read->parcel->expiry;
        } else {
            settle(read->parcel, FATE_GONE);
        }
    }
    return reads;
}

static struct round add_items(struct copier *copier, const struct peer *source)
{
    struct pool_map *after = &copier->change->after;
    struct round adds = round_for(copier);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        pool_map_locate(after, (struct bytes){parcel->key, parcel->key_len});
        for (size_t rank = 0; parcel->item && rank < after->copies; rank++) {
            struct peer *target = &copier->peers[after->holders[rank]];
            if (target != source) {
                round_add(&adds, parcel, target, RINGMC_OP_ADD, 0);
            }
        }
    }
    round_run(&adds);
    for (const struct errand *add = adds.errands; add < adds.errands + adds.count; add++) {
        settle(add->parcel, status_of(add) == RINGMC_OK ? FATE_COPIED : FATE_PRESENT);
    }
    return adds;
}

static void find_overtaken(struct copier *copier, struct peer *source)
{
    struct round reads = round_for(copier);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        if (parcel->fate == FATE_COPIED) {
            round_add(&reads, parcel, source, RINGMC_OP_GETS, 0);
        }
    }
    round_run(&reads);
    for (const struct errand *read = reads.errands; read < reads.errands + reads.count; read++) {
        if (status_of(read) != RINGMC_OK || ringmc_item_cas(ringmc_entry_item(read->answer)) !=
                                                ringmc_item_cas(read->parcel->item)) {
            settle(read->parcel, FATE_GONE);
        }
    }
    round_release(&reads);
}

static bool is_copy_of(const ringmc_item *found, const ringmc_item *item)
{
    return found && ringmc_item_flags(found) == ringmc_item_flags(item) &&
           ringmc_item_value_len(found) == ringmc_item_value_len(item) &&
           memcmp(ringmc_item_value(found), ringmc_item_value(item), ringmc_item_value_len(item)) ==
               0;
}

/* Take back the copies that were overtaken, and mark those of stale items as stale. */
static void correct_copies(struct copier *copier, const struct round *adds)
{
    struct round reads = round_for(copier);
    struct round writes = round_for(copier);
    for (const struct errand *add = adds->errands; add < adds->errands + adds->count; add++) {
        if (status_of(add) == RINGMC_OK &&
            (add->parcel->fate == FATE_GONE || ringmc_item_is_stale(add->parcel->item))) {
            round_add(&reads, add->parcel, add->peer, RINGMC_OP_GETS, 0);
        }
    }
    round_run(&reads);
    for (const struct errand *read = reads.errands; read < reads.errands + reads.count; read++) {
        const ringmc_item *found =
            status_of(read) == RINGMC_OK ? ringmc_entry_item(read->answer) : NULL;
        if (is_copy_of(found, read->parcel->item)) {
            round_add(&writes, read->parcel, read->peer,
                      read->parcel->fate == FATE_GONE ? RINGMC_OP_CAS : RINGMC_OP_INVALIDATE,
                      ringmc_item_cas(found));
        }
    }
    round_run(&writes);
    round_release(&writes);
    round_release(&reads);
}

/* Time that was lost is not made up for by a burst. */
static void keep_to_rate(struct copier *copier)
{
    if (copier->rate == 0) {
        return;
    }
    const double due_s = fmax(copier->next_load_s, now_s());
    while (now_s() < due_s) {
        (void)poll(NULL, 0, (int)fmax(1, (due_s - now_s()) * 1000));
    }
    copier->next_load_s = due_s + (double)copier->count / (double)copier->rate;
}

/*
 * Forget the item of each parcel that a new server lacks, or may only seem to have as it is the
 * source under another name. If it is, but shows another CAS value, the delete will fail by itself.
 */
static void spare_last_copies(struct copier *copier, struct peer *source)
{
    struct pool_map *after = &copier->change->after;
    struct round reads = round_for(copier);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        pool_map_locate(after, (struct bytes){parcel->key, parcel->key_len});
        for (size_t rank = 0; parcel->item && rank < after->copies; rank++) {
            round_add(&reads, parcel, &copier->peers[after->holders[rank]], RINGMC_OP_GETS,
                      ringmc_item_cas(parcel->item));
        }
    }
    round_run(&reads);
    for (const struct errand *read = reads.errands; read < reads.errands + reads.count; read++) {
        if (status_of(read) != RINGMC_OK ||
            (ringmc_item_cas(ringmc_entry_item(read->answer)) == read->cas &&
             !peers_differ(source, read->peer))) {
            read->parcel->item = NULL;
        }
    }
    round_release(&reads);
}

static void delete_load(struct copier *copier, struct peer *source)
{
    struct round reads = read_items(copier, source);
    struct round deletes = round_for(copier);
    spare_last_copies(copier, source);
    for (struct parcel *parcel = copier->parcels; parcel < copier->parcels + copier->count;
         parcel++) {
        if (parcel->item) {
            round_add(&deletes, parcel, source, RINGMC_OP_CAS, ringmc_item_cas(parcel->item));
        }
    }
    round_run(&deletes);
    for (size_t i = 0; i < deletes.count; i++) {
        if (status_of(&deletes.errands[i]) == RINGMC_OK) {
            settle(deletes.errands[i].parcel, FATE_COPIED);
        }
    }
    round_release(&deletes);
    round_release(&reads);
}

void copier_start_deleting(struct copier *copier)
{
    copier->deletes = true;
}

static void copy_load(struct copier *copier, size_t source)
{
    struct peer *peer = old_peer(copier, source);
    find_spares(copier, source);
    struct round reads = read_items(copier, peer);
    struct round adds = add_items(copier, peer);
    find_overtaken(copier, peer);
    correct_copies(copier, &adds);
    round_release(&adds);
    round_release(&reads);
}

void copier_flush(struct copier *copier, size_t source, size_t fates[FATE_COUNT])
{
    if (copier->count == 0) {
        return;
    }
    keep_to_rate(copier);
    if (copier->deletes) {
        delete_load(copier, old_peer(copier, source));
    } else {
        copy_load(copier, source);
    }
    for (size_t i = 0; i < copier->count; i++) {
        fates[copier->parcels[i].fate] += !copier->parcels[i].is_spare;
    }
    copier->count = copier->bytes = 0;
}

void copier_add(struct copier *copier, size_t source, const ringmc_key_info *info,
                size_t fates[FATE_COUNT])
{
    if (copier->bytes + info->size > MOST_BYTES) {
        copier_flush(copier, source, fates);
    }
    struct parcel *parcel = &copier->parcels[copier->count++];
    *parcel = (struct parcel){.key_len = info->key_len, .expiry = info->expiry};
    memcpy(parcel->key, info->key, info->key_len);
    copier->bytes += info->size;
    if (copier->count == copier->most_items) {
        copier_flush(copier, source, fates);
    }
}

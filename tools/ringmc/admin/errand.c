#include "admin/errand.h"

#include "admin/load.h"

#include <math.h>
#include <stdlib.h>

/*
 * A peer that may have been ejected is not used again. Its client would first delete there the keys
 * that it failed to add, and with them any newer items.
 */
static void note_failure(struct peer *peer, ringmc_status status, const char *message)
{
    const bool is_about_item = status == RINGMC_ETOOBIG || status == RINGMC_EKEY ||
                               status == RINGMC_ESERVER || status == RINGMC_ENOTSUP ||
                               status == RINGMC_EINVAL;
    if (!peer->is_given_up && (!peer->was_named || !is_about_item)) {
        complain_of_server(peer->address, message);
    }
    peer->was_named = true;
    peer->is_given_up = peer->is_given_up || !is_about_item;
}

static bool can_use(struct peer *peer)
{
    if (!peer->client && !peer->is_given_up) {
        /* In this spelling, a path may hold a list's separators. */
        const bool is_socket = peer->address[0] == '/';
        char *list = NULL;
        const int length = asprintf(&list, "%s%s%s", is_socket ? "--SOCKET=\"" : "", peer->address,
                                    is_socket ? "\"" : "");
        ringmc_error error;
        if (ringmc_client_new(must_have(length < 0 ? NULL : list), peer->options, &peer->client,
                              &error) != RINGMC_OK) {
            note_failure(peer, RINGMC_EDOWN, error.message);
        }
        free(list);
    }
    return !peer->is_given_up;
}

bool peer_has_meta(struct peer *peer)
{
    static const char key[] = "ringmc:probe";
    if (!peer->was_probed && can_use(peer)) {
        ringmc_item *item = NULL;
        peer->lacks_meta =
            ringmc_inspect(peer->client, key, sizeof key - 1, &item, NULL) == RINGMC_ENOTSUP;
        peer->was_probed = true;
        ringmc_item_free(item);
    }
    return !peer->lacks_meta;
}

/* Not above 0 if it is unknown. */
static double pid_of(struct peer *peer)
{
    if (peer->pid == 0 && can_use(peer)) {
        ringmc_batch *batch = must_have(ringmc_batch_new(peer->client));
        if (ringmc_batch_add_per_server(batch, RINGMC_OP_STATS, NULL, NULL) == RINGMC_OK) {
            (void)ringmc_batch_run(batch, NULL);
            const ringmc_entry *stats = ringmc_batch_entry(batch, 0);
            if (ringmc_entry_status(stats) < 0) {
                note_failure(peer, ringmc_entry_status(stats), ringmc_entry_message(stats));
            }
            peer->pid = fmax(-1, stat_of(stats, "pid"));
        }
        ringmc_batch_free(batch);
    }
    return peer->pid;
}

bool peers_differ(struct peer *one, struct peer *other)
{
    return pid_of(one) > 0 && pid_of(other) > 0 && one->pid != other->pid;
}

struct round round_new(size_t most)
{
    return (struct round){.errands = must_have(calloc(most, sizeof(struct errand))),
                          .batches = must_have(calloc(most, sizeof(ringmc_batch *)))};
}

void round_add(struct round *round, struct parcel *parcel, struct peer *peer, ringmc_op op,
               uint64_t cas)
{
    round->errands[round->count++] = (struct errand){parcel, peer, op, cas, NULL};
}

void round_release(struct round *round)
{
    for (size_t i = 0; i < round->batch_count; i++) {
        ringmc_batch_free(round->batches[i]);
    }
    free(round->batches);
    free(round->errands);
}

static const ringmc_entry *write_errand(ringmc_batch *batch, const struct errand *errand)
{
    const struct parcel *parcel = errand->parcel;
    ringmc_entry *entry =
        must_have(ringmc_batch_add(batch, errand->op, parcel->key, parcel->key_len));
    if (errand->op == RINGMC_OP_ADD) {
        const int64_t ttl_s = ringmc_item_ttl_s(parcel->item);
        ringmc_entry_set_value(entry, ringmc_item_value(parcel->item),
                               ringmc_item_value_len(parcel->item));
        ringmc_entry_set_flags(entry, ringmc_item_flags(parcel->item));
        if (ttl_s > 0) {
            ringmc_entry_set_ttl_s(entry, (uint32_t)ttl_s);
        } else if (parcel->expiry > 0) {
            ringmc_entry_set_expiry(entry, parcel->expiry);
        }
    } else if (errand->op == RINGMC_OP_CAS) {
        /* A cas that expires at once deletes the item only if nobody has written it. */
        ringmc_entry_set_value(entry, "", 0);
        ringmc_entry_set_cas(entry, errand->cas);
        ringmc_entry_set_expiry(entry, 1);
    }
    return entry;
}

void round_send(struct round *round)
{
    for (size_t first = 0; first < round->count; first++) {
        struct peer *peer = round->errands[first].peer;
        if (round->errands[first].answer || !can_use(peer)) {
            continue;
        }
        ringmc_batch *batch = must_have(ringmc_batch_new(peer->client));
        round->batches[round->batch_count++] = batch;
        for (size_t i = first; i < round->count; i++) {
            if (round->errands[i].peer == peer) {
                round->errands[i].answer = write_errand(batch, &round->errands[i]);
            }
        }
        (void)ringmc_batch_run(batch, NULL);
        for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            if (ringmc_entry_status(entry) < 0) {
                note_failure(peer, ringmc_entry_status(entry), ringmc_entry_message(entry));
            }
        }
    }
}

ringmc_status status_of(const struct errand *errand)
{
    return errand->answer ? ringmc_entry_status(errand->answer) : RINGMC_EDOWN;
}

void settle(struct parcel *parcel, enum fate fate)
{
    parcel->fate = fate > parcel->fate ? fate : parcel->fate;
}

void round_run(struct round *round)
{
    round_send(round);
    for (size_t i = 0; i < round->count; i++) {
        if (status_of(&round->errands[i]) < 0) {
            settle(round->errands[i].parcel, FATE_FAILED);
        }
    }
}

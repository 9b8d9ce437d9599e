#include "cluster/sharing.h"

#include "base/clock.h"
#include "ring/hash.h"

#include <string.h>

/* For how long a list that was replaced may be put back by processes that never knew of it. */
#define TIME_TO_ROLL_BACK (600 * RINGMC_SECOND)

/* It fills only while no keeper can be reached. */
enum {
    LARGEST_OUTBOX = 64 * 1024 * 1024
};

bool ringmc_sharing_lists(struct ringmc_cluster *cluster, struct ringmc_server *server,
                          struct ringmc_key key, uint64_t *sent_at)
{
    struct ringmc_shared_server *shared = &server->shared;
    ringmc_cluster_lock(cluster);
    const bool is_listed = shared->is_unread || ringmc_journal_is_suspect(&shared->listed, key);
    *sent_at = shared->late_write_at != 0 ? 0 : shared->listed.clock;
    ringmc_cluster_unlock(cluster);
    return is_listed;
}

void ringmc_sharing_deleted(struct ringmc_cluster *cluster, struct ringmc_server *server,
                            struct ringmc_key key, uint64_t sent_at)
{
    ringmc_cluster_lock(cluster);
    ringmc_journal_deleted(&server->shared.listed, key, sent_at);
    ringmc_cluster_unlock(cluster);
}

void ringmc_sharing_post(struct ringmc_cluster *cluster, struct ringmc_server *server,
                         enum ringmc_news news, struct ringmc_key key)
{
    struct ringmc_buffer *outbox = &cluster->shared.outbox;
    const struct ringmc_letter letter = {server, key.hash, (uint8_t)news, key.length};
    char bytes[sizeof letter + UINT8_MAX];
    memcpy(bytes, &letter, sizeof letter);
    if (key.length > 0) {
        memcpy(bytes + sizeof letter, key.bytes, key.length);
    }
    if (outbox->length >= LARGEST_OUTBOX ||
        !ringmc_buffer_append(outbox, &cluster->options->allocator, bytes,
                              sizeof letter + key.length)) {
        server->shared.owes_loss = true;
        ringmc_cluster_note_overflow(cluster, server);
    }
    cluster->shared.has_letters = true;
    ringmc_cluster_want_upkeep(cluster, 0);
}

void ringmc_sharing_doubt(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    server->shared.is_unread = true;
    server->shared.unread_since = RINGMC_NEVER;
    server->shared.unread_ticket = ringmc_sharing_last_ticket(cluster);
    ringmc_cluster_want_upkeep(cluster, 0);
}

/* The first eight bytes of the MD5, the first being the highest. */
static uint64_t digest_of(const char *label)
{
    uint32_t words[RINGMC_MD5_WORDS];
    ringmc_md5_words(label, strlen(label), words);
    return (uint64_t)__builtin_bswap32(words[0]) << 32 | __builtin_bswap32(words[1]);
}

static void label_servers(struct ringmc_cluster *cluster, const struct ringmc_placement *list)
{
    for (size_t node = 0; node < list->count; node++) {
        struct ringmc_server *server = list->servers[node];
        const uint64_t label = digest_of(ringmc_ring_label(list->ring, node));
        server->shared.listed.records.budget = &cluster->shared.budget;
        if (!server->listed || label != server->shared.label) {
            ringmc_sharing_doubt(cluster, server);
        }
        server->shared.label = label;
    }
}

void ringmc_sharing_adopt(struct ringmc_cluster *cluster, const struct ringmc_layout *layout)
{
    for (size_t list = layout->previous_count; list > 0; list--) {
        label_servers(cluster, &layout->previous[list - 1]);
    }
    label_servers(cluster, &layout->current);
    cluster->shared.trusted_until = 0;
    cluster->shared.former_lists_count_until = ringmc_now() + TIME_TO_ROLL_BACK;
    ringmc_cluster_want_upkeep(cluster, 0);
}

/* From a key to its position, and from there to its owner. */
#include "ring/routing.h"

#include "ring/ring.h"

#include <string.h>

enum {
    KEYS_AT_ONCE = RINGMC_MD5_GROUP
};

/* Narrow the key to its tag. As in twemproxy only the first pair counts, and not if it is empty. */
static void cut_out_tag(const char tag[2], const void **key, size_t *key_len)
{
    const char *start = *key;
    const char *open = *key_len > 0 ? memchr(start, tag[0], *key_len) : NULL;
    if (!open) {
        return;
    }
    const char *inside = open + 1;
    const char *close = memchr(inside, tag[1], *key_len - (size_t)(inside - start));
    if (close && close > inside) {
        *key = inside;
        *key_len = (size_t)(close - inside);
    }
}

uint32_t ringmc_ring_hash(const ringmc_ring *ring, const void *key, size_t key_len)
{
    const struct ringmc_ring_settings *settings = &ring->settings;
    if (settings->hash_tag[0] != '\0') {
        cut_out_tag(settings->hash_tag, &key, &key_len);
    }
    return settings->key_hash ? settings->key_hash(settings->key_hash_data, key, key_len)
                              : settings->dialect->key_hash(key, key_len);
}

static void md5_many_tags(const ringmc_ring *ring, const void *const *keys, const size_t *key_lens,
                          size_t count, uint32_t *hashes)
{
    const void *tags[KEYS_AT_ONCE];
    size_t tag_lens[KEYS_AT_ONCE];
    for (size_t done = 0; done < count; done += KEYS_AT_ONCE) {
        const size_t now = count - done < KEYS_AT_ONCE ? count - done : KEYS_AT_ONCE;
        for (size_t i = 0; i < now; i++) {
            tags[i] = keys[done + i];
            tag_lens[i] = key_lens[done + i];
            cut_out_tag(ring->settings.hash_tag, &tags[i], &tag_lens[i]);
        }
        ringmc_md5_many(ring->md5, tags, tag_lens, now, hashes + done);
    }
}

void ringmc_ring_hash_many(const ringmc_ring *ring, const void *const *keys, const size_t *key_lens,
                           size_t count, uint32_t *hashes)
{
    if (count == 1 || !ring->md5) {
        for (size_t i = 0; i < count; i++) {
            hashes[i] = ringmc_ring_hash(ring, keys[i], key_lens[i]);
        }
    } else if (ring->settings.hash_tag[0] != '\0') {
        md5_many_tags(ring, keys, key_lens, count, hashes);
    } else {
        ringmc_md5_many(ring->md5, keys, key_lens, count, hashes);
    }
}

uint32_t ringmc_ring_locate(const ringmc_ring *ring, uint32_t hash)
{
    if (ringmc_ring_is_modulo(ring)) {
        return hash % ring->count;
    }
    return ringmc_circle_owner(&ring->circle, hash ^ ring->mirror);
}

void ringmc_ring_locate_many(const ringmc_ring *ring, const uint32_t *hashes, size_t count,
                             uint32_t *nodes)
{
    if (count == 1 || ringmc_ring_is_modulo(ring)) {
        for (size_t i = 0; i < count; i++) {
            nodes[i] = ringmc_ring_locate(ring, hashes[i]);
        }
    } else {
        ringmc_circle_owners(&ring->circle, hashes, ring->mirror, count, nodes);
    }
}

bool ringmc_ring_hashes_namespace(const ringmc_ring *ring)
{
    return ring->settings.dialect->hashes_namespace;
}

size_t ringmc_ring_lookup(const ringmc_ring *ring, const void *key, size_t key_len)
{
    return ringmc_ring_locate(ring, ringmc_ring_hash(ring, key, key_len));
}

void ringmc_ring_lookup_many(const ringmc_ring *ring, const void *const *keys,
                             const size_t *key_lens, size_t count, size_t *indexes)
{
    uint32_t hashes[KEYS_AT_ONCE];
    uint32_t nodes[KEYS_AT_ONCE];
    for (size_t done = 0; done < count; done += KEYS_AT_ONCE) {
        const size_t now = count - done < KEYS_AT_ONCE ? count - done : KEYS_AT_ONCE;
        ringmc_ring_hash_many(ring, keys + done, key_lens + done, now, hashes);
        ringmc_ring_locate_many(ring, hashes, now, nodes);
        for (size_t i = 0; i < now; i++) {
            indexes[done + i] = nodes[i];
        }
    }
}

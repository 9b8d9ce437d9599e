#include "memcached/items.h"

#include <stdlib.h>

enum {
    FEWEST_BUCKETS = 64
};

/* FNV-1a */
static size_t bucket_of(const struct mc_items *items, struct mc_bytes key)
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < key.length; i++) {
        hash = (hash ^ (uint8_t)key.data[i]) * 16777619U;
    }
    return (hash ^ hash >> 16) & (items->bucket_count - 1);
}

/* The pointer that leads to the key's entry, or the NULL at the end of its chain. */
static struct mc_entry **link_to(const struct mc_items *items, struct mc_bytes key)
{
    struct mc_entry **link = &items->buckets[bucket_of(items, key)];
    while (*link && !mc_equal((*link)->item.key, key)) {
        link = &(*link)->next;
    }
    return link;
}

static bool is_gone(const struct mc_items *items, const struct mc_entry *entry, int64_t now_s)
{
    return (entry->item.expires_s != 0 && entry->item.expires_s <= now_s) ||
           (entry->stored_s <= items->flush_s && items->flush_s <= now_s);
}

static void unlink_entry(struct mc_items *items, struct mc_entry **link)
{
    struct mc_entry *entry = *link;
    *link = entry->next;
    items->count--;
    free(entry);
}

static void grow(struct mc_items *items)
{
    const struct mc_items old = *items;
    items->bucket_count = old.bucket_count > 0 ? 2 * old.bucket_count : FEWEST_BUCKETS;
    const size_t size = items->bucket_count * sizeof *items->buckets;
    items->buckets = memset(mc_resize(NULL, size), 0, size);
    for (size_t i = 0; i < old.bucket_count; i++) {
        while (old.buckets[i]) {
            struct mc_entry *entry = old.buckets[i];
            old.buckets[i] = entry->next;
            entry->next = NULL;
            *link_to(items, entry->item.key) = entry;
        }
    }
    free(old.buckets);
}

struct mc_entry *mc_items_find(const struct mc_items *items, struct mc_bytes key, int64_t now_s)
{
    struct mc_entry *entry = items->count > 0 ? *link_to(items, key) : NULL;
    return entry && !is_gone(items, entry, now_s) ? entry : NULL;
}

static char *append(char *out, struct mc_bytes bytes)
{
    return bytes.length > 0 ? mempcpy(out, bytes.data, bytes.length) : out;
}

struct mc_entry *mc_items_store(struct mc_items *items, struct mc_item item, struct mc_bytes tail,
                                int64_t now_s)
{
    const size_t value_length = item.value.length + tail.length;
    struct mc_entry *entry = mc_resize(NULL, sizeof *entry + item.key.length + value_length + 1);
    *entry = (struct mc_entry){.item = item, .stored_s = now_s};
    *append(append(append(entry->bytes, item.key), item.value), tail) = '\0';
    entry->item.key.data = entry->bytes;
    entry->item.value = (struct mc_bytes){entry->bytes + item.key.length, value_length};
    entry->item.cas = ++items->last_cas;

    if (items->count == items->bucket_count) {
        grow(items);
    }
    struct mc_entry **link = link_to(items, entry->item.key);
    if (*link) {
        unlink_entry(items, link);
    }
    entry->next = *link;
    *link = entry;
    items->count++;
    return entry;
}

bool mc_items_remove(struct mc_items *items, struct mc_bytes key)
{
    struct mc_entry **link = items->count > 0 ? link_to(items, key) : NULL;
    if (!link || !*link) {
        return false;
    }
    unlink_entry(items, link);
    return true;
}

void mc_items_flush(struct mc_items *items, int64_t flush_s, int64_t now_s)
{
    const bool is_due = flush_s <= now_s;
    for (size_t i = 0; i < items->bucket_count; i++) {
        for (struct mc_entry **link = &items->buckets[i]; *link;) {
            if (is_due || is_gone(items, *link, now_s)) {
                unlink_entry(items, link);
            } else {
                link = &(*link)->next;
            }
        }
    }
    items->flush_s = flush_s;
    /* memcached spends a CAS value on marking the place. */
    items->last_cas += is_due ? 1 : 0;
}

const struct mc_entry *mc_items_next(const struct mc_items *items, const struct mc_entry *entry,
                                     int64_t now_s)
{
    size_t bucket = entry ? bucket_of(items, entry->item.key) + 1 : 0;
    do {
        entry = entry ? entry->next : NULL;
        while (!entry && bucket < items->bucket_count) {
            entry = items->buckets[bucket++];
        }
    } while (entry && is_gone(items, entry, now_s));
    return entry;
}

const struct mc_entry *mc_items_pick(const struct mc_items *items, uint64_t choice)
{
    if (items->count == 0) {
        return NULL;
    }
    uint64_t to_skip = choice % items->count;
    for (size_t i = 0;; i++) {
        for (const struct mc_entry *entry = items->buckets[i]; entry; entry = entry->next) {
            if (to_skip-- == 0) {
                return entry;
            }
        }
    }
}

void mc_items_release(struct mc_items *items)
{
    mc_items_flush(items, 0, 0);
    free(items->buckets);
}

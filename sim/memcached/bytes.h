/* Runs of bytes: comparing, cutting into words, reading numbers, and a queue of them. */
#ifndef SIM_MEMCACHED_BYTES_H
#define SIM_MEMCACHED_BYTES_H

#include "memcached/memcached.h"

#include <string.h>

enum {
    MC_NUMBER_SIZE = 20 /* digits in the largest number */
};

static inline struct mc_bytes mc_text(const char *text)
{
    return (struct mc_bytes){text, strlen(text)};
}

static inline bool mc_equal(struct mc_bytes a, struct mc_bytes b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static inline bool mc_is(struct mc_bytes bytes, const char *text)
{
    return mc_equal(bytes, mc_text(text));
}

/* Cut the first `length` bytes off `rest`, which has that many. */
static inline struct mc_bytes mc_cut(struct mc_bytes *rest, size_t length)
{
    const struct mc_bytes first = {rest->data, length};
    *rest = (struct mc_bytes){rest->data + length, rest->length - length};
    return first;
}

/* Cut off the next word. It is empty if there is none. */
struct mc_bytes mc_cut_word(struct mc_bytes *rest);

/* False unless `word` is all digits and fits. */
bool mc_read_number(struct mc_bytes word, uint64_t *number);

/* A lifetime as text gives it: signed, and cut to 32 bits. */
bool mc_read_lifetime(struct mc_bytes word, int64_t *lifetime);

struct mc_bytes mc_spell_number(uint64_t number, char digits[static MC_NUMBER_SIZE]);

/* As realloc(), but aborts in place of failing. */
__attribute__((returns_nonnull)) void *mc_resize(void *memory, size_t size);

/* Bytes join at the end and leave at the start. All zeros is empty. */
struct mc_queue {
    char *memory;
    size_t start;
    size_t end;
    size_t capacity;
};

static inline struct mc_bytes mc_queue_bytes(const struct mc_queue *queue)
{
    return (struct mc_bytes){queue->memory ? queue->memory + queue->start : "",
                             queue->end - queue->start};
}

void mc_queue_add(struct mc_queue *queue, struct mc_bytes bytes);

/* The dropped bytes stay readable until more are added. */
void mc_queue_drop(struct mc_queue *queue, size_t length);

#endif

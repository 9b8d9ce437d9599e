#include "memcached/bytes.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

struct mc_bytes mc_cut_word(struct mc_bytes *rest)
{
    while (rest->length > 0 && rest->data[0] == ' ') {
        (void)mc_cut(rest, 1);
    }
    size_t length = 0;
    while (length < rest->length && rest->data[length] != ' ') {
        length++;
    }
    return mc_cut(rest, length);
}

bool mc_read_number(struct mc_bytes word, uint64_t *number)
{
    *number = 0;
    for (size_t i = 0; i < word.length; i++) {
        const unsigned digit = (unsigned)(word.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, digit, number)) {
            return false;
        }
    }
    return word.length > 0;
}

bool mc_read_lifetime(struct mc_bytes word, int64_t *lifetime)
{
    const bool is_negative = word.length > 0 && word.data[0] == '-';
    (void)mc_cut(&word, is_negative ? 1 : 0);
    uint64_t number = 0;
    const bool is_number = mc_read_number(word, &number) && number <= INT64_MAX;
    *lifetime = (int32_t)(uint32_t)(is_negative ? -number : number);
    return is_number;
}

struct mc_bytes mc_spell_number(uint64_t number, char digits[static MC_NUMBER_SIZE])
{
    size_t start = MC_NUMBER_SIZE;
    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    return (struct mc_bytes){digits + start, MC_NUMBER_SIZE - start};
}

void *mc_resize(void *memory, size_t size)
{
    void *resized = realloc(memory, size);
    if (!resized) {
        fputs("the model of memcached is out of memory\n", stderr);
        abort();
    }
    return resized;
}

static void make_room(struct mc_queue *queue, size_t length)
{
    const size_t used = queue->end - queue->start;
    if (2 * (used + length) > queue->capacity) {
        queue->capacity = 2 * (used + length) + 256;
        queue->memory = mc_resize(queue->memory, queue->capacity);
    }
    memmove(queue->memory, queue->memory + queue->start, used);
    queue->start = 0;
    queue->end = used;
}

void mc_queue_add(struct mc_queue *queue, struct mc_bytes bytes)
{
    if (bytes.length == 0) {
        return;
    }
    if (bytes.length > queue->capacity - queue->end) {
        make_room(queue, bytes.length);
    }
    memcpy(queue->memory + queue->end, bytes.data, bytes.length);
    queue->end += bytes.length;
}

void mc_queue_drop(struct mc_queue *queue, size_t length)
{
    assert(length <= queue->end - queue->start);
    queue->start += length;
    if (queue->start == queue->end) {
        queue->start = queue->end = 0;
    }
}

#include "history/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *require(void *memory)
{
    if (!memory) {
        (void)fputs("the simulation is out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *table_make_room(void *rows, uint32_t last, uint32_t *capacity, size_t row_size)
{
    if (last + 1 < *capacity) {
        return rows;
    }
    *capacity = *capacity > 0 ? 4 * *capacity : 64;
    return memset(require(realloc(rows, *capacity * row_size)), 0, row_size);
}

void *allocate_zeroed(size_t count, size_t size)
{
    return require(calloc(count, size));
}

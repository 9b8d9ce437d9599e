/* A growing array whose rows are numbered from 1. Adding a row moves the others. */
#ifndef SIM_RANDOM_TABLE_H
#define SIM_RANDOM_TABLE_H

#include <stddef.h>
#include <stdint.h>

#define TABLE(type)                                                                                \
    struct {                                                                                       \
        type *at;                                                                                  \
        uint32_t last;                                                                             \
        uint32_t capacity;                                                                         \
    }

/* Gives the new row's number. */
#define TABLE_ADD(table, row)                                                                      \
    ((table).at =                                                                                  \
         table_make_room((table).at, (table).last, &(table).capacity, sizeof *(table).at),         \
     (table).at[++(table).last] = (row), (table).last)

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Both abort if out of memory. Row 0 is all zeros. */
void *table_make_room(void *rows, uint32_t last, uint32_t *capacity, size_t row_size);
void *allocate_zeroed(size_t count, size_t size);

#endif

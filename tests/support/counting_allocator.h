/* An allocator that counts, and fails on demand. Not for use by several threads. */
#ifndef TESTS_SUPPORT_COUNTING_ALLOCATOR_H
#define TESTS_SUPPORT_COUNTING_ALLOCATOR_H

#include <ringmc/common.h>

struct allocations {
    size_t calls;
    size_t live_blocks;
    size_t live_bytes;
    size_t peak_bytes;
    size_t fail_call; /* the call that returns NULL, from 1; 0 for none */
};

ringmc_allocator counting_allocator(struct allocations *counts);

/*
 * Run `scenario` with its first allocation failing, then its second, and so on, until a run meets
 * no failure. Each must end in RINGMC_OK or RINGMC_ENOMEM and leak nothing; the last in RINGMC_OK.
 */
void fail_each_allocation(ringmc_status (*scenario)(const ringmc_allocator *allocator));

#endif

#include "support/counting_allocator.h"

#include "support/suite.h"

#include <stdlib.h>

union header {
    size_t size;
    max_align_t alignment;
};

static void *allocate(void *data, size_t size)
{
    struct allocations *counts = data;
    if (++counts->calls == counts->fail_call) {
        return NULL;
    }
    union header *header = malloc(sizeof *header + size);
    if (!header) {
        return NULL;
    }
    header->size = size;
    counts->live_blocks++;
    counts->live_bytes += size;
    if (counts->live_bytes > counts->peak_bytes) {
        counts->peak_bytes = counts->live_bytes;
    }
    return header + 1;
}

static void release(void *data, void *memory)
{
    struct allocations *counts = data;
    union header *header = (union header *)memory - 1;
    counts->live_blocks--;
    counts->live_bytes -= header->size;
    free(header);
}

ringmc_allocator counting_allocator(struct allocations *counts)
{
    return (ringmc_allocator){allocate, release, counts};
}

void fail_each_allocation(ringmc_status (*scenario)(const ringmc_allocator *allocator))
{
    for (size_t call = 1;; call++) {
        struct allocations counts = {.fail_call = call};
        const ringmc_allocator allocator = counting_allocator(&counts);
        const ringmc_status status = scenario(&allocator);
        ck_assert_msg(counts.live_blocks == 0, "failing allocation %zu leaks", call);
        if (counts.calls < call) {
            ck_assert_msg(call > 1, "the scenario does not use the allocator");
            assert_ok(status);
            return;
        }
        ck_assert_msg(status == RINGMC_OK || status == RINGMC_ENOMEM,
                      "failing allocation %zu gives '%s'", call, ringmc_status_text(status));
    }
}

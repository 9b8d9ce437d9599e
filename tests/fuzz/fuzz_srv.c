/* Any bytes are refused, or give servers that are free of list syntax and can be found again. */
#include "net/service_records.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const ringmc_allocator allocator = ringmc_allocator_or_default(NULL);
    struct ringmc_service_records records = {0};
    if (ringmc_members_read_srv(&records, &allocator, data, size) == RINGMC_OK) {
        ringmc_members_sort(&records);
        for (size_t i = 0; i < ringmc_members_count(&records); i++) {
            const char *address = ringmc_members_at(&records, i);
            const size_t host_length = strspn(address, "abcdefghijklmnopqrstuvwxyz0123456789.-_");
            if (host_length == 0 || address + host_length != strrchr(address, ':') ||
                !ringmc_members_have(&records, address)) {
                abort();
            }
        }
    }
    ringmc_buffer_release(&records.members, &allocator);
    return 0;
}

/* The servers that a name's records stand for, in an order that all clients share. */
#ifndef RINGMC_NET_SERVICE_RECORDS_H
#define RINGMC_NET_SERVICE_RECORDS_H

#include "base/buffer.h"

/* As ringmc_servers_address() spells it, in lower case. */
struct ringmc_member {
    char address[253 + sizeof ":65535"];
};

/* All zeros is an empty one. */
struct ringmc_service_records {
    struct ringmc_buffer members; /* of struct ringmc_member */
    uint32_t lifetime;            /* the shortest of any, in seconds */
    bool is_doubtful;             /* the search passed a domain that failed, and may have strayed */
};

static inline size_t ringmc_members_count(const struct ringmc_service_records *records)
{
    return records->members.length / sizeof(struct ringmc_member);
}

static inline const char *ringmc_members_at(const struct ringmc_service_records *records,
                                            size_t index)
{
    return records->members.bytes + index * sizeof(struct ringmc_member);
}

/* False if out of memory. */
bool ringmc_members_add(struct ringmc_service_records *records, const ringmc_allocator *allocator,
                        const char *host, uint16_t port, uint32_t lifetime);

/* Add the targets in a name server's reply. RINGMC_EPROTOCOL if it is broken, or one is no host. */
ringmc_status ringmc_members_read_srv(struct ringmc_service_records *records,
                                      const ringmc_allocator *allocator, const uint8_t *reply,
                                      size_t length);

/* By address, with numbers in their own order (cache-2 before cache-10), and without repeats. */
void ringmc_members_sort(struct ringmc_service_records *records);

/* Once they are sorted. The case of `address` does not matter. */
bool ringmc_members_have(const struct ringmc_service_records *records, const char *address);

#endif

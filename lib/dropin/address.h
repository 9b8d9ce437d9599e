/* A program's name for a server, as an entry of a ringmc server list. */
#ifndef DROPIN_ADDRESS_H
#define DROPIN_ADDRESS_H

#include "roster.h"

/*
 * Stands for a name that no server can have. The original takes such a name and gives it keys, and
 * only those fail. So do those of this socket, which cannot exist.
 */
#define NOWHERE "/dev/null/nowhere-"

struct address {
    char entry[320];
    bool is_as_given; /* so that ringmc's dialects hash the same label as the original */
    bool is_service;
};

/* `number` is the member's place in its list. False if out of memory. */
bool address_of(const struct member *member, uint32_t number, struct address *address);

#endif

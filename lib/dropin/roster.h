/* A handle's servers, as the program named them, and what the handle has seen of each. */
#ifndef DROPIN_ROSTER_H
#define DROPIN_ROSTER_H

#include "api.h"

enum {
    LONGEST_HOST = 1000, /* a ring's label has room for this and a port */
    UNKNOWN_VERSION = UINT8_MAX
};

/* The last failure of a handle or a server. */
struct failure {
    mc_code code;
    int errno_value;
    char *message; /* or NULL */
};

struct member {
    uint32_t weight;
    uint16_t port;
    bool is_socket;
    uint8_t version[3];
    _Atomic(mc_instance *) instance; /* made when a program asks for it, as it takes 16 KB */

    /* See health.h. */
    bool is_ejected;
    uint32_t failures;
    int64_t retry_at;    /* or 0 */
    uint64_t refused_in; /* the call that it was last found unfit in */
    struct failure failure;

    size_t host_len;
    char host[];
};

struct roster {
    struct member **members;
    uint32_t count;
    uint32_t room;
};

/* NULL if out of memory. */
struct member *member_new(const char *host, uint16_t port, uint32_t weight, bool is_socket);

/* Accepts NULL. */
void member_free(struct member *member);

/* NULL if out of memory. Threads may ask at once. */
const mc_instance *member_instance(struct member *member, const mc_handle *handle);

/* False if out of memory. */
bool roster_add(struct roster *roster, const char *host, uint16_t port, uint32_t weight,
                bool is_socket);

/* Empty it. Those that a program has been shown go to `former`. False if out of memory. */
bool roster_retire(struct roster *roster, struct roster *former);

/* Add a server, from `former` if it is there. Port 0 is a socket's. False if out of memory. */
bool roster_recall(struct roster *roster, struct roster *former, const char *host, uint16_t port,
                   uint32_t weight);

/* By the bytes of the host, and then the port. */
void roster_sort(struct roster *roster);

void roster_clear(struct roster *roster);

#endif

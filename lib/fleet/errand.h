/* Requests that are sent together and looked at when all have ended. All zeros is an idle one. */
#ifndef RINGMC_FLEET_ERRAND_H
#define RINGMC_FLEET_ERRAND_H

#include "conn/group.h"

struct ringmc_errand {
    struct ringmc_arena memory; /* for the requests, their keys and values, and the replies */
    struct ringmc_conn_group *group;
    struct ringmc_server *server;
    size_t waiting;
    bool has_failure;
    bool lacks_memory;            /* then nothing more is sent */
    struct ringmc_command unsent; /* stands in for those that are not */
};

/* Drop the last one's results. None may be waiting. */
void ringmc_errand_begin(struct ringmc_errand *errand, struct ringmc_conn_group *group,
                         struct ringmc_server *server);

/* Zeroed and aligned, until the next beginning. NULL if out of memory. */
void *ringmc_errand_take(struct ringmc_errand *errand, size_t size);

/* Queue a command, whose other fields may be set until the step ends. Never NULL. */
struct ringmc_command *ringmc_errand_send(struct ringmc_errand *errand, enum ringmc_verb verb,
                                          const char *key, size_t key_len);

/* The same for a key that is a string. */
static inline struct ringmc_command *ringmc_errand_ask(struct ringmc_errand *errand,
                                                       enum ringmc_verb verb, const char *key)
{
    return ringmc_errand_send(errand, verb, key, strlen(key));
}

/* Tell other clients for one to two seconds that this one does the job `id`. An add asks for it. */
const struct ringmc_command *ringmc_errand_claim(struct ringmc_errand *errand,
                                                 enum ringmc_verb verb, uint64_t id);

void ringmc_errand_request_ended(const struct ringmc_request *request);

#endif

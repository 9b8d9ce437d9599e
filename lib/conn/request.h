/* A command on its way to one server, and what became of it. */
#ifndef RINGMC_CONN_REQUEST_H
#define RINGMC_CONN_REQUEST_H

#include "cluster/server.h"
#include "proto/command.h"

enum ringmc_fate {
    RINGMC_UNSENT,   /* the server ran none of it */
    RINGMC_REPLIED,  /* its status is what the reply said */
    RINGMC_LOST,     /* it was sent; it may have run, and will not run out of order */
    RINGMC_MAY_LAND, /* it was sent, and may run even after later ones: see fence.h */
    RINGMC_UNWANTED  /* for ringmc_conn_withdraw() */
};

/* Who takes the request when it has ended. A connection only makes orphans. */
enum ringmc_sender {
    RINGMC_SENT_BY_ENTRY,
    RINGMC_SENT_BY_PLAN,
    RINGMC_SENT_AS_PURGE,
    RINGMC_SENT_TO_VET,
    RINGMC_SENT_BY_UPKEEP,
    RINGMC_SENT_BY_FLEET,
    RINGMC_ORPHAN /* its caller has left, and the taker frees it */
};

/* A status that callers never see: the connection ended, but not through the server's fault. */
#define RINGMC_EAGAIN ((ringmc_status)-100)

struct ringmc_request {
    struct ringmc_command command; /* first, so that a queue of commands is one of requests */
    struct ringmc_server *server;
    const char *cause; /* of a failure, or NULL. It lasts until the ended requests are all taken. */
    uint32_t hash;     /* its key's position on the ring */
    uint16_t moves;    /* of its server's name, when that replied */
    uint8_t fate;      /* enum ringmc_fate */
    uint8_t sender;    /* enum ringmc_sender */
};

static inline struct ringmc_request *ringmc_request_of(struct ringmc_command *command)
{
    return (struct ringmc_request *)(void *)command;
}

static inline struct ringmc_key ringmc_request_key(const struct ringmc_request *request)
{
    return (struct ringmc_key){request->command.key, request->command.key_len, request->hash};
}

/* Whether the server ran the command, or refused it, and said so. */
static inline bool ringmc_request_was_answered(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    return status >= 0 || status == RINGMC_ESERVER || status == RINGMC_ETOOBIG ||
           status == RINGMC_ENOTNUMBER || status == RINGMC_ENOTSUP;
}

/* Whether it ended with its connection or its server, and is safe to send again. */
static inline bool ringmc_request_was_cut_off(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    return request->fate != RINGMC_REPLIED &&
           (status == RINGMC_EAGAIN || status == RINGMC_EDOWN || status == RINGMC_ETIMEOUT);
}

static inline bool ringmc_command_is_for_fleet(const struct ringmc_command *command)
{
    const size_t length = sizeof RINGMC_SHARED_PREFIX - 1;
    return command->key_len >= length && memcmp(command->key, RINGMC_SHARED_PREFIX, length) == 0;
}

/* A delete that lands late costs a hit at worst, and the shared journal allows for any delay. */
static inline bool ringmc_command_harms_late(const struct ringmc_command *command)
{
    return ringmc_command_is(command, RINGMC_WRITES) && command->verb != RINGMC_VERB_DELETE &&
           !ringmc_command_is_for_fleet(command);
}

/* Requests that are on no connection. All zeros is an empty queue. */
struct ringmc_queue {
    struct ringmc_command *first;
    struct ringmc_command *last;
};

/* Add the chain from `first` to `last`. */
static inline void ringmc_queue_append(struct ringmc_queue *queue, struct ringmc_command *first,
                                       struct ringmc_command *last)
{
    *(queue->first ? &queue->last->next : &queue->first) = first;
    queue->last = last;
    last->next = NULL;
}

static inline void ringmc_queue_push(struct ringmc_queue *queue, struct ringmc_request *request)
{
    ringmc_queue_append(queue, &request->command, &request->command);
}

/* NULL if it is empty. */
static inline struct ringmc_request *ringmc_queue_pop(struct ringmc_queue *queue)
{
    struct ringmc_command *command = queue->first;
    if (command) {
        queue->first = command->next;
    }
    return ringmc_request_of(command);
}

#endif

#ifndef RINGMC_CLIENT_BATCH_H
#define RINGMC_CLIENT_BATCH_H

#include "base/memory.h"
#include "client/request.h"

struct ringmc_plan;

enum ringmc_misuse {
    RINGMC_NO_MISUSE,
    RINGMC_BAD_OP,
    RINGMC_BAD_GROUP,
    RINGMC_STRAY_VALUE,
    RINGMC_STRAY_FLAGS,
    RINGMC_STRAY_CAS,
    RINGMC_STRAY_DELTA
};

struct ringmc_entry {
    struct ringmc_request request; /* what was asked, and the result */
    const char *hashed;            /* the key or the group, with the namespace if that counts */
    const char *message;           /* of a failure */
    uint32_t key_len;              /* as it was added, even if too long */
    uint32_t lifetime;             /* seconds, or an exptime if `is_absolute` */
    uint32_t generation;           /* of the view that sent it to its only home; else 0 */
    uint16_t hashed_len;
    bool is_absolute;
    bool needs_check; /* something about it is unusual, and may be wrong */
    uint8_t misuse;   /* enum ringmc_misuse */
};

/* Chunk n holds RINGMC_FIRST_CHUNK << n entries, so entries never move. */
enum {
    RINGMC_FIRST_CHUNK = 2,
    RINGMC_MOST_CHUNKS = 28
};

struct ringmc_batch {
    ringmc_client *client;
    ringmc_entry *next_free;
    ringmc_entry *chunk_end;
    size_t count;
    size_t request_bytes;       /* roughly, for all entries */
    bool lacks_entries;         /* for want of memory */
    int64_t allowance;          /* its own deadline, or 0 */
    struct ringmc_arena keys;   /* until a clear */
    struct ringmc_arena values; /* and messages, until the next run. Marks the batch's requests. */

    /* While it runs. */
    ringmc_channel *channel;
    ringmc_batch *previous;
    ringmc_batch *next;
    ringmc_done_fn *on_done; /* in an event loop */
    void *done_data;
    bool has_ended; /* and awaits that call */
    int64_t deadline;
    size_t started;
    size_t in_flight;
    size_t failures;
    ringmc_status stop_status; /* RINGMC_OK until no more requests may be made for it */
    const char *stop_cause;
    struct ringmc_plan *spare_plans; /* in `values` */
    const char *last_message;        /* a dead server gives many entries the same one */

    ringmc_entry blank_entry;
    ringmc_entry *chunks[RINGMC_MOST_CHUNKS];
};

void ringmc_batch_init(ringmc_batch *batch, ringmc_client *client);
void ringmc_batch_release(ringmc_batch *batch);

/* A command for one server. NULL if out of memory. */
ringmc_entry *ringmc_batch_add_for_server(ringmc_batch *batch, enum ringmc_verb verb,
                                          const char *argument, struct ringmc_server *server);

/* Entry `index`, and in `*length` how many lie side by side from there on. */
ringmc_entry *ringmc_batch_stretch(const ringmc_batch *batch, size_t index, size_t *length);

/* A copy that lasts until the next run, or NULL. */
const char *ringmc_batch_keep_message(ringmc_batch *batch, const char *message);

/* Whether it can be run. */
ringmc_status ringmc_batch_check(ringmc_batch *batch, ringmc_error *error);

/* Give every entry RINGMC_ENOMEM, and return that. */
ringmc_status ringmc_batch_fail_for_memory(ringmc_batch *batch, ringmc_error *error);

/* As ringmc_batch_run() returns it. */
ringmc_status ringmc_batch_result(const ringmc_batch *batch, ringmc_error *error);

static inline ringmc_batch *ringmc_entry_batch(const ringmc_entry *entry)
{
    return RINGMC_CONTAINER_OF(entry->request.command.values, ringmc_batch, values);
}

/* The batch that the command is for, if that is stopping; else NULL. */
static inline const ringmc_batch *ringmc_command_stopper(const struct ringmc_command *command)
{
    const ringmc_batch *batch =
        command->values ? RINGMC_CONTAINER_OF(command->values, ringmc_batch, values) : NULL;
    return batch && batch->stop_status != RINGMC_OK ? batch : NULL;
}

static inline ringmc_entry *ringmc_entry_of(struct ringmc_request *request)
{
    return (ringmc_entry *)(void *)request;
}

/* For an entry that `needs_check`: why it cannot be sent, or RINGMC_OK. */
ringmc_status ringmc_entry_check(const ringmc_entry *entry, ringmc_error *error);

/* The lifetime as the server reads it. The entry has passed its check. */
uint32_t ringmc_entry_exptime(const ringmc_entry *entry);

#endif

#include "bench/with_libmemcached.h"

#include "bench/stage.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    PATIENCE_MS = 60000
};

enum trait {
    TEXT = 0,
    BINARY = 1,
    NO_BLOCK = 2,
    BUFFERED = 4
};

struct user {
    memcached_st *handle;
    memcached_result_st result; /* in memory of ours, or the end of each batch would free it */
    struct workload work;
    struct tally tally;
};

static void require(const memcached_st *handle, memcached_return_t status,
                    memcached_return_t expected)
{
    if (status != expected) {
        die("libmemcached: %s in place of %s", memcached_strerror(handle, status),
            memcached_strerror(handle, expected));
    }
}

static void set_behavior(memcached_st *handle, memcached_behavior_t flag, uint64_t value)
{
    require(handle, memcached_behavior_set(handle, flag, value), MEMCACHED_SUCCESS);
}

memcached_server_list_st peer_list(const ringmc_servers *servers)
{
    memcached_server_list_st list = NULL;
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        memcached_return_t status = MEMCACHED_FAILURE;
        list = memcached_server_list_append_with_weight(
            list, ringmc_servers_host(servers, i), ringmc_servers_port(servers, i), 1, &status);
        require(NULL, status, MEMCACHED_SUCCESS);
    }
    return list;
}

memcached_st *peer_new(memcached_server_list_st list)
{
    memcached_st *handle = memcached_create(NULL);
    if (!handle) {
        die("out of memory");
    }
    set_behavior(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    set_behavior(handle, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    set_behavior(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, PATIENCE_MS);
    require(handle, memcached_server_push(handle, list), MEMCACHED_SUCCESS);
    return handle;
}

void peer_rebuild(memcached_st *handle)
{
    require(handle,
            memcached_behavior_set_distribution(handle, MEMCACHED_DISTRIBUTION_CONSISTENT_WEIGHTED),
            MEMCACHED_SUCCESS);
}

static void get_plainly(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t index = workload_advance(&user->work);
    size_t length = 0;
    uint32_t flags = 0;
    memcached_return_t status = MEMCACHED_FAILURE;
    char *value = memcached_get(user->handle, set->keys[index], set->lengths[index], &length,
                                &flags, &status);
    require(user->handle, status, MEMCACHED_SUCCESS);
    struct tally tally = {0};
    tally_item(&tally, set, set->keys[index], set->lengths[index], value, length);
    free(value);
    tally_require(&tally, &user->work, index, "libmemcached");
}

static memcached_return_t take_result(const memcached_st *handle, memcached_result_st *result,
                                      void *state)
{
    (void)handle;
    struct user *user = state;
    tally_item(&user->tally, user->work.set, memcached_result_key_value(result),
               memcached_result_key_length(result), memcached_result_value(result),
               memcached_result_length(result));
    return MEMCACHED_SUCCESS;
}

/* Takes the results that are still to come, and checks the batch. */
static void finish_get(struct user *user, size_t first)
{
    memcached_return_t status = MEMCACHED_FAILURE;
    while (memcached_fetch_result(user->handle, &user->result, &status)) {
        take_result(user->handle, &user->result, user);
    }
    tally_require(&user->tally, &user->work, first, "libmemcached");
    user->tally = (struct tally){0};
}

static void get_into_result(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t first = workload_advance(&user->work);
    require(user->handle,
            memcached_mget(user->handle, set->keys + first, set->lengths + first, user->work.batch),
            MEMCACHED_SUCCESS);
    finish_get(user, first);
}

static void get_by_callback(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t first = workload_advance(&user->work);
    memcached_execute_fn callback = take_result;
    require(user->handle,
            memcached_mget_execute(user->handle, set->keys + first, set->lengths + first,
                                   user->work.batch, &callback, user, 1),
            MEMCACHED_SUCCESS);
    finish_get(user, first);
}

static void send_sets(struct user *user, memcached_return_t expected)
{
    const struct keyset *set = user->work.set;
    const size_t first = workload_advance(&user->work);
    for (size_t i = first; i < first + user->work.batch; i++) {
        require(user->handle,
                memcached_set(user->handle, set->keys[i], set->lengths[i], keyset_value(set, i),
                              set->value_length, 0, 0),
                expected);
    }
}

static void set_in_turn(void *state)
{
    send_sets(state, MEMCACHED_SUCCESS);
}

static void send_buffered(struct user *user)
{
    send_sets(user, MEMCACHED_BUFFERED);
    require(user->handle, memcached_flush_buffers(user->handle), MEMCACHED_SUCCESS);
}

static bool awaits_replies(const memcached_st *handle)
{
    for (uint32_t i = 0; i < memcached_server_count(handle); i++) {
        if (memcached_server_response_count(memcached_server_instance_by_position(handle, i)) > 0) {
            return true;
        }
    }
    return false;
}

/*
 * A flush reads no reply. Each fetch then reads and parses all of one server's, but hands none
 * over, so all that can be checked here is that none is left and no error was recorded.
 */
static void set_buffered_text(void *state)
{
    struct user *user = state;
    send_buffered(user);
    while (awaits_replies(user->handle)) {
        memcached_return_t status = MEMCACHED_FAILURE;
        memcached_fetch_result(user->handle, &user->result, &status);
        require(user->handle, memcached_last_error(user->handle), MEMCACHED_SUCCESS);
    }
}

/* Here each fetch hands over one success, though not whose it is. */
static void set_buffered_binary(void *state)
{
    struct user *user = state;
    send_buffered(user);
    size_t stored = 0;
    memcached_return_t status = MEMCACHED_FAILURE;
    while (memcached_fetch_result(user->handle, &user->result, &status)) {
        stored++;
    }
    if (stored != user->work.batch) {
        die("libmemcached: %zu of %zu sets were confirmed", stored, user->work.batch);
    }
}

struct way {
    const char *name;
    void (*step)(void *state);
    unsigned traits;
};

static const struct way single_gets[] = {
    {"memcached_get", get_plainly, TEXT},       {"memcached_get", get_plainly, BINARY},
    {"reused result", get_into_result, TEXT},   {"reused result", get_into_result, TEXT | NO_BLOCK},
    {"reused result", get_into_result, BINARY},
};

static const struct way batch_gets[] = {
    {"reused result", get_into_result, TEXT},
    {"reused result", get_into_result, TEXT | NO_BLOCK},
    {"reused result", get_into_result, BINARY},
    {"reused result", get_into_result, BINARY | NO_BLOCK},
    {"mget_execute", get_by_callback, BINARY},
};

static const struct way single_sets[] = {
    {"memcached_set", set_in_turn, TEXT},
    {"memcached_set", set_in_turn, TEXT | NO_BLOCK},
    {"memcached_set", set_in_turn, BINARY},
};

/* NOREPLY is not among them, as the job is to read every reply. */
static const struct way batch_sets[] = {
    {"buffered", set_buffered_text, BUFFERED | TEXT},
    {"buffered", set_buffered_text, BUFFERED | TEXT | NO_BLOCK},
    {"buffered", set_buffered_binary, BUFFERED | BINARY},
    {"buffered", set_buffered_binary, BUFFERED | BINARY | NO_BLOCK},
    {"one at a time", set_in_turn, TEXT},
};

struct ways {
    const struct way *all;
    size_t count;
};

static struct ways ways_for(struct workload work)
{
    if (work.batch == 1) {
        return work.stores ? (struct ways){single_sets, COUNT_OF(single_sets)}
                           : (struct ways){single_gets, COUNT_OF(single_gets)};
    }
    return work.stores ? (struct ways){batch_sets, COUNT_OF(batch_sets)}
                       : (struct ways){batch_gets, COUNT_OF(batch_gets)};
}

size_t peer_way_count(struct workload work)
{
    return ways_for(work).count;
}

bool peer_way_is_binary(struct workload work, size_t way)
{
    return (ways_for(work).all[way].traits & BINARY) != 0;
}

static void release_user(void *state)
{
    struct user *user = state;
    memcached_result_free(&user->result);
    memcached_free(user->handle);
    free(user);
}

struct contender with_libmemcached(const ringmc_servers *servers, struct workload work, size_t way)
{
    const struct way *chosen = &ways_for(work).all[way];
    const bool binary = chosen->traits & BINARY;
    const bool no_block = chosen->traits & NO_BLOCK;
    struct user *user = allocate(1, sizeof *user);
    memcached_server_list_st list = peer_list(servers);
    user->handle = peer_new(list);
    memcached_server_list_free(list);
    set_behavior(user->handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, binary);
    set_behavior(user->handle, MEMCACHED_BEHAVIOR_NO_BLOCK, no_block);
    set_behavior(user->handle, MEMCACHED_BEHAVIOR_BUFFER_REQUESTS,
                 (chosen->traits & BUFFERED) != 0);
    memcached_result_create(user->handle, &user->result);
    user->work = work;

    struct contender contender = {.side = SIDE_LIBMEMCACHED,
                                  .units = work.batch,
                                  .step = chosen->step,
                                  .release = release_user,
                                  .state = user};
    snprintf(contender.way, sizeof contender.way, "%s, %s%s", chosen->name,
             binary ? "binary" : "text", no_block ? ", no-block" : "");
    return contender;
}

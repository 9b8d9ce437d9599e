#include "dropin/handles.h"

#include <dlfcn.h>
#include <stdlib.h>

void assert_code_at(memcached_return_t actual, memcached_return_t expected, const char *call,
                    const char *file, int line)
{
    if (actual != expected) {
        ck_abort_msg("%s:%d: %s gave '%s', not '%s'", file, line, call,
                     memcached_strerror(NULL, actual), memcached_strerror(NULL, expected));
    }
}

void begin_on_the_drop_in(void)
{
    Dl_info found;
    ck_assert(dladdr(dlsym(RTLD_NEXT, "memcached_create"), &found));
    char *path = realpath(found.dli_fname, NULL);
    char *ours = realpath(DROPIN_DIR "/libmemcached.so.11", NULL);
    ck_assert_pstr_eq(path, ours);
    free(path);
    free(ours);
    /* An empty one would count as removed. */
    ck_assert_int_eq(setenv("RINGMC_OPTIONS", " ", 1), 0);
}

void add_endpoint(memcached_st *handle, const struct endpoint *endpoint)
{
    assert_code(endpoint->host ? memcached_server_add(handle, endpoint->host, endpoint->port)
                               : memcached_server_add_unix_socket(handle, endpoint->address),
                SUCCESS);
}

memcached_st *new_handle(const struct pool *pool, const char *configuration)
{
    const char *text = textf("--POLL-TIMEOUT=%d --CONNECT-TIMEOUT=%d%s%s", PATIENCE_MS, PATIENCE_MS,
                             *configuration ? " " : "", configuration);
    memcached_st *handle = memcached(TEXT(text));
    require(handle != NULL);
    for (size_t i = 0; pool && i < pool->count; i++) {
        add_endpoint(handle, &pool->servers[i].endpoint);
    }
    return handle;
}

memcached_return_t put(memcached_st *handle, const char *key, const char *value)
{
    return memcached_set(handle, TEXT(key), TEXT(value), 0, 0);
}

const char *value_of(memcached_st *handle, const char *key)
{
    size_t length = 0;
    memcached_return_t code;
    char *value = memcached_get(handle, TEXT(key), &length, NULL, &code);
    const char *text = code == MEMCACHED_SUCCESS ? scratch_copy(value ? value : "", length)
                                                 : textf("(%s)", memcached_strerror(handle, code));
    free(value);
    return text;
}

const char *key_for(const memcached_st *handle, uint32_t index, size_t nth)
{
    for (size_t i = 0;; i++) {
        const char *key = textf("key:%zu", i);
        if (memcached_generate_hash(handle, TEXT(key)) == index && nth-- == 0) {
            return key;
        }
    }
}

uint64_t connections_to(const struct server *server)
{
    static struct {
        uint16_t port;
        uint64_t questions;
    } asked[8];
    size_t slot = 0;
    while (asked[slot].port != 0 && asked[slot].port != server->endpoint.port) {
        require(++slot < COUNT_OF(asked));
    }
    asked[slot].port = server->endpoint.port;
    return server_stat(server, "total_connections") - ++asked[slot].questions;
}

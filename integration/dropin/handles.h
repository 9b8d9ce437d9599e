/* libmemcached handles for the suites that are linked to the drop-in. */
#ifndef INTEGRATION_DROPIN_HANDLES_H
#define INTEGRATION_DROPIN_HANDLES_H

#include "client/checks.h"

#include <libmemcached/memcached.h>
#include <libmemcached/util.h>

#define BEHAVE(handle, name, value)                                                                \
    assert_code(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_##name, value), SUCCESS)

#define assert_code(call, name) assert_code_at((call), MEMCACHED_##name, #call, __FILE__, __LINE__)
void assert_code_at(memcached_return_t actual, memcached_return_t expected, const char *call,
                    const char *file, int line);

/* A fixture: it proves which library is loaded, and clears the user's own settings. */
void begin_on_the_drop_in(void);

/* A patient handle. `configuration` is as for memcached(), or "". `pool` may be NULL. */
memcached_st *new_handle(const struct pool *pool, const char *configuration);

void add_endpoint(memcached_st *handle, const struct endpoint *endpoint);

memcached_return_t put(memcached_st *handle, const char *key, const char *value);

/* The value as scratch memory, or the code's text in brackets, such as "(NOT FOUND)". */
const char *value_of(memcached_st *handle, const char *key);

/* What value_of() gives for that code. */
#define FAILED_WITH(name) textf("(%s)", memcached_strerror(NULL, MEMCACHED_##name))

/* The key number `nth`, from 0, among "key:0", "key:1" and so on that server `index` owns. */
const char *key_for(const memcached_st *handle, uint32_t index, size_t nth);

/* The connections that the server has had, without those that asked it this. */
uint64_t connections_to(const struct server *server);

#endif

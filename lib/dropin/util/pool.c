/* A pool of handles for threads. They are clones of a master, and so share its connections. */
#include "../handle.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    NS_PER_S = 1000000000,
    POP_WAIT_S = 5 /* the original's */
};

struct mc_pool {
    pthread_mutex_t lock;
    pthread_cond_t has_idle;
    mc_handle *master;
    bool owns_master;
    uint32_t version; /* of the master's behaviours */
    uint32_t most;
    uint32_t made;
    uint32_t idle_count;
    mc_handle *idle[];
};

/* With the lock. False if out of memory. */
static bool add_clone(mc_pool *pool)
{
    mc_handle *clone = memcached_clone(NULL, pool->master);
    if (clone) {
        clone->pool_version = pool->version;
        pool->idle[pool->idle_count++] = clone;
        pool->made++;
    }
    return clone != NULL;
}

static bool init_waiting(mc_pool *pool)
{
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0) {
        return false;
    }
    const bool is_ready = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0 &&
                          pthread_cond_init(&pool->has_idle, &attributes) == 0 &&
                          pthread_mutex_init(&pool->lock, NULL) == 0;
    (void)pthread_condattr_destroy(&attributes);
    return is_ready;
}

mc_pool *memcached_pool_create(mc_handle *master, uint32_t initial, uint32_t most)
{
    if (!master || initial == 0 || most == 0 || initial > most) {
        return NULL;
    }
    mc_pool *pool = calloc(1, sizeof *pool + (size_t)most * sizeof pool->idle[0]);
    if (!pool || !init_waiting(pool)) {
        free(pool);
        return NULL;
    }
    pool->master = master;
    pool->most = most;
    /* Those that cannot be made now are tried again when they are needed. */
    while (pool->made < initial && add_clone(pool)) {
    }
    return pool;
}

mc_pool *memcached_pool(const char *text, size_t text_len)
{
    mc_handle *master = memcached(text, text_len);
    mc_pool *pool =
        master ? memcached_pool_create(master, master->pool_initial, master->pool_most) : NULL;
    if (pool) {
        pool->owns_master = true;
    } else {
        memcached_free(master);
    }
    return pool;
}

mc_handle *memcached_pool_destroy(mc_pool *pool)
{
    if (!pool) {
        return NULL;
    }
    mc_handle *master = pool->owns_master ? NULL : pool->master;
    while (pool->idle_count > 0) {
        memcached_free(pool->idle[--pool->idle_count]);
    }
    if (pool->owns_master) {
        memcached_free(pool->master);
    }
    (void)pthread_cond_destroy(&pool->has_idle);
    (void)pthread_mutex_destroy(&pool->lock);
    free(pool);
    return master;
}

static struct timespec time_after(const struct timespec *wait)
{
    struct timespec end = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &end);
    const int64_t ns = (int64_t)end.tv_nsec + (wait->tv_nsec > 0 ? wait->tv_nsec % NS_PER_S : 0);
    end.tv_sec += (wait->tv_sec < INT32_MAX / 2 ? wait->tv_sec : INT32_MAX / 2) +
                  wait->tv_nsec / NS_PER_S + ns / NS_PER_S;
    end.tv_nsec = (long)(ns % NS_PER_S);
    return end;
}

/* With the lock. */
static mc_code await_idle(mc_pool *pool, const struct timespec *wait)
{
    const bool waits = wait && (wait->tv_sec != 0 || wait->tv_nsec != 0);
    const struct timespec end = waits ? time_after(wait) : (struct timespec){0};
    while (pool->idle_count == 0) {
        if (pool->made < pool->most) {
            return add_clone(pool) ? MC_SUCCESS : MC_MEMORY_ALLOCATION_FAILURE;
        }
        if (!waits) {
            return MC_NOTFOUND;
        }
        if (pthread_cond_timedwait(&pool->has_idle, &pool->lock, &end) != 0) {
            return pool->idle_count > 0 ? MC_SUCCESS : MC_TIMEOUT;
        }
    }
    return MC_SUCCESS;
}

mc_handle *memcached_pool_fetch(mc_pool *pool, struct timespec *wait, mc_code *code)
{
    if (!pool) {
        set_code(code, MC_INVALID_ARGUMENTS);
        return NULL;
    }
    (void)pthread_mutex_lock(&pool->lock);
    const mc_code outcome = await_idle(pool, wait);
    mc_handle *handle = outcome == MC_SUCCESS ? pool->idle[--pool->idle_count] : NULL;
    (void)pthread_mutex_unlock(&pool->lock);
    set_code(code, outcome);
    return handle;
}

mc_handle *memcached_pool_pop(mc_pool *pool, bool waits, mc_code *code)
{
    return memcached_pool_fetch(pool, waits ? &(struct timespec){.tv_sec = POP_WAIT_S} : NULL,
                                code);
}

mc_code memcached_pool_release(mc_pool *pool, mc_handle *handle)
{
    if (!pool || !handle) {
        return MC_INVALID_ARGUMENTS;
    }
    (void)pthread_mutex_lock(&pool->lock);
    const bool fits = pool->idle_count < pool->made;
    const bool is_outdated = fits && handle->pool_version != pool->version;
    if (is_outdated) {
        pool->made--;
    } else if (fits) {
        pool->idle[pool->idle_count++] = handle;
    }
    (void)pthread_cond_signal(&pool->has_idle);
    (void)pthread_mutex_unlock(&pool->lock);
    if (is_outdated) {
        memcached_free(handle);
    }
    return fits ? MC_SUCCESS : MC_INVALID_ARGUMENTS;
}

mc_code memcached_pool_push(mc_pool *pool, mc_handle *handle)
{
    return memcached_pool_release(pool, handle);
}

/* A handle that is out is replaced by a new clone once it has come back. */
mc_code memcached_pool_behavior_set(mc_pool *pool, mc_behavior behavior, uint64_t value)
{
    if (!pool) {
        return MC_INVALID_ARGUMENTS;
    }
    (void)pthread_mutex_lock(&pool->lock);
    const mc_code code = memcached_behavior_set(pool->master, behavior, value);
    pool->version += code == MC_SUCCESS;
    for (uint32_t i = 0; i < pool->idle_count && code == MC_SUCCESS; i++) {
        (void)memcached_behavior_set(pool->idle[i], behavior, value);
        pool->idle[i]->pool_version = pool->version;
    }
    (void)pthread_mutex_unlock(&pool->lock);
    return code;
}

mc_code memcached_pool_behavior_get(mc_pool *pool, mc_behavior behavior, uint64_t *value)
{
    if (!pool || !value) {
        return MC_INVALID_ARGUMENTS;
    }
    (void)pthread_mutex_lock(&pool->lock);
    *value = memcached_behavior_get(pool->master, behavior);
    (void)pthread_mutex_unlock(&pool->lock);
    return MC_SUCCESS;
}

/*
 * Every function of libmemcached.so.11 and libmemcachedutil.so.2, by the file that has it. Include
 * api.h instead: this names only typedefs, so that a test can read it with the original's types.
 */
#ifndef DROPIN_EXPORTS_H
#define DROPIN_EXPORTS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

typedef void *(*mc_malloc_fn)(const mc_handle *handle, size_t size, void *context);
typedef void (*mc_free_fn)(const mc_handle *handle, void *memory, void *context);
typedef void *(*mc_realloc_fn)(const mc_handle *handle, void *memory, size_t size, void *context);
typedef void *(*mc_calloc_fn)(const mc_handle *handle, size_t count, size_t size, void *context);
typedef mc_code (*mc_clone_fn)(mc_handle *copy, const mc_handle *source);
typedef mc_code (*mc_cleanup_fn)(const mc_handle *handle);
typedef mc_code (*mc_miss_fn)(const mc_handle *handle, const char *key, size_t key_len,
                              mc_result *result);
typedef mc_code (*mc_deleted_fn)(const mc_handle *handle, const char *key, size_t key_len);
typedef mc_code (*mc_key_fn)(const mc_handle *handle, const char *key, size_t key_len,
                             void *context);
typedef mc_code (*mc_result_fn)(const mc_handle *handle, mc_result *result, void *context);
typedef mc_code (*mc_instance_fn)(const mc_handle *handle, const mc_instance *instance,
                                  void *context);
typedef mc_code (*mc_stat_fn)(const mc_instance *instance, const char *name, size_t name_len,
                              const char *value, size_t value_len, void *context);

/* handle.c */
mc_handle *memcached_create(mc_handle *handle);
mc_handle *memcached_clone(mc_handle *copy, const mc_handle *source);
void memcached_free(mc_handle *handle);
mc_code memcached_reset(mc_handle *handle);
void memcached_quit(mc_handle *handle);
uint64_t memcached_query_id(const mc_handle *handle);

/* hooks.c */
void *memcached_get_user_data(const mc_handle *handle);
void *memcached_set_user_data(mc_handle *handle, void *data);
mc_code memcached_callback_set(mc_handle *handle, mc_callback which, const void *data);
void *memcached_callback_get(mc_handle *handle, mc_callback which, mc_code *code);
mc_code memcached_set_memory_allocators(mc_handle *handle, mc_malloc_fn allocate,
                                        mc_free_fn release, mc_realloc_fn reallocate,
                                        mc_calloc_fn allocate_zeroed, void *context);
void memcached_get_memory_allocators(const mc_handle *handle, mc_malloc_fn *allocate,
                                     mc_free_fn *release, mc_realloc_fn *reallocate,
                                     mc_calloc_fn *allocate_zeroed);
void *memcached_get_memory_allocators_context(const mc_handle *handle);

/* behaviors.c */
mc_code memcached_behavior_set(mc_handle *handle, mc_behavior behavior, uint64_t value);
uint64_t memcached_behavior_get(mc_handle *handle, mc_behavior behavior);
mc_code memcached_behavior_set_distribution(mc_handle *handle, mc_distribution distribution);
mc_distribution memcached_behavior_get_distribution(mc_handle *handle);
mc_code memcached_behavior_set_key_hash(mc_handle *handle, mc_hash hash);
mc_hash memcached_behavior_get_key_hash(mc_handle *handle);
mc_code memcached_behavior_set_distribution_hash(mc_handle *handle, mc_hash hash);
mc_hash memcached_behavior_get_distribution_hash(mc_handle *handle);
const mc_hashkit *memcached_get_hashkit(const mc_handle *handle);
mc_code memcached_set_hashkit(mc_handle *handle, mc_hashkit *hashkit);
mc_code memcached_bucket_set(mc_handle *handle, const uint32_t *host_map,
                             const uint32_t *forward_map, uint32_t buckets, uint32_t replicas);

/* configuration.c */
mc_handle *memcached(const char *text, size_t text_len);
mc_code libmemcached_check_configuration(const char *text, size_t text_len, char *message,
                                         size_t message_room);

/* secrets.c */
mc_code memcached_set_sasl_auth_data(mc_handle *handle, const char *user, const char *password);
mc_code memcached_destroy_sasl_auth_data(mc_handle *handle);
void memcached_set_sasl_callbacks(mc_handle *handle, const mc_sasl_callback *callbacks);
mc_sasl_callback *memcached_get_sasl_callbacks(mc_handle *handle);
mc_code memcached_set_encoding_key(mc_handle *handle, const char *key, size_t key_len);

/* servers.c */
mc_code memcached_server_add(mc_handle *handle, const char *host, uint16_t port);
mc_code memcached_server_add_with_weight(mc_handle *handle, const char *host, uint16_t port,
                                         uint32_t weight);
mc_code memcached_server_add_unix_socket(mc_handle *handle, const char *path);
mc_code memcached_server_add_unix_socket_with_weight(mc_handle *handle, const char *path,
                                                     uint32_t weight);
mc_code memcached_server_add_udp(mc_handle *handle, const char *host, uint16_t port);
mc_code memcached_server_add_udp_with_weight(mc_handle *handle, const char *host, uint16_t port,
                                             uint32_t weight);
mc_code memcached_server_push(mc_handle *handle, mc_server *list);
mc_code memcached_push(mc_handle *handle, const mc_handle *source);
void memcached_servers_reset(mc_handle *handle);

/* server_lists.c */
mc_server *memcached_servers_parse(const char *text);
mc_server *memcached_server_list_append(mc_server *list, const char *host, uint16_t port,
                                        mc_code *code);
mc_server *memcached_server_list_append_with_weight(mc_server *list, const char *host,
                                                    uint16_t port, uint32_t weight, mc_code *code);
uint32_t memcached_server_list_count(mc_server *list);
void memcached_server_list_free(mc_server *list);
void memcached_server_free(mc_server *list);
void memcached_server_error_reset(mc_server *server);

/* instances.c */
uint32_t memcached_server_count(const mc_handle *handle);
const mc_instance *memcached_server_instance_by_position(const mc_handle *handle,
                                                         uint32_t position);
mc_code memcached_server_cursor(const mc_handle *handle, const mc_instance_fn *callbacks,
                                void *context, uint32_t callback_count);
uint32_t memcached_generate_hash(const mc_handle *handle, const char *key, size_t key_len);
const mc_instance *memcached_server_by_key(mc_handle *handle, const char *key, size_t key_len,
                                           mc_code *code);
void memcached_autoeject(mc_handle *handle);
const mc_instance *memcached_server_get_last_disconnect(const mc_handle *handle);
void memcached_reset_last_disconnected_server(mc_handle *handle);
const char *memcached_server_name(const mc_instance *instance);
uint16_t memcached_server_port(const mc_instance *instance);
const char *memcached_server_type(const mc_instance *instance);
uint8_t memcached_server_major_version(const mc_instance *instance);
uint8_t memcached_server_minor_version(const mc_instance *instance);
uint8_t memcached_server_micro_version(const mc_instance *instance);
const char *memcached_server_error(const mc_instance *instance);
mc_code memcached_server_error_return(const mc_instance *instance);
void memcached_instance_next_retry(const mc_instance *instance, time_t unix_time);
uint32_t memcached_server_response_count(const mc_instance *instance);
uint16_t memcached_server_srcport(const mc_instance *instance);

/* hashes.c */
uint32_t memcached_generate_hash_value(const char *key, size_t key_len, mc_hash hash);

/* items.c */
mc_code memcached_set(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_set_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags);
mc_code memcached_add(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_add_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags);
mc_code memcached_replace(mc_handle *handle, const char *key, size_t key_len, const char *value,
                          size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_replace_by_key(mc_handle *handle, const char *group, size_t group_len,
                                 const char *key, size_t key_len, const char *value,
                                 size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_append(mc_handle *handle, const char *key, size_t key_len, const char *value,
                         size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_append_by_key(mc_handle *handle, const char *group, size_t group_len,
                                const char *key, size_t key_len, const char *value,
                                size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_prepend(mc_handle *handle, const char *key, size_t key_len, const char *value,
                          size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_prepend_by_key(mc_handle *handle, const char *group, size_t group_len,
                                 const char *key, size_t key_len, const char *value,
                                 size_t value_len, time_t expiration, uint32_t flags);
mc_code memcached_cas(mc_handle *handle, const char *key, size_t key_len, const char *value,
                      size_t value_len, time_t expiration, uint32_t flags, uint64_t cas);
mc_code memcached_cas_by_key(mc_handle *handle, const char *group, size_t group_len,
                             const char *key, size_t key_len, const char *value, size_t value_len,
                             time_t expiration, uint32_t flags, uint64_t cas);
mc_code memcached_delete(mc_handle *handle, const char *key, size_t key_len, time_t expiration);
mc_code memcached_delete_by_key(mc_handle *handle, const char *group, size_t group_len,
                                const char *key, size_t key_len, time_t expiration);
mc_code memcached_touch(mc_handle *handle, const char *key, size_t key_len, time_t expiration);
mc_code memcached_touch_by_key(mc_handle *handle, const char *group, size_t group_len,
                               const char *key, size_t key_len, time_t expiration);
mc_code memcached_exist(mc_handle *handle, const char *key, size_t key_len);
mc_code memcached_exist_by_key(mc_handle *handle, const char *group, size_t group_len,
                               const char *key, size_t key_len);

/* counters.c */
mc_code memcached_increment(mc_handle *handle, const char *key, size_t key_len, uint32_t delta,
                            uint64_t *counter);
mc_code memcached_increment_by_key(mc_handle *handle, const char *group, size_t group_len,
                                   const char *key, size_t key_len, uint64_t delta,
                                   uint64_t *counter);
mc_code memcached_increment_with_initial(mc_handle *handle, const char *key, size_t key_len,
                                         uint64_t delta, uint64_t initial, time_t expiration,
                                         uint64_t *counter);
mc_code memcached_increment_with_initial_by_key(mc_handle *handle, const char *group,
                                                size_t group_len, const char *key, size_t key_len,
                                                uint64_t delta, uint64_t initial, time_t expiration,
                                                uint64_t *counter);
mc_code memcached_decrement(mc_handle *handle, const char *key, size_t key_len, uint32_t delta,
                            uint64_t *counter);
mc_code memcached_decrement_by_key(mc_handle *handle, const char *group, size_t group_len,
                                   const char *key, size_t key_len, uint64_t delta,
                                   uint64_t *counter);
mc_code memcached_decrement_with_initial(mc_handle *handle, const char *key, size_t key_len,
                                         uint64_t delta, uint64_t initial, time_t expiration,
                                         uint64_t *counter);
mc_code memcached_decrement_with_initial_by_key(mc_handle *handle, const char *group,
                                                size_t group_len, const char *key, size_t key_len,
                                                uint64_t delta, uint64_t initial, time_t expiration,
                                                uint64_t *counter);

/* deferred.c */
mc_code memcached_flush_buffers(mc_handle *handle);

/* reads.c */
mc_code memcached_mget(mc_handle *handle, const char *const *keys, const size_t *key_lens,
                       size_t count);
mc_code memcached_mget_by_key(mc_handle *handle, const char *group, size_t group_len,
                              const char *const *keys, const size_t *key_lens, size_t count);
mc_code memcached_mget_execute(mc_handle *handle, const char *const *keys, const size_t *key_lens,
                               size_t count, mc_result_fn *callbacks, void *context,
                               uint32_t callback_count);
mc_code memcached_mget_execute_by_key(mc_handle *handle, const char *group, size_t group_len,
                                      const char *const *keys, const size_t *key_lens, size_t count,
                                      mc_result_fn *callbacks, void *context,
                                      uint32_t callback_count);

/* fetch.c */
mc_result *memcached_fetch_result(mc_handle *handle, mc_result *result, mc_code *code);
char *memcached_fetch(mc_handle *handle, char *key, size_t *key_len, size_t *value_len,
                      uint32_t *flags, mc_code *code);
mc_code memcached_fetch_execute(mc_handle *handle, mc_result_fn *callbacks, void *context,
                                uint32_t callback_count);
char *memcached_get(mc_handle *handle, const char *key, size_t key_len, size_t *value_len,
                    uint32_t *flags, mc_code *code);
char *memcached_get_by_key(mc_handle *handle, const char *group, size_t group_len, const char *key,
                           size_t key_len, size_t *value_len, uint32_t *flags, mc_code *code);

/* result.c */
mc_result *memcached_result_create(const mc_handle *handle, mc_result *result);
void memcached_result_free(mc_result *result);
void memcached_result_reset(mc_result *result);
const char *memcached_result_key_value(const mc_result *result);
size_t memcached_result_key_length(const mc_result *result);
const char *memcached_result_value(const mc_result *result);
size_t memcached_result_length(const mc_result *result);
uint32_t memcached_result_flags(const mc_result *result);
uint64_t memcached_result_cas(const mc_result *result);
char *memcached_result_take_value(mc_result *result);
mc_code memcached_result_set_value(mc_result *result, const char *value, size_t value_len);
void memcached_result_set_flags(mc_result *result, uint32_t flags);
void memcached_result_set_expiration(mc_result *result, time_t expiration);

/* admin.c */
mc_code memcached_flush(mc_handle *handle, time_t delay);
mc_code memcached_verbosity(mc_handle *handle, uint32_t level);
mc_code memcached_version(mc_handle *handle);
mc_code memcached_dump(mc_handle *handle, mc_key_fn *callbacks, void *context,
                       uint32_t callback_count);

/* stats.c */
mc_stat *memcached_stat(mc_handle *handle, char *group, mc_code *code);
mc_code memcached_stat_execute(mc_handle *handle, const char *group, mc_stat_fn callback,
                               void *context);
mc_code memcached_stat_servername(mc_stat *stat, char *group, const char *host, uint16_t port);
void memcached_stat_free(const mc_handle *handle, mc_stat *stats);

/* stat_fields.c */
char **memcached_stat_get_keys(mc_handle *handle, mc_stat *stat, mc_code *code);
char *memcached_stat_get_value(const mc_handle *handle, mc_stat *stat, const char *name,
                               mc_code *code);

/* analysis.c */
mc_analysis *memcached_analyze(mc_handle *handle, mc_stat *stats, mc_code *code);
void memcached_analyze_free(mc_analysis *analysis);

/* errors.c */
mc_code memcached_last_error(const mc_handle *handle);
int memcached_last_error_errno(const mc_handle *handle);
const char *memcached_last_error_message(const mc_handle *handle);
const char *memcached_error(const mc_handle *handle);
void memcached_error_print(const mc_handle *handle);

/* words.c */
const char *memcached_strerror(const mc_handle *handle, mc_code code);
const char *memcached_lib_version(void);
const char *libmemcached_string_behavior(mc_behavior behavior);
const char *libmemcached_string_distribution(mc_distribution distribution);
const char *libmemcached_string_hash(mc_hash hash);

/* util/pool.c */
mc_pool *memcached_pool_create(mc_handle *master, uint32_t initial, uint32_t most);
mc_pool *memcached_pool(const char *text, size_t text_len);
mc_handle *memcached_pool_destroy(mc_pool *pool);
mc_handle *memcached_pool_fetch(mc_pool *pool, struct timespec *wait, mc_code *code);
mc_handle *memcached_pool_pop(mc_pool *pool, bool waits, mc_code *code);
mc_code memcached_pool_release(mc_pool *pool, mc_handle *handle);
mc_code memcached_pool_push(mc_pool *pool, mc_handle *handle);
mc_code memcached_pool_behavior_set(mc_pool *pool, mc_behavior behavior, uint64_t value);
mc_code memcached_pool_behavior_get(mc_pool *pool, mc_behavior behavior, uint64_t *value);

/* util/checks.c */
bool libmemcached_util_ping(const char *host, uint16_t port, mc_code *code);
bool libmemcached_util_ping2(const char *host, uint16_t port, const char *user,
                             const char *password, mc_code *code);
pid_t libmemcached_util_getpid(const char *host, uint16_t port, mc_code *code);
pid_t libmemcached_util_getpid2(const char *host, uint16_t port, const char *user,
                                const char *password, mc_code *code);
bool libmemcached_util_flush(const char *host, uint16_t port, mc_code *code);
bool libmemcached_util_version_check(mc_handle *handle, uint8_t major, uint8_t minor,
                                     uint8_t micro);

#endif

/* The drop-in's prototypes, read with the original's types: one that differs does not compile. */
#include <libmemcached/memcached.h>
#include <libmemcached/util.h>

typedef memcached_return_t mc_code;
typedef memcached_behavior_t mc_behavior;
typedef memcached_callback_t mc_callback;
typedef memcached_server_distribution_t mc_distribution;
typedef memcached_hash_t mc_hash;
typedef memcached_analysis_st mc_analysis;
typedef memcached_st mc_handle;
typedef hashkit_st mc_hashkit;
typedef memcached_instance_st mc_instance;
typedef memcached_pool_st mc_pool;
typedef memcached_result_st mc_result;
typedef sasl_callback_t mc_sasl_callback;
typedef memcached_server_st mc_server;
typedef memcached_stat_st mc_stat;

#include "dropin/exports.h"

/* These travel as data pointers, so no prototype has them. */
_Static_assert(__builtin_types_compatible_p(mc_clone_fn, memcached_clone_fn), "clone");
_Static_assert(__builtin_types_compatible_p(mc_cleanup_fn, memcached_cleanup_fn), "cleanup");
_Static_assert(__builtin_types_compatible_p(mc_miss_fn, memcached_trigger_key_fn), "miss");
_Static_assert(__builtin_types_compatible_p(mc_deleted_fn, memcached_trigger_delete_key_fn),
               "delete");

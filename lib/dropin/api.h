/* The exported functions, with this side's types. */
#ifndef DROPIN_API_H
#define DROPIN_API_H

#include "layouts.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

typedef enum mc_code mc_code;
typedef enum mc_behavior mc_behavior;
typedef enum mc_callback mc_callback;
typedef enum mc_distribution mc_distribution;
typedef enum mc_hash mc_hash;
typedef struct mc_analysis mc_analysis;
typedef struct mc_handle mc_handle;
typedef struct mc_hashkit mc_hashkit;
typedef struct mc_instance mc_instance;
typedef struct mc_pool mc_pool;
typedef struct mc_result mc_result;
typedef struct mc_sasl_callback mc_sasl_callback;
typedef struct mc_server mc_server;
typedef struct mc_stat mc_stat;

#pragma GCC visibility push(default)
#include "exports.h"
#pragma GCC visibility pop

#endif

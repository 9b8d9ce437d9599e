/* Settings for clients and rings. ringmc-options(7) lists them. */
#ifndef RINGMC_OPTIONS_H
#define RINGMC_OPTIONS_H

#include <ringmc/event.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * A set of settings. Whatever takes one copies what it needs, so it can be freed at once, and
 * accepts NULL for the defaults.
 */
typedef struct ringmc_options ringmc_options;

/** The defaults, or NULL if out of memory. All that is made with them uses `allocator`. */
RINGMC_API ringmc_options *ringmc_options_new(const ringmc_allocator *allocator);

/** Accepts NULL. */
RINGMC_API void ringmc_options_free(ringmc_options *options);

/**
 * Change one setting. `name` and `value` are spelled as on the tool's command line, without the
 * dashes: ("timeout", "200ms"), ("dialect", "twemproxy"). A switch takes "on" or "off".
 *
 * @retval RINGMC_EINVAL No such setting, or a bad value. The old value stays.
 */
RINGMC_API ringmc_status ringmc_options_set(ringmc_options *options, const char *name,
                                            const char *value, ringmc_error *error);

/** Takes one setting; both strings last for the call. A status below zero ends the scan. */
typedef ringmc_status ringmc_setting_fn(void *data, const char *name, const char *value,
                                        ringmc_error *error);

/**
 * Pass each NAME=VALUE word of `text` to `visit`, in order. Words are separated by white space. Any
 * part of a value may be in '...', or in "...", where a backslash makes the next byte literal.
 *
 * @retval RINGMC_EINVAL A word has no name or no '=', or a quote is not closed. The message has the
 *                       word's number but not its text, which may be a secret.
 * @retval RINGMC_ENOMEM
 */
RINGMC_API ringmc_status ringmc_options_scan(const char *text, ringmc_setting_fn *visit, void *data,
                                             ringmc_error *error);

/** The password for `auth`; NULL removes it. Copies are wiped when freed, and no message has it. */
RINGMC_API ringmc_status ringmc_options_set_password(ringmc_options *options, const char *password,
                                                     ringmc_error *error);

/** A key's position on the ring. Called from any thread, after the hash tag is cut out. */
typedef uint32_t ringmc_hash_fn(void *data, const void *key, size_t key_len);

/** Hash keys with `hash` instead of the dialect's function; NULL undoes it. Points stay. */
RINGMC_API void ringmc_options_set_key_hash(ringmc_options *options, ringmc_hash_fn *hash,
                                            void *data);

/**
 * Where a dialect makes one point of each "LABEL-N" with its key hash, use `hash`; NULL undoes it.
 * It is called whenever a ring is built. Ketama's points are not affected.
 */
RINGMC_API void ringmc_options_set_point_hash(ringmc_options *options, ringmc_hash_fn *hash,
                                              void *data);

/**
 * One of the hashes that other clients offer, or NULL if there is none of that name. It ignores its
 * `data`. The names are one_at_a_time, md5, crc32, crc32a, fnv1_64, fnv1a_64, fnv1_32, fnv1a_32,
 * murmur, murmur3 and jenkins; docs/dialects.md defines them.
 */
RINGMC_API ringmc_hash_fn *ringmc_hash_named(const char *name);

/** Have clients that are made with `options` call `callback`; NULL undoes it. */
RINGMC_API void ringmc_options_set_event_callback(ringmc_options *options,
                                                  ringmc_event_fn *callback, void *data);

/** The description of a setting. The library owns it, and may add fields at the end. */
typedef struct ringmc_option_info {
    const char *name;
    const char *argument;      /**< A word for the value, such as "TIME"; NULL for a switch. */
    const char *default_value; /**< "" if there is none. */
    const char *summary;
} ringmc_option_info;

/** Describe setting number `index`, or return NULL past the last. For help texts and parsers. */
RINGMC_API const ringmc_option_info *ringmc_options_describe(size_t index);

#ifdef __cplusplus
}
#endif

#endif

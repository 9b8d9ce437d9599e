/* From a program's key to an entry of a batch: its namespace, its checks and its server. */
#ifndef DROPIN_KEYS_H
#define DROPIN_KEYS_H

#include "backend.h"

struct text {
    const char *bytes;
    size_t length;
};

enum {
    LONGEST_PREFIX = 200, /* that of the settings */
    KEYS_AT_ONCE = 128
};

typedef char key_room[LONGEST_PREFIX + MC_LONGEST_KEY];

/* The namespace, of the settings or else of the program. */
static inline struct text key_prefix(const mc_handle *handle)
{
    const struct settings *settings = handle->binding.settings;
    return settings && settings->prefix ? (struct text){settings->prefix, settings->prefix_len}
                                        : (struct text){handle->prefix, handle->prefix_len};
}

/* Whether all its bytes are visible ASCII, as VERIFY_KEY wants them. */
bool key_is_visible(struct text key);

/* The checks that the original makes. It sets the last error. */
mc_code key_check(mc_handle *handle, struct text key);

/* For a write: the code that the original gets from a server for a key that text cannot carry. */
mc_code key_check_sendable(mc_handle *handle, struct text key);

/* What is hashed for a key or a group. */
struct text key_hashed(const mc_handle *handle, bool with_prefix, struct text key, key_room room);

/* The number of the member that the original gives these hashed bytes. */
uint32_t key_owner(const mc_handle *handle, const struct placement *placement, struct text hashed);

/* The same for KEYS_AT_ONCE keys at most, on a bound handle. All 0 unless it places by number. */
void key_owners(const mc_handle *handle, const char *const *keys, const size_t *key_lens,
                size_t count, uint32_t *owners);

/* Add an entry for member `number`, or for the client to place. `group` may be the key itself. */
ringmc_entry *key_add_entry(const mc_handle *handle, ringmc_batch *batch, ringmc_op op,
                            struct text key, struct text group, uint32_t number);

#endif

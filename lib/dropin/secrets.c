/* A handle's login and encoding key. */
#include "secrets.h"

#include "binding.h"
#include "cipher.h"
#include "errors.h"

#include <stdlib.h>
#include <string.h>

static void drop_login(struct secrets *secrets)
{
    if (secrets->password) {
        explicit_bzero(secrets->password, strlen(secrets->password));
    }
    free(secrets->user);
    free(secrets->password);
    secrets->user = NULL;
    secrets->password = NULL;
    secrets->sasl_callbacks = NULL;
}

static bool set_login(struct secrets *secrets, const char *user, const char *password)
{
    struct secrets copy = {strdup(user), strdup(password), .cipher = secrets->cipher};
    const bool is_whole = copy.user && copy.password;
    drop_login(is_whole ? secrets : &copy);
    *secrets = is_whole ? copy : *secrets;
    return is_whole;
}

bool secrets_copy(struct secrets *copy, const struct secrets *source)
{
    if (source->user && !set_login(copy, source->user, source->password)) {
        return false;
    }
    copy->sasl_callbacks = source->sasl_callbacks;
    copy->cipher = source->cipher ? malloc(sizeof *copy->cipher) : NULL;
    if (copy->cipher) {
        *copy->cipher = *source->cipher;
    }
    return copy->cipher || !source->cipher;
}

void secrets_release(struct secrets *secrets)
{
    drop_login(secrets);
    cipher_free(secrets->cipher);
    secrets->cipher = NULL;
}

mc_code memcached_set_sasl_auth_data(mc_handle *handle, const char *user, const char *password)
{
    if (!handle || !user || !password) {
        return MC_INVALID_ARGUMENTS;
    }
    (void)memcached_behavior_set(handle, MC_BEHAVIOR_BINARY_PROTOCOL, 1);
    binding_begin_change(handle);
    return set_login(&handle->secrets, user, password) ? MC_SUCCESS : fail_for_memory(handle);
}

mc_code memcached_destroy_sasl_auth_data(mc_handle *handle)
{
    if (!handle) {
        return MC_INVALID_ARGUMENTS;
    }
    binding_begin_change(handle);
    drop_login(&handle->secrets);
    return MC_SUCCESS;
}

/* They are only kept. A handle that has them fails its calls as not supported. */
void memcached_set_sasl_callbacks(mc_handle *handle, const mc_sasl_callback *callbacks)
{
    if (memcached_destroy_sasl_auth_data(handle) == MC_SUCCESS) {
        handle->secrets.sasl_callbacks = callbacks;
    }
}

mc_sasl_callback *memcached_get_sasl_callbacks(mc_handle *handle)
{
    mc_sasl_callback *callbacks = NULL;
    if (handle) {
        memcpy(&callbacks, &handle->secrets.sasl_callbacks, sizeof callbacks);
    }
    return callbacks;
}

mc_code memcached_set_encoding_key(mc_handle *handle, const char *key, size_t key_len)
{
    if (!handle || (!key && key_len > 0)) {
        return MC_INVALID_ARGUMENTS;
    }
    struct cipher *cipher = cipher_new(key, key_len);
    if (!cipher) {
        return fail(handle, MC_FAILURE, "AES cannot be set up");
    }
    cipher_free(handle->secrets.cipher);
    handle->secrets.cipher = cipher;
    return MC_SUCCESS;
}

/* Questions to one server, each on a handle of its own. */
#include "../handle.h"

/* Without a user it does not log in. Free the handle even after a failure. */
static mc_code open_handle(mc_handle *handle, const char *host, uint16_t port, const char *user,
                           const char *password)
{
    const mc_code code = memcached_server_add(memcached_create(handle), host, port);
    handle->is_for_one_server = true;
    return code == MC_SUCCESS && user ? memcached_set_sasl_auth_data(handle, user, password) : code;
}

/* With one server, its own failure says more than "some errors". */
static bool close_handle(mc_handle *handle, mc_code outcome, mc_code *code)
{
    set_code(code, outcome == MC_SOME_ERRORS ? memcached_last_error(handle) : outcome);
    memcached_free(handle);
    return outcome == MC_SUCCESS;
}

bool libmemcached_util_ping2(const char *host, uint16_t port, const char *user,
                             const char *password, mc_code *code)
{
    mc_handle handle;
    const mc_code outcome = open_handle(&handle, host, port, user, password);
    return close_handle(&handle, outcome == MC_SUCCESS ? memcached_version(&handle) : outcome,
                        code);
}

bool libmemcached_util_ping(const char *host, uint16_t port, mc_code *code)
{
    return libmemcached_util_ping2(host, port, NULL, NULL, code);
}

bool libmemcached_util_flush(const char *host, uint16_t port, mc_code *code)
{
    mc_handle handle;
    mc_code outcome = open_handle(&handle, host, port, NULL, NULL);
    outcome = outcome == MC_SUCCESS ? memcached_flush(&handle, 0) : outcome;
    set_code(code, outcome);
    memcached_free(&handle);
    return outcome == MC_SUCCESS;
}

pid_t libmemcached_util_getpid2(const char *host, uint16_t port, const char *user,
                                const char *password, mc_code *code)
{
    mc_handle handle;
    mc_code outcome = open_handle(&handle, host, port, user, password);
    mc_stat *stats = outcome == MC_SUCCESS ? memcached_stat(&handle, NULL, &outcome) : NULL;
    const pid_t pid = stats ? stats->pid : -1;
    memcached_stat_free(&handle, stats);
    (void)close_handle(&handle, outcome, code);
    return pid;
}

pid_t libmemcached_util_getpid(const char *host, uint16_t port, mc_code *code)
{
    return libmemcached_util_getpid2(host, port, NULL, NULL, code);
}

static uint32_t as_number(uint8_t major, uint8_t minor, uint8_t micro)
{
    return (uint32_t)major << 16 | (uint32_t)minor << 8 | micro;
}

bool libmemcached_util_version_check(mc_handle *handle, uint8_t major, uint8_t minor, uint8_t micro)
{
    bool are_new = memcached_version(handle) == MC_SUCCESS;
    for (uint32_t i = 0; are_new && i < memcached_server_count(handle); i++) {
        const uint8_t *version = handle_roster(handle)->members[i]->version;
        are_new = version[0] != UNKNOWN_VERSION &&
                  as_number(version[0], version[1], version[2]) >= as_number(major, minor, micro);
    }
    return are_new;
}

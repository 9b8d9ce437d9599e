#include "order.h"

#include "hashes.h"
#include "message.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_TIME_MS = 24 * 60 * 60 * 1000,
    SHORTEST_DEADLINE_MS = 10000,
    TIMEOUTS_PER_DEADLINE = 4,
    MOST_REPLICAS = 8
};

/* A crawler can be silent for seconds. */
#define LISTING_TIMEOUT "10s"

/* Choosing */

/* Those that the original would make of each set. */
static uint32_t copies_of(const mc_handle *handle)
{
    const uint32_t wanted = handle_is_binary(handle) ? HANDLE_VALUE(handle, NUMBER_OF_REPLICAS) : 0;
    return wanted < handle->given.count ? wanted : handle->given.count - 1;
}

/* A negative time is none at all. */
static uint32_t time_of(uint32_t behavior_ms)
{
    return behavior_ms == 0 ? 1 : behavior_ms < LONGEST_TIME_MS ? behavior_ms : LONGEST_TIME_MS;
}

static void choose_transport(const mc_handle *handle, const struct settings *settings,
                             struct order *order)
{
    if (!settings_value(settings, "timeout")) {
        order->traits.timeout_ms = time_of(HANDLE_VALUE(handle, POLL_TIMEOUT));
        order->traits.connect_timeout_ms = time_of(HANDLE_VALUE(handle, CONNECT_TIMEOUT));
    }
    if (!settings_value(settings, "user") && !settings_say(settings, "auth", "none")) {
        order->user = handle->secrets.user;
        order->password = handle->secrets.password;
    }
    order->traits.is_binary = handle_is_binary(handle) && !settings_say(settings, "auth", "ascii");
    order->traits.has_binary_keys = handle_is_binary(handle);
}

static bool has_own_list(const struct placement *placement, const struct settings *settings)
{
    return placement->has_services || settings_value(settings, "servers") ||
           settings_value(settings, "discover");
}

/* Whether the client has to find keys' servers itself. */
static bool needs_dialect(const struct placement *placement, const struct settings *settings)
{
    return has_own_list(placement, settings) || settings_value(settings, "hash-tag") ||
           settings_value(settings, "previous");
}

static bool needs_other_servers(const struct settings *settings)
{
    return settings_differ(settings, "failover", "off") ||
           settings_differ(settings, "journal", "off") ||
           settings_differ(settings, "replicas", "1");
}

/* Whether a dialect has the program's rule, whatever its servers are called. */
static bool has_dialect(const mc_handle *handle)
{
    const struct shape *shape = &handle->shape;
    if (hasher_number(handle->hashkit.base_hash) == MC_HASH_CUSTOM) {
        return false;
    }
    if (!shape->has_ring) {
        return HANDLE_VALUE(handle, DISTRIBUTION) == MC_DISTRIBUTION_MODULA;
    }
    return !shape->is_spy && hasher_number(shape->point_hash) != MC_HASH_CUSTOM;
}

static void choose_dialect(const mc_handle *handle, struct order *order)
{
    const struct shape *shape = &handle->shape;
    const mc_hash key_hash = hasher_number(handle->hashkit.base_hash);
    const mc_hash point_hash = hasher_number(shape->point_hash);
    mc_hash its_hash = MC_HASH_DEFAULT;
    if (shape->has_ring) {
        const bool is_md5 = shape->is_weighted || point_hash == MC_HASH_MD5;
        its_hash = is_md5 ? MC_HASH_MD5 : MC_HASH_DEFAULT;
        order->dialect = shape->is_weighted ? "libmemcached"
                         : is_md5           ? "libmemcached-consistent-md5"
                                            : "libmemcached-consistent";
        order->traits.point_hash = is_md5 ? NULL : hash_function(point_hash);
    }
    order->traits.key_hash = key_hash == its_hash ? NULL : hash_function(key_hash);
}

static ringmc_status choose_placing(const mc_handle *handle, const struct placement *placement,
                                    const struct settings *settings, struct order *order,
                                    ringmc_error *error)
{
    if (settings_value(settings, "dialect")) {
        return RINGMC_OK;
    }
    const bool ignores_list =
        settings_value(settings, "servers") || settings_value(settings, "discover");
    const bool fits = has_dialect(handle) && (placement->fits_dialect || ignores_list);
    /* The original's copies follow the list, which no dialect does. */
    const bool has_own_copies = copies_of(handle) > 0 && !settings_value(settings, "replicas");
    if (!needs_dialect(placement, settings) &&
        (!needs_other_servers(settings) || !fits || has_own_copies)) {
        order->traits.is_by_number = true;
        order->traits.is_plain = !needs_other_servers(settings);
        order->copies = has_own_copies ? copies_of(handle) : 0;
        return RINGMC_OK;
    }
    if (!fits) {
        message_print(error, "no dialect places keys as this program does: set dialect too");
        return RINGMC_EINVAL;
    }
    choose_dialect(handle, order);
    return RINGMC_OK;
}

/* What the program asks for with its behaviours, where the drop-in does not do that itself. */
static void choose_redundancy(const mc_handle *handle, const struct settings *settings,
                              struct order *order)
{
    if (!order->traits.is_plain && HANDLE_VALUE(handle, AUTO_EJECT_HOSTS) &&
        handle->shape.has_ring) {
        order->failover = settings_say(settings, "journal", "shared") ? "minimal" : "recompute";
    }
    if (!order->traits.is_by_number && handle_is_binary(handle)) {
        const uint32_t copies = HANDLE_VALUE(handle, NUMBER_OF_REPLICAS);
        order->traits.replicas = copies < MOST_REPLICAS ? copies + 1 : MOST_REPLICAS;
    }
}

ringmc_status order_of(const mc_handle *handle, const struct placement *placement,
                       const struct settings *settings, struct order *order, ringmc_error *error)
{
    memset(order, 0, sizeof *order);
    order->list = settings_value(settings, "servers");
    if (!order->list && !settings_value(settings, "discover")) {
        order->list = ringmc_servers_text(placement->servers);
    }
    order->dialect = "libmemcached-modula";
    order->failover = "off";
    order->traits.settings = settings;
    order->traits.replicas = 1;
    order->traits.has_own_list = has_own_list(placement, settings);
    choose_transport(handle, settings, order);
    const ringmc_status status = choose_placing(handle, placement, settings, order, error);
    choose_redundancy(handle, settings, order);
    return status;
}

/* Making the client */

struct drafting {
    ringmc_options *options;
    ringmc_status status; /* after a failure, the later steps do nothing */
    ringmc_error *error;
};

static void set_text(struct drafting *drafting, const char *name, const char *value)
{
    if (drafting->status == RINGMC_OK && value) {
        drafting->status = ringmc_options_set(drafting->options, name, value, drafting->error);
    }
}

/* 0 leaves it alone. */
static void set_number(struct drafting *drafting, const char *name, uint32_t number)
{
    char digits[16];
    (void)snprintf(digits, sizeof digits, "%" PRIu32, number);
    set_text(drafting, name, number > 0 ? digits : NULL);
}

/* The original has none, but a call that goes from server to server must end. */
static uint32_t deadline_of(const struct order *order)
{
    const uint32_t timeouts = time_of(TIMEOUTS_PER_DEADLINE * order->traits.timeout_ms);
    if (order->traits.is_plain) {
        return LONGEST_TIME_MS;
    }
    return timeouts > SHORTEST_DEADLINE_MS ? timeouts : SHORTEST_DEADLINE_MS;
}

static void draft(struct drafting *drafting, const struct order *order)
{
    const struct settings *settings = order->traits.settings;
    set_text(drafting, "dialect", order->dialect);
    set_text(drafting, "failover", order->failover);
    set_text(drafting, "journal", order->traits.is_plain ? "off" : "local");
    set_text(drafting, "protocol", order->traits.is_binary ? "binary" : "auto");
    set_text(drafting, "binary-keys", order->traits.has_binary_keys ? "on" : "off");
    set_text(drafting, "max-value", "1G");
    set_text(drafting, "auth", order->user ? "sasl" : NULL);
    set_text(drafting, "user", order->user);
    set_number(drafting, "replicas", order->traits.replicas);
    set_number(drafting, "timeout", order->traits.timeout_ms);
    set_number(drafting, "connect-timeout", order->traits.connect_timeout_ms);
    set_number(drafting, "deadline", deadline_of(order));
    ringmc_options_set_key_hash(drafting->options, order->traits.key_hash, NULL);
    ringmc_options_set_point_hash(drafting->options, order->traits.point_hash, NULL);
    if (drafting->status == RINGMC_OK) {
        drafting->status = ringmc_options_set_password(
            drafting->options, order->user ? order->password : settings->password, drafting->error);
    }
    if (drafting->status == RINGMC_OK) {
        drafting->status = settings_apply(settings, drafting->options, drafting->error);
    }
    set_text(drafting, "protocol", order->traits.needs_text ? "text" : NULL);
    set_text(drafting, "timeout", order->traits.is_patient ? LISTING_TIMEOUT : NULL);
    set_text(drafting, "deadline", order->traits.is_patient ? LISTING_TIMEOUT : NULL);
}

ringmc_status order_make_client(const struct order *order, ringmc_client **client,
                                ringmc_error *error)
{
    struct drafting drafting = {ringmc_options_new(NULL), RINGMC_OK, error};
    if (!drafting.options) {
        return RINGMC_ENOMEM;
    }
    draft(&drafting, order);
    if (drafting.status == RINGMC_OK) {
        drafting.status = ringmc_client_new(order->list, drafting.options, client, error);
    }
    ringmc_options_free(drafting.options);
    return drafting.status;
}

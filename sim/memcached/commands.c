#include "memcached/commands.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

enum {
    DEFAULT_ITEM_SIZE_MAX = 1024 * 1024,
    ITEM_OVERHEAD = 59,
    LONGEST_RELATIVE_LIFETIME_S = 30 * 24 * 60 * 60,
    LONG_AGO_S = 1
};

size_t mc_item_size(size_t key_length, size_t value_length, uint32_t flags)
{
    return ITEM_OVERHEAD + key_length + value_length + (flags != 0 ? sizeof flags : 0);
}

static bool fits(const struct mc_server *server, size_t size)
{
    const size_t limit = server->settings.item_size_max;
    return size <= (limit > 0 ? limit : DEFAULT_ITEM_SIZE_MAX);
}

static int64_t expiry_of(int64_t lifetime, int64_t now_s)
{
    if (lifetime < 0) {
        return LONG_AGO_S;
    }
    return lifetime == 0 || lifetime > LONGEST_RELATIVE_LIFETIME_S ? lifetime : now_s + lifetime;
}

static uint64_t number_of(const struct mc_command *command)
{
    if (command->verb == MC_INCR || command->verb == MC_DECR) {
        return command->delta;
    }
    return command->verb == MC_FLUSH ? (uint64_t)command->lifetime : command->cas;
}

static void report(const struct mc_session *session, const struct mc_command *command,
                   enum mc_outcome outcome)
{
    const struct mc_server *server = session->server;
    if (!server->observer) {
        return;
    }
    const struct mc_entry *entry = mc_items_find(&server->items, command->key, session->now_s);
    const struct mc_event event = {
        .verb = command->verb,
        .outcome = outcome,
        .key = command->key,
        .value = command->value,
        .number = number_of(command),
        .item = entry ? &entry->item : NULL,
        .session_context = session->context,
        .now_s = session->now_s,
    };
    server->observer(server->observer_context, &event);
}

enum mc_outcome mc_admit(struct mc_session *session, const struct mc_command *command,
                         size_t length, bool drops_old)
{
    struct mc_server *server = session->server;
    const bool is_small = fits(server, mc_item_size(command->key.length, length, command->flags));
    if (is_small && !server->settings.is_full) {
        return MC_DONE;
    }
    if (drops_old) {
        (void)mc_items_remove(&server->items, command->key);
    }
    const enum mc_outcome outcome = is_small ? MC_NO_MEMORY : MC_TOO_LARGE;
    report(session, command, outcome);
    return outcome;
}

static struct mc_result store(const struct mc_session *session, struct mc_item item,
                              struct mc_bytes tail)
{
    return (struct mc_result){
        .entry = mc_items_store(&session->server->items, item, tail, session->now_s)};
}

static struct mc_result set(const struct mc_session *session, const struct mc_command *command)
{
    const struct mc_item item = {
        .key = command->key,
        .value = command->value,
        .flags = command->flags,
        .expires_s = expiry_of(command->lifetime, session->now_s),
    };
    return store(session, item, mc_text(""));
}

static struct mc_result ends_in(enum mc_outcome outcome, struct mc_entry *entry)
{
    return (struct mc_result){.outcome = outcome, .entry = entry};
}

static struct mc_result join(const struct mc_session *session, const struct mc_command *command,
                             struct mc_entry *old)
{
    struct mc_item item = old->item;
    const size_t length = item.value.length + command->value.length;
    if (!fits(session->server, mc_item_size(item.key.length, length, item.flags))) {
        return ends_in(MC_NOT_STORED, old);
    }
    item.is_stale = false;
    if (command->verb == MC_APPEND) {
        return store(session, item, command->value);
    }
    item.value = command->value;
    return store(session, item, old->item.value);
}

/* As lax as memcached: blanks and a sign may come before the digits, and anything after a blank. */
static bool read_count(struct mc_bytes value, uint64_t *count)
{
    char *end = NULL;
    errno = 0;
    *count = strtoull(value.data, &end, 10);
    const size_t length = (size_t)(end - value.data);
    return errno == 0 && length > 0 && (*end == '\0' || isspace((unsigned char)*end)) &&
           !(*count > INT64_MAX && memchr(value.data, '-', length));
}

static struct mc_result count(const struct mc_session *session, const struct mc_command *command,
                              struct mc_entry *old)
{
    const int callers_errno = errno;
    uint64_t number = 0;
    const bool is_number = read_count(old->item.value, &number);
    errno = callers_errno;
    if (!is_number) {
        return ends_in(MC_NOT_NUMBER, old);
    }
    if (command->verb == MC_INCR) {
        number += command->delta;
    } else {
        number -= number < command->delta ? number : command->delta;
    }
    char digits[MC_NUMBER_SIZE];
    struct mc_item item = old->item;
    item.value = mc_spell_number(number, digits);
    if (item.value.length <= old->item.value.length) {
        /* A number that fits is written in place, with spaces after it. */
        char *value = old->bytes + item.key.length;
        memcpy(memset(value, ' ', old->item.value.length), item.value.data, item.value.length);
        old->item.cas = ++session->server->items.last_cas;
        return (struct mc_result){.entry = old, .count = number};
    }
    if (session->server->settings.is_full) {
        return ends_in(MC_NO_MEMORY, old);
    }
    item.is_stale = false;
    return (struct mc_result){.entry = store(session, item, mc_text("")).entry, .count = number};
}

static void invalidate(const struct mc_session *session, const struct mc_command *command,
                       struct mc_entry *entry)
{
    if (command->has_lifetime) {
        entry->item.expires_s = expiry_of(command->lifetime, session->now_s);
    }
    entry->item.is_stale = true;
    entry->item.cas = ++session->server->items.last_cas;
    entry->is_claimed = false;
}

static enum mc_outcome flush(const struct mc_session *session, int64_t delay)
{
    struct mc_server *server = session->server;
    server->flush_count++;
    if (server->settings.refuses_flush) {
        return MC_REFUSED;
    }
    /* memcached acts a second early. */
    const int64_t due_s = delay > 0 ? expiry_of(delay, session->now_s) : session->now_s;
    mc_items_flush(&server->items, due_s - 1, session->now_s);
    return MC_DONE;
}

static struct mc_result run_on_hit(const struct mc_session *session,
                                   const struct mc_command *command, struct mc_entry *old)
{
    if ((command->has_cas || command->verb == MC_CAS) && command->cas != old->item.cas) {
        return ends_in(MC_EXISTS, old);
    }
    switch (command->verb) {
    case MC_TOUCH:
        old->item.expires_s = expiry_of(command->lifetime, session->now_s);
        return ends_in(MC_DONE, old);
    case MC_SET:
    case MC_REPLACE:
    case MC_CAS:
        return set(session, command);
    case MC_ADD:
        return ends_in(MC_NOT_STORED, old);
    case MC_APPEND:
    case MC_PREPEND:
        return join(session, command, old);
    case MC_INCR:
    case MC_DECR:
        return count(session, command, old);
    case MC_DELETE:
        (void)mc_items_remove(&session->server->items, command->key);
        return ends_in(MC_DONE, NULL);
    case MC_INVALIDATE:
        invalidate(session, command, old);
        return ends_in(MC_DONE, old);
    default:
        return ends_in(MC_DONE, old);
    }
}

static struct mc_result run_without_item(const struct mc_session *session,
                                         const struct mc_command *command)
{
    switch (command->verb) {
    case MC_SET:
    case MC_ADD:
        return set(session, command);
    case MC_REPLACE:
    case MC_APPEND:
    case MC_PREPEND:
        return ends_in(MC_NOT_STORED, NULL);
    case MC_FLUSH:
        return ends_in(flush(session, command->lifetime), NULL);
    case MC_VERSION:
        return ends_in(MC_DONE, NULL);
    case MC_CONFIG:
        return ends_in(session->server->cluster ? MC_DONE : MC_REFUSED, NULL);
    default:
        return ends_in(MC_MISS, NULL);
    }
}

struct mc_result mc_run(struct mc_session *session, const struct mc_command *command)
{
    struct mc_entry *old = mc_items_find(&session->server->items, command->key, session->now_s);
    const struct mc_result result =
        old ? run_on_hit(session, command, old) : run_without_item(session, command);
    report(session, command, result.outcome);
    return result;
}

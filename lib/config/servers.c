#include <ringmc/servers.h>

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "config/server_entry.h"
#include "config/server_grammar.h"
#include "config/server_unicode.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum {
    LONGEST_LIST = 16 << 20, /* room for the longest entries, all 10,000, in UTF-16 */
    ENTRY_ROOM = 640         /* the longest host, port, weight and name, with punctuation */
};

struct server {
    const char *address;
    const char *host;
    const char *name;
    size_t line;
    uint32_t weight;
    uint16_t port;
    enum ringmc_entry_kind kind;
};

struct ringmc_servers {
    ringmc_allocator allocator;
    struct ringmc_buffer entries; /* of struct server */
    struct ringmc_buffer text;
    struct ringmc_arena strings;
};

size_t ringmc_servers_count(const ringmc_servers *servers)
{
    return servers->entries.length / sizeof(struct server);
}

static const struct server *server_at(const ringmc_servers *servers, size_t index)
{
    static const struct server none = {0};
    const struct server *entries = (const void *)servers->entries.bytes;
    return index < ringmc_servers_count(servers) ? &entries[index] : &none;
}

static const char *keep(ringmc_servers *servers, struct ringmc_span text)
{
    const size_t length = ringmc_span_length(text);
    char *copy = ringmc_arena_take(&servers->strings, &servers->allocator, length + 1);
    if (copy) {
        memcpy(copy, text.start, length);
        copy[length] = '\0';
    }
    return copy;
}

static const char *keep_address(ringmc_servers *servers, const struct server *server)
{
    char text[ENTRY_ROOM];
    int length = 0;
    if (server->kind == RINGMC_ENTRY_SRV) {
        length = snprintf(text, sizeof text, "dnssrv+%s", server->host);
    } else if (server->port == 0) {
        return server->host;
    } else {
        length = snprintf(text, sizeof text, strchr(server->host, ':') ? "%s[%s]:%u" : "%s%s:%u",
                          server->kind == RINGMC_ENTRY_DNS ? "dns+" : "", server->host,
                          (unsigned)server->port);
    }
    return keep(servers, (struct ringmc_span){text, text + length});
}

/* Where there can be a weight it is always written, so that a name can follow it. */
static bool append_text(const ringmc_servers *servers, const struct server *server,
                        struct ringmc_buffer *list)
{
    char text[ENTRY_ROOM];
    const struct ringmc_span host = {server->host, server->host + strlen(server->host)};
    const bool quoted = server->port == 0 && !ringmc_is_plain_path(host);
    const char *before_weight = server->port == 0 ? ":0:" : ":";
    const int length =
        server->kind == RINGMC_ENTRY_SRV
            ? snprintf(text, sizeof text, "%s,", server->address)
            : snprintf(text, sizeof text, "%s%s%s%" PRIu32 "%s%s,", quoted ? "--SOCKET=\"" : "",
                       server->address, quoted ? "\"/?" : before_weight, server->weight,
                       server->name ? " " : "", server->name ? server->name : "");
    return ringmc_buffer_append(list, &servers->allocator, text, (size_t)length);
}

bool ringmc_servers_append_entry(const ringmc_servers *servers, size_t index,
                                 struct ringmc_buffer *text)
{
    const struct server *entries = (const void *)servers->entries.bytes;
    return append_text(servers, &entries[index], text);
}

static bool append_server(ringmc_servers *servers, const struct ringmc_server_spec *spec)
{
    const bool named = spec->name.start < spec->name.end;
    struct server server = {.host = keep(servers, spec->host),
                            .name = named ? keep(servers, spec->name) : NULL,
                            .line = spec->line,
                            .weight = spec->weight,
                            .port = spec->port,
                            .kind = spec->kind};
    if (!server.host || (named && !server.name)) {
        return false;
    }
    server.address = keep_address(servers, &server);
    return server.address && append_text(servers, &server, &servers->text) &&
           ringmc_buffer_append(&servers->entries, &servers->allocator, &server, sizeof server);
}

static ringmc_status read_servers(ringmc_servers *servers, struct ringmc_span text,
                                  ringmc_error *error)
{
    struct ringmc_words words;
    ringmc_words_start(&words, text);
    for (size_t number = 1; words.word.start < words.word.end; number++) {
        struct ringmc_server_spec spec;
        const ringmc_status status = ringmc_read_entry(&words, number, &spec, error);
        if (status != RINGMC_OK) {
            return status;
        }
        if (number > RINGMC_MAX_SERVERS) {
            return RINGMC_FAIL(error, RINGMC_EINVAL, "line %zu: a list has %d servers at most",
                               spec.line, RINGMC_MAX_SERVERS);
        }
        if (!append_server(servers, &spec)) {
            return RINGMC_FAIL_NOMEM(error);
        }
    }
    if (words.fault) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "line %zu: %s", words.line, words.fault);
    }
    if (servers->text.length == 0) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the list has no server");
    }
    servers->text.bytes[servers->text.length - 1] = '\0'; /* the last comma */
    return RINGMC_OK;
}

/* FNV-1a, blind to case. */
static uint32_t hash_text(const char *text)
{
    uint32_t hash = 2166136261U;
    for (; *text != '\0'; text++) {
        hash = (hash ^ (uint8_t)ringmc_lower(*text)) * 16777619U;
    }
    return hash;
}

/* Host names are the same in either case; paths and node names are not. */
static bool same_server(const struct server *a, const struct server *b, bool by_name)
{
    if (by_name) {
        return strcmp(a->name, b->name) == 0;
    }
    const struct ringmc_span address = {a->address, a->address + strlen(a->address)};
    return a->address[0] == '/' ? strcmp(a->address, b->address) == 0
                                : ringmc_span_is(address, b->address);
}

/* `slots` is an empty hash table of entry numbers, from 1, with more slots than servers. */
static ringmc_status find_repeat(const ringmc_servers *servers, bool by_name, size_t *slots,
                                 size_t slot_count, ringmc_error *error)
{
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        const struct server *server = server_at(servers, i);
        const char *key = by_name ? server->name : server->address;
        if (!key) {
            continue;
        }
        size_t slot = hash_text(key) % slot_count;
        for (; slots[slot] != 0; slot = (slot + 1) % slot_count) {
            const struct server *first = server_at(servers, slots[slot] - 1);
            if (same_server(server, first, by_name)) {
                return RINGMC_FAIL(error, RINGMC_EINVAL,
                                   "line %zu, entry %zu, '%.64s': the %s is listed twice, first as "
                                   "entry %zu on line %zu",
                                   server->line, i + 1, key, by_name ? "node name" : "server",
                                   slots[slot], first->line);
            }
        }
        slots[slot] = i + 1;
    }
    return RINGMC_OK;
}

static ringmc_status refuse_repeats(const ringmc_servers *servers, bool by_name,
                                    ringmc_error *error)
{
    const size_t slot_count = 2 * ringmc_servers_count(servers) + 1;
    size_t *slots = ringmc_allocate_zeroed(&servers->allocator, slot_count, sizeof *slots);
    if (!slots) {
        return RINGMC_FAIL_NOMEM(error);
    }
    const ringmc_status status = find_repeat(servers, by_name, slots, slot_count, error);
    ringmc_release(&servers->allocator, slots);
    return status;
}

static ringmc_status fill(ringmc_servers *servers, struct ringmc_span text, ringmc_error *error)
{
    struct ringmc_buffer converted = {0};
    ringmc_status status = ringmc_text_to_utf8(&text, &converted, &servers->allocator, error);
    if (status == RINGMC_OK && ringmc_span_find(text, '\0') < text.end) {
        status = RINGMC_FAIL(error, RINGMC_EINVAL, "the list has a NUL byte, so it is not text");
    }
    if (status == RINGMC_OK) {
        status = read_servers(servers, text, error);
    }
    ringmc_buffer_release(&converted, &servers->allocator);
    if (status == RINGMC_OK) {
        status = refuse_repeats(servers, false, error);
    }
    return status == RINGMC_OK ? refuse_repeats(servers, true, error) : status;
}

ringmc_status ringmc_servers_parse(const char *text, size_t text_len,
                                   const ringmc_allocator *allocator, ringmc_servers **servers,
                                   ringmc_error *error)
{
    if (!servers) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "servers must not be NULL");
    }
    *servers = NULL;
    if (!text || text_len == 0) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the list has no server");
    }
    if (text_len > LONGEST_LIST) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the list is longer than 16 MiB");
    }
    const ringmc_allocator chosen = ringmc_allocator_or_default(allocator);
    ringmc_servers *list = ringmc_allocate_zeroed(&chosen, 1, sizeof *list);
    if (!list) {
        return RINGMC_FAIL_NOMEM(error);
    }
    list->allocator = chosen;
    const ringmc_status status = fill(list, (struct ringmc_span){text, text + text_len}, error);
    if (status == RINGMC_OK) {
        *servers = list;
    } else {
        ringmc_servers_free(list);
    }
    return status;
}

/* Stops just past the limit, so that an endless file is refused as a long one is. */
static ringmc_status read_file(const char *path, const ringmc_allocator *allocator,
                               struct ringmc_buffer *contents, ringmc_error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0) {
        const bool ours = errno == EMFILE || errno == ENFILE;
        return ringmc_fail_errno(error, ours ? RINGMC_ESYSTEM : RINGMC_EINVAL, "cannot open",
                                 errno);
    }
    ringmc_status status = RINGMC_OK;
    for (ssize_t got = 1; got != 0 && status == RINGMC_OK && contents->length <= LONGEST_LIST;) {
        char chunk[8192];
        got = read(fd, chunk, sizeof chunk);
        if (got < 0 && errno != EINTR) {
            status = ringmc_fail_errno(error, RINGMC_EINVAL, "cannot read", errno);
        } else if (got > 0 && !ringmc_buffer_append(contents, allocator, chunk, (size_t)got)) {
            status = RINGMC_FAIL_NOMEM(error);
        }
    }
    (void)close(fd);
    return status;
}

ringmc_status ringmc_servers_load(const char *path, const ringmc_allocator *allocator,
                                  ringmc_servers **servers, ringmc_error *error)
{
    if (servers) {
        *servers = NULL;
    }
    if (!path) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "path must not be NULL");
    }
    const ringmc_allocator chosen = ringmc_allocator_or_default(allocator);
    struct ringmc_buffer contents = {0};
    ringmc_error cause;
    ringmc_status status = read_file(path, &chosen, &contents, &cause);
    if (status == RINGMC_OK) {
        status = ringmc_servers_parse(contents.bytes, contents.length, &chosen, servers, &cause);
    }
    ringmc_buffer_release(&contents, &chosen);
    return status == RINGMC_OK ? status
                               : RINGMC_FAIL(error, status, "%.200s: %s", path, cause.message);
}

void ringmc_servers_free(ringmc_servers *servers)
{
    if (servers) {
        ringmc_buffer_release(&servers->entries, &servers->allocator);
        ringmc_buffer_release(&servers->text, &servers->allocator);
        ringmc_arena_release(&servers->strings, &servers->allocator);
        ringmc_release(&servers->allocator, servers);
    }
}

const char *ringmc_servers_address(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->address;
}

const char *ringmc_servers_host(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->host;
}

uint16_t ringmc_servers_port(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->port;
}

uint32_t ringmc_servers_weight(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->weight;
}

const char *ringmc_servers_name(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->name;
}

bool ringmc_servers_is_service(const ringmc_servers *servers, size_t index)
{
    return server_at(servers, index)->kind != RINGMC_ENTRY_SERVER;
}

ringmc_status ringmc_servers_refuse_services(const ringmc_servers *servers, ringmc_error *error)
{
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        if (ringmc_servers_is_service(servers, i)) {
            return RINGMC_FAIL(error, RINGMC_EINVAL,
                               "'%.100s' stands for servers that only a client's list looks up",
                               ringmc_servers_address(servers, i));
        }
    }
    return RINGMC_OK;
}

const char *ringmc_servers_text(const ringmc_servers *servers)
{
    return servers->text.bytes;
}

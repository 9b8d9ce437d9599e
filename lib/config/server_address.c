#include "config/server_address.h"

#include "config/server_unicode.h"

#include <arpa/inet.h>
#include <net/if.h>

enum {
    DEFAULT_PORT = 11211,
    LONGEST_HOST = 253, /* as in DNS */
    LONGEST_PATH = 107, /* sun_path on Linux, less its NUL */
    LONGEST_NAME = 255
};

const char ringmc_login_refused[] = "a user name or password cannot be part of a server list";

static bool read_number(struct ringmc_span text, uint32_t largest, uint32_t *number)
{
    uint64_t value = 0;
    if (!ringmc_span_is_number(text)) {
        return false;
    }
    for (; text.start < text.end && value <= largest; text.start++) {
        value = value * 10 + (uint64_t)(*text.start - '0');
    }
    *number = (uint32_t)value;
    return value <= largest;
}

static bool has_any(struct ringmc_span text, const char *set)
{
    while (text.start < text.end && !ringmc_is_one_of(*text.start, set)) {
        text.start++;
    }
    return text.start < text.end;
}

static bool has_only_host_characters(struct ringmc_span text)
{
    while (text.start < text.end &&
           (ringmc_is_alnum(*text.start) || ringmc_is_one_of(*text.start, ".-_"))) {
        text.start++;
    }
    return text.start == text.end;
}

static bool is_ip(int family, struct ringmc_span text)
{
    char copy[INET6_ADDRSTRLEN] = "";
    struct in6_addr address;
    const size_t length = ringmc_span_length(text);
    if (length >= sizeof copy) {
        return false;
    }
    memcpy(copy, text.start, length);
    return strlen(copy) == length && inet_pton(family, copy, &address) == 1;
}

bool ringmc_is_ipv6(struct ringmc_span text)
{
    const struct ringmc_span address = ringmc_span_cut(&text, '%');
    const size_t zone_length = ringmc_span_length(text);
    return is_ip(AF_INET6, address) &&
           (address.end == text.end ||
            (zone_length > 0 && zone_length < IF_NAMESIZE && has_only_host_characters(text)));
}

static const char *check_host(struct ringmc_span host)
{
    const struct ringmc_span last_label = ringmc_span_after_last(host, '.');
    if (host.start == host.end) {
        return "the host is missing";
    }
    if (ringmc_span_length(host) > LONGEST_HOST) {
        return "the host is longer than 253 bytes";
    }
    if (ringmc_span_has(host, "/") ||
        (last_label.start > host.start && ringmc_span_is(last_label, "sock"))) {
        return "a socket's path must start with '/', and be in --SOCKET=\"...\" if it has blanks";
    }
    if (!has_only_host_characters(host)) {
        return "a host has only ASCII letters, digits, '.', '-' and '_'";
    }
    if (ringmc_is_one_of(*host.start, ".-") || ringmc_span_has(host, "..")) {
        return "a host cannot start with '.' or '-', nor hold '..'";
    }
    /* A resolver would take 10.1 for 10.0.0.1, and 010.0.0.1 for 8.0.0.1. */
    const bool numbered = last_label.start == last_label.end
                              ? ringmc_span_is_number(ringmc_span_after_last(
                                    (struct ringmc_span){host.start, host.end - 1}, '.'))
                              : ringmc_span_is_number(last_label);
    if (numbered && !is_ip(AF_INET, host)) {
        return ringmc_span_is_number(host)
                   ? "a number is not a host; write host:port or host:port:weight"
                   : "an IPv4 address is four numbers from 0 to 255, without leading zeros";
    }
    return NULL;
}

const char *ringmc_read_weight(struct ringmc_span word, struct ringmc_server_spec *spec)
{
    if (spec->form >= RINGMC_FORM_WEIGHT) {
        return "the weight is given twice";
    }
    if (!read_number(word, UINT32_MAX, &spec->weight)) {
        return "the weight is not a whole number from 0 to 4294967295";
    }
    spec->weight += spec->weight == 0;
    spec->form = RINGMC_FORM_WEIGHT;
    return NULL;
}

/* Nothing, ":port" or ":port:weight". */
static const char *read_port_and_weight(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    uint32_t port = 0;
    if (text.start == text.end) {
        return NULL;
    }
    if (!ringmc_span_skip(&text, ":")) {
        return "only :port may follow the ']'";
    }
    const struct ringmc_span digits = ringmc_span_cut(&text, ':');
    if (!read_number(digits, UINT16_MAX, &port) || port == 0) {
        return "the port is not a number from 1 to 65535";
    }
    spec->port = (uint16_t)port;
    spec->form = RINGMC_FORM_PORT;
    return digits.end < text.end ? ringmc_read_weight(text, spec) : NULL;
}

static size_t count_colons(struct ringmc_span text)
{
    size_t count = 0;
    for (; text.start < text.end; text.start++) {
        count += *text.start == ':';
    }
    return count;
}

static const char *read_host(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    if (ringmc_span_skip(&text, "[")) {
        spec->host = ringmc_span_cut(&text, ']');
        if (spec->host.end == text.end || !ringmc_is_ipv6(spec->host)) {
            return "brackets must hold an IPv6 address";
        }
        return read_port_and_weight(text, spec);
    }
    if (ringmc_is_ipv6(text)) {
        spec->host = text;
        return NULL;
    }
    if (count_colons(text) > 2) {
        return "too many colons; write host:port:weight, or [IPv6 address]:port:weight";
    }
    spec->host = (struct ringmc_span){text.start, ringmc_span_find(text, ':')};
    text.start = spec->host.end;
    const char *cause = check_host(spec->host);
    return cause ? cause : read_port_and_weight(text, spec);
}

bool ringmc_is_plain_path(struct ringmc_span path)
{
    return !has_any(path, " ,;:?'\"[]\\");
}

static const char *set_path(struct ringmc_span path, struct ringmc_server_spec *spec)
{
    spec->host = path;
    spec->port = 0;
    spec->form = RINGMC_FORM_PORT;
    if (!ringmc_span_starts(path, "/")) {
        return "a socket's path must start with '/'";
    }
    if (ringmc_span_starts(path, "//") || ringmc_span_starts(path, "/*") || path.end[-1] == '/') {
        return "this is not a socket's path; a comment starts with '#'";
    }
    if (ringmc_span_length(path) > LONGEST_PATH) {
        return "the socket's path is longer than 107 bytes";
    }
    return ringmc_text_is_visible(path) ? NULL : "the path has a hidden character, or is not UTF-8";
}

/* "/path", "/path:weight" or "/path:0:weight". */
static const char *read_path(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    struct ringmc_span tail = ringmc_span_after_last(text, '/');
    const struct ringmc_span path = {text.start, ringmc_span_cut(&tail, ':').end};
    const char *cause = set_path(path, spec);
    if (cause) {
        return cause;
    }
    if (!ringmc_is_plain_path(path)) {
        return "a path with a colon, quote, bracket or backslash must be in --SOCKET=\"...\"";
    }
    if (path.end == text.end) {
        return NULL;
    }
    if (!ringmc_span_skip(&tail, "0:") &&
        (ringmc_span_has(tail, ":") || ringmc_span_is(tail, "11211"))) {
        return "a socket has no port; write /path or /path:0:weight";
    }
    return ringmc_read_weight(tail, spec);
}

static const char *read_query_weight(struct ringmc_span digits, struct ringmc_server_spec *spec)
{
    const char *cause = ringmc_read_weight(digits, spec);
    spec->form = RINGMC_FORM_QUERY;
    return cause;
}

/* The parameters of PHP's session.save_path. Only the weight bears on where keys go. */
static const char *read_query(struct ringmc_span query, struct ringmc_server_spec *spec)
{
    const char *cause = NULL;
    while (query.start < query.end && !cause) {
        struct ringmc_span value = ringmc_span_cut(&query, '&');
        const struct ringmc_span name = ringmc_span_cut(&value, '=');
        if (ringmc_span_is(name, "weight")) {
            cause = read_query_weight(value, spec);
        } else if (!ringmc_span_is(name, "persistent") && !ringmc_span_is(name, "timeout") &&
                   !ringmc_span_is(name, "retry_interval")) {
            cause = "the known parameters are weight, persistent, timeout and retry_interval";
        }
    }
    return cause;
}

/* libmemcached's --SERVER=host:port/?weight and --SOCKET="path"/?weight. */
static const char *read_option(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    const char *cause = "of libmemcached's options, only --SERVER= and --SOCKET=\"...\" are read";
    if (ringmc_span_skip(&text, "--SERVER=")) {
        const struct ringmc_span address = {text.start, ringmc_span_find(text, '/')};
        text.start = address.end;
        cause = read_host(address, spec);
    } else if (ringmc_span_skip(&text, "--SOCKET=\"")) {
        const struct ringmc_span path = ringmc_span_cut(&text, '"');
        cause = path.end == text.end ? "a quote is not closed" : set_path(path, spec);
    }
    if (cause || text.start == text.end) {
        return cause;
    }
    return ringmc_span_skip(&text, "/?") ? read_query_weight(text, spec)
                                         : "only /?weight may follow the address";
}

static bool is_udp(struct ringmc_span text)
{
    return ringmc_span_skip(&text, "udp:") && !ringmc_span_is_number(ringmc_span_cut(&text, ':'));
}

static const char *read_location(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    if (ringmc_span_starts(text, "unix:/")) {
        (void)(ringmc_span_skip(&text, "unix://") || ringmc_span_skip(&text, "unix:"));
        return read_path(text, spec);
    }
    const bool url = ringmc_span_skip(&text, "tcp://") || ringmc_span_skip(&text, "memcached://") ||
                     ringmc_span_skip(&text, "memcache://");
    if (is_udp(text)) {
        return "udp is not supported";
    }
    if (ringmc_span_has(text, "://")) {
        return "the scheme is not one of tcp, unix, memcache and memcached";
    }
    if (ringmc_span_starts(text, "/")) {
        return read_path(text, spec);
    }
    if (ringmc_span_has(text, "@")) {
        return ringmc_login_refused;
    }
    if (url && text.start < text.end && text.end[-1] == '/') {
        text.end--;
    }
    return read_host(text, spec);
}

static enum ringmc_entry_kind skip_kind(struct ringmc_span *word)
{
    if (ringmc_span_skip(word, "dns+")) {
        return RINGMC_ENTRY_DNS;
    }
    return ringmc_span_skip(word, "dnssrv+") ? RINGMC_ENTRY_SRV : RINGMC_ENTRY_SERVER;
}

static const char *read_service(struct ringmc_span text, struct ringmc_server_spec *spec)
{
    const char *cause = read_host(text, spec);
    if (cause) {
        return cause;
    }
    if (is_ip(AF_INET, spec->host) || ringmc_is_ipv6(spec->host)) {
        return "dns+ and dnssrv+ take a name, not an address";
    }
    if (spec->kind == RINGMC_ENTRY_DNS) {
        return NULL;
    }
    spec->port = 0;
    return spec->form == RINGMC_FORM_HOST ? NULL
                                          : "dnssrv+ takes only a name; its records have the ports";
}

const char *ringmc_read_address(struct ringmc_span word, struct ringmc_server_spec *spec)
{
    *spec = (struct ringmc_server_spec){
        .name = {word.end, word.end}, .port = DEFAULT_PORT, .weight = 1, .form = RINGMC_FORM_HOST};
    spec->kind = skip_kind(&word);
    if (spec->kind != RINGMC_ENTRY_SERVER) {
        return read_service(word, spec);
    }
    if (ringmc_span_starts(word, "--")) {
        return read_option(word, spec);
    }
    const char *cause = read_location(ringmc_span_cut(&word, '?'), spec);
    return cause ? cause : read_query(word, spec);
}

bool ringmc_is_plainly_server(struct ringmc_span word)
{
    if (ringmc_span_starts(word, "/") || ringmc_span_starts(word, "--") ||
        ringmc_span_has(word, ":/") || skip_kind(&word) != RINGMC_ENTRY_SERVER) {
        return true;
    }
    if (ringmc_span_starts(word, "[")) {
        (void)ringmc_span_cut(&word, ']');
    }
    return count_colons(word) >= 2 && !ringmc_span_has(word, "::");
}

const char *ringmc_read_name(struct ringmc_span word, struct ringmc_server_spec *spec)
{
    if (spec->kind != RINGMC_ENTRY_SERVER) {
        return "a dns+ entry stands for many servers, and takes no node name; is a comma missing?";
    }
    if (ringmc_span_length(word) > LONGEST_NAME) {
        return "the node name is longer than 255 bytes";
    }
    if (!ringmc_text_is_visible(word)) {
        return "the node name has a hidden character, or is not UTF-8";
    }
    if (ringmc_is_one_of(*word.start, "-#") || has_any(word, "\"'\\")) {
        return "a node name cannot start with '-' or '#', nor hold a quote or a backslash";
    }
    spec->name = word;
    return NULL;
}

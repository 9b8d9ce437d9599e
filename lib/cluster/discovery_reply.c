#include "base/error.h"
#include "cluster/discovery.h"
#include "proto/text.h"

#include <stdio.h>

enum {
    LONGEST_HOST = 255,
    LONGEST_QUOTE = 80
};

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\r' || byte == '\n';
}

static void skip_blanks(struct ringmc_span *text)
{
    while (text->next < text->end && is_blank(*text->next)) {
        text->next++;
    }
}

/* Only what a host or an address can hold, so that none of it reads as list syntax. */
static bool take_field(struct ringmc_span *node, char *field, size_t size)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:";
    size_t length = 0;
    while (node->next < node->end && length + 1 < size &&
           memchr(allowed, *node->next, sizeof allowed - 1)) {
        field[length++] = *node->next++;
    }
    field[length] = '\0';
    return ringmc_take_word(node, "|");
}

static ringmc_status take_node(struct ringmc_span *text, struct ringmc_discovered *found,
                               const ringmc_allocator *allocator, ringmc_error *error)
{
    const struct ringmc_span start = *text;
    char host[LONGEST_HOST + 1];
    struct ringmc_ip ip = {""};
    struct ringmc_address address;
    uint64_t port = 0;
    if (!take_field(text, host, sizeof host) || host[0] == '\0' || host[0] == '-' ||
        !take_field(text, ip.text, sizeof ip.text) ||
        (ip.text[0] != '\0' && !ringmc_address_parse(ip.text, 1, &address)) ||
        !ringmc_take_number(text, &port) || port == 0 || port > UINT16_MAX ||
        text->next == text->end || !is_blank(*text->next)) {
        const size_t length = ringmc_span_length(start);
        return RINGMC_FAIL(error, RINGMC_EPROTOCOL, "not a whole HOST|IP|PORT: '%.*s'",
                           length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, start.next);
    }
    char entry[sizeof "[]:65535:1," + LONGEST_HOST];
    const bool is_ipv6 = strchr(host, ':') != NULL;
    const int length = snprintf(entry, sizeof entry, "%s%s%s:%u:1,", is_ipv6 ? "[" : "", host,
                                is_ipv6 ? "]" : "", (unsigned)port);
    return ringmc_buffer_append(&found->list, allocator, entry, (size_t)length) &&
                   ringmc_buffer_append(&found->ips, allocator, &ip, sizeof ip)
               ? RINGMC_OK
               : RINGMC_FAIL_NOMEM(error);
}

ringmc_status ringmc_discovered_parse(struct ringmc_discovered *found, const char *reply,
                                      size_t length, const ringmc_allocator *allocator,
                                      ringmc_error *error)
{
    struct ringmc_span text = {reply, reply + length};
    *found = (struct ringmc_discovered){0};
    if (!ringmc_take_number(&text, &found->version) ||
        !(ringmc_take_word(&text, "\n") || ringmc_take_word(&text, "\r\n"))) {
        return RINGMC_FAIL(error, RINGMC_EPROTOCOL, "the reply does not begin with a version");
    }
    for (skip_blanks(&text); text.next < text.end; skip_blanks(&text)) {
        const ringmc_status status = take_node(&text, found, allocator, error);
        if (status != RINGMC_OK) {
            return status;
        }
    }
    if (found->ips.length == 0) {
        return RINGMC_FAIL(error, RINGMC_EPROTOCOL, "the reply lists no server");
    }
    found->list.bytes[found->list.length - 1] = '\0'; /* the last comma */
    return RINGMC_OK;
}

void ringmc_discovered_release(struct ringmc_discovered *found, const ringmc_allocator *allocator)
{
    ringmc_buffer_release(&found->list, allocator);
    ringmc_buffer_release(&found->ips, allocator);
}

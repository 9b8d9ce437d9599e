#include "net/service_records.h"

#include "config/server_span.h"

#include <arpa/nameser.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LONGEST_HOST = 253,
    MOST_POINTERS = 128, /* in a compressed name: more than it can have labels */
    QUESTION_COUNT_AT = 4,
    ANSWER_COUNT_AT = 6,
    /* After a record's name. */
    LIFETIME_AT = 4,
    SIZE_AT = 8,
    /* In the data of an SRV record. */
    PORT_AT = 4,
    TARGET_AT = 6
};

bool ringmc_members_add(struct ringmc_service_records *records, const ringmc_allocator *allocator,
                        const char *host, uint16_t port, uint32_t lifetime)
{
    struct ringmc_member member = {""};
    (void)snprintf(member.address, sizeof member.address, strchr(host, ':') ? "[%s]:%u" : "%s:%u",
                   host, (unsigned)port);
    if (records->members.length == 0 || lifetime < records->lifetime) {
        records->lifetime = lifetime;
    }
    return ringmc_buffer_append(&records->members, allocator, &member, sizeof member);
}

/* An SRV reply. c-ares has a parser, but that drops the lifetimes. */

struct reader {
    const uint8_t *reply;
    size_t length;
    size_t at;
};

/* NULL past the end. */
static const uint8_t *take(struct reader *reader, size_t count)
{
    if (reader->at > reader->length || count > reader->length - reader->at) {
        return NULL;
    }
    reader->at += count;
    return reader->reply + reader->at - count;
}

static uint16_t number_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

/* A byte that no host has, and that could read as list syntax, becomes '?'. */
static bool append_label(char *host, const uint8_t *label, size_t length)
{
    size_t used = strlen(host);
    if (!label || used + (used > 0) + length > LONGEST_HOST) {
        return false;
    }
    if (used > 0) {
        host[used++] = '.';
    }
    for (size_t i = 0; i < length; i++) {
        const char byte = (char)label[i];
        const bool is_plain = ringmc_is_alnum(byte) || ringmc_is_one_of(byte, "-_");
        host[used++] = (char)(is_plain ? ringmc_lower(byte) : '?');
    }
    host[used] = '\0';
    return true;
}

static bool take_name(struct reader *reader, char host[LONGEST_HOST + 1])
{
    struct reader elsewhere = *reader;
    host[0] = '\0';
    for (size_t pointers = 0; pointers < MOST_POINTERS;) {
        const uint8_t *head = take(reader, 1);
        if (!head || *head == 0) {
            return head != NULL;
        }
        if (*head >= NS_CMPRSFLGS && take(reader, 1)) {
            elsewhere.at = number_at(head) - ((size_t)NS_CMPRSFLGS << 8);
            reader = &elsewhere;
            pointers++;
        } else if (*head > NS_MAXLABEL || !append_label(host, take(reader, *head), *head)) {
            return false;
        }
    }
    return false;
}

static ringmc_status take_answer(struct reader *reader, struct ringmc_service_records *records,
                                 const ringmc_allocator *allocator)
{
    char host[LONGEST_HOST + 1];
    const uint8_t *fields = take_name(reader, host) ? take(reader, NS_RRFIXEDSZ) : NULL;
    struct reader data = *reader;
    if (!fields || !take(reader, number_at(fields + SIZE_AT))) {
        return RINGMC_EPROTOCOL;
    }
    if (number_at(fields) != ns_t_srv) {
        return RINGMC_OK;
    }
    const uint8_t *numbers = take(&data, TARGET_AT);
    if (!numbers || !take_name(&data, host) || data.at > reader->at || strchr(host, '?')) {
        return RINGMC_EPROTOCOL;
    }
    const uint16_t port = number_at(numbers + PORT_AT);
    const uint32_t lifetime =
        (uint32_t)number_at(fields + LIFETIME_AT) << 16 | number_at(fields + LIFETIME_AT + 2);
    /* The target "." says that there is no such service. */
    return host[0] == '\0' || port == 0 ||
                   ringmc_members_add(records, allocator, host, port, lifetime)
               ? RINGMC_OK
               : RINGMC_ENOMEM;
}

ringmc_status ringmc_members_read_srv(struct ringmc_service_records *records,
                                      const ringmc_allocator *allocator, const uint8_t *reply,
                                      size_t length)
{
    struct reader reader = {reply, length, 0};
    char name[LONGEST_HOST + 1];
    if (!take(&reader, NS_HFIXEDSZ) || number_at(reply + QUESTION_COUNT_AT) != 1 ||
        !take_name(&reader, name) || !take(&reader, NS_QFIXEDSZ)) {
        return RINGMC_EPROTOCOL;
    }
    ringmc_status status = RINGMC_OK;
    for (size_t left = number_at(reply + ANSWER_COUNT_AT); left > 0 && status == RINGMC_OK;
         left--) {
        status = take_answer(&reader, records, allocator);
    }
    return status;
}

/* The order. Some dialects place keys by it, so it never changes. */

static size_t count_digits(const char *text)
{
    return strspn(text, "0123456789");
}

static int compare(const void *first, const void *second)
{
    for (const char *a = first, *b = second;; a++, b++) {
        if (ringmc_is_digit(*a) && ringmc_is_digit(*b) && count_digits(a) != count_digits(b)) {
            return count_digits(a) < count_digits(b) ? -1 : 1;
        }
        if (ringmc_lower(*a) != ringmc_lower(*b) || *a == '\0') {
            return ringmc_lower(*a) - ringmc_lower(*b);
        }
    }
}

void ringmc_members_sort(struct ringmc_service_records *records)
{
    struct ringmc_member *members = (void *)records->members.bytes;
    const size_t count = ringmc_members_count(records);
    if (count == 0) {
        return;
    }
    qsort(members, count, sizeof *members, compare);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++) {
        if (compare(&members[i], &members[kept - 1]) != 0) {
            members[kept++] = members[i];
        }
    }
    records->members.length = kept * sizeof *members;
}

bool ringmc_members_have(const struct ringmc_service_records *records, const char *address)
{
    return records->members.length > 0 &&
           bsearch(address, records->members.bytes, ringmc_members_count(records),
                   sizeof(struct ringmc_member), compare) != NULL;
}

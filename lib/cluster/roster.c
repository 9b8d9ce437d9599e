#include "cluster/roster.h"

#include "base/error.h"
#include "base/memory.h"
#include "config/server_entry.h"
#include "config/server_span.h"

#include <inttypes.h>
#include <stdio.h>

static size_t count_of(const ringmc_servers *list)
{
    return list ? ringmc_servers_count(list) : 0;
}

static size_t count_services(const ringmc_servers *list)
{
    size_t count = 0;
    for (size_t i = 0; i < count_of(list); i++) {
        count += ringmc_servers_is_service(list, i);
    }
    return count;
}

/* The count if there is none. */
static size_t find(const struct ringmc_roster *roster, const char *address)
{
    size_t index = 0;
    while (index < roster->service_count && strcmp(roster->services[index].address, address) != 0) {
        index++;
    }
    return index;
}

static void add_services(struct ringmc_roster *roster, const ringmc_servers *list)
{
    for (size_t i = 0; i < count_of(list); i++) {
        const char *address = ringmc_servers_address(list, i);
        if (ringmc_servers_is_service(list, i) && find(roster, address) == roster->service_count) {
            roster->services[roster->service_count++] =
                (struct ringmc_service){.address = address,
                                        .name = ringmc_servers_host(list, i),
                                        .port = ringmc_servers_port(list, i)};
        }
    }
}

static ringmc_status parse_lists(const ringmc_allocator *allocator, const char *servers,
                                 const char *previous, ringmc_servers **lists, ringmc_error *error)
{
    ringmc_status status = servers ? ringmc_servers_parse(servers, strlen(servers), allocator,
                                                          &lists[RINGMC_ROLE_CURRENT], error)
                                   : RINGMC_OK;
    if (status != RINGMC_OK || !previous) {
        return status;
    }
    ringmc_error cause;
    status = ringmc_servers_parse(previous, strlen(previous), allocator,
                                  &lists[RINGMC_ROLE_PREVIOUS], &cause);
    return status == RINGMC_OK ? status : RINGMC_FAIL(error, status, "previous: %s", cause.message);
}

/* It takes the lists only if it succeeds. */
static ringmc_status make(const ringmc_allocator *allocator, ringmc_servers *const *lists,
                          struct ringmc_roster **made, ringmc_error *error)
{
    const size_t count =
        count_services(lists[RINGMC_ROLE_CURRENT]) + count_services(lists[RINGMC_ROLE_PREVIOUS]);
    if (count > RINGMC_MOST_SERVICES) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "a client has %d dns+ and dnssrv+ entries at most",
                           RINGMC_MOST_SERVICES);
    }
    struct ringmc_roster *roster =
        ringmc_allocate_zeroed(allocator, 1, sizeof *roster + count * sizeof *roster->services);
    if (!roster) {
        return RINGMC_FAIL_NOMEM(error);
    }
    roster->allocator = allocator;
    roster->has_news = true;
    for (size_t role = 0; role < RINGMC_ROLES; role++) {
        roster->lists[role] = lists[role];
        add_services(roster, lists[role]);
    }
    *made = roster;
    return RINGMC_OK;
}

ringmc_status ringmc_roster_new(const ringmc_allocator *allocator, const char *servers,
                                const char *previous, struct ringmc_roster **roster,
                                ringmc_error *error)
{
    ringmc_servers *lists[RINGMC_ROLES] = {NULL, NULL};
    *roster = NULL;
    ringmc_status status = parse_lists(allocator, servers, previous, lists, error);
    if (status == RINGMC_OK) {
        status = make(allocator, lists, roster, error);
    }
    for (size_t role = 0; status != RINGMC_OK && role < RINGMC_ROLES; role++) {
        ringmc_servers_free(lists[role]);
    }
    return status;
}

void ringmc_roster_free(struct ringmc_roster *roster)
{
    if (!roster) {
        return;
    }
    for (size_t i = 0; i < roster->service_count; i++) {
        ringmc_buffer_release(&roster->services[i].records.members, roster->allocator);
    }
    for (size_t role = 0; role < RINGMC_ROLES; role++) {
        ringmc_servers_free(roster->lists[role]);
    }
    ringmc_release(roster->allocator, roster);
}

static const char *text_of(const ringmc_servers *list)
{
    return list ? ringmc_servers_text(list) : "";
}

bool ringmc_roster_equals(const struct ringmc_roster *a, const struct ringmc_roster *b)
{
    bool is_same = true;
    for (size_t role = 0; role < RINGMC_ROLES; role++) {
        is_same &= strcmp(text_of(a->lists[role]), text_of(b->lists[role])) == 0;
    }
    return is_same;
}

void ringmc_roster_inherit(struct ringmc_roster *roster, struct ringmc_roster *old)
{
    for (size_t i = 0; i < old->service_count; i++) {
        struct ringmc_service *from = &old->services[i];
        const size_t index = find(roster, from->address);
        if (index < roster->service_count) {
            roster->services[index].is_known = from->is_known;
            roster->services[index].records = from->records;
            from->records = (struct ringmc_service_records){0};
        }
    }
}

/* If the name's own search domain fails, a later one may have another service of that name. */
static bool has_strayed(const struct ringmc_service_records *last,
                        const struct ringmc_service_records *found)
{
    if (!found->is_doubtful || last->is_doubtful || last->members.length == 0) {
        return false;
    }
    for (size_t i = 0; i < ringmc_members_count(found); i++) {
        if (ringmc_members_have(last, ringmc_members_at(found, i))) {
            return false;
        }
    }
    return true;
}

void ringmc_roster_note(struct ringmc_roster *roster, struct ringmc_service *service,
                        ringmc_status status, struct ringmc_service_records *records)
{
    service->is_known |= status == RINGMC_OK || status == RINGMC_MISS;
    service->status = status == RINGMC_MISS ? RINGMC_EDOWN : status;
    if (status != RINGMC_OK) {
        return;
    }
    if (has_strayed(&service->records, records)) {
        service->status = RINGMC_FAIL(&service->cause, RINGMC_EDOWN,
                                      "a search domain failed, and another names other servers");
        ringmc_buffer_release(&records->members, roster->allocator);
        return;
    }
    struct ringmc_buffer *last = &service->records.members;
    roster->has_news |= last->length != records->members.length ||
                        memcmp(last->bytes, records->members.bytes, last->length) != 0;
    ringmc_buffer_release(last, roster->allocator);
    service->records = *records;
}

bool ringmc_roster_is_whole(const struct ringmc_roster *roster)
{
    bool is_whole = true;
    for (size_t i = 0; i < roster->service_count; i++) {
        is_whole &= roster->services[i].is_known;
    }
    return is_whole;
}

static const struct ringmc_service_records *records_of(const struct ringmc_roster *roster,
                                                       const ringmc_servers *list, size_t index)
{
    return &roster->services[find(roster, ringmc_servers_address(list, index))].records;
}

/* By an entry of its own, which keeps its weight and node name, or by a service before `index`. */
static bool is_listed(const struct ringmc_roster *roster, const ringmc_servers *list, size_t index,
                      const char *address)
{
    const struct ringmc_span span = {address, address + strlen(address)};
    for (size_t i = 0; i < ringmc_servers_count(list); i++) {
        if (ringmc_servers_is_service(list, i)
                ? i < index && ringmc_members_have(records_of(roster, list, i), address)
                : ringmc_span_is(span, ringmc_servers_address(list, i))) {
            return true;
        }
    }
    return false;
}

static bool append_members(const struct ringmc_roster *roster, const ringmc_servers *list,
                           size_t index, struct ringmc_buffer *text)
{
    const struct ringmc_service_records *records = records_of(roster, list, index);
    for (size_t i = 0; i < ringmc_members_count(records); i++) {
        const char *address = ringmc_members_at(records, i);
        char entry[sizeof(struct ringmc_member) + sizeof ":4294967295,"];
        const int length = snprintf(entry, sizeof entry, "%s:%" PRIu32 ",", address,
                                    ringmc_servers_weight(list, index));
        if (!is_listed(roster, list, index, address) &&
            !ringmc_buffer_append(text, roster->allocator, entry, (size_t)length)) {
            return false;
        }
    }
    return true;
}

bool ringmc_roster_spell(const struct ringmc_roster *roster, enum ringmc_role role,
                         struct ringmc_buffer *text)
{
    const ringmc_servers *list = roster->lists[role];
    for (size_t i = 0; i < count_of(list); i++) {
        if (ringmc_servers_is_service(list, i) ? !append_members(roster, list, i, text)
                                               : !ringmc_servers_append_entry(list, i, text)) {
            return false;
        }
    }
    if (text->length > 0) {
        text->bytes[text->length - 1] = '\0'; /* the last comma */
    }
    return true;
}

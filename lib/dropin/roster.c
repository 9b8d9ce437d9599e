#include "roster.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct member *member_new(const char *host, uint16_t port, uint32_t weight, bool is_socket)
{
    const size_t host_len = strlen(host);
    struct member *member = malloc(sizeof *member + host_len + 1);
    if (member) {
        *member = (struct member){.weight = weight > 0 ? weight : 1,
                                  .port = port,
                                  .is_socket = is_socket,
                                  .version = {UNKNOWN_VERSION, UNKNOWN_VERSION, UNKNOWN_VERSION},
                                  .host_len = host_len};
        memcpy(member->host, host, host_len + 1);
    }
    return member;
}

void member_free(struct member *member)
{
    if (member) {
        free(member->instance);
        free(member->failure.message);
        free(member);
    }
}

const mc_instance *member_instance(struct member *member, const mc_handle *handle)
{
    mc_instance *known = member->instance;
    mc_instance *instance = known ? NULL : malloc(sizeof *instance + member->host_len + 1);
    if (!instance) {
        return known;
    }
    instance->member = member;
    instance->port = member->port;
    instance->handle = handle;
    memcpy(instance->host, member->host, member->host_len + 1);
    if (atomic_compare_exchange_strong(&member->instance, &known, instance)) {
        return instance;
    }
    free(instance);
    return known;
}

static bool make_room(struct roster *roster, uint32_t more)
{
    if (roster->room - roster->count >= more) {
        return true;
    }
    const uint32_t room = 2 * roster->count + more + 8;
    struct member **members = reallocarray(roster->members, room, sizeof *members);
    if (members) {
        roster->members = members;
        roster->room = room;
    }
    return members != NULL;
}

bool roster_add(struct roster *roster, const char *host, uint16_t port, uint32_t weight,
                bool is_socket)
{
    struct member *member = make_room(roster, 1) ? member_new(host, port, weight, is_socket) : NULL;
    if (member) {
        roster->members[roster->count++] = member;
    }
    return member != NULL;
}

bool roster_retire(struct roster *roster, struct roster *former)
{
    if (!make_room(former, roster->count)) {
        return false;
    }
    while (roster->count > 0) {
        struct member *member = roster->members[--roster->count];
        if (member->instance) {
            former->members[former->count++] = member;
        } else {
            member_free(member);
        }
    }
    return true;
}

bool roster_recall(struct roster *roster, struct roster *former, const char *host, uint16_t port,
                   uint32_t weight)
{
    for (uint32_t i = former->count; i-- > 0;) {
        struct member *member = former->members[i];
        if (member->port == port && strcmp(member->host, host) == 0 && make_room(roster, 1)) {
            former->members[i] = former->members[--former->count];
            roster->members[roster->count++] = member;
            member->weight = weight;
            return true;
        }
    }
    return roster_add(roster, host, port, weight, port == 0);
}

static bool comes_before(const struct member *a, const struct member *b)
{
    const int order = strcmp(a->host, b->host);
    return order != 0 ? order < 0 : a->port < b->port;
}

/* By insertion, which keeps twins in order and suits a list that was sorted one server ago. */
void roster_sort(struct roster *roster)
{
    for (uint32_t i = 1; i < roster->count; i++) {
        struct member *member = roster->members[i];
        uint32_t place = i;
        for (; place > 0 && comes_before(member, roster->members[place - 1]); place--) {
            roster->members[place] = roster->members[place - 1];
        }
        roster->members[place] = member;
    }
}

void roster_clear(struct roster *roster)
{
    for (uint32_t i = 0; i < roster->count; i++) {
        member_free(roster->members[i]);
    }
    free(roster->members);
    *roster = (struct roster){0};
}

#include "cluster/stage.h"

#include <stdio.h>
#include <string.h>

struct stage stage;

static char events[4096];

static void note_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    (void)data;
    /* The callback may read metrics, so this must not deadlock. */
    ringmc_view_release(ringmc_cluster_view(&stage.cluster));

    const bool has_cause = event == RINGMC_EVENT_EJECTED || event == RINGMC_EVENT_PROBING;
    const size_t used = strlen(events);
    (void)snprintf(events + used, sizeof events - used, has_cause ? "%s %s (%s); " : "%s %s; ",
                   server, ringmc_event_text(event), cause);
}

const char *take_events(void)
{
    static char taken[sizeof events];
    memcpy(taken, events, sizeof events);
    events[0] = '\0';
    return taken;
}

void set_up(void)
{
    stage = (struct stage){0};
    events[0] = '\0';
    const ringmc_allocator allocator = counting_allocator(&stage.counts);
    ringmc_options_init(&stage.options, &allocator);
    stage.options.on_event = note_event;
    ringmc_cluster_init(&stage.cluster, &stage.options);
    assert_ok(ringmc_cluster_set_servers(&stage.cluster, "a:1,b:1,c:1", NULL, NULL, NULL));
    struct ringmc_server *const *servers = stage.cluster.view->layout->members;
    stage.a = servers[0];
    stage.b = servers[1];
    stage.c = servers[2];
    stage.now = RINGMC_SECOND;
}

void tear_down(void)
{
    ringmc_cluster_destroy(&stage.cluster);
    ringmc_options_release(&stage.options);
    ck_assert_uint_eq(stage.counts.live_blocks, 0);
}

enum ringmc_chore next_chore(struct ringmc_server *server)
{
    stage.wake = RINGMC_NEVER;
    return ringmc_recovery_next(&stage.cluster, server, stage.now, &stage.wake);
}

bool blame(struct ringmc_server *server, uint32_t epoch)
{
    struct ringmc_blame evidence = {.server = server, .epoch = epoch, .cause = "reset"};
    return ringmc_recovery_eject(&stage.cluster, &evidence, stage.now);
}

void eject(struct ringmc_server *server)
{
    ck_assert(blame(server, server->epoch));
    ck_assert(!server->up);
}

int64_t await_probe(struct ringmc_server *server)
{
    const int64_t start = stage.now;
    ck_assert_int_eq(next_chore(server), RINGMC_CHORE_WAIT);
    stage.now = stage.wake - 1;
    ck_assert_int_eq(next_chore(server), RINGMC_CHORE_WAIT);
    stage.now++;
    ck_assert_int_eq(next_chore(server), RINGMC_CHORE_PROBE);
    return stage.now - start;
}

void end_probe(struct ringmc_server *server, const char *cause)
{
    ringmc_recovery_asked(&stage.cluster, server, RINGMC_CHORE_PROBE,
                          cause ? RINGMC_OUTCOME_FAILED : RINGMC_OUTCOME_DONE, cause, stage.now);
}

void revive(struct ringmc_server *server)
{
    (void)await_probe(server);
    end_probe(server, NULL);
}

struct ringmc_key key_of(const struct ringmc_server *server, size_t nth)
{
    static char names[3][10][3];
    char *name = names[server->id][nth];
    name[0] = server->host[0];
    name[1] = (char)('0' + nth);
    size_t found = 0;
    for (uint32_t hash = 0;; hash += UINT32_C(0x9e3779b9)) {
        struct ringmc_route homes;
        ringmc_view_homes(stage.cluster.view, hash, &homes);
        if (homes.servers[0] == server && found++ == nth) {
            return (struct ringmc_key){name, 2, hash};
        }
    }
}

struct ringmc_server *target_of(struct ringmc_key key)
{
    struct ringmc_route targets;
    ringmc_view_targets(stage.cluster.view, key.hash, &targets);
    return targets.count > 0 ? targets.servers[0] : NULL;
}

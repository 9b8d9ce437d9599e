#include "chaos/stage.h"

#include "chaos/dice.h"

enum fault {
    KILL,
    RESTART,
    FREEZE,
    /* The rest need a relay. */
    CUT,
    CUT_REPLIES,
    DELAY,
    TRICKLE,
    REFUSE,
    RESET,
    CLOSE,
    RESET_AFTER_REQUEST,
    RESET_IN_REPLY
};

static const char *const fault_names[] = {
    [KILL] = "kill",
    [RESTART] = "restart",
    [FREEZE] = "freeze",
    [CUT] = "cut",
    [CUT_REPLIES] = "cut replies",
    [DELAY] = "delay",
    [TRICKLE] = "trickle",
    [REFUSE] = "refuse and reset",
    [RESET] = "reset",
    [CLOSE] = "close",
    [RESET_AFTER_REQUEST] = "reset after a request",
    [RESET_IN_REPLY] = "reset in a reply",
};

/* Mostly those that leave a server its memory, as only that can be stale. */
static const enum fault server_faults[] = {KILL, RESTART, FREEZE, FREEZE, FREEZE, FREEZE};
static const enum fault relay_faults[] = {
    CUT,   CUT,   CUT,   CUT_REPLIES,         CUT_REPLIES,         DELAY,         TRICKLE, REFUSE,
    RESET, RESET, CLOSE, RESET_AFTER_REQUEST, RESET_AFTER_REQUEST, RESET_IN_REPLY};

void stage_start(struct stage *stage, struct timeline *timeline)
{
    *stage = (struct stage){
        .timeline = timeline,
        .dice = dice_new(timeline->seed, 0),
        .pool = start_pool(STAGE_SERVERS),
        .list = "",
    };
    for (size_t i = 0; i < STAGE_SERVERS; i++) {
        struct node *node = &stage->nodes[i];
        node->server = &stage->pool->servers[i];
        node->address = node->server->endpoint.address;
        if (i < STAGE_RELAYS) {
            node->relay = relay_start(&node->server->endpoint);
            node->address = relay_endpoint(node->relay)->address;
        } else if (i == STAGE_RELAYS) {
            stage->laggard = relay_start(&node->server->endpoint);
            node->address = relay_endpoint(stage->laggard)->address;
        }
        stage->list = textf("%s%s:%zu node%zu\n", stage->list, node->address, 1 + i % 3, i);
    }
}

static void heal_server(struct stage *stage, struct node *node)
{
    if (node->is_killed) {
        restart_server(node->server);
    } else if (node->is_frozen) {
        server_thaw(node->server);
    }
    if (node->is_killed || node->is_frozen) {
        timeline_note(stage->timeline, "%s runs again", node->address);
    }
    node->is_killed = false;
    node->is_frozen = false;
    node->server_ticks = 0;
}

static void heal_relay(struct stage *stage, struct node *node)
{
    const bool loses_held = one_in(&stage->dice, 4);
    (loses_held ? relay_pass_without_held : relay_pass)(node->relay);
    timeline_note(stage->timeline, "%s passes%s", node->address,
                  loses_held ? ", without what was held" : "");
    node->relay_ticks = 0;
}

static void strike_server(struct node *node, enum fault fault, uint32_t ticks)
{
    if (fault == FREEZE && !node->is_killed && !node->is_frozen) {
        server_freeze(node->server);
        node->is_frozen = true;
    } else if (fault != FREEZE) {
        server_kill(node->server);
        node->is_killed = true;
    }
    node->server_ticks = fault == RESTART ? 1 : ticks;
}

static void strike_relay(struct node *node, enum fault fault, uint32_t ticks, uint64_t *dice)
{
    switch (fault) {
    case CUT:
        relay_cut(node->relay);
        break;
    case CUT_REPLIES:
        relay_cut_replies(node->relay);
        break;
    case DELAY:
        relay_delay(node->relay, (int)between(dice, 1, 60));
        break;
    case TRICKLE:
        relay_trickle(node->relay, between(dice, 1, 200), 2);
        break;
    case REFUSE:
        relay_refuse(node->relay);
        relay_reset_all(node->relay);
        break;
    case RESET:
        relay_reset_all(node->relay);
        return;
    case CLOSE:
        relay_close_all(node->relay);
        return;
    case RESET_AFTER_REQUEST:
        relay_reset_after_request(node->relay);
        return;
    default:
        relay_reset_after_reply_bytes(node->relay, between(dice, 1, 2000));
        return;
    }
    node->relay_ticks = ticks;
}

/* Shorter than the client's timeout, longer, or now and then past any deadline. */
static uint32_t choose_ticks(uint64_t *dice)
{
    if (one_in(dice, 60)) {
        return 600 / STAGE_TICK_MS;
    }
    return one_in(dice, 2) ? between(dice, 1, 4) : between(dice, 5, 20);
}

static void strike(struct stage *stage, struct node *node)
{
    uint64_t *dice = &stage->dice;
    const uint32_t ticks = choose_ticks(dice);
    const bool at_server = !node->relay || one_in(dice, 4);
    const enum fault fault = at_server ? ONE_OF(dice, server_faults) : ONE_OF(dice, relay_faults);
    timeline_note(stage->timeline, "%s: %s", node->address, fault_names[fault]);
    if (at_server) {
        strike_server(node, fault, ticks);
    } else {
        strike_relay(node, fault, ticks, dice);
    }
    stage->faults++;
}

static void lag(struct stage *stage)
{
    const int duration_ms = (int)between(&stage->dice, 50, 200);
    relay_lag(stage->laggard, duration_ms);
    timeline_note(stage->timeline, "%s: open connections lag for %d ms",
                  stage->nodes[STAGE_RELAYS].address, duration_ms);
    stage->faults++;
}

void stage_tick(struct stage *stage)
{
    if (one_in(&stage->dice, 15)) {
        lag(stage);
    }
    const bool is_storm = one_in(&stage->dice, 120);
    for (size_t i = 0; i < STAGE_SERVERS; i++) {
        struct node *node = &stage->nodes[i];
        if (node->server_ticks > 0 && --node->server_ticks == 0) {
            heal_server(stage, node);
        }
        if (node->relay_ticks > 0 && --node->relay_ticks == 0) {
            heal_relay(stage, node);
        }
        /* Faults add up, and the worst come in pairs. */
        const bool is_faulty = node->server_ticks > 0 || node->relay_ticks > 0;
        const uint32_t rarity = node->relay ? (is_faulty ? 20 : 30) : 70;
        if (is_storm || one_in(&stage->dice, rarity)) {
            strike(stage, node);
        }
    }
}

void stage_heal(struct stage *stage)
{
    for (size_t i = 0; i < STAGE_SERVERS; i++) {
        heal_server(stage, &stage->nodes[i]);
        if (stage->nodes[i].relay) {
            heal_relay(stage, &stage->nodes[i]);
        }
    }
}

void stage_stop(struct stage *stage)
{
    for (size_t i = 0; i < STAGE_RELAYS; i++) {
        relay_stop(stage->nodes[i].relay);
    }
    relay_stop(stage->laggard);
    pool_stop(stage->pool);
}

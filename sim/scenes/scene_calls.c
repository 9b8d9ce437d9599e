/* What scenes do: calls, letting time pass, and traps. */
#include "scenes/scene.h"

#include <stdio.h>
#include <string.h>

#define CALL_INTERVAL (10 * SIM_MS)

const char *const ways[] = {
    "", "loop", "protocol=binary", "binary-keys=on", "replicas=2", "replicas=2 loop",
};

struct outcome {
    bool has_come;
    ringmc_status status;
};

static void note_outcome(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)batch;
    *(struct outcome *)data = (struct outcome){true, status};
}

ringmc_status run(ringmc_client *client, ringmc_batch *batch)
{
    return run_on(loop_of(client), batch);
}

ringmc_status run_on(struct sim_loop *loop, ringmc_batch *batch)
{
    if (!loop) {
        return ringmc_batch_run(batch, NULL);
    }
    struct outcome outcome = {0};
    const ringmc_status status =
        ringmc_channel_submit(sim_loop_channel(loop), batch, note_outcome, &outcome, NULL);
    while (status == RINGMC_OK && !outcome.has_come) {
        sim_loop_turn(loop, SIM_NEVER);
    }
    return status == RINGMC_OK ? outcome.status : status;
}

ringmc_entry *add_entry(ringmc_batch *batch, ringmc_op op, const char *key, const char *value)
{
    ringmc_entry *entry = ringmc_batch_add(batch, op, key, strlen(key));
    if (value) {
        ringmc_entry_set_value(entry, value, strlen(value));
    }
    return entry;
}

static uint64_t read_cas(ringmc_client *client, const char *key)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *entry = add_entry(batch, RINGMC_OP_GETS, key, NULL);
    assert_ok(run(client, batch));
    assert_ok(ringmc_entry_status(entry));
    const uint64_t cas = ringmc_item_cas(ringmc_entry_item(entry));
    ringmc_batch_free(batch);
    return cas;
}

ringmc_status call(ringmc_client *client, ringmc_op op, const char *key, const char *value)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_entry *entry = add_entry(batch, op, key, value);
    if (op == RINGMC_OP_CAS) {
        ringmc_entry_set_cas(entry, read_cas(client, key));
    }
    (void)run(client, batch);
    const ringmc_status status = ringmc_entry_status(entry);
    SIM_TRACE("CALL op %d of %s: %s", op, key, ringmc_entry_message(entry));
    ringmc_batch_free(batch);
    return status;
}

ringmc_status set(ringmc_client *client, const char *key, const char *value)
{
    return call(client, RINGMC_OP_SET, key, value);
}

ringmc_status delete_key(ringmc_client *client, const char *key)
{
    return call(client, RINGMC_OP_DELETE, key, NULL);
}

ringmc_status flush_all(ringmc_client *client)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_FLUSH, NULL, NULL));
    const ringmc_status status = run(client, batch);
    ringmc_batch_free(batch);
    return status;
}

const char *get(ringmc_client *client, const char *key)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *entry = add_entry(batch, RINGMC_OP_GET, key, NULL);
    (void)run(client, batch);
    const ringmc_status status = ringmc_entry_status(entry);
    const char *result =
        status == RINGMC_OK
            ? text("%s", ringmc_item_value(ringmc_entry_item(entry)))
            : text("(%s)", status == RINGMC_MISS ? "miss" : ringmc_status_text(status));
    SIM_TRACE("CALL get of %s: %.40s", key, status < 0 ? ringmc_entry_message(entry) : result);
    ringmc_batch_free(batch);
    return result;
}

void assert_value_or_miss_at(const char *actual, const char *key, const char *value,
                             const char *file, int line)
{
    ck_assert_msg(strcmp(actual, value) == 0 || strcmp(actual, "(miss)") == 0,
                  "%s:%d: %s gave '%.100s', not '%.100s' or a miss", file, line, key, actual,
                  value);
}

void write_keys(ringmc_client *client, size_t count, const char *value)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < count; i++) {
        add_entry(batch, value ? RINGMC_OP_SET : RINGMC_OP_DELETE, text("k%zu", i), value);
    }
    assert_ok(run(client, batch));
    ringmc_batch_free(batch);
}

size_t read_keys(ringmc_client *client, size_t count, const char *value)
{
    size_t hits = 0;
    for (size_t i = 0; i < count; i++) {
        const char *key = text("k%zu", i);
        const char *actual = get(client, key);
        assert_value_or_miss_at(actual, key, value ? value : "(miss)", __FILE__, __LINE__);
        hits += strcmp(actual, "(miss)") != 0;
    }
    return hits;
}

void rest(ringmc_client *client, int64_t duration)
{
    struct sim_loop *loop = loop_of(client);
    if (loop) {
        sim_loop_run(loop, duration);
    } else {
        sim_sleep(duration);
    }
}

/* `position` is in the client's list. */
static const char *unused_key(ringmc_client *client, bool by_position, size_t wanted)
{
    for (unsigned number = 0;; number++) {
        char key[32];
        (void)snprintf(key, sizeof key, "nudge%u", number);
        size_t position = 0;
        assert_ok(ringmc_client_route(client, key, strlen(key), &position, NULL));
        if ((by_position ? position : owner_of(client, key)) == wanted) {
            return text("%s", key);
        }
    }
}

ringmc_status nudge(ringmc_client *client, size_t index)
{
    return call(client, RINGMC_OP_GET, unused_key(client, false, index), NULL);
}

void keep_calling(ringmc_client *client, int64_t duration)
{
    const char *key = unused_key(client, true, 0);
    for (const int64_t end = sim_now() + duration; sim_now() < end;) {
        (void)call(client, RINGMC_OP_GET, key, NULL);
        rest(client, CALL_INTERVAL);
    }
}

void await_return(ringmc_client *client, size_t index)
{
    for (const int64_t end = sim_now() + 60 * SIM_SECOND; !is_up(client, index);) {
        ck_assert_msg(sim_now() < end, "server %zu is not back after a minute", index);
        keep_calling(client, CALL_INTERVAL);
    }
}

void take_out(ringmc_client *client, size_t index)
{
    sim_server_refuse(server(index), true);
    (void)nudge(client, index);
    ck_assert_msg(!is_up(client, index), "server %zu refuses, but is not ejected", index);
}

void bring_back(ringmc_client *client, size_t index)
{
    sim_server_refuse(server(index), false);
    await_return(client, index);
}

static bool is_caught(struct trap *trap, uint64_t conn, enum sim_direction direction,
                      struct mc_bytes bytes)
{
    if (direction == SIM_DOWN) {
        return trap->marked_conn == conn;
    }
    const bool matches = (trap->most == 0 || trap->caught < trap->most) &&
                         memmem(bytes.data, bytes.length, trap->part, strlen(trap->part));
    trap->marked_conn = matches && trap->direction == SIM_DOWN ? conn : 0;
    return matches && trap->direction == SIM_UP;
}

static enum sim_verdict spring_trap(void *data, struct sim_conn *conn, enum sim_direction direction,
                                    struct mc_bytes bytes)
{
    struct trap *trap = data;
    if (!is_caught(trap, sim_conn_id(conn), direction, bytes)) {
        return SIM_PASS;
    }
    trap->caught++;
    if (trap->answer) {
        sim_conn_answer(conn, trap->answer);
    }
    if (trap->delay > 0) {
        sim_conn_stall(conn, trap->delay);
    }
    return trap->verdict;
}

void set_trap(size_t index, struct trap *trap)
{
    sim_server_hook(server(index), trap ? spring_trap : NULL, trap);
}

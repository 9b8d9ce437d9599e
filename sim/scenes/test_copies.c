/* A server with a second copy of an item sleeps through a write, and gives nothing old afterwards.
 */
#include "scenes/scene.h"

#include <string.h>

/* Each reaches the other copies in another way. They start from the value 50. */
static const struct {
    ringmc_op op;
    const char *argument;
    const char *after;
} writes[] = {
    {RINGMC_OP_SET, "new", "new"},
    {RINGMC_OP_DELETE, NULL, "(miss)"},
    {RINGMC_OP_CAS, "new", "new"},
    {RINGMC_OP_INCR, NULL, "51"},
};

static void write_while_frozen(ringmc_client *client, const char *key, int row)
{
    sim_server_freeze(server(1));
    assert_ok(call(client, writes[row].op, key, writes[row].argument));
    assert_value(client, key, writes[row].after);
    ck_assert(!is_up(client, 1));
}

START_TEST(a_replica)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "replicas=2");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "50"));
    write_while_frozen(client, key, _i);
    sim_server_thaw(server(1));
    await_return(client, 1);
    sim_server_kill(server(0));
    assert_value_or_miss(client, key, writes[_i].after);
    scene_end();
}
END_TEST

START_TEST(an_old_owner)
{
    scene_begin(2);
    ringmc_client *client = new_client("1", "");
    assert_ok(set(client, "k", "50"));
    set_servers(client, "0", "1");
    assert_value(client, "k", "50");
    write_while_frozen(client, "k", _i);
    (void)mc_server_evict(sim_server_memcached(server(0)), (struct mc_bytes){"k", strlen("k")});
    sim_server_thaw(server(1));
    assert_miss(client, "k");
    await_return(client, 1);
    assert_miss(client, "k");
    ck_assert_str_eq(held_by(1, "k"), "(miss)");
    scene_end();
}
END_TEST

static const char *contested_key;

static void overtake_and_readmit(void *client)
{
    sim_sleep(50 * SIM_MS);
    mc_server_put(sim_server_memcached(server(1)),
                  (struct mc_bytes){contested_key, strlen(contested_key)},
                  (struct mc_bytes){"other", strlen("other")}, sim_unix_time());
    sim_server_refuse(server(0), false);
    assert_ok(ringmc_client_upkeep(client, 100, NULL));
}

/* The replace finds another's value when it looks again, and by then the stand-in is relieved. */
START_TEST(an_overtaken_write_remembers_its_stand_in)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", "replicas=2");
    do {
        contested_key = key_on(client, 0);
        assert_ok(set(client, contested_key, "first"));
    } while (strcmp(held_by(1, contested_key), "first") != 0);
    take_out(client, 0);
    assert_ok(set(client, contested_key, "second"));

    struct trap trap = {.part = "set ", .delay = 300 * SIM_MS, .most = 1};
    set_trap(2, &trap);
    struct sim_fiber *other = sim_spawn(sim_this_process(), overtake_and_readmit, client);
    assert_ok(call(client, RINGMC_OP_REPLACE, contested_key, "old"));
    sim_join(other);
    ck_assert_uint_eq(trap.caught, 1);

    assert_ok(delete_key(client, contested_key));
    take_out(client, 0);
    assert_miss(client, contested_key);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, an_overtaken_write_remembers_its_stand_in);
    add_table_test(tests, a_replica, writes);
    add_table_test(tests, an_old_owner, writes);
}

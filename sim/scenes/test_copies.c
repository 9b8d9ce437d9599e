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

void add_tests(TCase *tests)
{
    add_table_test(tests, a_replica, writes);
    add_table_test(tests, an_old_owner, writes);
}

/* What keeps an operator from a wrong reading: refusals, warnings, and no copies left behind. */
#include "tool/run.h"

#include <string.h>

static size_t items_in_pool(void)
{
    size_t items = 0;
    for (size_t i = 0; i < 3; i++) {
        const char *address = address_of(i);
        items += count_hits(address, NULL, 300);
    }
    return items;
}

START_TEST(old_copies_go_and_stay_gone)
{
    fill(first_servers(2), NULL, 300);
    ck_assert_int_eq(ringmc("migrate", "--servers", first_servers(2), "--to", pool->list,
                            "--delete-old", "--dry-run")
                         .status,
                     0);
    ck_assert_uint_eq(count_hits(first_servers(2), NULL, 300), 300);
    const struct outcome moved =
        ringmc("migrate", "--servers", first_servers(2), "--to", pool->list, "--delete-old");
    ck_assert_int_eq(moved.status, 0);
    ck_assert_ptr_nonnull(strstr(moved.err, " 0 kept"));
    ck_assert_uint_eq(count_hits(pool->list, NULL, 300), 300);
    ck_assert_uint_eq(items_in_pool(), 300);
}
END_TEST

START_TEST(replicas_that_still_belong_stay)
{
    fill(first_servers(2), ARGS("replicas", "2"), 300);
    ck_assert_int_eq(ringmc("migrate", "--servers", first_servers(2), "--to", pool->list,
                            "--replicas=2", "--delete-old")
                         .status,
                     0);
    ck_assert_uint_eq(count_hits(pool->list, NULL, 300), 300);
    ck_assert_uint_eq(items_in_pool(), 600);
}
END_TEST

START_TEST(a_last_copy_is_never_deleted)
{
    const char *alias = textf("localhost%s", strrchr(address_of(0), ':'));
    fill(address_of(0), NULL, 300);
    const struct outcome same =
        ringmc("migrate", "--servers", address_of(0), "--to", alias, "--delete-old");
    ck_assert_int_eq(same.status, 0);
    ck_assert_ptr_nonnull(strstr(same.err, "0 deleted, 300 kept"));
    server_kill(&pool->servers[1]);
    ck_assert_int_eq(
        ringmc("migrate", "--servers", address_of(0), "--to", address_of(1), "--delete-old").status,
        3);
    ck_assert_uint_eq(count_hits(address_of(0), NULL, 300), 300);
}
END_TEST

START_TEST(a_failed_owner_is_named_once)
{
    const char *failure = textf("%s failed (cannot connect", owner_of("k")->endpoint.address);
    server_kill(owner_of("k"));
    const struct outcome set = ringmc("set", "k", "v");
    assert_refusal(set, 0, failure);
    assert_contains(set.err, "serve the old item");
    ck_assert_uint_eq(count_parts(set.err, "\n"), 1);
    const struct outcome get = ringmc("get", "k");
    assert_outcome(get, 0, "v");
    assert_contains(get.err, "a miss may be false");
    assert_refusal(ringmc("delete", "k"), 0, failure);
    assert_refusal(ringmc("delete", "k"), 1, failure);
    assert_refusal(ringmc("set", "k", "v", "--replicas=2", "--failover=off"), 0, failure);
}
END_TEST

static struct outcome beside_list(const char *arguments)
{
    return run_script(textf("d=$(mktemp -d) && t=$(realpath \"$0\") && cd \"$d\" || exit 9; echo "
                            "a,b >l.txt; : >a; \"$t\" %s; s=$?; rm -r \"$d\"; exit $s",
                            arguments));
}

START_TEST(a_file_is_not_a_server)
{
    assert_refusal(beside_list("servers --servers l.txt"), 2, "--servers-file");
    assert_refusal(beside_list("plan --to ./l.txt"), 2, "--to-file");
    assert_refusal(beside_list("route k --previous=l.txt"), 2, "--previous-file");
    assert_refusal(beside_list("plan --to a --to-file l.txt"), 2, "not both");
    assert_refusal(beside_list("route k --previous-file a"), 2, "no server");
    assert_outcome(beside_list("route k --servers a --previous-file l.txt"), 0, "k\t0\ta:11211\n");
    assert_outcome(beside_list("plan --servers a --to-file l.txt"), 0,
                   ringmc("plan", "--servers=a", "--to=a,b").out);
}
END_TEST

START_TEST(a_flag_is_not_a_value)
{
    assert_refusal(beside_list("ring --svg --json"), 2, "--svg needs a value");
    assert_refusal(ringmc("route", "k", "--namespace", "--timeout=1"), 2, "needs a value");
    assert_refusal(ringmc("ring", "--svg", "-", "--json"), 2, "not both");
    ck_assert_int_eq(beside_list("ring --svg=--json").status, 0);
}
END_TEST

START_TEST(route_names_the_other_copies)
{
    ck_assert_int_eq(ringmc("set", "k", "v", "--replicas=2").status, 0);
    const char *other = field_of(ringmc("route", "k", "--replicas=2").out, 3);
    ck_assert_str_ne(other, owner_of("k")->endpoint.address);
    assert_outcome(ringmc("get", "k", "--servers", other), 0, "v");
    ck_assert_ptr_nonnull(strstr(ringmc("route", "k", "--replicas=2", "--json").out,
                                 textf("\"replicas\": [\"%s\"]", other)));
}
END_TEST

START_TEST(an_unknown_group_is_suspected)
{
    assert_refusal(ringmc("stats", "bogus"), 3, "'bogus' may be unknown");
}
END_TEST

START_TEST(a_long_label_keeps_its_port)
{
    const struct outcome drawing = ringmc(
        "ring", "--svg=-", "--servers=cache-1.prod.eu-west-1.internal.department.example:11299");
    ck_assert_ptr_nonnull(
        strstr(drawing.out, ">cache-1.prod.eu-west-1.int...ment.example:11299</text>"));
}
END_TEST

START_TEST(a_narrow_view_drops_whole_columns)
{
    const char *script = "stty cols 50 <&1 && exec \"$0\" top --count 1 --interval 10ms --timeout "
                         "60s --deadline 60s";
    const struct outcome top = run_tool(
        (struct command){.argv = ARGS("/bin/sh", "-c", script, RINGMC_TOOL),
                         .environment = ARGS("TERM=xterm", textf("RINGMC_SERVERS=%s", pool->list)),
                         .terminal_output = true});
    ck_assert_int_eq(top.status, 0);
    ck_assert_uint_ge(count_parts(top.out, "HITS"), 2);
    ck_assert_uint_eq(count_parts(top.out, "CONNS"), 1); /* in the table that stays afterwards */
}
END_TEST

void add_tests(TCase *tests)
{
    use_pool(tests);
    tcase_add_test(tests, a_failed_owner_is_named_once);
    tcase_add_test(tests, old_copies_go_and_stay_gone);
    tcase_add_test(tests, replicas_that_still_belong_stay);
    tcase_add_test(tests, a_last_copy_is_never_deleted);
    tcase_add_test(tests, a_file_is_not_a_server);
    tcase_add_test(tests, a_flag_is_not_a_value);
    tcase_add_test(tests, route_names_the_other_copies);
    tcase_add_test(tests, an_unknown_group_is_suspected);
    tcase_add_test(tests, a_long_label_keeps_its_port);
    tcase_add_test(tests, a_narrow_view_drops_whole_columns);
}

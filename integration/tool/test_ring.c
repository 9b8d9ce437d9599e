/* The ring and plan commands. Their addresses are labels. */
#include "tool/run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OLD "a:1,b:1:2,c:1:3"
#define NEW "d:1:2,c:1:3,b:1:2"

enum {
    KEYS = 100000
};

/* The share of many keys that `before` gives to node `from`, and `after` to node `to`. */
static double routed(const char *before, size_t from, const char *after, size_t to)
{
    ringmc_client *clients[] = {make_client(before, NULL), make_client(after, NULL)};
    size_t count = 0;
    for (uint32_t i = 0; i < KEYS; i++) {
        char key[16];
        const size_t length = (size_t)snprintf(key, sizeof key, "%u", i);
        size_t owners[2];
        assert_ok(ringmc_client_route(clients[0], key, length, &owners[0], NULL));
        assert_ok(ringmc_client_route(clients[1], key, length, &owners[1], NULL));
        count += owners[0] == from && owners[1] == to;
    }
    ringmc_client_free(clients[0]);
    ringmc_client_free(clients[1]);
    return (double)count / KEYS;
}

static double number_after(const char *text, const char *start)
{
    assert_contains(text, start);
    return strtod(strstr(text, start) + strlen(start), NULL);
}

START_TEST(shares_are_where_keys_go)
{
    const struct outcome ring = ringmc("ring", "--servers", OLD);
    ck_assert_double_eq_tol(column_sum(ring.out, 2), 1, 1e-9);
    ck_assert_double_eq_tol(number_after(ring.out, "b:1\t2\t"), routed(OLD, 1, OLD, 1), 0.006);
    ck_assert_str_eq(field_of(ring.out, 3), "0.1666666667");
}
END_TEST

static const char *bars(const char *locale, const char *colour)
{
    return run_tool((struct command){.argv = TOOL("ring", "--servers", "a:1,b:1:3", "--dialect",
                                                  "libmemcached-modula"),
                                     .environment = ARGS(locale, colour, "TERM=xterm"),
                                     .terminal_output = true})
        .out;
}

START_TEST(a_terminal_gets_bars_against_the_weights)
{
    assert_contains(
        bars("LC_ALL=C", "NO_COLOR=1"),
        "a:1           1  50.00%    +100.0%  =============|=============\n"
        "b:1           3  50.00%     -33.3%  ===========================             |\n");
    ck_assert_ptr_null(strchr(bars("LC_ALL=C.UTF-8", "NO_COLOR=1"), '\x1b'));
    assert_contains(bars("LC_ALL=C.UTF-8", "NO_COLOR="), "\x1b[36m━━");
}
END_TEST

static const char *query(const char *path, const char *xpath)
{
    const struct outcome xmllint =
        run_command(&(struct command){.argv = ARGS("xmllint", "--xpath", xpath, path)});
    ck_assert_msg(xmllint.status == 0, "%s", xmllint.err);
    return field_of(xmllint.out, 0);
}

START_TEST(the_picture_is_xml_whatever_the_names)
{
    const char *path = textf("%s/ring.svg", temp_folder());
    ck_assert_int_eq(
        ringmc("ring", "--svg", path, "--servers", "/<b>&.sock,b:1:1 <i>\xef\xbf\xbf&lt").status,
        0);
    ck_assert_str_eq(query(path, "string(//*[name()='title'])"), "/<b>&.sock");
    ck_assert_str_eq(query(path, "count(//*[.='<i>\xef\xbf\xbd&lt b:1'])"), "1");

    const char *list = "s0:1";
    for (size_t i = 1; i < 100; i++) {
        list = textf("%s,s%zu:1", list, i);
    }
    const struct outcome many = ringmc("ring", "--svg", "-", "--servers", list);
    ck_assert_str_eq(query(temp_file("many.svg", many.out), "count(//*[name()='title'])"), "102");
    ck_assert_uint_lt(many.out_length, 2000000);
    assert_contains(
        ringmc("ring", "--svg", "-", "--servers", OLD, "--dialect", "libmemcached-modula").out,
        "no arcs");
}
END_TEST

START_TEST(a_plan_says_what_keys_then_do)
{
    const char *plan = ringmc("plan", "--servers", OLD, "--to", NEW).out;
    const double kept = routed(OLD, 1, NEW, 2) + routed(OLD, 2, NEW, 1);
    ck_assert_double_eq_tol(number_after(plan, "moved\t"), 1 - kept, 0.006);
    ck_assert_double_eq_tol(number_after(plan, "transfer\ta:1\td:1\t"), routed(OLD, 0, NEW, 0),
                            0.006);
    ck_assert_double_eq_tol(column_sum(strstr(plan, "transfer\t"), 3),
                            number_after(plan, "moved\t"), 1e-8);
    assert_contains(plan, "server\ta:1\tleaves\t");
    assert_contains(plan, "server\td:1\tjoins\t0.0000000000\t");

    const struct outcome json = ringmc("plan", "--servers", OLD, "--to", NEW, "--json");
    const struct outcome parsed = run_command(&(struct command){
        .argv = ARGS("/usr/bin/python3", "-c",
                     "import json, sys; p = json.load(sys.stdin)\n"
                     "inner = sum(t['share'] for t in p['transfers'] if {t['from'], t['to']} == "
                     "{'b:1', 'c:1'})\n"
                     "print(len(p['servers']), inner > 0, abs(inner - "
                     "p['moved_between_survivors']) < 1e-8, '%.10f' % p['moved'])"),
        .input = json.out});
    assert_outcome(parsed, 0, textf("4 True True %s\n", field_of(plan, 1)));
}
END_TEST

START_TEST(a_plan_compares_with_modulo)
{
    const char *plan = ringmc("plan", "--servers", "a,b,c", "--to", "a,b,c,d", "--dialect",
                              "stable", "--points", "400")
                           .out;
    ck_assert_double_eq_tol(number_after(plan, "moved\t"), 0.25, 0.05);
    ck_assert_double_eq(number_after(plan, "moved_between_survivors\t"), 0);
    ck_assert_double_eq_tol(number_after(plan, "moved_by_modulo\t"), 0.75, 1e-8);
    assert_contains(
        run_tool((struct command){.argv = TOOL("plan", "--servers", "a,b", "--to", "b,a"),
                                  .terminal_output = true})
            .out,
        "  0.00% of all keys move\n");
}
END_TEST

void add_ring_tests(TCase *tests)
{
    tcase_add_test(tests, shares_are_where_keys_go);
    tcase_add_test(tests, a_terminal_gets_bars_against_the_weights);
    tcase_add_test(tests, the_picture_is_xml_whatever_the_names);
    tcase_add_test(tests, a_plan_says_what_keys_then_do);
    tcase_add_test(tests, a_plan_compares_with_modulo);
}

/* The checks of time, blame, loss and resources can fail, each just past its bound. */
#include "runner/tally.h"
#include "tests/sample.h"

/* The second round of these tests crosses the bound. */
static void assert_breach_if(bool is_so, enum breach breach)
{
    assert_breach(is_so ? breach : BREACH_KINDS);
}

START_TEST(a_call_ends_by_its_deadline_but_for_pauses_and_rounding)
{
    sample_caller.excused = SECOND;
    const uint32_t entry = begin(RINGMC_OP_GET);
    pass(DEADLINE + SECOND + _i); /* the end takes the millisecond of rounding */
    end(entry, RINGMC_OK);
    assert_breach_if(_i, BREACH_DEADLINE);
}

static const struct {
    enum fault_kind kind;
    uint8_t server;
    int64_t age;
    bool is_evidence;
} ejections[] = {
    {FAULT_FREEZE, HOME, TIMEOUT, true},    {FAULT_FREEZE, HOME, 3 * TIMEOUT, false},
    {FAULT_FREEZE, STAND_IN, 0, false},     {FAULT_SLOW_LINK, HOME, 0, false},
    {FAULT_FORGET_IDLE, HOME, 0, false},    {FAULT_PAUSE_PROCESS, HOME, 0, false},
    {FAULT_NO_DESCRIPTORS, HOME, 0, false},
};

START_TEST(an_ejection_needs_a_recent_fault_of_that_server)
{
    fault(ejections[_i].kind, ejections[_i].server, MILLISECOND);
    pass(ejections[_i].age);
    note(NOTE_EJECTED, HOME);
    assert_breach_if(!ejections[_i].is_evidence, BREACH_FALSE_EJECTION);
}

START_TEST(a_name_servers_outage_ejects_only_a_server_that_was_never_reached)
{
    fault(FAULT_NAMES, HOME, SECOND);
    sample.faults.at[1].spared = _i ? bit(HOME) : bit(HOME) << 8;
    note(NOTE_EJECTED, HOME);
    assert_breach_if(_i, BREACH_FALSE_EJECTION);
}

START_TEST(a_limit_ejects_only_if_others_fill_it)
{
    fault(_i ? FAULT_OWN_LIMIT : FAULT_CONN_LIMIT, HOME, SECOND);
    note(NOTE_EJECTED, HOME);
    assert_breach_if(_i, BREACH_FALSE_EJECTION);
}

START_TEST(an_address_is_given_up_only_for_a_reason)
{
    fault(FAULT_MOVE, _i ? STAND_IN : HOME, SECOND);
    note(NOTE_MOVED, HOME);
    assert_breach_if(_i, BREACH_FALSE_EJECTION);
}

START_TEST(servers_return_in_time)
{
    sample.accounts[0].time_to_return = time_to_settle(&sample, 0) + _i;
    assert_breach_if(_i, BREACH_NO_RETURN);
}

START_TEST(journals_empty_in_time)
{
    sample.accounts[0].time_to_clean = time_to_settle(&sample, 0) + _i;
    assert_breach_if(_i, BREACH_NO_RETURN);
}

START_TEST(descriptors_to_a_server_are_bounded)
{
    sample.accounts[0].channels = 2;
    sample.accounts[0].peak_descriptors_to[HOME] = 3 * 2 + 32 + (size_t)_i;
    assert_breach_if(_i, BREACH_DESCRIPTORS);
}

START_TEST(no_descriptor_is_left)
{
    sample.accounts[1].descriptors_left = (size_t)_i;
    assert_breach_if(_i, BREACH_DESCRIPTORS);
}

START_TEST(memory_is_bounded)
{
    sample.accounts[0].peak_bytes = _i ? 2000000 : 100000;
    assert_breach_if(_i, BREACH_MEMORY);
}

START_TEST(no_memory_is_left)
{
    sample.accounts[1].bytes_left = (size_t)_i;
    assert_breach_if(_i, BREACH_MEMORY);
}

static void drop_item(uint8_t server)
{
    run_as(sample.entries.last, server, MC_DELETE);
}

START_TEST(a_miss_needs_a_fault_of_the_keys_own_server)
{
    call(RINGMC_OP_SET, HOME);
    fault(FAULT_KILL, _i ? STAND_IN : HOME, 0);
    drop_item(HOME);
    call(RINGMC_OP_GET, HOME);
    assert_breach_if(_i, BREACH_LOST_HIT);
}

START_TEST(the_same_list_loses_no_copy_on_a_stand_in)
{
    fault(FAULT_KILL, HOME, SECOND);
    note(NOTE_EJECTED, HOME);
    note(NOTE_CALM, 0);
    call(RINGMC_OP_SET, STAND_IN);
    _i ? change_list(HOME, HOME) : note(NOTE_ANSWERED, HOME);
    drop_item(STAND_IN);
    call(RINGMC_OP_GET, STAND_IN);
    assert_breach_if(_i, BREACH_LOST_HIT);
}

START_TEST(a_key_that_moves_is_lost_only_without_previous)
{
    call(RINGMC_OP_SET, HOME);
    change_list(STAND_IN, _i ? HOME : STAND_IN);
    call(RINGMC_OP_GET, STAND_IN);
    assert_breach_if(_i, BREACH_LOST_HIT);
}

START_TEST(a_lost_reply_loses_no_item)
{
    call(RINGMC_OP_SET, HOME);
    const uint32_t append = begin(RINGMC_OP_APPEND);
    fault(_i ? FAULT_LOST_REPLY : FAULT_LATE_BYTES, HOME, 0);
    end(append, RINGMC_EUNCERTAIN);
    drop_item(HOME);
    call(RINGMC_OP_GET, HOME);
    assert_breach_if(_i, BREACH_LOST_HIT);
}

START_TEST(an_entry_times_out_only_for_its_own_server)
{
    fault(FAULT_FREEZE, _i ? STAND_IN : HOME, SECOND);
    end(begin(RINGMC_OP_GET), RINGMC_ETIMEOUT);
    assert_breach_if(_i, BREACH_NEEDLESS_FAILURE);
}

START_TEST(an_entry_times_out_by_itself_only_if_time_is_short)
{
    sample_caller.deadline = _i ? 10 * MILLISECOND : MILLISECOND;
    end(begin(RINGMC_OP_GET), RINGMC_ETIMEOUT);
    assert_breach_if(_i, BREACH_NEEDLESS_FAILURE);
}

START_TEST(an_entry_finds_a_server_that_has_come_back)
{
    fault(FAULT_KILL, STAND_IN, _i ? MILLISECOND : 10 * SECOND);
    note(NOTE_EJECTED, STAND_IN);
    pass(SECOND);
    fault(FAULT_KILL, HOME, SECOND);
    note(NOTE_EJECTED, HOME);
    end(begin(RINGMC_OP_SET), RINGMC_EDOWN);
    assert_breach_if(_i, BREACH_NEEDLESS_FAILURE);
}

START_TEST(a_run_that_proves_little_says_so)
{
    struct tally tally = {.seeds = 1000, .operations = 1000};
    assert_contains(tally_lack(&tally), "hit");
    tally.checked_hits = 500;
    assert_contains(tally_lack(&tally), "ejected");
    tally.ejections = tally.readmissions = tally.checked_holdings = 1;
    for (enum fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        ck_assert_str_eq(tally_lack(&tally), fault_name(kind));
        tally.faults[kind] = 1;
    }
    assert_contains(tally_lack(&tally), "list change");
    tally.list_changes = tally.overflows = 1;
    ck_assert_ptr_null(tally_lack(&tally));
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, sample_begin, sample_end);
    tcase_add_loop_test(tests, a_call_ends_by_its_deadline_but_for_pauses_and_rounding, 0, 2);
    add_table_test(tests, an_ejection_needs_a_recent_fault_of_that_server, ejections);
    tcase_add_loop_test(tests, a_name_servers_outage_ejects_only_a_server_that_was_never_reached, 0,
                        2);
    tcase_add_loop_test(tests, a_limit_ejects_only_if_others_fill_it, 0, 2);
    tcase_add_loop_test(tests, an_address_is_given_up_only_for_a_reason, 0, 2);
    tcase_add_loop_test(tests, servers_return_in_time, 0, 2);
    tcase_add_loop_test(tests, journals_empty_in_time, 0, 2);
    tcase_add_loop_test(tests, descriptors_to_a_server_are_bounded, 0, 2);
    tcase_add_loop_test(tests, no_descriptor_is_left, 0, 2);
    tcase_add_loop_test(tests, memory_is_bounded, 0, 2);
    tcase_add_loop_test(tests, no_memory_is_left, 0, 2);
    tcase_add_loop_test(tests, a_miss_needs_a_fault_of_the_keys_own_server, 0, 2);
    tcase_add_loop_test(tests, the_same_list_loses_no_copy_on_a_stand_in, 0, 2);
    tcase_add_loop_test(tests, a_key_that_moves_is_lost_only_without_previous, 0, 2);
    tcase_add_loop_test(tests, a_lost_reply_loses_no_item, 0, 2);
    tcase_add_loop_test(tests, an_entry_times_out_only_for_its_own_server, 0, 2);
    tcase_add_loop_test(tests, an_entry_times_out_by_itself_only_if_time_is_short, 0, 2);
    tcase_add_loop_test(tests, an_entry_finds_a_server_that_has_come_back, 0, 2);
    tcase_add_test(tests, a_run_that_proves_little_says_so);
}

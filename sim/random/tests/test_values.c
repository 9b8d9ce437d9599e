/* The checks of values can fail, and each exception ends where it should. */
#include "history/query.h"
#include "history/value.h"
#include "tests/sample.h"

START_TEST(a_plain_history_passes)
{
    call(RINGMC_OP_GET, HOME);
    call(RINGMC_OP_SET, HOME);
    call(RINGMC_OP_APPEND, HOME);
    call(RINGMC_OP_GET, HOME);
    call(RINGMC_OP_DELETE, HOME);
    call(RINGMC_OP_GET, HOME);
    ck_assert_uint_eq(assert_breach(BREACH_KINDS).checked_hits, 1);
}

START_TEST(bytes_of_no_write_are_wrong)
{
    const uint32_t write = call(RINGMC_OP_SET, HOME);
    const uint32_t read = call(RINGMC_OP_GET, HOME);
    history_see(&sample, read, (struct mc_bytes){"k0w1:", 5}, write);
    assert_breach(BREACH_WRONG_VALUE);
}

START_TEST(the_value_of_another_key_is_wrong)
{
    call(RINGMC_OP_SET, HOME);
    sample_key = 1;
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_WRONG_VALUE);
}

START_TEST(the_flags_of_another_write_are_wrong)
{
    call(RINGMC_OP_SET, HOME);
    const uint32_t read = call(RINGMC_OP_GET, HOME);
    sample.entries.at[read].seen_flags++;
    assert_breach(BREACH_WRONG_VALUE);
}

START_TEST(the_value_of_a_refused_add_is_wrong)
{
    const uint32_t add = begin(RINGMC_OP_ADD);
    run(add, HOME);
    end(add, RINGMC_NOT_STORED);
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_WRONG_VALUE);
}

static const ringmc_op outdating_ops[] = {RINGMC_OP_SET, RINGMC_OP_ADD, RINGMC_OP_DELETE,
                                          RINGMC_OP_FLUSH};

START_TEST(an_outdated_value_is_stale)
{
    call(RINGMC_OP_SET, HOME);
    call(outdating_ops[_i], STAND_IN);
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_STALE_VALUE);
}

START_TEST(a_delete_outdates_a_fill_that_began_before_it)
{
    const uint32_t fill = begin(RINGMC_OP_ADD);
    const uint32_t removal = call(RINGMC_OP_DELETE, HOME);
    run(fill, HOME);
    end(fill, RINGMC_OK);
    sample.entries.at[fill].filled_at = call_of(&sample, removal)->began + (_i ? -1 : 1);
    call(RINGMC_OP_GET, HOME);
    assert_breach(_i ? BREACH_STALE_VALUE : BREACH_KINDS);
}

START_TEST(a_write_that_failed_outdates_nothing)
{
    call(RINGMC_OP_SET, HOME);
    fault(FAULT_FREEZE, HOME, SECOND);
    end(begin(RINGMC_OP_SET), RINGMC_ETIMEOUT);
    call(RINGMC_OP_GET, HOME);
    assert_clean();
}

START_TEST(writes_that_race_may_end_either_way)
{
    const uint32_t first = begin(RINGMC_OP_SET);
    call(RINGMC_OP_SET, HOME);
    run(first, HOME);
    end(first, RINGMC_OK);
    call(RINGMC_OP_GET, HOME);
    assert_clean();
}

START_TEST(an_append_to_an_outdated_value_is_stale)
{
    call(RINGMC_OP_SET, HOME);
    call(RINGMC_OP_SET, STAND_IN);
    call(RINGMC_OP_APPEND, HOME);
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_STALE_VALUE);
}

START_TEST(a_counter_that_lacks_an_increment_is_stale)
{
    sample_key = 3;
    ck_assert(key_is_counter(sample_key));
    const uint32_t set = begin(RINGMC_OP_SET);
    run(set, HOME);
    run(set, STAND_IN);
    end(set, RINGMC_OK);
    call(RINGMC_OP_INCR, HOME);
    call(RINGMC_OP_INCR, HOME);
    assert_clean();
    call(RINGMC_OP_INCR, STAND_IN);
    assert_breach(BREACH_STALE_VALUE);
}

START_TEST(writes_of_a_batch_keep_their_order)
{
    const uint32_t first = begin(RINGMC_OP_SET);
    const uint32_t second = also(RINGMC_OP_SET);
    run(second, HOME);
    run(first, HOME);
    end(first, RINGMC_OK);
    end(second, RINGMC_OK);
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_ORDER);
}

START_TEST(a_read_sees_a_later_write_of_its_channel_only_after_a_resend)
{
    sample_caller.channel = 1;
    const uint32_t read = begin(RINGMC_OP_GET);
    call(RINGMC_OP_SET, HOME);
    if (_i) {
        fault(FAULT_RESET, HOME, 0);
    }
    run(read, HOME);
    end(read, RINGMC_OK);
    _i ? assert_excepted(EXCEPTION_RESEND) : (void)assert_breach(BREACH_ORDER);
}

static const ringmc_op once_ops[] = {RINGMC_OP_ADD, RINGMC_OP_APPEND, RINGMC_OP_INCR};

START_TEST(some_commands_must_not_run_twice)
{
    sample_key = once_ops[_i] == RINGMC_OP_INCR ? 3 : 0;
    call(RINGMC_OP_SET, HOME);
    const uint32_t entry = begin(once_ops[_i]);
    run(entry, HOME);
    run(entry, HOME);
    end(entry, RINGMC_OK);
    assert_breach(BREACH_APPLIED_TWICE);
}

START_TEST(an_append_that_ran_is_not_safe_to_repeat)
{
    call(RINGMC_OP_SET, HOME);
    fault(FAULT_CUT_DOWN, HOME, SECOND);
    const uint32_t entry = begin(RINGMC_OP_APPEND);
    run(entry, HOME);
    end(entry, RINGMC_ETIMEOUT);
    assert_breach(BREACH_APPLIED_TWICE);
}

START_TEST(a_readmitted_server_holds_nothing_outdated)
{
    call(RINGMC_OP_SET, HOME);
    call(RINGMC_OP_DELETE, STAND_IN);
    fault(FAULT_NO_DELETES, HOME, _i ? SECOND : 0);
    sample.entries.at[call(RINGMC_OP_GET, HOME)].deed = DEED_HOLDING;
    _i ? assert_excepted(EXCEPTION_REFUSED_DELETE) : (void)assert_breach(BREACH_UNCLEAN_RETURN);
}

START_TEST(a_refused_delete_excuses_no_read)
{
    call(RINGMC_OP_SET, HOME);
    call(RINGMC_OP_DELETE, STAND_IN);
    fault(FAULT_NO_DELETES, HOME, SECOND);
    call(RINGMC_OP_GET, HOME);
    assert_breach(BREACH_STALE_VALUE);
}

/* In these, the second round has all that the exception needs, and the first lacks one thing. */
static void assert_excepted_if(bool is_so, enum exception exception)
{
    is_so ? assert_excepted(exception) : (void)assert_breach(BREACH_STALE_VALUE);
}

START_TEST(another_clients_value_is_excepted_only_on_a_stand_in)
{
    const uint8_t server = _i ? STAND_IN : HOME;
    sample_caller.client = 1;
    call(RINGMC_OP_SET, server);
    sample_caller.client = 0;
    call(RINGMC_OP_SET, 1 - server);
    call(RINGMC_OP_GET, server);
    assert_excepted_if(_i, EXCEPTION_OTHER_CLIENT);
}

START_TEST(an_overflow_is_excepted_only_without_a_flush)
{
    sample.terms.journal_max = 0;
    sample.terms.flushes_on_overflow = !_i;
    call(RINGMC_OP_SET, HOME);
    note(NOTE_OVERFLOW, HOME);
    call(RINGMC_OP_SET, STAND_IN);
    call(RINGMC_OP_GET, HOME);
    assert_excepted_if(_i, EXCEPTION_OVERFLOW);
}

START_TEST(an_overflow_is_excepted_only_at_the_keys_home)
{
    const uint8_t server = _i ? HOME : STAND_IN;
    sample.terms.journal_max = 0;
    call(RINGMC_OP_SET, server);
    note(NOTE_OVERFLOW, server);
    call(RINGMC_OP_SET, 1 - server);
    call(RINGMC_OP_GET, server);
    assert_excepted_if(_i, EXCEPTION_OVERFLOW);
}

static const struct {
    enum fault_kind kind;
    int64_t duration;
    bool is_excepted;
} holds[] = {{FAULT_LATE_BYTES, SECOND / 2, false},
             {FAULT_FREEZE, 2 * SECOND, false},
             {FAULT_LATE_BYTES, 2 * SECOND, true}};

START_TEST(a_late_write_is_excepted_only_if_the_network_held_it_past_the_fence)
{
    fault(holds[_i].kind, HOME, holds[_i].duration);
    const uint32_t late = begin(RINGMC_OP_SET);
    end(late, RINGMC_ETIMEOUT);
    call(RINGMC_OP_SET, HOME);
    pass(holds[_i].duration);
    run(late, HOME);
    call(RINGMC_OP_GET, HOME);
    assert_excepted_if(holds[_i].is_excepted, EXCEPTION_HELD_WRITE);
}

START_TEST(a_cancelled_write_is_excepted_only_against_other_channels)
{
    sample_caller.channel = 1;
    const uint32_t late = begin(RINGMC_OP_SET);
    sample.calls.at[sample.calls.last].was_cancelled = true;
    end(late, RINGMC_ECANCELED);
    sample_caller.channel = _i ? 2 : 1;
    call(RINGMC_OP_SET, HOME);
    run(late, HOME);
    call(RINGMC_OP_GET, HOME);
    assert_excepted_if(_i, EXCEPTION_ABANDONED_WRITE);
}

START_TEST(an_overtaken_copy_is_excepted_only_until_its_call_ends)
{
    const uint32_t old = call(RINGMC_OP_SET, HOME);
    change_list(STAND_IN, HOME);
    const uint32_t copier = begin(RINGMC_OP_GET);
    run(copier, HOME);
    call(RINGMC_OP_DELETE, STAND_IN);
    run_as(old, STAND_IN, MC_ADD);
    if (_i) {
        call(RINGMC_OP_GET, STAND_IN);
    }
    end(copier, RINGMC_OK);
    if (!_i) {
        call(RINGMC_OP_GET, STAND_IN);
    }
    assert_excepted_if(_i, EXCEPTION_OVERTAKEN_COPY);
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, sample_begin, sample_end);
    tcase_add_test(tests, a_plain_history_passes);
    tcase_add_test(tests, bytes_of_no_write_are_wrong);
    tcase_add_test(tests, the_value_of_another_key_is_wrong);
    tcase_add_test(tests, the_flags_of_another_write_are_wrong);
    tcase_add_test(tests, the_value_of_a_refused_add_is_wrong);
    add_table_test(tests, an_outdated_value_is_stale, outdating_ops);
    tcase_add_loop_test(tests, a_delete_outdates_a_fill_that_began_before_it, 0, 2);
    tcase_add_test(tests, a_write_that_failed_outdates_nothing);
    tcase_add_test(tests, writes_that_race_may_end_either_way);
    tcase_add_test(tests, an_append_to_an_outdated_value_is_stale);
    tcase_add_test(tests, a_counter_that_lacks_an_increment_is_stale);
    tcase_add_test(tests, writes_of_a_batch_keep_their_order);
    tcase_add_loop_test(tests, a_read_sees_a_later_write_of_its_channel_only_after_a_resend, 0, 2);
    add_table_test(tests, some_commands_must_not_run_twice, once_ops);
    tcase_add_test(tests, an_append_that_ran_is_not_safe_to_repeat);
    tcase_add_loop_test(tests, a_readmitted_server_holds_nothing_outdated, 0, 2);
    tcase_add_test(tests, a_refused_delete_excuses_no_read);
    tcase_add_loop_test(tests, another_clients_value_is_excepted_only_on_a_stand_in, 0, 2);
    tcase_add_loop_test(tests, an_overflow_is_excepted_only_without_a_flush, 0, 2);
    tcase_add_loop_test(tests, an_overflow_is_excepted_only_at_the_keys_home, 0, 2);
    add_table_test(tests, a_late_write_is_excepted_only_if_the_network_held_it_past_the_fence,
                   holds);
    tcase_add_loop_test(tests, a_cancelled_write_is_excepted_only_against_other_channels, 0, 2);
    tcase_add_loop_test(tests, an_overtaken_copy_is_excepted_only_until_its_call_ends, 0, 2);
}

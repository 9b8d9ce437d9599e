/* What must be deleted before a server returns, and what need not hold it up. */
#include "cluster/stage.h"

enum {
    MOST_IN_FLIGHT = 4
};

/* The deletes of the last send_deletes(). */
static struct {
    struct ringmc_key key;
    uint64_t sent_at;
} deletes[MOST_IN_FLIGHT];
static size_t delete_count;
static bool cannot_send;

static bool note_delete(void *data, struct ringmc_server *server, struct ringmc_key key,
                        uint64_t sent_at)
{
    (void)data;
    (void)server;
    if (cannot_send) {
        return false;
    }
    ck_assert_uint_lt(delete_count, MOST_IN_FLIGHT);
    deletes[delete_count].key = key_of(stage.a, (size_t)(key.bytes[1] - '0'));
    deletes[delete_count++].sent_at = sent_at;
    return true;
}

static size_t send_deletes(struct ringmc_server *server)
{
    ck_assert_int_eq(next_chore(server), RINGMC_CHORE_DELETE);
    delete_count = 0;
    ringmc_cleaning_take_deletes(&stage.cluster, server, MOST_IN_FLIGHT, stage.now, note_delete,
                                 NULL);
    return delete_count;
}

static void end_deletes(struct ringmc_server *server, size_t count, enum ringmc_outcome outcome)
{
    for (size_t i = 0; i < count; i++) {
        ringmc_recovery_delete_ended(&stage.cluster, server, deletes[i].key, deletes[i].sent_at,
                                     outcome, "reset", stage.now);
    }
}

static void answer_deletes(struct ringmc_server *server, size_t count)
{
    end_deletes(server, count, RINGMC_OUTCOME_DONE);
}

static void end_flush(enum ringmc_outcome outcome)
{
    ringmc_recovery_asked(&stage.cluster, stage.a, RINGMC_CHORE_FLUSH, outcome, "reset", stage.now);
}

static void clean(struct ringmc_server *server, size_t count)
{
    ck_assert_uint_eq(send_deletes(server), count);
    answer_deletes(server, count);
}

/* Store one of a's keys wherever it goes now. */
static void write_key(size_t nth)
{
    const struct ringmc_key key = key_of(stage.a, nth);
    const struct ringmc_copy copy = {target_of(key), RINGMC_COPY_CURRENT, 0, 0};
    const struct ringmc_write write = {
        .key = key, .copies = &copy, .count = copy.server ? 1 : 0, .changed = true};
    ringmc_copies_settle(&stage.cluster, &write);
}

static bool is_suspect(struct ringmc_server *server, size_t nth)
{
    uint64_t sent_at = 0;
    return ringmc_copies_is_suspect(&stage.cluster, stage.cluster.view, server,
                                    key_of(stage.a, nth), stage.now, &sent_at);
}

static bool is_readmitted(struct ringmc_server *server)
{
    (void)next_chore(server);
    return server->up;
}

/* Server a misses `writes` writes and then answers a probe. Only b can stand in, if any. */
static void stage_outage(size_t writes, bool with_stand_in)
{
    stage.options.failover = with_stand_in ? RINGMC_FAILOVER_MINIMAL : RINGMC_FAILOVER_OFF;
    eject(stage.c);
    eject(stage.a);
    (void)take_events();
    for (size_t i = 0; i < writes; i++) {
        write_key(i);
    }
    revive(stage.a);
}

START_TEST(a_write_to_a_healthy_home_is_not_journalled)
{
    const size_t calls = stage.counts.calls;
    write_key(0);
    ck_assert(!is_suspect(stage.a, 0));
    ck_assert_uint_eq(stage.counts.calls, calls);
}
END_TEST

START_TEST(both_the_old_item_and_the_stand_in_copy_go_first)
{
    stage_outage(3, true);
    struct ringmc_server *const order[] = {stage.a, stage.b, stage.a};
    clean(order[_i], 3);
    ck_assert(!is_readmitted(stage.a));
    ck_assert_uint_eq(send_deletes(order[_i + 1]), 3);
    ck_assert(!is_readmitted(stage.a));
    answer_deletes(order[_i + 1], 3);
    ck_assert(is_readmitted(stage.a));
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_NONE);
    ck_assert_int_eq(next_chore(stage.b), RINGMC_CHORE_NONE);
}
END_TEST

START_TEST(deletes_in_flight_are_limited)
{
    stage_outage(MOST_IN_FLIGHT + 1, false);
    ck_assert_uint_eq(send_deletes(stage.a), MOST_IN_FLIGHT);
    ck_assert_uint_eq(send_deletes(stage.a), 0);
    answer_deletes(stage.a, MOST_IN_FLIGHT);
    clean(stage.a, 1);
    ck_assert(is_readmitted(stage.a));
}
END_TEST

START_TEST(a_busy_client_cannot_keep_a_server_out)
{
    stage_outage(1, true);
    clean(stage.b, 1);
    ck_assert_uint_eq(send_deletes(stage.a), 1);
    write_key(0);
    write_key(1);
    answer_deletes(stage.a, 1);
    ck_assert(is_readmitted(stage.a));
    for (size_t i = 0; i < 2; i++) {
        ck_assert(is_suspect(stage.a, i) && is_suspect(stage.b, i));
    }
    clean(stage.a, 2);
    clean(stage.b, 2);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_NONE);
}
END_TEST

START_TEST(a_failure_while_cleaning_starts_over)
{
    stage_outage(1, false);
    ck_assert_uint_eq(send_deletes(stage.a), 1);
    end_deletes(stage.a, 1, RINGMC_OUTCOME_FAILED);
    ck_assert_int_gt(await_probe(stage.a), stage.options.retry);
    end_probe(stage.a, NULL);
    ck_assert(!is_readmitted(stage.a));
    clean(stage.a, 1);
    ck_assert(is_readmitted(stage.a));
}
END_TEST

START_TEST(a_refused_delete_is_tried_again_after_the_readmission)
{
    stage_outage(1, false);
    ck_assert_uint_eq(send_deletes(stage.a), 1);
    end_deletes(stage.a, 1, RINGMC_OUTCOME_REFUSED);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_WAIT);
    ck_assert(stage.a->up && is_suspect(stage.a, 0));
    stage.now += stage.options.retry;
    clean(stage.a, 1);
    ck_assert(!is_suspect(stage.a, 0));
}
END_TEST

START_TEST(a_delete_that_could_not_be_sent_is_not_lost)
{
    stage_outage(2, false);
    cannot_send = true;
    ck_assert_uint_eq(send_deletes(stage.a), 0);
    cannot_send = false;
    clean(stage.a, 2);
    ck_assert(is_readmitted(stage.a) && !is_suspect(stage.a, 0) && !is_suspect(stage.a, 1));
}
END_TEST

START_TEST(a_dead_stand_in_holds_nobody_up_and_is_cleaned_later)
{
    stage_outage(1, true);
    eject(stage.b);
    clean(stage.a, 1);
    ck_assert(is_readmitted(stage.a));
    revive(stage.b);
    ck_assert(!is_readmitted(stage.b));
    clean(stage.b, 1);
    ck_assert(is_readmitted(stage.b));
}
END_TEST

START_TEST(no_delete_counts_while_an_old_write_may_land)
{
    stage.a->fences = 1;
    stage_outage(1, false);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_WAIT);
    uint64_t sent_at = 0;
    ck_assert(ringmc_copies_is_suspect(&stage.cluster, stage.cluster.view, stage.a,
                                       key_of(stage.a, 0), stage.now, &sent_at));
    ringmc_copies_deleted(&stage.cluster, stage.a, key_of(stage.a, 0), sent_at);
    ck_assert(is_suspect(stage.a, 0));
    stage.a->fences = 0;
    clean(stage.a, 1);
    ck_assert(is_readmitted(stage.a));
}
END_TEST

START_TEST(a_fence_alone_keeps_a_server_out)
{
    stage.a->fences = 1;
    stage_outage(0, false);
    ck_assert(!is_readmitted(stage.a));
    stage.a->fences = 0;
    ck_assert(is_readmitted(stage.a));
}
END_TEST

START_TEST(an_overflow_is_told_once_an_outage_and_flushes_nothing)
{
    stage.a->journal.most_records = 2;
    stage_outage(5, false);
    ck_assert_str_eq(take_events(), "a:1 journal overflow; a:1 probing (reset); ");
    clean(stage.a, 2);
    ck_assert(is_readmitted(stage.a));
    stage_outage(5, false);
    ck_assert_str_eq(take_events(), "a:1 journal overflow; a:1 probing (reset); ");
}
END_TEST

START_TEST(an_overflow_flushes_on_request_until_that_succeeds)
{
    stage.options.flush_on_overflow = true;
    stage.a->journal.most_records = 2;
    stage_outage(3, false);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_FLUSH);
    ck_assert(!is_readmitted(stage.a));
    end_flush(RINGMC_OUTCOME_FAILED);
    revive(stage.a);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_FLUSH);

    /* A write during the flush is journalled anew. */
    write_key(4);
    end_flush(RINGMC_OUTCOME_DONE);
    clean(stage.a, 1);
    ck_assert(stage.a->up && !is_suspect(stage.a, 0) && !is_suspect(stage.a, 4));
}
END_TEST

START_TEST(an_overflow_during_the_flush_is_flushed_after_the_readmission)
{
    stage.options.flush_on_overflow = true;
    stage.a->journal.most_records = 2;
    stage_outage(3, false);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_FLUSH);
    for (size_t i = 0; i < 3; i++) {
        write_key(i);
    }
    end_flush(RINGMC_OUTCOME_DONE);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_FLUSH);
    ck_assert(stage.a->up && is_suspect(stage.a, 2));
    end_flush(_i == 0 ? RINGMC_OUTCOME_DONE : RINGMC_OUTCOME_REFUSED);
    ck_assert(stage.a->up == (_i == 0) && is_suspect(stage.a, 2) == (_i != 0));
}
END_TEST

START_TEST(deletes_of_newer_suspects_do_not_stand_in_for_older_ones)
{
    stage_outage(2, false);
    ck_assert_uint_eq(send_deletes(stage.a), 2);
    answer_deletes(stage.a, 1);
    for (size_t i = 0; i < 5; i++) {
        write_key(2);
        clean(stage.a, 1);
        ck_assert(!is_readmitted(stage.a));
    }
}
END_TEST

START_TEST(a_stand_in_that_lost_a_guest_is_distrusted_in_the_next_outage)
{
    stage.b->journal.most_records = 1;
    eject(stage.c);
    eject(stage.a);
    write_key(0);
    write_key(1);
    ck_assert(!is_suspect(stage.b, 0) && !is_suspect(stage.b, 1));
    revive(stage.a);
    clean(stage.a, 2);
    clean(stage.b, 1);
    ck_assert(is_readmitted(stage.a));
    eject(stage.a);
    ck_assert(is_suspect(stage.b, 1));
    write_key(1);
    ck_assert(!is_suspect(stage.b, 1));
}
END_TEST

START_TEST(a_journal_that_is_just_full_needs_no_flush)
{
    stage.options.flush_on_overflow = true;
    stage.a->journal.most_records = 2;
    stage_outage(2, false);
    clean(stage.a, 2);
    ck_assert(is_readmitted(stage.a));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_write_to_a_healthy_home_is_not_journalled);
    tcase_add_loop_test(tests, both_the_old_item_and_the_stand_in_copy_go_first, 0, 2);
    tcase_add_test(tests, deletes_in_flight_are_limited);
    tcase_add_test(tests, a_busy_client_cannot_keep_a_server_out);
    tcase_add_test(tests, a_failure_while_cleaning_starts_over);
    tcase_add_test(tests, a_refused_delete_is_tried_again_after_the_readmission);
    tcase_add_test(tests, a_delete_that_could_not_be_sent_is_not_lost);
    tcase_add_test(tests, a_dead_stand_in_holds_nobody_up_and_is_cleaned_later);
    tcase_add_test(tests, no_delete_counts_while_an_old_write_may_land);
    tcase_add_test(tests, a_fence_alone_keeps_a_server_out);
    tcase_add_test(tests, an_overflow_is_told_once_an_outage_and_flushes_nothing);
    tcase_add_test(tests, an_overflow_flushes_on_request_until_that_succeeds);
    tcase_add_loop_test(tests, an_overflow_during_the_flush_is_flushed_after_the_readmission, 0, 2);
    tcase_add_test(tests, deletes_of_newer_suspects_do_not_stand_in_for_older_ones);
    tcase_add_test(tests, a_stand_in_that_lost_a_guest_is_distrusted_in_the_next_outage);
    tcase_add_test(tests, a_journal_that_is_just_full_needs_no_flush);
}

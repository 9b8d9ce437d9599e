#include "base/clock.h"
#include "base/hash.h"
#include "cluster/journal.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

#include <stdio.h>

enum {
    KEY_COUNT = 300
};

static struct allocations counts;
static ringmc_allocator allocator;
static struct ringmc_budget budget;
static struct ringmc_journal journal;
static char names[KEY_COUNT][8];

static void set_up(void)
{
    counts = (struct allocations){0};
    allocator = counting_allocator(&counts);
    budget = (struct ringmc_budget){.allocator = &allocator, .most_bytes = SIZE_MAX};
    ringmc_journal_init(&journal, &budget, KEY_COUNT);
    for (size_t i = 0; i < KEY_COUNT; i++) {
        (void)snprintf(names[i], sizeof names[i], "%zu", i);
    }
}

static void tear_down(void)
{
    ringmc_journal_clear(&journal);
    ck_assert_uint_eq(counts.live_blocks, 0);
    ck_assert_uint_eq(budget.bytes + budget.expiring_bytes, 0);
}

static struct ringmc_key key(size_t number)
{
    return (struct ringmc_key){names[number], (uint8_t)strlen(names[number]), (uint32_t)number};
}

/* The number of the next key that is due, or -1. */
static int take_due(void)
{
    const struct ringmc_record *due = journal.next_due;
    if (!due) {
        return -1;
    }
    ringmc_journal_pass_due(&journal);
    return (int)due->ring_hash;
}

static uint64_t mark(size_t number)
{
    return UINT64_C(1) << (number % 3);
}

static bool add_guest(size_t number, int64_t expires_at)
{
    return ringmc_journal_add_guest(&journal, key(number), mark(number), expires_at);
}

START_TEST(suspects_are_due_once_and_in_order)
{
    static const size_t numbers[] = {2, 1, 2, 3};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        ck_assert(ringmc_journal_add_suspect(&journal, key(numbers[i])));
    }
    ck_assert_int_eq(take_due(), 2);
    ck_assert_int_eq(take_due(), 1);
    ck_assert_int_eq(take_due(), 3);
    ck_assert_int_eq(take_due(), -1);
    ck_assert_uint_eq(journal.suspects, 3);
}
END_TEST

START_TEST(a_delete_does_not_clear_a_later_suspicion)
{
    ck_assert(ringmc_journal_add_suspect(&journal, key(1)));
    ck_assert_int_eq(take_due(), 1);
    const uint64_t sent_at = journal.clock;
    ck_assert(ringmc_journal_add_suspect(&journal, key(1)));
    ck_assert(ringmc_journal_suspects_by(&journal, sent_at));
    ringmc_journal_deleted(&journal, key(1), sent_at);
    ck_assert(!ringmc_journal_suspects_by(&journal, sent_at));
    ck_assert_int_eq(take_due(), 1);
    ringmc_journal_deleted(&journal, key(1), journal.clock);
    ck_assert(!ringmc_journal_is_suspect(&journal, key(1)));
    ck_assert_uint_eq(counts.live_bytes, 0);
}
END_TEST

START_TEST(guests_and_suspects_each_have_their_limit)
{
    ringmc_journal_init(&journal, &budget, 1);
    ck_assert(add_guest(2, RINGMC_NEVER) && !add_guest(3, RINGMC_NEVER));
    ringmc_journal_recall(&journal, mark(2));
    ck_assert(ringmc_journal_is_suspect(&journal, key(2)));
    ck_assert(ringmc_journal_add_suspect(&journal, key(1)));
    ck_assert(!ringmc_journal_add_suspect(&journal, key(3)));
    ck_assert(ringmc_journal_add_suspect(&journal, key(1)));
    ringmc_journal_deleted(&journal, key(1), journal.clock);
    ck_assert(ringmc_journal_add_suspect(&journal, key(3)));
}
END_TEST

START_TEST(journals_share_their_bytes_and_guests_leave_room_for_suspects)
{
    struct ringmc_journal other;
    ringmc_journal_init(&other, &budget, KEY_COUNT);
    budget.most_bytes = 10000;
    size_t guests = 0;
    size_t suspects = 0;
    for (size_t i = 0; i < KEY_COUNT; i++) {
        guests += add_guest(i, RINGMC_NEVER);
    }
    for (size_t i = 0; i < KEY_COUNT; i++) {
        suspects += ringmc_journal_add_suspect(&other, key(i));
    }
    ck_assert(guests > 20 && suspects > 20);
    ck_assert_uint_le(counts.live_bytes, budget.most_bytes);
    ringmc_journal_clear(&other);
}
END_TEST

START_TEST(guests_expire_in_the_order_of_their_lifetimes)
{
    for (size_t i = 0; i < KEY_COUNT; i++) {
        ck_assert(add_guest(i, 0) && add_guest(i, (int64_t)(i * 7 % KEY_COUNT)) && add_guest(i, 0));
    }
    for (int64_t now = 0; now < KEY_COUNT - 1; now++) {
        ck_assert_int_eq(ringmc_journal_expire(&journal, now, SIZE_MAX), now + 1);
        ck_assert_uint_eq(journal.guests, KEY_COUNT - 1 - now);
    }
    ck_assert_int_eq(ringmc_journal_expire(&journal, KEY_COUNT, SIZE_MAX), RINGMC_NEVER);
    ck_assert_uint_eq(counts.live_bytes, 0);
}
END_TEST

START_TEST(a_suspicion_expires_only_if_it_is_about_the_copy)
{
    ck_assert(add_guest(1, 5) && add_guest(2, 5) && ringmc_journal_add_suspect(&journal, key(2)));
    ringmc_journal_recall(&journal, mark(1));
    ck_assert(ringmc_journal_is_suspect(&journal, key(1)));
    (void)ringmc_journal_expire(&journal, 5, SIZE_MAX);
    ck_assert(!ringmc_journal_is_suspect(&journal, key(1)));
    ck_assert(ringmc_journal_is_suspect(&journal, key(2)));
}
END_TEST

START_TEST(a_recall_counts_at_once_and_is_scanned_in_steps)
{
    for (size_t i = 0; i < KEY_COUNT; i++) {
        ck_assert(add_guest(i, RINGMC_NEVER));
    }
    ringmc_journal_recall(&journal, mark(1));
    ck_assert_uint_eq(journal.suspects, 0);
    ck_assert(ringmc_journal_is_suspect(&journal, key(4)));
    ck_assert(!ringmc_journal_is_suspect(&journal, key(5)));
    while (ringmc_journal_is_scanning(&journal)) {
        const size_t before = journal.suspects;
        ringmc_journal_scan(&journal, 10);
        ck_assert_uint_le(journal.suspects - before, 20);
    }
    ck_assert_uint_eq(journal.suspects, KEY_COUNT / 3);
}
END_TEST

/* Guest 0 must go, guest 1 stays, and guest 2 is now at home. */
static bool review(const struct ringmc_journal *reviewed, uint32_t hash, uint64_t *marks)
{
    (void)reviewed;
    *marks = hash == 1;
    return hash != 0;
}

START_TEST(a_review_keeps_guests_unless_another_view_overtakes_it)
{
    const bool is_overtaken = _i == 1;
    ck_assert(add_guest(0, RINGMC_NEVER) && add_guest(1, RINGMC_NEVER) &&
              add_guest(2, RINGMC_NEVER));
    ringmc_journal_review(&journal, review);
    if (is_overtaken) {
        ringmc_journal_recall(&journal, 0);
    }
    ringmc_journal_scan(&journal, SIZE_MAX);
    ck_assert(ringmc_journal_is_suspect(&journal, key(0)));
    ck_assert_uint_eq(journal.suspects, is_overtaken ? 3 : 1);
    ck_assert_uint_eq(journal.guests, is_overtaken ? 0 : 1);
}
END_TEST

static ringmc_status add_all_keys(const ringmc_allocator *failing)
{
    budget.allocator = failing;
    bool added[KEY_COUNT];
    size_t count = 0;
    for (size_t i = 0; i < KEY_COUNT; i++) {
        added[i] = ringmc_journal_add_suspect(&journal, key(i));
        count += added[i];
    }
    for (size_t i = 0; i < KEY_COUNT; i++) {
        if (ringmc_journal_is_suspect(&journal, key(i)) != added[i]) {
            ck_abort_msg("key %zu is not as its addition said", i);
        }
    }
    ck_assert(journal.suspects == count && count >= KEY_COUNT - 1);
    ringmc_journal_clear(&journal);
    budget.allocator = &allocator;
    return count == KEY_COUNT ? RINGMC_OK : RINGMC_ENOMEM;
}

START_TEST(each_allocation_may_fail)
{
    fail_each_allocation(add_all_keys);
}
END_TEST

/* The model. It has no clock: a suspicion just spoils the delete that is in flight. */
static struct fact {
    bool suspect;
    bool guest;
    bool due;
    bool in_flight;
    bool was_suspect; /* when that was sent */
    bool spoiled;
    uint64_t sent_at;
} facts[KEY_COUNT];

static void suspect_in_model(struct fact *fact)
{
    fact->due |= !fact->suspect;
    fact->suspect = fact->spoiled = true;
    fact->guest = false;
}

static void send_delete(struct fact *fact)
{
    fact->in_flight = true;
    fact->was_suspect = fact->suspect;
    fact->spoiled = false;
    fact->sent_at = journal.clock;
}

static void answer_delete(size_t number)
{
    struct fact *fact = &facts[number];
    if (fact->in_flight) {
        ringmc_journal_deleted(&journal, key(number), fact->sent_at);
        fact->in_flight = false;
        fact->suspect &= fact->spoiled;
        fact->due = fact->suspect && (fact->due || fact->was_suspect);
    }
}

static bool send_due_delete(void)
{
    const int number = take_due();
    if (number >= 0) {
        if (!facts[number].due) {
            ck_abort_msg("key %d is not due", number);
        }
        facts[number].due = false;
        send_delete(&facts[number]);
        return true;
    }
    for (size_t i = 0; i < KEY_COUNT; i++) {
        if (facts[i].due) {
            ck_abort_msg("key %zu is due, but was not given", i);
        }
    }
    return false;
}

static void evict(uint32_t remainder)
{
    ringmc_journal_recall(&journal, mark(remainder));
    ringmc_journal_scan(&journal, SIZE_MAX);
    for (size_t i = remainder; i < KEY_COUNT; i += 3) {
        if (facts[i].guest) {
            suspect_in_model(&facts[i]);
        }
    }
}

static void lose_deletes(void)
{
    for (size_t i = 0; i < KEY_COUNT; i++) {
        ringmc_journal_postpone(&journal, key(i));
        facts[i].in_flight = false;
        facts[i].due = facts[i].suspect;
    }
}

static void take_step(uint64_t percent, size_t number)
{
    if (percent < 20) {
        (void)ringmc_journal_add_suspect(&journal, key(number));
        suspect_in_model(&facts[number]);
    } else if (percent < 30) {
        (void)add_guest(number, RINGMC_NEVER);
        facts[number].guest = true;
    } else if (percent < 50) {
        (void)send_due_delete();
    } else if (percent < 60) {
        send_delete(&facts[number]); /* out of turn, as before a read */
    } else if (percent < 98) {
        answer_delete(number);
    } else if (percent < 99) {
        evict((uint32_t)(number % 3));
    } else {
        lose_deletes();
    }
}

static void assert_like_model(size_t key_count, size_t step)
{
    size_t suspects = 0;
    size_t guests = 0;
    for (size_t i = 0; i < key_count; i++) {
        suspects += facts[i].suspect;
        guests += facts[i].guest;
        if (ringmc_journal_is_suspect(&journal, key(i)) != facts[i].suspect) {
            ck_abort_msg("step %zu: wrong about key %zu", step, i);
        }
    }
    if (journal.suspects != suspects || journal.guests != guests) {
        ck_abort_msg("step %zu: wrong counts", step);
    }
}

/* Few keys empty the journal often, and many make it grow. */
static const size_t key_counts[] = {1, 2, 3, 5, 20, KEY_COUNT};

START_TEST(it_follows_a_model)
{
    const size_t key_count = key_counts[_i];
    for (size_t step = 0; step < 10000; step++) {
        const uint64_t random = ringmc_mix(key_count << 20 | step);
        take_step(random % 100, (random >> 32) % key_count);
        assert_like_model(key_count, step);
    }
    for (uint32_t remainder = 0; remainder < 3; remainder++) {
        evict(remainder);
    }
    lose_deletes();
    while (send_due_delete()) {
    }
    for (size_t i = 0; i < key_count; i++) {
        answer_delete(i);
    }
    ck_assert_uint_eq(journal.suspects, 0);
    ck_assert_uint_eq(counts.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, suspects_are_due_once_and_in_order);
    tcase_add_test(tests, a_delete_does_not_clear_a_later_suspicion);
    tcase_add_test(tests, guests_and_suspects_each_have_their_limit);
    tcase_add_test(tests, journals_share_their_bytes_and_guests_leave_room_for_suspects);
    tcase_add_test(tests, guests_expire_in_the_order_of_their_lifetimes);
    tcase_add_test(tests, a_suspicion_expires_only_if_it_is_about_the_copy);
    tcase_add_loop_test(tests, a_review_keeps_guests_unless_another_view_overtakes_it, 0, 2);
    tcase_add_test(tests, a_recall_counts_at_once_and_is_scanned_in_steps);
    tcase_add_test(tests, each_allocation_may_fail);
    add_table_test(tests, it_follows_a_model, key_counts);
}

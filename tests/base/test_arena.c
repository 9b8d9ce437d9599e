#include "base/arena.h"
#include "base/hash.h"
#include "base/memory.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

static struct allocations counts;
static ringmc_allocator allocator;
static struct ringmc_arena arena;

static void set_up(void)
{
    counts = (struct allocations){0};
    allocator = counting_allocator(&counts);
}

static void tear_down(void)
{
    ringmc_arena_release(&arena, &allocator);
    ck_assert_uint_eq(counts.live_blocks, 0);
}

static char *take(size_t size)
{
    return ringmc_arena_take(&arena, &allocator, size);
}

/* Take pieces of seeded sizes, a few of them large, and see that each keeps its own bytes. */
static void fill_and_check(uint64_t seed, size_t count)
{
    struct {
        char *bytes;
        size_t size;
    } pieces[300];
    for (size_t i = 0; i < count; i++) {
        const uint64_t random = ringmc_mix(seed * 1000 + i);
        pieces[i].size = 1 + (random >> 8) % (random % 50 == 0 ? 400000 : 700);
        pieces[i].bytes = memset(take(pieces[i].size), (char)i, pieces[i].size);
    }
    for (size_t i = 0; i < count; i++) {
        const char *bytes = pieces[i].bytes;
        if (bytes[0] != (char)i || memcmp(bytes, bytes + 1, pieces[i].size - 1) != 0) {
            ck_abort_msg("piece %zu was overwritten", i);
        }
    }
}

START_TEST(pieces_never_move_or_overlap)
{
    for (uint64_t seed = 1; seed <= 30; seed++) {
        fill_and_check(seed, seed * 10);
        ringmc_arena_reset(&arena, &allocator);
    }
}
END_TEST

START_TEST(the_same_again_allocates_nothing)
{
    fill_and_check(1, 300);
    const size_t calls = counts.calls;
    ringmc_arena_reset(&arena, &allocator);
    ringmc_arena_reset(&arena, &allocator);
    fill_and_check(1, 300);
    ck_assert_uint_eq(counts.calls, calls);
}
END_TEST

START_TEST(blocks_that_go_unused_are_given_back)
{
    (void)take(1);
    const size_t small = counts.live_bytes;
    ck_assert_uint_lt(small, 1024);
    fill_and_check(1, 300);
    ringmc_arena_reset(&arena, &allocator);
    (void)take(1);
    ringmc_arena_reset(&arena, &allocator);
    ck_assert_uint_eq(counts.live_bytes, small);
}
END_TEST

START_TEST(many_pieces_need_few_blocks)
{
    for (size_t i = 0; i < 100000; i++) {
        (void)take(10);
    }
    ck_assert_uint_lt(counts.calls, 20);
    ck_assert_uint_lt(counts.live_bytes, 1300000);
}
END_TEST

START_TEST(a_failure_leaves_it_usable)
{
    char *first = memcpy(take(4), "abc", 4);
    counts.fail_call = counts.calls + 1;
    ck_assert_ptr_null(take(10000));
    ck_assert_ptr_eq(take(1), first + 4);
    memset(take(10000), 'x', 10000);
    ck_assert_str_eq(first, "abc");
}
END_TEST

/* `_i` blocks come before it, and a spare one after it. */
START_TEST(a_block_that_is_given_away_outlives_the_arena)
{
    for (int i = 0; i < _i + 2; i++) {
        (void)take(300000);
    }
    ringmc_arena_reset(&arena, &allocator);
    for (int i = 0; i < _i; i++) {
        (void)take(300000);
    }
    const char *bytes = memcpy(take(300000), "kept", 5);
    void *block = ringmc_arena_give_away(&arena, &allocator, bytes);
    ck_assert_ptr_nonnull(block);
    fill_and_check(2, 300);
    ringmc_arena_release(&arena, &allocator);
    ck_assert_uint_eq(counts.live_blocks, 1);
    ck_assert_str_eq(bytes, "kept");
    ringmc_release(&allocator, block);
}
END_TEST

START_TEST(only_the_start_of_the_block_in_use_is_given_away)
{
    ck_assert_ptr_null(ringmc_arena_give_away(&arena, &allocator, ""));
    const char *first = take(1);
    ck_assert_ptr_null(ringmc_arena_give_away(&arena, &allocator, take(1)));
    (void)take(10000);
    ck_assert_ptr_null(ringmc_arena_give_away(&arena, &allocator, first));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, pieces_never_move_or_overlap);
    tcase_add_test(tests, the_same_again_allocates_nothing);
    tcase_add_test(tests, blocks_that_go_unused_are_given_back);
    tcase_add_test(tests, many_pieces_need_few_blocks);
    tcase_add_test(tests, a_failure_leaves_it_usable);
    tcase_add_loop_test(tests, a_block_that_is_given_away_outlives_the_arena, 0, 3);
    tcase_add_test(tests, only_the_start_of_the_block_in_use_is_given_away);
}

/* Version 1 of what the shared journal stores, which later releases must go on reading. */
#include "fleet/notice.h"
#include "support/suite.h"

#include <string.h>

#define KEEPER "keeper ab 5\n"

static const char stored[] = "founded\n" KEEPER "server c1 d2 10 20 3 5 1 2 1 30 1 40 50\n";

static struct ringmc_name names[4];
static struct ringmc_notice notice = {.names = names};

static bool parses(const char *text)
{
    ck_assert_uint_le(ringmc_notice_count_lines(text, strlen(text)), COUNT_OF(names));
    return ringmc_notice_parse(&notice, text, strlen(text));
}

START_TEST(a_notice_is_read_and_written_as_documented)
{
    ck_assert(parses(stored));
    ck_assert(notice.is_founded && ringmc_notice_seats(&notice, 0xab));
    const struct ringmc_name *name = ringmc_notice_find(&notice, 0xc1);
    ck_assert_ptr_nonnull(name);
    ck_assert(name->since == 0x10 && name->until == 0x20 && name->guests_until == 0x30);
    ck_assert(name->kept == 1 && name->first == 3 && name->end == 5 && name->is_open);
    ck_assert(name->lacks_keys && name->next_trial == 0x40 && name->answer_time == 0x50);
    ck_assert_int_eq(name->loss, RINGMC_LOSS_IN_HAND);
    ck_assert_str_eq(ringmc_page_key(name, 26).text, "ringmc:journal:1:page:c1:d2:1a");
    ck_assert_str_eq(ringmc_claim_key(0xc1).text, "ringmc:journal:1:claim:c1");
    char text[1024];
    ck_assert_uint_le(ringmc_notice_room(&notice), sizeof text);
    ck_assert_uint_eq(ringmc_notice_print(&notice, text), strlen(stored));
    ck_assert_mem_eq(text, stored, strlen(stored));
}
END_TEST

START_TEST(later_releases_may_add_lines_and_fields)
{
    ck_assert(parses("novelty x\nkeeper ab 5 7\nserver 1 2 0 0 0 0 0 0 0 0 0 0 0 more\n"));
    ck_assert_uint_eq(notice.seat_count + notice.name_count, 2);
}
END_TEST

static const char *const damaged[] = {
    "",
    "somebody else's value",
    "keeper ab\n",
    "keeper ab 12345678901234567\n",
    KEEPER "server 1 2 0 0 0 0 0 0 0 0 0 0\n",
    KEEPER "server 1 2 0 0 2 1 0 0 0 0 0 0 0\n",
    KEEPER "server 1 2 0 0 1 1 0 0 2 0 0 0 0\n",
    KEEPER "server 1 2 0 0 1 1 1 0 0 0 0 0 0\n",
    KEEPER "server 1 2 0 0 0 0 0 3 0 0 0 0 0\n",
    KEEPER "server 1 2 0 0 0 ffffff 0 0 0 0 0 0 0\n",
    KEEPER "server 1 2 0 ffffffffffffffff 0 0 0 0 0 0 0 0 0\n",
    KEEPER "server 1 2 0 0 0 0 0 0 0 0 0 0 0\nserver 1 3 0 0 0 0 0 0 0 0 0 0 0\n",
};

START_TEST(a_damaged_notice_counts_as_none)
{
    ck_assert(!parses(damaged[_i]));
    ck_assert_uint_eq(notice.seat_count + notice.name_count, 0);
}
END_TEST

START_TEST(a_page_has_each_keys_length_position_and_bytes)
{
    static const char expected[] = "\3\x11\x22\x33\x44k\0y";
    char page[sizeof expected - 1];
    ck_assert_ptr_eq(ringmc_page_put(page, (struct ringmc_key){"k\0y", 3, 0x11223344}),
                     page + sizeof page);
    ck_assert_mem_eq(page, expected, sizeof page);
    uint32_t offset = 0;
    struct ringmc_key key;
    ck_assert(!ringmc_page_take(page, sizeof page - 1, &offset, &key));
    ck_assert(ringmc_page_take(page, sizeof page, &offset, &key));
    ck_assert(offset == sizeof page && key.length == 3 && key.hash == 0x11223344);
    ck_assert_mem_eq(key.bytes, "k\0y", 3);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_notice_is_read_and_written_as_documented);
    tcase_add_test(tests, later_releases_may_add_lines_and_fields);
    add_table_test(tests, a_damaged_notice_counts_as_none, damaged);
    tcase_add_test(tests, a_page_has_each_keys_length_position_and_bytes);
}

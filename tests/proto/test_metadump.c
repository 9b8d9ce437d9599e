/* The reply to a listing of keys. The lines are spelled as memcached 1.6.18 spells them. */
#include "proto/cases.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define LISTING TEXT(COMMAND(LIST_KEYS, "hash"))
#define REJECTED "protocol error; out of step"

struct notes {
    char text[2048];
    size_t length;
    size_t wanted; /* keys, before the listing is stopped */
};

static bool note_key(void *data, const ringmc_key_info *info)
{
    struct notes *notes = data;
    ck_assert(info->key[info->key_len] == '\0');
    memcpy(notes->text + notes->length, info->key, info->key_len);
    notes->length += info->key_len;
    notes->length += (size_t)snprintf(
        notes->text + notes->length, sizeof notes->text - notes->length,
        " %" PRId64 " %" PRId64 " %zu;", info->expiry, info->last_access, info->size);
    return --notes->wanted > 0;
}

static void assert_lists(const char *reply, size_t wanted, struct bytes keys,
                         const char *transcript)
{
    static const size_t pieces[] = {1, 7, 4096};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        struct notes notes = {.wanted = wanted};
        struct exchange *exchange =
            exchange_start(&TEXT(COMMAND(LIST_KEYS, "hash", .listener = {note_key, &notes})));
        exchange_trickle(exchange, reply, strlen(reply), pieces[i], false);
        assert_contains(exchange_transcript(exchange), transcript);
        ck_assert_uint_eq(notes.length, keys.length);
        ck_assert_mem_eq(notes.text, keys.start, keys.length);
        exchange_end(exchange);
    }
}

START_TEST(keys_are_decoded_with_their_fields)
{
    assert_sends(LISTING, "lru_crawler metadump hash\r\n");
    assert_lists("key=a%25b%2B exp=-1 la=1797737749 cas=3 fetch=no cls=1 size=64\n"
                 "key=a%20b%00%0A%FF exp=1797737849 la=1797737749 cas=1 fetch=no cls=1 size=66\n"
                 "END\r\n",
                 SIZE_MAX, BYTES("a%b+ 0 1797737749 64;a b\0\n\xff 1797737849 1797737749 66;"),
                 "ok");
}
END_TEST

START_TEST(newer_servers_add_a_first_line_and_fields)
{
    assert_lists(
        "OK\r\nkey=END exp=-1 la=5 cas=3 fetch=no cls=1 size=64 flags=9 ext_page=1 \nEND\r\n",
        SIZE_MAX, BYTES("END 0 5 64;"), "ok");
}
END_TEST

START_TEST(a_key_has_250_bytes_at_most)
{
    char key[3 * 251 + 1] = "";
    for (size_t i = 0; i < 251; i++) {
        memcpy(key + 3 * i, "%FF", 3);
    }
    char reply[1024];
    char expected[250 + sizeof " 0 0 0;"];
    memset(expected, 0xff, 250);
    memcpy(expected + 250, " 0 0 0;", sizeof " 0 0 0;");
    (void)snprintf(reply, sizeof reply, "key=%s\nEND\r\n", key + 3);
    assert_lists(reply, SIZE_MAX, (struct bytes){expected, sizeof expected - 1}, "ok");
    (void)snprintf(reply, sizeof reply, "key=%s\nEND\r\n", key);
    assert_lists(reply, SIZE_MAX, BYTES(""), REJECTED);
}
END_TEST

START_TEST(a_stopped_listing_spoils_the_connection)
{
    assert_lists("key=a\nkey=b\nEND\r\n", 1, BYTES("a 0 0 0;"), "; out of step");
}
END_TEST

START_TEST(empty_servers_refusals_and_nonsense)
{
    assert_reads(LISTING, "END\r\n", "ok");
    assert_reads(LISTING, "NOTSTARTED no items to crawl\r\n", "ok");
    assert_reads(LISTING, "key=a\nNOTSTARTED\r\n", REJECTED);
    assert_reads(LISTING, "BUSY currently processing crawler request\r\n", "busy; out of step");
    assert_reads(LISTING, "ERROR locked try again later\r\n", "busy; out of step");
    assert_reads(LISTING, "BADCLASS invalid class id\r\n", "not supported; out of step");
    assert_fails(LISTING, "ERROR metadump not allowed\r\n", "not supported; out of step",
                 "not allowed");
    assert_fails(LISTING, "CLIENT_ERROR lru crawler disabled\r\n", "not supported; out of step",
                 "turned off");
    assert_reads(LISTING, "key= exp=-1\n", REJECTED);
    assert_reads(LISTING, "key=a%2 exp=-1\n", REJECTED);
    assert_reads(LISTING, "key=a%zz\n", REJECTED);
    assert_reads(LISTING, "key=a\nOK\r\n", REJECTED);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, keys_are_decoded_with_their_fields);
    tcase_add_test(tests, newer_servers_add_a_first_line_and_fields);
    tcase_add_test(tests, a_key_has_250_bytes_at_most);
    tcase_add_test(tests, a_stopped_listing_spoils_the_connection);
    tcase_add_test(tests, empty_servers_refusals_and_nonsense);
}

/* Hash functions, hash tags and the caller's own key hash. */
#include "ring/hash.h"
#include "ring/routing.h"
#include "rings.h"

#include <openssl/evp.h>
#include <string.h>

START_TEST(md5_agrees_with_evp_at_every_length)
{
    uint64_t seed = 1;
    uint8_t bytes[300];
    for (size_t length = 0; length < sizeof bytes; length++) {
        uint8_t digest[EVP_MAX_MD_SIZE];
        uint32_t words[RINGMC_MD5_WORDS];
        require(EVP_Digest(bytes, length, digest, NULL, EVP_md5(), NULL) == 1);
        ringmc_md5_words(bytes, length, words);
        for (size_t i = 0; i < sizeof words; i++) {
            require((uint8_t)(words[i / 4] >> (i % 4 * 8)) == digest[i]);
        }
        bytes[length] = (uint8_t)next_random(&seed);
    }
}
END_TEST

START_TEST(hashes_give_their_published_values)
{
    ck_assert_uint_eq(ringmc_hash_crc32("123456789", 9), 0xcbf43926);
    ck_assert_uint_eq(ringmc_hash_sha1("abc", 3), 0xa9993e36);
    ck_assert_uint_eq(ringmc_hash_oaat("a", 1), 0xca2e9442);
    ck_assert_uint_eq(ringmc_hash_fnv("a", 1), 0x8601ec8c);
}
END_TEST

static const struct {
    const char *tag;
    const char *key;
    const char *hashed;
} tagged[] = {
    {"{}", "user:{42}:name", "42"}, {"{}", "{a}{b}", "a"}, {"{}", "{}{b}", "{}{b}"},
    {"{}", "}a{", "}a{"},           {"{}", "{{a}}", "{a"}, {"{}", "}{a}", "a"},
    {"{}", "plain", "plain"},       {"{}", "", ""},        {"$$", "x$a$b$", "a"},
    {"$$", "x$a", "x$a"},
};

START_TEST(only_the_tag_is_hashed)
{
    ringmc_ring *ring = ring_with("a,b", options_with("stable", "hash-tag", tagged[_i].tag));
    ck_assert_uint_eq(ringmc_ring_hash(ring, tagged[_i].key, strlen(tagged[_i].key)),
                      ringmc_hash_md5(tagged[_i].hashed, strlen(tagged[_i].hashed)));
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(an_empty_key_may_be_null)
{
    ringmc_ring *ring =
        numbered_ring(9, NULL, options_with(ringmc_dialect_name(_i), "hash-tag", "{}"));
    ck_assert_uint_eq(ringmc_ring_lookup(ring, NULL, 0), ringmc_ring_lookup(ring, "", 0));
    ringmc_ring_free(ring);
}
END_TEST

static uint32_t length_plus_offset(void *data, const void *key, size_t key_len)
{
    (void)key;
    return (uint32_t)key_len + *(const uint32_t *)data;
}

START_TEST(the_callers_hash_gets_the_tag_and_is_handed_down)
{
    uint32_t offset = 1000;
    ringmc_options *options = options_with(MODULO, "hash-tag", "{}");
    ringmc_options_set_key_hash(options, length_plus_offset, &offset);
    ringmc_ring *ring = ring_with("a,b,c,d,e,f", options);
    ringmc_ring *grown = NULL;
    assert_ok(ringmc_ring_add(ring, "g", 1, &grown, NULL));
    ck_assert_uint_eq(ringmc_ring_lookup(ring, "x{abc}", 6), 1003 % 6);
    ck_assert_uint_eq(ringmc_ring_lookup(grown, "x{abc}", 6), 1003 % 7);
    const void *const keys[] = {"", "a", "ab", "x{abc}", "abcd"};
    size_t indexes[COUNT_OF(keys)];
    ringmc_ring_lookup_many(ring, keys, (const size_t[]){0, 1, 2, 6, 4}, COUNT_OF(keys), indexes);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        ck_assert_uint_eq(indexes[i], (1000 + i) % 6);
    }
    ringmc_ring_free(ring);
    ringmc_ring_free(grown);
}
END_TEST

START_TEST(the_callers_hash_leaves_the_points_alone)
{
    const char *dialect = ringmc_dialect_name(_i);
    ringmc_options *options = options_with(dialect, NULL, NULL);
    ringmc_options_set_key_hash(options, position_as_hash, NULL);
    ringmc_ring *own = numbered_ring(7, NULL, options);
    ringmc_ring *usual = numbered_ring(7, NULL, options_with(dialect, NULL, NULL));
    uint64_t seed = 2;
    for (size_t i = 0; i < 2000; i++) {
        const uint32_t position = next_random(&seed);
        require(ringmc_ring_lookup(own, &position, sizeof position) ==
                ringmc_ring_locate(usual, position));
    }
    ringmc_ring_free(own);
    ringmc_ring_free(usual);
}
END_TEST

START_TEST(many_keys_go_where_each_would)
{
    enum {
        KEYS = 700
    };
    static struct key keys[KEYS];
    const void *texts[KEYS];
    size_t lengths[KEYS];
    uint64_t seed = 3;
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = random_key(&seed);
        texts[i] = keys[i].text;
        lengths[i] = i % keys[i].length;
    }
    const char *tag = _i < DIALECT_COUNT ? "ab" : NULL;
    ringmc_ring *ring = numbered_ring(
        20, NULL, options_with(ringmc_dialect_name(_i % DIALECT_COUNT), "hash-tag", tag));
    size_t indexes[KEYS];
    uint32_t hashes[KEYS];
    uint32_t nodes[KEYS];
    ringmc_ring_lookup_many(ring, texts, lengths, KEYS, indexes);
    ringmc_ring_hash_many(ring, texts, lengths, KEYS, hashes);
    ringmc_ring_locate_many(ring, hashes, KEYS, nodes);
    for (size_t i = 0; i < KEYS; i++) {
        require(indexes[i] == ringmc_ring_lookup(ring, texts[i], lengths[i]));
        require(indexes[i] == nodes[i]);
    }
    ringmc_ring_free(ring);
}
END_TEST

/* As libmemcached 1.1.4 gives them. */
static const struct {
    const char *name;
    uint32_t of_text;
    uint32_t of_utf8;
} named[] = {
    {"one_at_a_time", 0xa72b4dfa, 0xd99c709e},
    {"md5", 0xc1c235f2, 0xe47f1107},
    {"crc32", 0x5e6d, 0x18ad},
    {"fnv1_64", 0xc34d1b79, 0x8a06fef1},
    {"fnv1a_64", 0xbdbd2279, 0xcef6bb89},
    {"fnv1_32", 0xfe48d099, 0xd682f171},
    {"fnv1a_32", 0x76acf299, 0x7572c049},
    {"murmur", 0x8b0475da, 0xda11981f},
    {"jenkins", 0x02a22cbc, 0xcb6225ad},
    {"murmur3", 0x6c2aedf0, 0x235552a0},
};

START_TEST(a_hash_is_found_by_its_name)
{
    ringmc_hash_fn *hash = ringmc_hash_named(named[_i].name);
    ck_assert_uint_eq(hash(NULL, "hello, world 123", 16), named[_i].of_text);
    ck_assert_uint_eq(hash(NULL, "caf\xc3\xa9", 5), named[_i].of_utf8);
    ck_assert_uint_eq(ringmc_hash_named("crc32a")(NULL, "123456789", 9), 0xcbf43926);
    ck_assert(ringmc_hash_named("MD5") == NULL);
}
END_TEST

START_TEST(the_callers_point_hash_makes_plain_points_and_labels_may_repeat)
{
    const ringmc_node nodes[] = {{"first", 1}, {"second", 1}, {"twin", 1}};
    ringmc_options *options = options_with("libmemcached-consistent", NULL, NULL);
    ringmc_options_set_point_hash(options, ringmc_hash_named("md5"), NULL);
    ringmc_ring *ring = NULL;
    assert_ok(
        ringmc_ring_new_labelled(nodes, (const char *[]){"a", "b", "a"}, 3, options, &ring, NULL));
    ringmc_ring *like = ring_of("a,b", "libmemcached-consistent-md5");
    for (size_t i = 0; i < 3; i++) {
        ck_assert_double_eq(ringmc_ring_share(ring, i), ringmc_ring_share(like, i));
    }
    ck_assert_str_eq(ringmc_ring_name(ring, 2), "twin");
    ringmc_ring_free(like);
    ringmc_ring_free(ring);
    assert_status(ringmc_ring_new_labelled(&(ringmc_node){NULL, 1}, (const char *[]){"a"}, 1,
                                           options, &ring, NULL),
                  RINGMC_EINVAL);
    ringmc_options_free(options);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, md5_agrees_with_evp_at_every_length);
    tcase_add_test(tests, hashes_give_their_published_values);
    add_table_test(tests, only_the_tag_is_hashed, tagged);
    tcase_add_loop_test(tests, an_empty_key_may_be_null, 0, DIALECT_COUNT);
    tcase_add_test(tests, the_callers_hash_gets_the_tag_and_is_handed_down);
    tcase_add_loop_test(tests, the_callers_hash_leaves_the_points_alone, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, many_keys_go_where_each_would, 0, 2 * DIALECT_COUNT);
    add_table_test(tests, a_hash_is_found_by_its_name, named);
    tcase_add_test(tests, the_callers_point_hash_makes_plain_points_and_labels_may_repeat);
}

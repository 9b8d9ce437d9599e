/* The key MD5, alone and in every variant that this processor can run, against OpenSSL. */
#include "ring/md5.h"
#include "rings.h"

#include <openssl/evp.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    LONGEST = 330, /* into the sixth block */
    MOST_KEYS = 2 * RINGMC_MD5_GROUP + 9,
    UNTOUCHED = 0x5eedf00d
};

/* Random bytes between two pages that fault when read. */
static const uint8_t *area;
static size_t area_size;
static uint64_t seed = 1;

static const void *keys[MOST_KEYS];
static size_t lengths[MOST_KEYS];

static void map_area(void)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    area_size = 32 * page;
    uint8_t *pages =
        mmap(NULL, area_size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(pages != MAP_FAILED);
    require(mprotect(pages + page, area_size, PROT_READ | PROT_WRITE) == 0);
    for (size_t i = 0; i < area_size; i++) {
        pages[page + i] = (uint8_t)next_random(&seed);
    }
    area = pages + page;
}

static uint32_t openssl_hash(const void *key, size_t length)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    require(EVP_Digest(key, length, digest, NULL, EVP_md5(), NULL) == 1);
    return (uint32_t)digest[3] << 24 | (uint32_t)digest[2] << 16 | (uint32_t)digest[1] << 8 |
           digest[0];
}

static void draw_key(size_t index, size_t length)
{
    keys[index] = area + next_random(&seed) % (area_size - length);
    lengths[index] = length;
}

static void check_keys(size_t count)
{
    uint32_t expected[MOST_KEYS];
    for (size_t i = 0; i < count; i++) {
        expected[i] = openssl_hash(keys[i], lengths[i]);
        require(ringmc_hash_md5(keys[i], lengths[i]) == expected[i]);
    }
    for (size_t rank = 0; ringmc_md5_variant(rank); rank++) {
        uint32_t hashes[MOST_KEYS + 1] = {0};
        hashes[count] = UNTOUCHED;
        ringmc_md5_many(ringmc_md5_variant(rank), keys, lengths, count, hashes);
        require(memcmp(hashes, expected, count * sizeof *hashes) == 0);
        require(hashes[count] == UNTOUCHED);
    }
}

START_TEST(the_variants_end_with_the_baseline)
{
    size_t count = 0;
    while (ringmc_md5_variant(count)) {
        count++;
    }
    ck_assert_uint_ge(count, 1);
    ck_assert_ptr_eq(ringmc_md5_variant(count - 1), &ringmc_md5_baseline);
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
        ck_assert_uint_ge(count, 2);
        ck_assert_ptr_eq(ringmc_md5_variant(count - 2), &ringmc_md5_avx2);
    }
#endif
}
END_TEST

START_TEST(every_length_agrees_in_every_lane)
{
    for (size_t length = 0; length <= LONGEST; length++) {
        for (size_t i = 0; i < RINGMC_MD5_GROUP; i++) {
            draw_key(i, length);
        }
        check_keys(RINGMC_MD5_GROUP);
    }
}
END_TEST

/* Of 100 keys, how many may need more than one block. */
static const uint32_t long_percents[] = {0, 3, 30, 100};

START_TEST(every_count_of_mixed_lengths_agrees)
{
    for (size_t count = 0; count <= MOST_KEYS; count++) {
        for (size_t i = 0; i < count; i++) {
            const bool may_be_long = next_random(&seed) % 100 < long_percents[_i];
            draw_key(i, next_random(&seed) % (may_be_long ? LONGEST + 1 : 56));
        }
        check_keys(count);
    }
}
END_TEST

START_TEST(nothing_outside_a_key_is_read)
{
    enum {
        COUNT = 20
    };
    for (size_t length = 0; length <= LONGEST; length++) {
        for (size_t i = 0; i < COUNT; i++) {
            /* The shorter ones must stop while their neighbours go on. */
            lengths[i] = i < COUNT / 2 ? length : length / i;
            keys[i] = i % 2 ? area : area + area_size - lengths[i];
        }
        check_keys(COUNT);
    }
}
END_TEST

START_TEST(empty_keys_may_be_null_and_others_huge)
{
    enum {
        COUNT = 20
    };
    for (size_t i = 0; i < COUNT; i += 2) {
        draw_key(i, 70000 + 29 * i);
        keys[i + 1] = NULL;
        lengths[i + 1] = 0;
    }
    check_keys(COUNT);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, map_area, NULL);
    tcase_add_test(tests, the_variants_end_with_the_baseline);
    tcase_add_test(tests, every_length_agrees_in_every_lane);
    add_table_test(tests, every_count_of_mixed_lengths_agrees, long_percents);
    tcase_add_test(tests, nothing_outside_a_key_is_read);
    tcase_add_test(tests, empty_keys_may_be_null_and_others_huge);
}

/* Placement under OpenSSL configurations that forbid MD5. Each test starts OpenSSL afresh. */
#include "rings.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *path;
    bool has_default_provider;
} configurations[] = {
    {TESTS_DIR "/ring/fips-only.cnf", true},
    {TESTS_DIR "/ring/fips-no-default.cnf", false},
};

static bool can_fetch_md5(const char *properties)
{
    EVP_MD *md5 = EVP_MD_fetch(NULL, "MD5", properties);
    const bool fetched = md5 != NULL;
    EVP_MD_free(md5);
    return fetched;
}

static uint32_t first_point(const char *name, const char *dialect, bool starts_an_arc)
{
    const ringmc_node node = {name, 1};
    ringmc_options *options = options_with(dialect, NULL, NULL);
    ringmc_ring *ring = NULL;
    ringmc_arc arc;
    assert_ok(ringmc_ring_new(&node, 1, options, &ring, NULL));
    ck_assert(ringmc_ring_arc(ring, 0, &arc));
    ringmc_ring_free(ring);
    ringmc_options_free(options);
    return arc.last + starts_an_arc;
}

START_TEST(points_are_the_same_where_md5_is_forbidden)
{
    ck_assert_int_eq(setenv("OPENSSL_CONF", configurations[_i].path, 1), 0);
    ck_assert(!can_fetch_md5(NULL));
    ck_assert(can_fetch_md5("-fips") == configurations[_i].has_default_provider);

    /* The expected points are from Python's hashlib. The long name needs two blocks. */
    char long_name[81] = "";
    memset(long_name, 'x', sizeof long_name - 1);
    ck_assert_uint_eq(first_point("cache", "libmemcached", false), 325260);
    ck_assert_uint_eq(first_point(long_name, "libmemcached", false), 28301605);
    ck_assert_uint_eq(first_point("cache", "dalli", true), 11841593);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, points_are_the_same_where_md5_is_forbidden, configurations);
}

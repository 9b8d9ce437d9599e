/* A short round of each scenario, and proof that the model refuses what the promise rules out. */
#include "chaos/model.h"
#include "chaos/round.h"
#include "client/checks.h"

enum {
    FAULTS_PER_ROUND = 20
};

START_TEST(the_promise_holds_under_faults)
{
    struct counts counts = {0};
    run_round(given_seed(0) + (uint64_t)_i, FAULTS_PER_ROUND, &counts);
}
END_TEST

static struct value text(const char *bytes)
{
    return value_of_bytes(TEXT(bytes), 0);
}

static struct value number(uint64_t count)
{
    return (struct value){.digest = count};
}

static void tell(struct model *model, ringmc_op op, struct value sent, ringmc_status status)
{
    model_apply(model, &(struct exchange){.op = op, .sent = sent, .status = status});
}

static bool may_read(const struct model *model, struct value seen)
{
    return model_explains(model, &(struct exchange){.op = RINGMC_OP_GET, .seen = seen});
}

START_TEST(the_model_refuses_stale_values)
{
    struct model model = {0};
    tell(&model, RINGMC_OP_SET, text("v1"), RINGMC_OK);
    tell(&model, RINGMC_OP_SET, text("v2"), RINGMC_ETIMEOUT);
    require(may_read(&model, text("v1")) && may_read(&model, text("v2")));
    require(!may_read(&model, text("v3")) && !may_read(&model, value_of_bytes(TEXT("v1"), 7)));

    tell(&model, RINGMC_OP_SET, text("v3"), RINGMC_OK);
    require(!may_read(&model, text("v1")) && !may_read(&model, text("v2")));

    tell(&model, RINGMC_OP_DELETE, number(0), RINGMC_MISS);
    require(!may_read(&model, text("v3")));
    const struct exchange refused_add = {.op = RINGMC_OP_ADD, .status = RINGMC_NOT_STORED};
    require(!model_explains(&model, &refused_add));
    model_release(&model);
}
END_TEST

START_TEST(the_model_refuses_a_change_applied_twice)
{
    struct model model = {0};
    tell(&model, RINGMC_OP_SET, number(100), RINGMC_OK);
    tell(&model, RINGMC_OP_INCR, number(7), RINGMC_EUNCERTAIN);
    tell(&model, RINGMC_OP_INCR, number(30), RINGMC_ETIMEOUT);
    require(may_read(&model, number(100)) && may_read(&model, number(107)));
    require(!may_read(&model, number(114)) && !may_read(&model, number(130)));
    const struct exchange twice = {.op = RINGMC_OP_INCR, .sent = number(1), .seen = number(102)};
    require(!model_explains(&model, &twice));

    tell(&model, RINGMC_OP_SET, text("b"), RINGMC_OK);
    tell(&model, RINGMC_OP_PREPEND, text("a"), RINGMC_OK);
    tell(&model, RINGMC_OP_APPEND, text("cde"), RINGMC_EUNCERTAIN);
    require(may_read(&model, text("ab")) && may_read(&model, text("abcde")));
    require(!may_read(&model, text("b")) && !may_read(&model, text("abcdecde")));
    model_release(&model);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_model_refuses_stale_values);
    tcase_add_test(tests, the_model_refuses_a_change_applied_twice);
    tcase_add_loop_test(tests, the_promise_holds_under_faults, 0, (int)scenario_count());
}

/*
 * A seeded mix of submits, cancels, deadlines and outages. Each entry is numbered as it is
 * submitted, and a set stores its number, so every read can be held against the writes before it.
 * RINGMC_SEED in the environment picks other seeds.
 */
#include "chaos/dice.h"
#include "loop/loop.h"

#include <stdlib.h>

enum {
    SERVERS = 3,
    KEYS = 12,
    SLOTS = 24,
    MOST_ENTRIES = 6,
    MOST_RECORDS = 1500,
    NO_OUTAGE = SERVERS
};

static const struct flavour {
    const char *replicas;
    const char *protocol;
    bool has_outages;
} flavours[] = {
    {"1", "text", false},
    {"1", "text", true},
    {"2", "text", true},
    {"2", "binary", true},
};

struct record {
    ringmc_op op;
    uint32_t key;
    ringmc_status status;
    size_t read; /* the number of the set whose value it got */
};

struct slot {
    struct mix *mix;
    struct job *job; /* NULL while it is free */
    size_t first_record;
    char *values[MOST_ENTRIES];
    bool may_fail;
};

struct mix {
    const struct flavour *flavour;
    uint64_t dice;
    struct scene *scene;
    struct loop *loop;
    struct slot slots[SLOTS];
    struct record records[MOST_RECORDS + MOST_ENTRIES];
    size_t record_count;
    size_t submits;
    bool has_hit;
    size_t out; /* the server that has `outage` */
    enum outage outage;
};

/* Some are large enough to be sent from the caller's memory, and to arrive in pieces. */
static size_t length_of(size_t number)
{
    return number % 29 == 0 ? 70000 + number : 10 + number % 50;
}

static char *value_of(size_t number)
{
    char *value = make_noise(length_of(number), number);
    memcpy(value, &number, sizeof number);
    return value;
}

static size_t number_in(const ringmc_item *item)
{
    size_t number = 0;
    require(ringmc_item_value_len(item) >= sizeof number);
    memcpy(&number, ringmc_item_value(item), sizeof number);
    require(number < MOST_RECORDS + MOST_ENTRIES);
    char *value = value_of(number);
    require(item_is(item, value, length_of(number)));
    free(value);
    return number;
}

static void act(struct mix *mix);

static void on_end(struct job *job)
{
    struct slot *slot = job->data;
    struct mix *mix = slot->mix;
    require(job->status == RINGMC_OK || slot->may_fail);
    for (size_t i = 0; i < ringmc_batch_count(job->batch); i++) {
        struct record *record = &mix->records[slot->first_record + i];
        record->status = ringmc_entry_status(job_entry(job, i));
        require(record->status != RINGMC_EPROTOCOL && record->status != RINGMC_EINVAL);
        if (record->op == RINGMC_OP_GET && record->status == RINGMC_OK) {
            record->read = number_in(ringmc_entry_item(job_entry(job, i)));
            mix->has_hit = true;
        }
        free(slot->values[i]);
    }
    job_free(job);
    slot->job = NULL;
    if (!mix->loop->is_freed && one_in(&mix->dice, 3)) {
        act(mix);
    }
}

static void submit(struct mix *mix, struct slot *slot)
{
    static const ringmc_op ops[] = {RINGMC_OP_GET, RINGMC_OP_GET, RINGMC_OP_GET,   RINGMC_OP_GET,
                                    RINGMC_OP_SET, RINGMC_OP_SET, RINGMC_OP_DELETE};
    *slot = (struct slot){.mix = mix,
                          .job = job_new(mix->loop),
                          .first_record = mix->record_count,
                          .may_fail = mix->flavour->has_outages};
    for (size_t i = 0, count = between(&mix->dice, 0, MOST_ENTRIES); i < count; i++) {
        const size_t number = mix->record_count++;
        struct record *record = &mix->records[number];
        record->op = ONE_OF(&mix->dice, ops);
        record->key = between(&mix->dice, 0, KEYS - 1);
        ringmc_entry *entry =
            add_entry(slot->job->batch, record->op, textf("key:%u", record->key), NULL);
        if (record->op == RINGMC_OP_SET) {
            slot->values[i] = value_of(number);
            ringmc_entry_set_value(entry, slot->values[i], length_of(number));
        }
    }
    if (one_in(&mix->dice, 12)) {
        ringmc_batch_set_deadline_ms(slot->job->batch, between(&mix->dice, 1, 5));
        slot->may_fail = true;
    }
    slot->job->then = on_end;
    slot->job->data = slot;
    job_submit(slot->job);
    mix->submits++;
}

static void act(struct mix *mix)
{
    struct slot *slot = &ONE_OF(&mix->dice, mix->slots);
    if (!slot->job && mix->record_count < MOST_RECORDS) {
        submit(mix, slot);
    } else if (slot->job && one_in(&mix->dice, 12)) {
        slot->may_fail = true;
        job_cancel(slot->job);
    }
}

static void change_outage(struct mix *mix)
{
    static const enum outage outages[] = {FROZEN, CUT, CUT_AND_LOST, UNHEARD, REFUSING};
    if (mix->out != NO_OUTAGE) {
        end_outage(mix->scene, mix->out, mix->outage);
        mix->out = NO_OUTAGE;
        return;
    }
    mix->out = between(&mix->dice, 0, SERVERS - 1);
    mix->outage = ONE_OF(&mix->dice, outages);
    begin_outage(mix->scene, mix->out, mix->outage);
}

/*
 * A busy machine can make every server miss the short timeout. Batches then fail at once, and would
 * use up the records before anything was read.
 */
static bool may_act(const struct mix *mix)
{
    for (size_t i = 0; !mix->has_hit && i < SERVERS; i++) {
        if (!is_up(mix->scene, i)) {
            nudge(mix->scene);
            return false;
        }
    }
    return true;
}

/* The number of the last write of its key before record `number`, or else `number`. */
static size_t write_before(const struct mix *mix, size_t number, bool only_answered)
{
    for (size_t earlier = number; earlier-- > 0;) {
        const struct record *record = &mix->records[earlier];
        if (record->key == mix->records[number].key && record->op != RINGMC_OP_GET &&
            (record->status >= 0 || !only_answered)) {
            return earlier;
        }
    }
    return number;
}

/* Returns whether it was a hit. */
static bool check_read(const struct mix *mix, size_t number)
{
    const struct record *record = &mix->records[number];
    const size_t answered = write_before(mix, number, true);
    if (record->status == RINGMC_MISS && !mix->flavour->has_outages) {
        require(answered != write_before(mix, number, false) ||
                mix->records[answered].op != RINGMC_OP_SET);
    }
    if (record->status != RINGMC_OK) {
        return false;
    }
    require(mix->records[record->read].key == record->key);
    /* Only a read that is sent again may see a later write. */
    require(record->read < number || mix->flavour->has_outages);
    if (answered < number && record->read < answered) {
        ck_abort_msg("get %zu read set %zu (%s), though write %zu had succeeded", number,
                     record->read, ringmc_status_text(mix->records[record->read].status), answered);
    }
    return true;
}

START_TEST(every_batch_ends_once_and_no_read_is_stale)
{
    const char *seed = getenv("RINGMC_SEED");
    struct mix *mix = calloc(1, sizeof *mix);
    require(mix);
    mix->flavour = &flavours[ROW_OF(_i)];
    mix->dice = dice_new(seed ? strtoull(seed, NULL, 10) : 1, _i);
    mix->out = NO_OUTAGE;
    mix->scene = scene_start((struct staging){
        .servers = SERVERS,
        .relayed = true,
        .settings = ARGS("replicas", mix->flavour->replicas, "protocol", mix->flavour->protocol,
                         "timeout", mix->flavour->has_outages ? "40ms" : "60s")});
    mix->loop = loop_open(DRIVER_OF(_i), mix->scene->client);
    while (mix->record_count < MOST_RECORDS) {
        for (size_t i = between(&mix->dice, 0, 8); i > 0 && may_act(mix); i--) {
            act(mix);
        }
        if (mix->flavour->has_outages && mix->has_hit &&
            one_in(&mix->dice, mix->out == NO_OUTAGE ? 40 : 20)) {
            change_outage(mix);
        }
        const size_t completions = mix->loop->completions;
        (void)loop_turn(mix->loop, false);
        if (mix->loop->completions == completions) {
            sleep_ms(1);
        }
    }
    for (size_t i = 0; i < SLOTS; i++) {
        mix->slots[i].may_fail = true;
    }
    loop_free_channel(mix->loop);
    ck_assert_uint_eq(mix->loop->completions, mix->submits);

    size_t hits = 0;
    for (size_t number = 0; number < mix->record_count; number++) {
        hits += mix->records[number].op == RINGMC_OP_GET && check_read(mix, number);
    }
    ck_assert_uint_gt(hits, 0);
    loop_close(mix->loop);
    scene_stop(mix->scene);
    free(mix);
}
END_TEST

void add_mix_tests(TCase *tests)
{
    add_loop_table_test(tests, every_batch_ends_once_and_no_read_is_stale, flavours);
}

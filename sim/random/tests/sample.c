#include "tests/sample.h"

#include "history/query.h"
#include "history/value.h"
#include "runner/story.h"

#include <stdlib.h>
#include <string.h>

enum {
    KEYS = 4,
    MOST_ENTRIES = 32
};

struct item {
    char bytes[256];
    size_t length; /* 0 for none */
    uint32_t flags;
};

struct history sample;
struct call sample_caller;
uint32_t sample_key;

static int64_t now;
static struct item held[2];
static struct item given[MOST_ENTRIES];

static moment step(void)
{
    now += MILLISECOND;
    return history_stamp(&sample, now);
}

static void add_list(uint8_t client, uint8_t owner, uint8_t old_owner, moment since)
{
    const struct list list = {.when.from = since,
                              .number = 1U + owner,
                              .previous_number = owner == old_owner ? 0 : 1U + old_owner,
                              .client = client,
                              .members = (uint8_t)(bit(HOME) | bit(STAND_IN)),
                              .places = allocate_zeroed(KEYS, sizeof *list.places)};
    for (size_t key = 0; key < KEYS; key++) {
        list.places[key] =
            (struct place){owner, (uint8_t)bit(owner), old_owner, (uint8_t)bit(old_owner)};
    }
    history_add_list(&sample, list, since);
}

void sample_begin(void)
{
    history_init(&sample, &(struct terms){.keys = KEYS,
                                          .clients = 2,
                                          .timeout = TIMEOUT,
                                          .round_trip = 100,
                                          .window = 4096,
                                          .journal_max = UINT32_MAX,
                                          .fails_over = true,
                                          .copies_moved_keys = true});
    sample_caller = (struct call){.deadline = DEADLINE};
    sample_key = 0;
    now = 100 * SECOND;
    memset(held, 0, sizeof held);
    memset(given, 0, sizeof given);
    add_list(0, HOME, HOME, 0);
    add_list(1, HOME, HOME, 0);
}

void sample_end(void)
{
    history_release(&sample);
}

void pass(int64_t duration)
{
    now += duration;
}

static struct mc_bytes bytes_of(const struct item *item)
{
    return (struct mc_bytes){item->bytes, item->length};
}

static struct item value_of(uint32_t entry)
{
    struct item item = {.flags = entry};
    item.length = value_spell(sample_key, entry, item.bytes, LEAST_VALUE_ROOM);
    return item;
}

uint32_t also(ringmc_op op)
{
    const uint32_t key = op == RINGMC_OP_FLUSH ? NO_KEY : sample_key;
    const uint32_t entry = history_add_entry(&sample, deed_of(op), op, key);
    ck_assert_uint_lt(entry, MOST_ENTRIES);
    if (deed_of(op) == DEED_STORE || op == RINGMC_OP_APPEND) {
        const struct item value = value_of(entry);
        history_send(&sample, entry, bytes_of(&value));
    }
    return entry;
}

uint32_t begin(ringmc_op op)
{
    sample_caller.began = step();
    (void)history_begin_call(&sample, sample_caller);
    return also(op);
}

static void apply(struct item *item, enum mc_verb verb, uint32_t entry)
{
    const struct item sent = value_of(entry);
    if (verb == MC_SET || verb == MC_ADD) {
        *item = sent;
    } else if (verb == MC_APPEND) {
        memcpy(item->bytes + item->length, sent.bytes, sent.length);
        item->length += sent.length;
    } else if (verb == MC_INCR) {
        item->length = number_spell(strtoull(item->bytes, NULL, 10) + delta_of(entry), item->bytes);
    } else if (verb != MC_GET) {
        *item = (struct item){0};
    }
    given[entry] = *item;
}

void run_as(uint32_t entry, uint8_t server, enum mc_verb verb)
{
    apply(&held[server], verb, entry);
    const struct item sent = value_of(entry);
    const struct mc_item item = {.value = bytes_of(&held[server])};
    const bool has_item = held[server].length > 0;
    const struct mc_event event = {.verb = verb,
                                   .outcome = verb == MC_GET && !has_item ? MC_MISS : MC_DONE,
                                   .value = bytes_of(&sent),
                                   .number = delta_of(entry),
                                   .item = has_item ? &item : NULL};
    const struct visit visit = {.at = step(),
                                .expires = FOREVER,
                                .key = sample.entries.at[entry].key,
                                .server = server,
                                .client = sample_caller.client};
    history_add_visit(&sample, visit, &event);
}

void run(uint32_t entry, uint8_t server)
{
    static const enum mc_verb verbs[] = {
        [RINGMC_OP_GET] = MC_GET,       [RINGMC_OP_SET] = MC_SET,   [RINGMC_OP_ADD] = MC_ADD,
        [RINGMC_OP_APPEND] = MC_APPEND, [RINGMC_OP_INCR] = MC_INCR, [RINGMC_OP_DELETE] = MC_DELETE,
        [RINGMC_OP_FLUSH] = MC_FLUSH};
    run_as(entry, server, verbs[sample.entries.at[entry].op]);
}

void end(uint32_t entry, ringmc_status status)
{
    const ringmc_op op = sample.entries.at[entry].op;
    if (status == RINGMC_OK && (op == RINGMC_OP_GET || op == RINGMC_OP_INCR)) {
        if (given[entry].length > 0) {
            history_see(&sample, entry, bytes_of(&given[entry]), given[entry].flags);
        } else {
            status = RINGMC_MISS;
        }
    }
    history_end_entry(&sample, entry, status);
    sample.calls.at[sample.entries.at[entry].call].ended = step();
}

uint32_t call(ringmc_op op, uint8_t server)
{
    const uint32_t entry = begin(op);
    run(entry, server);
    end(entry, RINGMC_OK);
    return entry;
}

void fault(enum fault_kind kind, uint8_t server, int64_t duration)
{
    const moment from = step();
    const struct fault added = {.when = {from, from + moments(duration)},
                                .kind = kind,
                                .servers = (uint8_t)bit(server),
                                .clients = EVERY};
    (void)TABLE_ADD(sample.faults, added);
}

void note(enum note_kind kind, uint8_t server)
{
    const moment at = step();
    const struct note added = {.when = {at, at}, .kind = kind, .server = server};
    (void)TABLE_ADD(sample.notes, added);
}

void change_list(uint8_t owner, uint8_t old_owner)
{
    add_list(0, owner, old_owner, step());
}

static void assert_told(const struct finding *finding)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    story_print_finding(&sample, finding, 40, out);
    (void)fclose(out);
    assert_contains(text, finding->entries[0] ? "\n>" : "has list");
    free(text);
}

struct verdict assert_breach(enum breach breach)
{
    struct verdict verdict = {0};
    check_history(&sample, &verdict);
    for (enum breach kind = 0; kind < BREACH_KINDS; kind++) {
        const struct finding *finding = &verdict.findings[kind];
        ck_assert_msg(finding->is_made == (kind == breach), "%s: %s", breach_name(kind),
                      finding->is_made ? finding->text : "not found");
        if (finding->is_made) {
            assert_told(finding);
        }
    }
    return verdict;
}

/* With only this exception, once. */
void assert_excepted(enum exception exception)
{
    const struct verdict verdict = assert_breach(BREACH_KINDS);
    for (enum exception kind = 0; kind < EXCEPTION_KINDS; kind++) {
        ck_assert_uint_eq(verdict.exceptions[kind], kind == exception);
    }
}

void assert_clean(void)
{
    assert_excepted(EXCEPTION_KINDS);
}

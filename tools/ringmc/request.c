#include "request.h"

bool request_set(struct request *request, enum field field, struct bytes word, const char *what,
                 ringmc_error *error)
{
    static const uint64_t largest[FIELD_COUNT] = {[FIELD_TTL] = UINT32_MAX,
                                                  [FIELD_EXPIRY] = INT64_MAX,
                                                  [FIELD_FLAGS] = UINT32_MAX,
                                                  [FIELD_CAS] = UINT64_MAX,
                                                  [FIELD_DELTA] = UINT64_MAX};
    request->given[field] = true;
    return read_number(word, what, largest[field], &request->numbers[field], error);
}

static bool read_word(struct request *request, struct bytes slot, const struct bytes *word,
                      ringmc_error *error)
{
    if (bytes_are(slot, "TTL")) {
        return request_set(request, FIELD_TTL, *word, "TTL", error);
    }
    if (bytes_are(slot, "CAS")) {
        return request_set(request, FIELD_CAS, *word, "CAS", error);
    }
    if (bytes_are(slot, "N")) {
        return request_set(request, FIELD_DELTA, *word, "N", error);
    }
    if (bytes_are(slot, "VALUE")) {
        request->value = *word;
    } else if (request->key_count++ == 0) {
        request->keys = word;
    }
    return true;
}

bool request_read(struct request *request, const char *pattern, const struct bytes *words,
                  size_t word_count, ringmc_error *error)
{
    const bool timed = request->given[FIELD_TTL] || request->given[FIELD_EXPIRY];
    size_t used = 0;
    for (struct bytes slots = bytes_of(pattern); slots.length > 0;) {
        struct bytes slot = bytes_cut(&slots, ' ');
        const bool optional = slot.start[0] == '[';
        if (optional) {
            slot = (struct bytes){slot.start + 1, slot.length - 2};
        }
        if ((timed && bytes_are(slot, "TTL")) || (optional && used == word_count)) {
            continue;
        }
        const bool repeats = bytes_are(slot, "KEY...");
        if (used == word_count) {
            return fail(error, "%.*s is missing", repeats ? 3 : (int)slot.length, slot.start);
        }
        do {
            if (!read_word(request, slot, &words[used++], error)) {
                return false;
            }
        } while (repeats && used < word_count);
    }
    return used == word_count || fail(error, "too many arguments");
}

static void fill_entry(const struct request *request, ringmc_entry *entry)
{
    const uint64_t *numbers = request->numbers;
    if (request->value.start) {
        ringmc_entry_set_value(entry, request->value.start, request->value.length);
    }
    if (request->group.start) {
        ringmc_entry_set_group(entry, request->group.start, request->group.length);
    }
    if (request->given[FIELD_EXPIRY]) {
        ringmc_entry_set_expiry(entry, (int64_t)numbers[FIELD_EXPIRY]);
    } else {
        ringmc_entry_set_ttl_s(entry, (uint32_t)numbers[FIELD_TTL]);
    }
    if (request->given[FIELD_DELTA]) {
        ringmc_entry_set_delta(entry, numbers[FIELD_DELTA]);
    }
    if (request->given[FIELD_CAS]) {
        ringmc_entry_set_cas(entry, numbers[FIELD_CAS]);
    }
    ringmc_entry_set_flags(entry, (uint32_t)numbers[FIELD_FLAGS]);
}

void request_run(const struct request *request, ringmc_batch *batch)
{
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < request->key_count; i++) {
        const struct bytes key = request->keys[i];
        fill_entry(request, must_have(ringmc_batch_add(batch, request->op, key.start, key.length)));
    }
    (void)ringmc_batch_run(batch, NULL);
}

bool request_reads_cas(const struct request *request)
{
    return request->op == RINGMC_OP_GETS || request->op == RINGMC_OP_GATS ||
           request->op == RINGMC_OP_INSPECT;
}

bool request_reads(const struct request *request)
{
    return request->op == RINGMC_OP_GET || request->op == RINGMC_OP_GAT ||
           request_reads_cas(request);
}

bool request_counts(const struct request *request)
{
    return request->op == RINGMC_OP_INCR || request->op == RINGMC_OP_DECR;
}

const char *request_outcome(const struct request *request, const ringmc_entry *entry)
{
    const ringmc_status status = ringmc_entry_status(entry);
    if (status < 0) {
        return "error";
    }
    if (status != RINGMC_OK) {
        return status == RINGMC_MISS ? "miss" : "not-stored";
    }
    switch (request->op) {
    case RINGMC_OP_DELETE:
        return "deleted";
    case RINGMC_OP_TOUCH:
        return "touched";
    case RINGMC_OP_INVALIDATE:
        return "invalidated";
    default:
        return request_reads(request) ? "hit" : "stored";
    }
}

struct bytes entry_value(const ringmc_entry *entry)
{
    const ringmc_item *item = ringmc_entry_item(entry);
    return item ? (struct bytes){ringmc_item_value(item), ringmc_item_value_len(item)}
                : bytes_of(NULL);
}

const char *item_state(const ringmc_item *item)
{
    return ringmc_item_is_stale(item) ? "stale" : "fresh";
}

/* clang-format off */
#define RESULT_COLUMNS                                                                             \
    {"key", COLUMN_KEY, false}, {"status", COLUMN_TEXT, true}, {"server", COLUMN_TEXT, true},      \
    {"error", COLUMN_TEXT, true}
/* clang-format on */

struct table request_table(const struct request *request, enum format format)
{
    static const struct column changes[] = {RESULT_COLUMNS};
    static const struct column counts[] = {RESULT_COLUMNS, {"value", COLUMN_NUMBER, false}};
    static const struct column values[] = {
        RESULT_COLUMNS, {"value", COLUMN_TEXT, false}, {"flags", COLUMN_NUMBER, true}};
    static const struct column versions[] = {RESULT_COLUMNS,
                                             {"value", COLUMN_TEXT, false},
                                             {"flags", COLUMN_NUMBER, false},
                                             {"cas", COLUMN_NUMBER, false}};
    static const struct column details[] = {RESULT_COLUMNS,
                                            {"value", COLUMN_TEXT, false},
                                            {"flags", COLUMN_NUMBER, false},
                                            {"cas", COLUMN_NUMBER, false},
                                            {"ttl_s", COLUMN_NUMBER, false},
                                            {"idle_s", COLUMN_NUMBER, false},
                                            {"state", COLUMN_TEXT, false}};
    if (request->op == RINGMC_OP_INSPECT) {
        return table_start(format, details, COUNT_OF(details));
    }
    if (request_reads_cas(request)) {
        return table_start(format, versions, COUNT_OF(versions));
    }
    if (request_reads(request)) {
        return table_start(format, values, COUNT_OF(values));
    }
    return request_counts(request) ? table_start(format, counts, COUNT_OF(counts))
                                   : table_start(format, changes, COUNT_OF(changes));
}

static struct bytes ttl_cell(struct digits *digits, int64_t ttl_s)
{
    return ttl_s < 0 ? bytes_of("-1") : number_cell(digits, (uint64_t)ttl_s);
}

void request_write_row(const struct request *request, size_t index, const ringmc_entry *entry,
                       struct table *table)
{
    const ringmc_status status = ringmc_entry_status(entry);
    const ringmc_item *item = request_reads(request) ? ringmc_entry_item(entry) : NULL;
    if (!item && table->format != FORMAT_JSON && table->format != FORMAT_JSON_LINES) {
        return;
    }
    const struct bytes none = bytes_of(NULL);
    struct digits count;
    struct digits flags;
    struct digits cas;
    struct digits ttl;
    struct digits idle;
    const bool counted = request_counts(request) && status == RINGMC_OK;
    table_row(table,
              (struct bytes[]){
                  request->keys[index],
                  bytes_of(request_outcome(request, entry)),
                  bytes_of(ringmc_entry_server(entry)),
                  status < 0 ? bytes_of(ringmc_entry_message(entry)) : none,
                  counted ? number_cell(&count, ringmc_entry_counter(entry)) : entry_value(entry),
                  item ? number_cell(&flags, ringmc_item_flags(item)) : none,
                  item ? number_cell(&cas, ringmc_item_cas(item)) : none,
                  item ? ttl_cell(&ttl, ringmc_item_ttl_s(item)) : none,
                  item ? number_cell(&idle, ringmc_item_idle_s(item)) : none,
                  item ? bytes_of(item_state(item)) : none,
              });
}

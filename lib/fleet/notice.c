#include "fleet/notice.h"

#include "base/clock.h"
#include "base/memory.h"
#include "proto/key.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Those of a line that names a server. */
enum field {
    LABEL,
    RECORD,
    SINCE,
    UNTIL,
    FIRST,
    END,
    OPEN,
    LOSS,
    KEPT,
    GUESTS_UNTIL,
    LACKS,
    NEXT_TRIAL,
    ANSWER_TIME,
    MOST_FIELDS
};

enum {
    MOST_DIGITS = 16,
    LONGEST_LINE = sizeof "server\n" + MOST_FIELDS * (1 + MOST_DIGITS)
};

/* Far enough from the ends of their types that nothing needs to check its sums. */
#define LATEST_TIME (UINT64_C(1) << 60)
#define LAST_PAGE (UINT64_C(1) << 31)
#define MOST_PAGES 8192

struct ringmc_fleet_key ringmc_page_key(const struct ringmc_name *name, uint32_t page)
{
    struct ringmc_fleet_key key;
    (void)snprintf(key.text, sizeof key.text,
                   RINGMC_SHARED_PREFIX ":page:%" PRIx64 ":%" PRIx64 ":%" PRIx32, name->label,
                   name->record, page);
    return key;
}

struct ringmc_fleet_key ringmc_claim_key(uint64_t id)
{
    struct ringmc_fleet_key key;
    (void)snprintf(key.text, sizeof key.text, RINGMC_SHARED_PREFIX ":claim:%" PRIx64, id);
    return key;
}

char *ringmc_page_put(char *out, struct ringmc_key key)
{
    const uint32_t hash = htonl(key.hash);
    *out = (char)key.length;
    memcpy(out + 1, &hash, sizeof hash);
    memcpy(out + RINGMC_PAGE_OVERHEAD, key.bytes, key.length);
    return out + RINGMC_PAGE_OVERHEAD + key.length;
}

bool ringmc_page_take(const char *page, size_t length, uint32_t *offset, struct ringmc_key *key)
{
    const char *entry = page + *offset;
    const uint8_t key_len = (uint8_t)*entry;
    uint32_t hash = 0;
    if (key_len > RINGMC_KEY_MAX || (size_t)RINGMC_PAGE_OVERHEAD + key_len > length - *offset) {
        return false;
    }
    memcpy(&hash, entry + 1, sizeof hash);
    *key = (struct ringmc_key){entry + RINGMC_PAGE_OVERHEAD, key_len, ntohl(hash)};
    *offset += (uint32_t)RINGMC_PAGE_OVERHEAD + key_len;
    return true;
}

struct ringmc_name *ringmc_notice_find(const struct ringmc_notice *notice, uint64_t label)
{
    for (size_t i = 0; i < notice->name_count; i++) {
        if (notice->names[i].label == label) {
            return &notice->names[i];
        }
    }
    return NULL;
}

int64_t ringmc_notice_seat_time(const struct ringmc_notice *notice, uint64_t label)
{
    for (size_t i = 0; i < notice->seat_count; i++) {
        if (notice->seats[i].label == label) {
            return ringmc_later(notice->seats[i].since, 1);
        }
    }
    return 0;
}

/* Reading */

struct line {
    const char *next;
    const char *end;
};

size_t ringmc_notice_count_lines(const char *text, size_t length)
{
    size_t count = 0;
    for (size_t i = 0; i < length && count < RINGMC_MOST_NAMES; i++) {
        count += text[i] == '\n';
    }
    return count;
}

static bool take_word(struct line *line, const char *word)
{
    const size_t length = strlen(word);
    const size_t left = (size_t)(line->end - line->next);
    if (left < length || memcmp(line->next, word, length) != 0 ||
        (left > length && line->next[length] != ' ')) {
        return false;
    }
    line->next += length;
    return true;
}

static bool take_number(struct line *line, uint64_t *number)
{
    static const char digits[MOST_DIGITS] = "0123456789abcdef";
    if (line->next == line->end) {
        return false;
    }
    const char *const start = ++line->next;
    for (*number = 0; line->next < line->end && *line->next != ' '; line->next++) {
        const char *digit = memchr(digits, *line->next, sizeof digits);
        if (!digit || line->next - start == MOST_DIGITS) {
            return false;
        }
        *number = *number << 4 | (uint64_t)(digit - digits);
    }
    return line->next > start;
}

static bool take_numbers(struct line *line, uint64_t *numbers, size_t count)
{
    bool are_good = true;
    for (size_t i = 0; are_good && i < count; i++) {
        are_good = take_number(line, &numbers[i]);
    }
    return are_good;
}

static bool parse_seat(struct ringmc_notice *notice, struct line line)
{
    uint64_t field[2];
    if (!take_numbers(&line, field, RINGMC_COUNT_OF(field)) || field[1] > LATEST_TIME ||
        notice->seat_count == RINGMC_MOST_SEATS) {
        return false;
    }
    notice->seats[notice->seat_count++] = (struct ringmc_seat_entry){field[0], (int64_t)field[1]};
    return true;
}

static bool are_sound(const uint64_t *field)
{
    return field[SINCE] <= LATEST_TIME && field[UNTIL] <= LATEST_TIME &&
           field[GUESTS_UNTIL] <= LATEST_TIME && field[NEXT_TRIAL] <= LATEST_TIME &&
           field[ANSWER_TIME] <= LATEST_TIME && field[LACKS] <= 1 && field[KEPT] <= field[FIRST] &&
           field[FIRST] <= field[END] && field[END] <= LAST_PAGE &&
           field[END] - field[KEPT] <= MOST_PAGES && field[OPEN] <= (field[FIRST] < field[END]) &&
           field[LOSS] <= RINGMC_LOSS_IN_HAND;
}

static bool parse_name(struct ringmc_notice *notice, struct line line)
{
    uint64_t field[MOST_FIELDS];
    if (!take_numbers(&line, field, MOST_FIELDS) || !are_sound(field) ||
        notice->name_count == RINGMC_MOST_NAMES || ringmc_notice_find(notice, field[LABEL])) {
        return false;
    }
    notice->names[notice->name_count++] = (struct ringmc_name){
        .label = field[LABEL],
        .record = field[RECORD],
        .since = (int64_t)field[SINCE],
        .until = (int64_t)field[UNTIL],
        .first = (uint32_t)field[FIRST],
        .end = (uint32_t)field[END],
        .is_open = field[OPEN] != 0,
        .loss = (enum ringmc_loss)field[LOSS],
        .kept = (uint32_t)field[KEPT],
        .guests_until = (int64_t)field[GUESTS_UNTIL],
        .lacks_keys = field[LACKS] != 0,
        .next_trial = (int64_t)field[NEXT_TRIAL],
        .answer_time = (int64_t)field[ANSWER_TIME],
    };
    return true;
}

/* Other lines and further fields are left to later releases. */
static bool parse_line(struct ringmc_notice *notice, struct line line)
{
    if (take_word(&line, "keeper")) {
        return parse_seat(notice, line);
    }
    if (take_word(&line, "server")) {
        return parse_name(notice, line);
    }
    notice->is_founded |= take_word(&line, "founded");
    return true;
}

bool ringmc_notice_parse(struct ringmc_notice *notice, const char *text, size_t length)
{
    *notice = (struct ringmc_notice){.names = notice->names};
    for (const char *next = text, *end = text + length; next < end;) {
        const char *line_end = memchr(next, '\n', (size_t)(end - next));
        if (!line_end || !parse_line(notice, (struct line){next, line_end})) {
            *notice = (struct ringmc_notice){.names = notice->names};
            return false;
        }
        next = line_end + 1;
    }
    return notice->seat_count > 0;
}

/* Writing */

size_t ringmc_notice_room(const struct ringmc_notice *notice)
{
    return (1 + notice->seat_count + notice->name_count) * LONGEST_LINE;
}

static char *print_line(char *out, const char *word, const uint64_t *numbers, size_t count)
{
    out = stpcpy(out, word);
    for (size_t i = 0; i < count; i++) {
        out += snprintf(out, 2 + MOST_DIGITS, " %" PRIx64, numbers[i]);
    }
    *out = '\n';
    return out + 1;
}

size_t ringmc_notice_print(const struct ringmc_notice *notice, char *text)
{
    char *out = notice->is_founded ? print_line(text, "founded", NULL, 0) : text;
    for (size_t i = 0; i < notice->seat_count; i++) {
        const uint64_t fields[] = {notice->seats[i].label, (uint64_t)notice->seats[i].since};
        out = print_line(out, "keeper", fields, RINGMC_COUNT_OF(fields));
    }
    for (size_t i = 0; i < notice->name_count; i++) {
        const struct ringmc_name *name = &notice->names[i];
        const uint64_t fields[MOST_FIELDS] = {
            [LABEL] = name->label,
            [RECORD] = name->record,
            [SINCE] = (uint64_t)name->since,
            [UNTIL] = (uint64_t)name->until,
            [FIRST] = name->first,
            [END] = name->end,
            [OPEN] = name->is_open,
            [LOSS] = name->loss,
            [KEPT] = name->kept,
            [GUESTS_UNTIL] = (uint64_t)name->guests_until,
            [LACKS] = name->lacks_keys,
            [NEXT_TRIAL] = (uint64_t)name->next_trial,
            [ANSWER_TIME] = (uint64_t)name->answer_time,
        };
        out = print_line(out, "server", fields, RINGMC_COUNT_OF(fields));
    }
    return (size_t)(out - text);
}

/* Picks the lines that bear on a finding, and keeps those nearest to its entries and its end. */
#include "runner/story.h"

#include "history/query.h"
#include "runner/lines.h"

#include <stdlib.h>

/* A line is kept if its distance from a marked one, in lines and times its weight, is small. */
enum {
    WEIGHT_MARKED = 0,
    WEIGHT_EVENT = 1,
    WEIGHT_REQUEST = 30
};

struct line {
    moment at;
    line_fn *print;
    uint32_t id;
    size_t weight;
    size_t cost;
};

struct story {
    const struct history *history;
    const struct finding *finding;
    struct span when;
    TABLE(struct line) lines;
};

static void add_line(struct story *story, moment at, line_fn *print, uint32_t id, size_t weight)
{
    const struct line line = {.at = at, .print = print, .id = id, .weight = weight};
    (void)TABLE_ADD(story->lines, line);
}

static void gather_entries(struct story *story)
{
    const struct history *history = story->history;
    const struct finding *finding = story->finding;
    for (uint32_t id = 1; id <= history->entries.last; id++) {
        const struct entry *entry = &history->entries.at[id];
        const struct call *call = call_of(history, id);
        const bool is_marked =
            id == finding->entries[0] || id == finding->entries[1] || id == finding->entries[2];
        const bool is_relevant = finding->key != NO_KEY && changes_item(entry) &&
                                 (entry->key == finding->key || entry->deed == DEED_FLUSH) &&
                                 overlap(span_of(call), story->when);
        if (is_marked && entry->deed != DEED_HOLDING) {
            add_line(story, call->began, line_of_beginning, id, WEIGHT_MARKED);
        }
        if (is_marked || is_relevant) {
            add_line(story, call->ended, line_of_result, id,
                     is_marked ? WEIGHT_MARKED : WEIGHT_REQUEST);
        }
    }
}

static void gather_visits(struct story *story)
{
    const struct history *history = story->history;
    const struct finding *finding = story->finding;
    const struct span read = span_of(call_of(history, finding->entries[0]));
    for (uint32_t id = 1; id <= history->visits.last; id++) {
        const struct visit *visit = &history->visits.at[id];
        const struct span at = {visit->at, visit->at};
        if ((visit->key == finding->key || visit->verb == MC_FLUSH) && overlap(at, story->when) &&
            (visit->verb != MC_GET || overlap(at, read))) {
            const bool lands_base =
                places_value(visit) && visit->outcome == MC_DONE && visit->version &&
                history->versions.at[visit->version].base == finding->entries[1];
            add_line(story, visit->at, line_of_visit, id,
                     lands_base ? WEIGHT_EVENT : WEIGHT_REQUEST);
        }
    }
}

static void gather_events(struct story *story)
{
    const struct history *history = story->history;
    const struct finding *finding = story->finding;
    for (uint32_t id = 1; id <= history->faults.last; id++) {
        const struct fault *fault = &history->faults.at[id];
        if (overlap(fault->when, story->when) && (fault->clients & bit(finding->client)) &&
            (fault->servers == 0 || (fault->servers & finding->servers))) {
            add_line(story, fault->when.from, line_of_fault, id, WEIGHT_EVENT);
        }
    }
    for (uint32_t id = 1; id <= history->notes.last; id++) {
        const struct note *note = &history->notes.at[id];
        const struct scope start = {
            bit(note->server), note->client, {story->when.from, story->when.from}};
        const bool explains_start = note->kind == NOTE_EJECTED && servers_out(history, start) &&
                                    last_note(history, note->client, NOTE_EJECTED, start.servers,
                                              start.when.to) == note->when.from;
        if (note->client == finding->client && note->kind != NOTE_CALM &&
            (bit(note->server) & finding->servers) &&
            (explains_start || overlap(note->when, story->when))) {
            add_line(story, note->when.to, line_of_note, id,
                     note->kind == NOTE_PROBING ? WEIGHT_REQUEST : WEIGHT_EVENT);
        }
    }
    for (uint32_t id = 1; id <= history->lists.last; id++) {
        const struct list *list = &history->lists.at[id];
        if (list->client == finding->client && overlap(list->when, story->when)) {
            add_line(story, list->when.from, line_of_list, id, WEIGHT_EVENT);
        }
    }
}

static int by_moment(const void *left, const void *right)
{
    const struct line *a = left;
    const struct line *b = right;
    if (a->at != b->at) {
        return a->at < b->at ? -1 : 1;
    }
    return (a->id > b->id) - (a->id < b->id);
}

/* The end counts as marked. */
static void assign_costs(struct line *lines, size_t count)
{
    size_t distance = 0;
    for (size_t i = count; i-- > 0;) {
        distance = lines[i].weight == WEIGHT_MARKED ? 0 : distance + 1;
        lines[i].cost = distance * lines[i].weight;
    }
    distance = count;
    for (size_t i = 0; i < count; i++) {
        distance = lines[i].weight == WEIGHT_MARKED ? 0 : distance + 1;
        if (distance * lines[i].weight < lines[i].cost) {
            lines[i].cost = distance * lines[i].weight;
        }
    }
}

static size_t highest_cost(const struct line *lines, size_t count, size_t most_lines)
{
    size_t highest = count * WEIGHT_REQUEST;
    for (;; highest -= 1 + highest / 16) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            kept += lines[i].cost <= highest;
        }
        if (kept <= most_lines || highest == 0) {
            return highest;
        }
    }
}

static void print_lines(const struct story *story, size_t most_lines, FILE *out)
{
    struct line *lines = story->lines.at + 1;
    const size_t count = story->lines.last;
    qsort(lines, count, sizeof *lines, by_moment);
    assign_costs(lines, count);
    const size_t highest = highest_cost(lines, count, most_lines);
    bool has_gap = false;
    for (size_t i = 0; i < count; i++) {
        if (lines[i].cost > highest) {
            has_gap = true;
            continue;
        }
        (void)fprintf(out, "%c%c%11.3f  ", lines[i].weight == WEIGHT_MARKED ? '>' : ' ',
                      has_gap ? ':' : ' ', in_ms(time_of(lines[i].at)));
        lines[i].print(story->history, lines[i].id, story->finding->key, out);
        (void)fputc('\n', out);
        has_gap = false;
    }
}

void story_print_finding(const struct history *history, const struct finding *finding,
                         size_t most_lines, FILE *out)
{
    struct story story = {.history = history, .finding = finding, .when = finding->when};
    story.when.from -= moments(2 * history->terms.timeout);
    gather_events(&story);
    if (finding->entries[0]) {
        gather_entries(&story);
        gather_visits(&story);
    }
    if (story.lines.last > 0) {
        print_lines(&story, most_lines, out);
    }
    free(story.lines.at);
}

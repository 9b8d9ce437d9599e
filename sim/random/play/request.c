#include "play/request.h"

#include "history/query.h"
#include "play/caller.h"
#include "play/faults.h"
#include "play/order.h"

#include <stdlib.h>

enum {
    HUGE_BATCH = 30000,
    ASK_RATE = 200,
    /* What the library keeps for an entry, at the most: its requests to each copy, and its key. */
    BYTES_PER_ENTRY = 512,
    BYTES_PER_REPLY = 100,
    FETCH_TTL_S = 3
};

static struct play *play_of(const struct request *request)
{
    return request->caller->client->play;
}

static struct call *call_of_request(const struct request *request)
{
    return &play_of(request)->history.calls.at[request->call];
}

static void begin(struct request *request, size_t count, int64_t deadline)
{
    struct caller *caller = request->caller;
    struct play *play = play_of(request);
    const size_t room = (count + 1) * LEAST_VALUE_ROOM + play->scenario.terms.largest_value;
    if (room > request->values_capacity) {
        free(request->values);
        request->values = allocate_zeroed(room, 1);
        request->values_capacity = room;
    }
    request->values_used = 0;
    caller_enter(caller);
    request->excused_before = caller->excused_before;
    const struct call call = {.began = play_stamp(play),
                              .deadline = deadline,
                              .channel = caller->loop ? caller->channel : 0,
                              .client = caller->client->index,
                              .thread = caller->index};
    request->call = history_begin_call(&play->history, call);
    SIM_TRACE("begins a call of %zu, from w%u", count, play->history.entries.last + 1);
}

static void end(struct request *request)
{
    struct call *call = call_of_request(request);
    call->ended = play_stamp(play_of(request));
    call->excused += sim_excused(request->caller->fiber) - request->excused_before;
    call->bytes += request->values_used;

    const size_t replicas = play_of(request)->scenario.replicas;
    const size_t bytes = call->bytes + call->entry_count * replicas * BYTES_PER_ENTRY;
    request->most_bytes = bytes > request->most_bytes ? bytes : request->most_bytes;
    request->call = 0;
    SIM_TRACE("ends the call from w%u", call->first_entry);
}

/* Batches */

static int64_t draw_deadline(const struct request *request, size_t count)
{
    const struct scenario *scenario = &play_of(request)->scenario;
    if (request->caller->client->phase >= PHASE_CLEAN) {
        return 20 * scenario->terms.timeout;
    }
    /* Time enough for a huge batch, yet not to find out that a server is silent. */
    if (count > scenario->mix.longest_batch && sim_one_in(2)) {
        return scenario->terms.timeout - MILLISECOND;
    }
    if (!sim_one_in(scenario->mix.own_deadline_rate)) {
        return scenario->deadline;
    }
    const int64_t longest =
        sim_one_in(2) ? scenario->terms.timeout / 10 : 3 * scenario->terms.timeout;
    return sim_between(1, longest / MILLISECOND) * MILLISECOND;
}

/* False if out of memory. */
static bool begin_batch(struct request *request, size_t count)
{
    if (!request->batch) {
        request->batch = ringmc_batch_new(request->caller->client->handle);
    }
    if (!request->batch) {
        return false;
    }
    const int64_t deadline = draw_deadline(request, count);
    const bool is_usual = deadline == play_of(request)->scenario.deadline;
    ringmc_batch_clear(request->batch);
    ringmc_batch_set_deadline_ms(request->batch, is_usual ? 0 : (uint32_t)(deadline / MILLISECOND));
    begin(request, count, deadline);
    return true;
}

static void add_entry(struct request *request, ringmc_op op, uint32_t key)
{
    const struct order order = order_make(request, deed_of(op), op, key);
    order_add_to_batch(&order, request->batch);
}

static bool fill_with_keys(struct request *request, size_t count)
{
    const struct client *client = request->caller->client;
    if (!begin_batch(request, count)) {
        return false;
    }
    const bool only_gets =
        count > 1 && sim_one_in(count > client->play->scenario.mix.longest_batch ? 2 : 4);
    uint32_t key = order_draw_key(client);
    for (size_t i = 0; i < count; i++) {
        add_entry(request, only_gets ? RINGMC_OP_GET : order_draw_op(client, key), key);
        key = sim_one_in(4) ? key : order_draw_key(client);
    }
    return true;
}

static bool fill_for_servers(struct request *request, ringmc_op op)
{
    struct history *history = &play_of(request)->history;
    if (!begin_batch(request, 1)) {
        return false;
    }
    const uint32_t entry = history_add_entry(history, deed_of(op), op, NO_KEY);
    const ringmc_status status = ringmc_batch_add_per_server(request->batch, op, NULL, NULL);
    if (status != RINGMC_OK) {
        history_end_entry(history, entry, status);
        end(request);
    }
    return status == RINGMC_OK;
}

static size_t draw_count(const struct request *request)
{
    const struct play *play = play_of(request);
    const struct mix *mix = &play->scenario.mix;
    if (play->history.entries.last < MOST_ENTRIES && sim_one_in(mix->huge_batch_rate)) {
        faults_meet_heavy_call(request->caller->client);
        return 1 + sim_below(HUGE_BATCH);
    }
    return sim_one_in(mix->batch_rate) ? 1 + sim_below(mix->longest_batch) : 1;
}

/* False if there is nothing to run. */
static bool fill(struct request *request, size_t count)
{
    const struct client *client = request->caller->client;
    if (client->phase < PHASE_CLEAN && client->has_list) {
        if (sim_one_in(client->play->scenario.mix.flush_rate)) {
            return fill_for_servers(request, RINGMC_OP_FLUSH);
        }
        if (sim_one_in(ASK_RATE)) {
            return fill_for_servers(request, sim_one_in(8) ? RINGMC_OP_STATS : RINGMC_OP_VERSION);
        }
    }
    return fill_with_keys(request, count);
}

/* Any of its reads may have drawn a large value, but few values are large. */
static void note_unread(const struct request *request)
{
    struct play *play = play_of(request);
    struct account *account = &play->history.accounts[request->caller->client->index];
    const size_t rate = play->scenario.mix.large_value_rate;
    const size_t per_reply =
        BYTES_PER_REPLY + (rate ? play->scenario.terms.largest_value / rate : 0);
    const size_t bytes =
        play->scenario.terms.largest_value + call_of_request(request)->entry_count * per_reply;
    account->most_unread = bytes > account->most_unread ? bytes : account->most_unread;
}

static void end_batch(struct request *request, ringmc_status status, bool has_run)
{
    struct client *client = request->caller->client;
    const struct call call = *call_of_request(request);
    /* Such a batch sends nothing, and its entries do not line up with the history's. */
    const bool is_whole = has_run && ringmc_batch_count(request->batch) >= call.entry_count;
    for (uint32_t i = 0; i < call.entry_count; i++) {
        const uint32_t id = call.first_entry + i;
        const ringmc_entry *entry = ringmc_batch_entry(request->batch, i);
        if (is_whole && client->play->history.entries.at[id].key != NO_KEY) {
            order_note_result(client, id, ringmc_entry_status(entry), ringmc_entry_item(entry),
                              ringmc_entry_counter(entry));
        } else {
            order_note_result(client, id, status, NULL, 0);
        }
    }
    if (status < RINGMC_OK) {
        note_unread(request);
    }
    end(request);
}

static void on_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    struct request *request = data;
    if (!request->call || batch != request->batch) {
        sim_fail("a batch had a callback that it was not owed");
    }
    end_batch(request, status, true);
}

void request_submit(struct request *request)
{
    if (!fill(request, draw_count(request))) {
        return;
    }
    ringmc_channel *channel = sim_loop_channel(request->caller->loop);
    const ringmc_status status =
        ringmc_channel_submit(channel, request->batch, on_done, request, NULL);
    if (status != RINGMC_OK) {
        end_batch(request, status, false);
    }
}

void request_note_cancel(struct request *request)
{
    if (request->call) {
        SIM_TRACE("cancels the call from w%u", call_of_request(request)->first_entry);
        call_of_request(request)->was_cancelled = true;
    }
}

void request_read_all(struct request *request)
{
    const struct history *history = &play_of(request)->history;
    const unsigned self = bit(request->caller->client->index);
    if (!begin_batch(request, history->terms.keys)) {
        return;
    }
    for (uint32_t key = 0; key < history->terms.keys; key++) {
        if (history->keys[key].users & self) {
            add_entry(request, RINGMC_OP_GET, key);
        }
    }
    end_batch(request, ringmc_batch_run(request->batch, NULL), true);
}

void request_upkeep(struct request *request, uint32_t wait_ms)
{
    struct history *history = &play_of(request)->history;
    begin(request, 1, wait_ms * MILLISECOND);
    const uint32_t entry = history_add_entry(history, DEED_UPKEEP, RINGMC_OP_VERSION, NO_KEY);
    history->entries.at[entry].refusal = RINGMC_ETIMEOUT;
    const ringmc_status status =
        ringmc_client_upkeep(request->caller->client->handle, wait_ms, NULL);
    history_end_entry(history, entry, status);
    end(request);
}

/* Fetches */

struct filling {
    struct request *request;
    struct order order;
};

static ringmc_status compute(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)key;
    (void)key_len;
    const struct filling *filling = data;
    struct play *play = play_of(filling->request);
    const struct terms *terms = &play->scenario.terms;
    const struct order *order = &filling->order;
    play->history.entries.at[order->entry].filled_at = play_stamp(play);
    const int64_t duration = sim_between(0, sim_one_in(16) ? terms->timeout : terms->round_trip);
    sim_sleep(duration);
    call_of_request(filling->request)->excused += duration;
    return ringmc_fill_set(fill, order->value.data, order->value.length, order->entry);
}

static ringmc_fetcher *make_fetcher(const struct client *client)
{
    const struct scenario *scenario = &client->play->scenario;
    const uint32_t ttl_s = scenario->mix.short_ttl_rate ? FETCH_TTL_S : 0;
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client->handle, compute, ttl_s);
    if (fetcher) {
        const uint64_t ages =
            scenario->terms.copies_moved_keys ? 2 : 1; /* they need meta commands */
        ringmc_fetcher_set_lease_s(fetcher, 1);
        ringmc_fetcher_set_refresh_s(fetcher, (uint32_t)sim_below(ages));
        ringmc_fetcher_set_stale_s(fetcher, (uint32_t)sim_below(ages));
    }
    return fetcher;
}

static void fetch(struct request *request)
{
    struct caller *caller = request->caller;
    struct client *client = caller->client;
    if (!caller->fetcher) {
        caller->fetcher = make_fetcher(client);
    }
    if (!caller->fetcher) {
        return;
    }
    begin(request, 1, client->play->scenario.deadline);
    struct filling filling = {
        request, order_make(request, DEED_FETCH, RINGMC_OP_GET, order_draw_key(client))};
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_fetch(caller->fetcher, filling.order.key,
                                              filling.order.key_len, &filling, &item, NULL);
    order_note_result(client, filling.order.entry, status, item, 0);
    ringmc_item_free(item);
    end(request);
}

static void run_alone(struct request *request)
{
    struct client *client = request->caller->client;
    const uint32_t key = order_draw_key(client);
    const ringmc_op op = order_draw_op(client, key);
    begin(request, 1, client->play->scenario.deadline);
    const struct order order = order_make(request, deed_of(op), op, key);
    order_run_alone(&order, client);
    end(request);
}

void request_run(struct request *request)
{
    const struct client *client = request->caller->client;
    const size_t count = draw_count(request);
    const bool may_vary = client->phase < PHASE_CLEAN;
    if (may_vary && sim_one_in(client->play->scenario.mix.fetch_rate)) {
        fetch(request);
    } else if (may_vary && count == 1 && sim_one_in(2)) {
        run_alone(request);
    } else if (fill(request, count)) {
        end_batch(request, ringmc_batch_run(request->batch, NULL), true);
    }
}

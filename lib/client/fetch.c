/*
 * A fetch that misses waits until it has an answer or the lease. It takes an answer that is not in
 * the cache only from a fill that began after it did, as its own fill could have given the same.
 */
#include "client/fetch.h"

#include "base/error.h"
#include "client/batch.h"

enum {
    FIRST_PAUSE_MS = 2,
    LONGEST_PAUSE_MS = 50,
    /* After so many fills that left neither an item nor a note, waiting is of no use. */
    MOST_HANDOVERS = 3
};

/* No answer yet. */
#define PENDING RINGMC_EAGAIN

static ringmc_status find_answer(struct ringmc_fetch *fetch)
{
    const struct ringmc_note_text *text = &fetch->note->text;
    const bool is_news = ringmc_note_is_news(fetch->note) && !ringmc_fetch_can_make_do(fetch);
    if (fetch->is_fresh || ringmc_fetch_take_offer(fetch)) {
        return RINGMC_OK;
    }
    if (fetch->is_absent && !fetch->found) {
        return RINGMC_MISS;
    }
    if (is_news &&
        (text->outcome == RINGMC_NOTE_ABSENT || text->outcome == RINGMC_NOTE_ABSENT_FOR_LIFETIME)) {
        return RINGMC_MISS;
    }
    /* One failure may be that caller's own. */
    if (is_news && text->outcome == RINGMC_NOTE_FAILED_AGAIN && text->failure > 0) {
        const ringmc_status status = (ringmc_status)-text->failure;
        return RINGMC_FAIL(fetch->error, status, "another caller's fill failed: %s",
                           ringmc_status_text(status));
    }
    return PENDING;
}

/* Whether fills do not get their values into the cache. */
static bool is_waiting_in_vain(const struct ringmc_fetch *fetch)
{
    const struct ringmc_note *note = fetch->note;
    return fetch->lease->handovers >= MOST_HANDOVERS ||
           (note->text.outcome == RINGMC_NOTE_REFUSED && note->text.ended != note->first.ended);
}

static bool begin_fill(const struct ringmc_fetch *fetch, bool gives_way)
{
    const int64_t now = ringmc_now();
    return ringmc_fills_begin(&fetch->fetcher->client->cluster, fetch->filler, gives_way, now,
                              now + fetch->fetcher->lease_s * RINGMC_SECOND);
}

static ringmc_status fill_under_lease(struct ringmc_fetch *fetch)
{
    /* The last holder may have finished between our miss and our lease. */
    ringmc_status status =
        ringmc_fetch_look(fetch, RINGMC_SEE_ITEM | RINGMC_SEE_FILLS, fetch->error);
    status = status < 0 ? status : find_answer(fetch);
    if (status == PENDING && !fetch->filler->gift) {
        ringmc_note_sign(fetch->note, fetch->batch, fetch->lease->token, fetch->fetcher->lease_s);
        (void)begin_fill(fetch, false);
        status = ringmc_fetch_fill_and_store(fetch);
    }
    return ringmc_fetch_leave(fetch, status, status == PENDING);
}

/* Go by the last look. `is_alone` if it has stopped waiting for other processes. */
static ringmc_status take_turn(struct ringmc_fetch *fetch, bool is_alone)
{
    ringmc_status status = find_answer(fetch);
    if (status != PENDING) {
        return status;
    }
    if (fetch->filler->gift) {
        return ringmc_fetch_leave(fetch, PENDING, true);
    }
    if (is_alone) {
        return begin_fill(fetch, true) ? ringmc_fetch_fill_for_threads(fetch) : PENDING;
    }
    status = ringmc_lease_take(fetch->lease, fetch->batch, fetch->error);
    if (status == RINGMC_OK) {
        return fill_under_lease(fetch);
    }
    if (ringmc_fetch_can_make_do(fetch)) {
        return RINGMC_OK;
    }
    return status < 0 ? status : PENDING;
}

static ringmc_status wait_for_answer(struct ringmc_fetch *fetch)
{
    ringmc_status status = ringmc_fetch_look(fetch, RINGMC_SEE_FILLS, fetch->error);
    bool is_alone = false;
    for (int64_t pause_ms = FIRST_PAUSE_MS; status >= 0;
         pause_ms = ringmc_earlier(2 * pause_ms, LONGEST_PAUSE_MS)) {
        is_alone = is_alone || is_waiting_in_vain(fetch);
        status = take_turn(fetch, is_alone);
        if (status != PENDING || !fetch->filler) {
            return status;
        }
        const int left_ms = ringmc_wait_ms(ringmc_now(), fetch->batch->ends_by);
        (void)ringmc_socket_poll(NULL, 0, (int)ringmc_earlier(pause_ms, left_ms));
        if (left_ms <= pause_ms) {
            return RINGMC_FAIL(fetch->error, RINGMC_ETIMEOUT,
                               "timed out waiting for another caller's fill");
        }
        status = ringmc_fetch_look(fetch, RINGMC_SEE_ITEM | RINGMC_SEE_FILLS, fetch->error);
    }
    return ringmc_fetch_can_make_do(fetch) ? RINGMC_OK : status;
}

/* The key has passed its check. */
static bool join(struct ringmc_fetch *fetch)
{
    ringmc_client *client = fetch->fetcher->client;
    struct ringmc_filler *filler =
        ringmc_allocate_zeroed(&client->options.allocator, 1, sizeof *filler);
    if (filler) {
        if (client->prefix_len > 0) {
            memcpy(filler->key, client->options.key_prefix, client->prefix_len);
        }
        memcpy(filler->key + client->prefix_len, fetch->key, fetch->key_len);
        filler->key_len = (uint8_t)(client->prefix_len + fetch->key_len);
        ringmc_fills_join(&client->cluster, filler);
    }
    fetch->filler = filler;
    return filler != NULL;
}

static ringmc_status contend(struct ringmc_fetch *fetch)
{
    if (!join(fetch)) {
        return ringmc_fetch_can_make_do(fetch) ? RINGMC_OK : RINGMC_FAIL_NOMEM(fetch->error);
    }
    struct ringmc_lease lease;
    struct ringmc_note note;
    ringmc_lease_init(&lease, fetch->key, fetch->key_len, fetch->fetcher->lease_s);
    ringmc_note_init(&note, fetch->key, fetch->key_len);
    fetch->lease = &lease;
    fetch->note = &note;
    const ringmc_status status = ringmc_fetch_leave(fetch, wait_for_answer(fetch), false);
    ringmc_lease_give_up(&lease, fetch->batch);
    fetch->lease = NULL;
    fetch->note = NULL;
    return status;
}

ringmc_status ringmc_fetch(const ringmc_fetcher *fetcher, const void *key, size_t key_len,
                           void *data, ringmc_item **item, ringmc_error *error)
{
    struct ringmc_fetch fetch = {.fetcher = fetcher,
                                 .key = key,
                                 .key_len = key_len,
                                 .data = data,
                                 .error = error,
                                 .batch = ringmc_batch_new(fetcher->client)};
    if (fetch.batch) {
        ringmc_batch_set_deadline_ms(fetch.batch, fetcher->deadline_ms);
        fetch.batch->ends_by = ringmc_now() + ringmc_batch_allowance(fetch.batch);
        fetch.batch->is_fetch = true;
    }
    ringmc_status status =
        fetch.batch ? ringmc_fetch_look(&fetch, RINGMC_SEE_ITEM, error) : RINGMC_FAIL_NOMEM(error);
    if (status == RINGMC_OK && !fetch.is_fresh) {
        status = contend(&fetch);
    }
    ringmc_batch_free(fetch.batch);
    *item = status == RINGMC_OK ? fetch.found : NULL;
    if (status != RINGMC_OK) {
        ringmc_item_free(fetch.found);
    }
    return status;
}

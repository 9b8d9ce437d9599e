#include "base/bytes.h"
#include "base/error.h"
#include "base/memory.h"
#include "client/channel.h"

#include <ringmc/listing.h>

enum {
    BUSY_PAUSE_MS = 50
};

struct listing {
    ringmc_client *client;
    struct ringmc_server *server;
    ringmc_key_fn *visit;
    void *data;
    bool has_begun;
};

/* These are not on the servers that their own keys lead to, and must not be moved there. */
static bool is_internal(const char *key)
{
    static const char *const prefixes[] = {
        "ringmc:journal:", "ringmc:gone:", "ringmc:healing:", "ringmc:fill:", "ringmc:offer:"};
    for (size_t i = 0; i < RINGMC_COUNT_OF(prefixes); i++) {
        if (strncmp(key, prefixes[i], strlen(prefixes[i])) == 0) {
            return true;
        }
    }
    return false;
}

static bool visit_in_namespace(void *data, const ringmc_key_info *info)
{
    struct listing *listing = data;
    const size_t prefix_len = listing->client->prefix_len;
    listing->has_begun = true;
    if (info->key_len <= prefix_len ||
        !ringmc_equal_short(info->key, prefix_len > 0 ? listing->client->options.key_prefix : "",
                            prefix_len)) {
        return true;
    }
    ringmc_key_info inside = *info;
    inside.key += prefix_len;
    inside.key_len -= prefix_len;
    return is_internal(info->key) || is_internal(inside.key) ||
           listing->visit(listing->data, &inside);
}

static ringmc_status crawl(struct listing *listing, const char *mode, ringmc_error *error)
{
    ringmc_batch batch;
    ringmc_batch_init(&batch, listing->client);
    batch.is_listing = true;
    ringmc_batch_set_deadline_ms(&batch, UINT32_MAX);
    ringmc_entry *entry =
        ringmc_batch_add_for_server(&batch, RINGMC_VERB_LIST_KEYS, mode, listing->server);
    if (entry) {
        entry->request.command.listener.visit = visit_in_namespace;
        entry->request.command.listener.data = listing;
    }
    ringmc_status status = ringmc_batch_run(&batch, error);
    ringmc_batch_release(&batch);
    /* It is never sent twice, as keys would repeat, but to the caller that is no unknown outcome.
     */
    if (status == RINGMC_EUNCERTAIN) {
        const bool is_proxy = !listing->has_begun && listing->server->up;
        status = RINGMC_FAIL(error, is_proxy ? RINGMC_ENOTSUP : RINGMC_EDOWN, "%s: %s",
                             listing->server->address,
                             is_proxy ? "the server hung up on the listing, as a proxy does"
                                      : "the server stopped answering during the listing");
    }
    return status;
}

static ringmc_status crawl_when_free(struct listing *listing, const char *mode, ringmc_error *error)
{
    const int64_t deadline = ringmc_now() + listing->client->options.deadline;
    ringmc_status status = crawl(listing, mode, error);
    while (status == RINGMC_EBUSY && !listing->has_begun &&
           ringmc_now() + BUSY_PAUSE_MS * RINGMC_MS < deadline) {
        (void)ringmc_socket_poll(NULL, 0, BUSY_PAUSE_MS);
        status = crawl(listing, mode, error);
    }
    return status;
}

ringmc_status ringmc_client_list_keys(ringmc_client *client, size_t index, ringmc_key_fn *visit,
                                      void *data, ringmc_error *error)
{
    struct ringmc_view *view = NULL;
    ringmc_status status = ringmc_client_view(client, &view, error);
    if (status != RINGMC_OK) {
        return status;
    }
    const struct ringmc_placement *current = &view->layout->current;
    struct listing listing = {client, index < current->count ? current->servers[index] : NULL,
                              visit, data, false};
    ringmc_view_release(view);
    if (!listing.server || !visit) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "give a callback, and a server's place in the list");
    }
    /* "all" walks the LRU lists, and misses items that move in them. Old servers have only that. */
    ringmc_error cause;
    status = crawl_when_free(&listing, "hash", &cause);
    if (status == RINGMC_ENOTSUP && !listing.has_begun) {
        status = crawl_when_free(&listing, "all", &cause);
    }
    return status < 0 ? RINGMC_FAIL(error, status, "%s", cause.message) : status;
}

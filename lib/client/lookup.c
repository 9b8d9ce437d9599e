/* ringmc_client_route(). A thread keeps a view for it, so that it takes no lock. */
#include "client/client.h"
#include "proto/key.h"
#include "route/batch.h"

static size_t look_up(const ringmc_client *client, const struct ringmc_view *view, const void *key,
                      size_t key_len)
{
    const ringmc_ring *ring = view->layout->current.ring;
    if (!client->hashes_prefix || client->prefix_len == 0) {
        return ringmc_ring_lookup(ring, key, key_len);
    }
    char hashed[RINGMC_KEY_MAX];
    memcpy(hashed, client->options.key_prefix, client->prefix_len);
    memcpy(hashed + client->prefix_len, key, key_len);
    return ringmc_ring_lookup(ring, hashed, client->prefix_len + key_len);
}

static bool is_plain(const ringmc_client *client, const char *key, size_t key_len)
{
    return key && key_len >= sizeof(uint64_t) && key_len <= RINGMC_KEY_MAX - client->prefix_len &&
           !ringmc_key_has_low_byte(key, key_len);
}

/* `*view` is NULL or an earlier one. */
static ringmc_status renew(ringmc_client *client, struct ringmc_view **view, ringmc_error *error)
{
    if (*view && (*view)->generation == client->cluster.generation) {
        return RINGMC_OK;
    }
    ringmc_view_release(*view);
    return ringmc_client_view(client, view, error);
}

ringmc_status ringmc_client_route(ringmc_client *client, const void *key, size_t key_len,
                                  size_t *index, ringmc_error *error)
{
    ringmc_status status =
        is_plain(client, key, key_len)
            ? RINGMC_OK
            : ringmc_check_key(&client->options, client->prefix_len, key, key_len, error);
    if (status != RINGMC_OK) {
        return status;
    }
    ringmc_client_enter(client);
    struct ringmc_kept_view *kept = &client->kept_views[ringmc_thread_slot(RINGMC_KEPT_VIEWS)];
    const bool has_kept = ringmc_kept_view_take(kept);
    struct ringmc_view *own = NULL;
    struct ringmc_view **view = has_kept ? &kept->view : &own;
    status = renew(client, view, error);
    if (status == RINGMC_OK) {
        *index = look_up(client, *view, key, key_len);
    }
    if (has_kept) {
        ringmc_kept_view_put_back(kept);
    } else {
        ringmc_view_release(own);
    }
    return status;
}

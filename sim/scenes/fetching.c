#include "scenes/fetching.h"

#include <string.h>

struct source source;
ringmc_client *first;

void begin_fetching(size_t servers, const char *list, const char *options)
{
    scene_begin(servers);
    source = (struct source){.key = "k", .row = "old", .ttl_s = 300};
    first = new_client(list, options);
}

static ringmc_status fill_from_row(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)data, (void)key, (void)key_len;
    const char *row = source.row;
    const bool fails = source.fills++ < source.failures;
    SIM_TRACE("FILL %zu", source.fills);
    if (source.during_fill) {
        source.during_fill();
    }
    sim_sleep(source.fill_time);
    if (fails) {
        return RINGMC_ECANCELED;
    }
    return row ? ringmc_fill_set(fill, row, strlen(row), 0) : RINGMC_MISS;
}

const char *fetch(ringmc_client *client)
{
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_from_row, source.ttl_s);
    ringmc_fetcher_set_refresh_s(fetcher, source.refresh_s);
    ringmc_fetcher_set_stale_s(fetcher, source.stale_s);
    ringmc_fetcher_set_absent_s(fetcher, source.absent_s);
    ringmc_item *item = NULL;
    const ringmc_status status =
        ringmc_fetch(fetcher, source.key, strlen(source.key), NULL, &item, NULL);
    const char *result =
        item ? text("%.3s", ringmc_item_value(item))
             : text("(%s)", status == RINGMC_MISS ? "miss" : ringmc_status_text(status));
    ringmc_item_free(item);
    ringmc_fetcher_free(fetcher);
    return result;
}

void assert_fetches(ringmc_client *client, const char *expected)
{
    const char *result = fetch(client);
    ck_assert_str_eq(result, expected);
}

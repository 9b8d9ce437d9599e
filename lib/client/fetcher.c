/* A fetcher's settings. */
#include "client/fetch.h"

enum {
    DEFAULT_LEASE_S = 5
};

ringmc_fetcher *ringmc_fetcher_new(ringmc_client *client, ringmc_fill_fn *fill, uint32_t ttl_s)
{
    ringmc_fetcher *fetcher = ringmc_allocate(&client->options.allocator, 1, sizeof *fetcher);
    if (fetcher) {
        *fetcher = (ringmc_fetcher){
            .client = client, .fill = fill, .ttl_s = ttl_s, .lease_s = DEFAULT_LEASE_S};
    }
    return fetcher;
}

void ringmc_fetcher_free(ringmc_fetcher *fetcher)
{
    if (fetcher) {
        ringmc_release(&fetcher->client->options.allocator, fetcher);
    }
}

void ringmc_fetcher_set_lease_s(ringmc_fetcher *fetcher, uint32_t lease_s)
{
    fetcher->lease_s = lease_s > 0 ? lease_s : 1;
}

void ringmc_fetcher_set_deadline_ms(ringmc_fetcher *fetcher, uint32_t deadline_ms)
{
    fetcher->deadline_ms = deadline_ms;
}

void ringmc_fetcher_set_refresh_s(ringmc_fetcher *fetcher, uint32_t refresh_s)
{
    fetcher->refresh_s = refresh_s;
}

void ringmc_fetcher_set_stale_s(ringmc_fetcher *fetcher, uint32_t stale_s)
{
    fetcher->stale_s = stale_s;
}

void ringmc_fetcher_set_absent_s(ringmc_fetcher *fetcher, uint32_t absent_s)
{
    fetcher->absent_s = absent_s;
}

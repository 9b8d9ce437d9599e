/* Keeps the highest score, whoever else is writing: ./example cache1:11211,cache2:11211 */
#include <ringmc/ringmc.h>
#include <stdio.h>
#include <stdlib.h>

static ringmc_status offer_score(ringmc_client *client, long score, ringmc_error *error)
{
    char text[24];
    const size_t length = (size_t)snprintf(text, sizeof text, "%ld", score);
    ringmc_status status;
    do {
        ringmc_item *best = NULL;
        status = ringmc_gets(client, "best", 4, &best, error);
        if (status == RINGMC_MISS) {
            status = ringmc_add(client, "best", 4, text, length, 60, 0, error);
        } else if (status == RINGMC_OK && score > strtol(ringmc_item_value(best), NULL, 10)) {
            status =
                ringmc_cas(client, "best", 4, text, length, 60, 0, ringmc_item_cas(best), error);
        }
        ringmc_item_free(best);
    } while (status > 0); /* another writer came between */
    return status;
}

int main(int argc, char **argv)
{
    ringmc_client *client = NULL;
    ringmc_item *best = NULL;
    ringmc_error error = {"the item is gone"};
    const bool ok =
        ringmc_client_new(argc > 1 ? argv[1] : NULL, NULL, &client, &error) == RINGMC_OK &&
        offer_score(client, 40, &error) == RINGMC_OK &&
        offer_score(client, 90, &error) == RINGMC_OK &&
        offer_score(client, 70, &error) == RINGMC_OK &&
        ringmc_get(client, "best", 4, &best, &error) == RINGMC_OK;
    fprintf(ok ? stdout : stderr, "%s\n", ok ? ringmc_item_value(best) : error.message);
    ringmc_item_free(best);
    ringmc_client_free(client);
    return ok ? 0 : 1;
}

/* Shares jobs among workers, without memcached: ./example */
#include <ringmc/ring.h>
#include <stdio.h>

static ringmc_status place(const ringmc_options *options, ringmc_error *error)
{
    const ringmc_node workers[] = {{"alpha", 1}, {"beta", 1}, {"gamma", 2}};
    ringmc_ring *ring = NULL;
    const ringmc_status status = ringmc_ring_new(workers, 3, options, &ring, error);
    if (status != RINGMC_OK) {
        return status;
    }
    printf("job:42 goes to %s\n", ringmc_ring_name(ring, ringmc_ring_lookup(ring, "job:42", 6)));
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        printf("%s owns %.0f%%\n", ringmc_ring_name(ring, i), 100 * ringmc_ring_share(ring, i));
    }
    ringmc_ring_free(ring);
    return RINGMC_OK;
}

int main(void)
{
    ringmc_error error;
    ringmc_options *options = ringmc_options_new(NULL);
    const bool failed =
        ringmc_options_set(options, "dialect", "stable", &error) < 0 || place(options, &error) < 0;
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    }
    ringmc_options_free(options);
    return failed ? 1 : 0;
}

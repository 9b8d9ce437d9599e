/* For builds without liburing. */
#include "net/volley.h"

struct ringmc_volley *ringmc_volley_new(const ringmc_allocator *allocator)
{
    (void)allocator;
    return NULL;
}

void ringmc_volley_free(struct ringmc_volley *volley)
{
    (void)volley;
}

bool ringmc_volley_fire(struct ringmc_volley *volley, struct ringmc_shot *shots, size_t count,
                        int64_t patience)
{
    (void)volley;
    (void)shots;
    (void)count;
    (void)patience;
    return false;
}

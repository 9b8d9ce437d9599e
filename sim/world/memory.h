/* Memory that ends with the world, so that a run can be abandoned anywhere. It never runs out. */
#ifndef SIM_WORLD_MEMORY_H
#define SIM_WORLD_MEMORY_H

#include <stddef.h>

void *sim_allocate(size_t size); /* not zeroed */
void *sim_allocate_zeroed(size_t size);
void sim_release(void *memory); /* accepts NULL */
size_t sim_size_of(const void *memory);

/* `memory`, which may be NULL, or a longer copy with zeros added, so that it has `size` bytes. */
void *sim_reserve(void *memory, size_t size);

void sim_release_all(void);

#endif

#include "scenes/crowd.h"

#include "world/memory.h"

static void keep_reading(void *data)
{
    const struct crowd *crowd = data;
    for (size_t i = 0; i < crowd->rounds; i++) {
        assert_value(crowd->client, crowd->key, crowd->value);
    }
}

static void keep_writing(void *data)
{
    const struct crowd *crowd = data;
    for (size_t i = 0; i < crowd->rounds; i++) {
        assert_ok(set(crowd->client, crowd->key, crowd->value));
    }
}

static void gather(struct crowd *crowd, void (*work)(void *data))
{
    struct sim_fiber **fibers = sim_allocate(crowd->threads * sizeof(struct sim_fiber *));
    for (size_t i = 1; i < crowd->threads; i++) {
        fibers[i] = sim_spawn(sim_this_process(), work, crowd);
    }
    work(crowd);
    for (size_t i = 1; i < crowd->threads; i++) {
        sim_join(fibers[i]);
    }
}

void crowd_reads(struct crowd crowd)
{
    gather(&crowd, keep_reading);
}

void crowd_writes(struct crowd crowd)
{
    gather(&crowd, keep_writing);
}

size_t connections_to(size_t index)
{
    return sim_descriptors_to(sim_this_process(), server(index));
}

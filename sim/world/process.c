#include "world/state.h"

#include <inttypes.h>

enum {
    NS_PER_BYTE = 3
};

static void *allocate(void *data, size_t size)
{
    struct sim_process *process = data;
    if (process->allocations_to_failure > 0 && --process->allocations_to_failure == 0) {
        SIM_TRACE("an allocation of %zu bytes fails", size);
        return NULL;
    }
    struct sim_usage *usage = &process->usage;
    usage->blocks++;
    usage->bytes += size;
    if (usage->bytes > usage->peak_bytes) {
        usage->peak_bytes = usage->bytes;
    }
    sim_charge(process, (int64_t)size * NS_PER_BYTE);
    return sim_allocate(size);
}

static void release(void *data, void *memory)
{
    struct sim_process *process = data;
    process->usage.blocks--;
    process->usage.bytes -= sim_size_of(memory);
    sim_release(memory);
}

struct sim_process *sim_process_new(void)
{
    struct sim_process *process = sim_allocate(sizeof *process);
    *process = (struct sim_process){
        .index = sim_world.process_count++,
        .allocator = {allocate, release, process},
        .descriptor_limit = SIZE_MAX,
    };
    return process;
}

struct sim_process *sim_this_process(void)
{
    return sim_this_fiber()->process;
}

size_t sim_process_index(const struct sim_process *process)
{
    return process->index;
}

const struct sim_usage *sim_process_usage(const struct sim_process *process)
{
    return &process->usage;
}

const ringmc_allocator *sim_process_allocator(struct sim_process *process)
{
    return &process->allocator;
}

void sim_process_fail_allocation(struct sim_process *process, uint64_t count)
{
    process->allocations_to_failure = count;
}

void sim_process_limit_descriptors(struct sim_process *process, size_t count)
{
    process->descriptor_limit = count;
}

void sim_process_charge_for_work(struct sim_process *process)
{
    process->pays_for_work = true;
}

void sim_process_pause(struct sim_process *process, int64_t duration)
{
    SIM_TRACE("p%zu is paused for %" PRId64 " us", process->index, duration);
    process->paused_until = sim_later(process->paused_until, sim_from_now(duration));
}

/* The summary that memcstat --analyze prints. */
#include "handle.h"

#include <stdlib.h>

static void find_extremes(mc_analysis *analysis, const mc_stat *stat, uint32_t number)
{
    const uint64_t remaining = stat->limit_maxbytes - stat->bytes;
    if (stat->bytes > analysis->most_used_bytes) {
        analysis->most_used_bytes = stat->bytes;
        analysis->most_consumed_server = number;
    }
    if (stat->uptime > analysis->longest_uptime) {
        analysis->longest_uptime = (uint32_t)stat->uptime;
        analysis->oldest_server = number;
    }
    if (analysis->least_remaining_bytes == 0 || remaining < analysis->least_remaining_bytes) {
        analysis->least_remaining_bytes = remaining;
        analysis->least_free_server = number;
    }
}

mc_analysis *memcached_analyze(mc_handle *handle, mc_stat *stats, mc_code *code)
{
    mc_analysis *analysis = handle && stats ? calloc(1, sizeof *analysis) : NULL;
    if (!analysis) {
        set_code(code, handle && stats ? MC_MEMORY_ALLOCATION_FAILURE : MC_INVALID_ARGUMENTS);
        return NULL;
    }
    mc_stat total = {0};
    for (uint32_t number = 0; number < memcached_server_count(handle); number++) {
        find_extremes(analysis, &stats[number], number);
        total.bytes += stats[number].bytes;
        total.curr_items += stats[number].curr_items;
        total.cmd_get += stats[number].cmd_get;
        total.get_hits += stats[number].get_hits;
    }
    analysis->root = handle;
    analysis->average_item_size =
        total.curr_items > 0 ? (uint32_t)(total.bytes / total.curr_items) : 0;
    analysis->pool_hit_ratio =
        total.cmd_get > 0 ? 100 * ((double)total.get_hits / (double)total.cmd_get) : 0;
    set_code(code, MC_SUCCESS);
    return analysis;
}

void memcached_analyze_free(mc_analysis *analysis)
{
    free(analysis);
}

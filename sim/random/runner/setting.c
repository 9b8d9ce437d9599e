/* The scenario in words. */
#include "runner/story.h"

static void print_if(bool is_so, const char *words, FILE *out)
{
    if (is_so) {
        (void)fprintf(out, ", %s", words);
    }
}

static void print_threads(const struct scenario *scenario, FILE *out)
{
    static const char *const paces[] = {
        [PACE_OFTEN] = "often", [PACE_RARELY] = "rarely", [PACE_BURSTS] = "in bursts"};
    for (uint32_t i = 0; i < scenario->terms.clients; i++) {
        const struct client_plan *client = &scenario->clients[i];
        (void)fprintf(out, "  client c%u", i);
        for (uint32_t t = 0; t < client->thread_count; t++) {
            const struct thread_plan *thread = &client->threads[t];
            (void)fprintf(out, "%s t%u %s %s (%.1f ms)", t ? "," : "", t,
                          thread->is_loop ? "loops" : "blocks", paces[thread->pace],
                          in_ms(thread->longest_gap));
        }
        print_if(client->calls_upkeep, "calls upkeep", out);
        print_if(client->goes_idle, "goes idle", out);
        (void)fputc('\n', out);
    }
}

void story_print_scenario(const struct scenario *scenario, FILE *out)
{
    const struct mix *mix = &scenario->mix;
    (void)fprintf(out, "  pool      %u servers, latency %.3f ms, buffers of %zu", scenario->servers,
                  in_ms(scenario->latency), scenario->terms.window);
    print_if(scenario->named != 0, "names", out);
    print_if(scenario->terms.twinned != 0, scenario->lists_both ? "two addresses" : "moving names",
             out);
    print_if(scenario->discovers, "discovery", out);
    print_if(scenario->lacks_meta, "no meta commands", out);
    print_if(scenario->item_size_max > 0, "small items", out);
    (void)fputs("\n  options  ", out);
    for (size_t i = 0; i < scenario->option_count; i++) {
        (void)fprintf(out, " %s=%s", scenario->options[i].name, scenario->options[i].value);
    }
    (void)fputc('\n', out);
    print_threads(scenario, out);
    (void)fprintf(out, "  work      %u keys, %u list changes", scenario->terms.keys,
                  scenario->change_count - 1);
    print_if(mix->shares_keys && scenario->terms.clients > 1, "shared keys", out);
    print_if(mix->huge_batch_rate > 0, "huge batches", out);
    print_if(mix->large_value_rate > 0, "large values", out);
    print_if(mix->fetch_rate > 0, "fetches", out);
    print_if(mix->flush_rate > 0, "flushes", out);
    print_if(mix->cancel_rate > 0, "cancels", out);
    print_if(scenario->preempt_rate > 0, "preemption", out);
    (void)fprintf(out, "\n  faults    for %.0f ms:", in_ms(scenario->duration));
    for (enum fault_kind kind = 0; kind < FAULT_KINDS; kind++) {
        if (scenario->fault_kinds & bit(kind)) {
            (void)fprintf(out, " %s", fault_name(kind));
        }
    }
    (void)fputc('\n', out);
}

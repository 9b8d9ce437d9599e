/* The item commands on the command line. */
#include "input.h"
#include "invocation.h"
#include "request.h"

#include <inttypes.h>

static bool read_flags(const struct invocation *invocation, struct request *request,
                       ringmc_error *error)
{
    static const struct {
        enum flag flag;
        enum field field;
        const char *spelling;
    } numbers[] = {{FLAG_TTL, FIELD_TTL, "--ttl"},
                   {FLAG_EXPIRY, FIELD_EXPIRY, "--expiry"},
                   {FLAG_FLAGS, FIELD_FLAGS, "--flags"},
                   {FLAG_CAS, FIELD_CAS, "--cas"}};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        const char *word = invocation->flags[numbers[i].flag];
        if (word &&
            !request_set(request, numbers[i].field, bytes_of(word), numbers[i].spelling, error)) {
            return false;
        }
    }
    if (request->given[FIELD_TTL] && request->given[FIELD_EXPIRY]) {
        return fail(error, "give --ttl or --expiry, not both");
    }
    if (request->op == RINGMC_OP_CAS && !request->given[FIELD_CAS]) {
        return fail(error, "--cas is missing; 'ringmc gets KEY' prints it");
    }
    if ((request->op == RINGMC_OP_APPEND || request->op == RINGMC_OP_PREPEND) &&
        (request->numbers[FIELD_TTL] != 0 || request->given[FIELD_EXPIRY] ||
         request->numbers[FIELD_FLAGS] != 0)) {
        return fail(error, "%s cannot change the item's flags or lifetime",
                    invocation->command->name);
    }
    request->group = bytes_of(invocation->flags[FLAG_GROUP]);
    return true;
}

/* A bad key is refused first, so that nobody types or pipes a value in vain. */
static bool read_value(const struct invocation *invocation, struct request *request,
                       struct input *input)
{
    size_t index = 0;
    if (ringmc_client_route(invocation->client, request->keys->start, request->keys->length, &index,
                            &input->error) != RINGMC_OK) {
        return false;
    }
    if (input_is_terminal()) {
        complain("reading the value; end with Ctrl-D");
    }
    return input_all(input, &request->value);
}

static void write_results(const struct request *request, const ringmc_batch *batch,
                          enum format format)
{
    const ringmc_entry *first = ringmc_batch_entry(batch, 0);
    if (format == FORMAT_JSON || request->key_count > 1 || request_reads_cas(request)) {
        struct table table = request_table(request, format);
        for (size_t i = 0; i < request->key_count; i++) {
            request_write_row(request, i, ringmc_batch_entry(batch, i), &table);
        }
        table_end(&table);
    } else if (ringmc_entry_status(first) == RINGMC_OK && request_reads(request)) {
        output_value(entry_value(first));
    } else if (ringmc_entry_status(first) == RINGMC_OK && request_counts(request)) {
        (void)printf("%" PRIu64 "\n", ringmc_entry_counter(first));
    }
}

static enum exit_status send_request(const struct invocation *invocation,
                                     const struct request *request)
{
    ringmc_batch *batch = must_have(ringmc_batch_new(invocation->client));
    request_run(request, batch);
    write_results(request, batch, invocation->format);
    enum exit_status status = STATUS_DONE;
    for (size_t i = 0; i < request->key_count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        if (ringmc_entry_status(entry) != RINGMC_OK) {
            complain("'%.*s': %s", quoted_length(request->keys[i]), request->keys[i].start,
                     ringmc_entry_message(entry));
        }
        status = worse_status(status, ringmc_entry_status(entry));
    }
    ringmc_batch_free(batch);
    return status;
}

enum exit_status run_item(struct invocation *invocation)
{
    const char *pattern = invocation->command->operands;
    struct request request = {.op = invocation->command->op};
    ringmc_error error;
    if (!read_flags(invocation, &request, &error) ||
        !request_read(&request, pattern, invocation->operands, invocation->operand_count, &error)) {
        return invocation_misused(invocation, error.message);
    }
    const enum exit_status readiness = invocation_make_client(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    struct input input = {.limit = invocation->max_value};
    const bool lacks_value = strstr(pattern, "VALUE") && !request.value.start;
    const enum exit_status status = lacks_value && !read_value(invocation, &request, &input)
                                        ? complain_of(RINGMC_EINVAL, &input.error)
                                        : send_request(invocation, &request);
    input_release(&input);
    return status;
}

/* One long-lived client, driven by lines. */
#include "escape.h"
#include "input.h"
#include "invocation.h"
#include "request.h"
#include "words.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    LINE_ALLOWANCE = 16 << 20 /* what a line may have beyond --max-value; room for a long mget */
};

struct verb {
    const char *name;
    const char *pattern;
    ringmc_op op;
};

static const struct verb verbs[] = {
    {"get", "KEY", RINGMC_OP_GET},
    {"mget", "KEY...", RINGMC_OP_GET},
    {"gets", "KEY", RINGMC_OP_GETS},
    {"gat", "TTL KEY", RINGMC_OP_GAT},
    {"gats", "TTL KEY", RINGMC_OP_GATS},
    {"set", "KEY VALUE [TTL]", RINGMC_OP_SET},
    {"add", "KEY VALUE [TTL]", RINGMC_OP_ADD},
    {"replace", "KEY VALUE [TTL]", RINGMC_OP_REPLACE},
    {"append", "KEY VALUE", RINGMC_OP_APPEND},
    {"prepend", "KEY VALUE", RINGMC_OP_PREPEND},
    {"cas", "KEY VALUE CAS [TTL]", RINGMC_OP_CAS},
    {"incr", "KEY [N]", RINGMC_OP_INCR},
    {"decr", "KEY [N]", RINGMC_OP_DECR},
    {"delete", "KEY", RINGMC_OP_DELETE},
    {"inspect", "KEY", RINGMC_OP_INSPECT},
    {"invalidate", "KEY [TTL]", RINGMC_OP_INVALIDATE},
    {"touch", "KEY TTL", RINGMC_OP_TOUCH},
};

struct shell {
    ringmc_batch *batch;
    struct words words;
    bool json;
    bool interactive;
    enum exit_status status; /* of the worst failure; a miss is an answer like any other */
};

static void write_error(const char *message)
{
    (void)fputs("error\t", stdout);
    escape_write(stdout, bytes_of(message), ESCAPE_MESSAGE, true);
    (void)putchar('\n');
}

static void refuse_line(struct shell *shell, const char *message)
{
    static const struct column columns[] = {{"status", COLUMN_TEXT, false},
                                            {"error", COLUMN_TEXT, false}};
    if (shell->json) {
        struct table table = table_start(FORMAT_JSON_LINES, columns, COUNT_OF(columns));
        table_row(&table, (struct bytes[]){bytes_of("error"), bytes_of(message)});
    } else {
        write_error(message);
    }
    shell->status = worse_status(shell->status, RINGMC_EINVAL);
}

static void write_details(const ringmc_item *item)
{
    (void)printf("\t%" PRIu32 "\t%" PRIu64 "\t%" PRId64 "\t%" PRIu32 "\t%s",
                 ringmc_item_flags(item), ringmc_item_cas(item), ringmc_item_ttl_s(item),
                 ringmc_item_idle_s(item), item_state(item));
}

static void write_answer(const struct request *request, const ringmc_entry *entry)
{
    const ringmc_status status = ringmc_entry_status(entry);
    if (status < 0) {
        write_error(ringmc_entry_message(entry));
    } else if (status == RINGMC_OK && request_counts(request)) {
        (void)printf("%" PRIu64 "\n", ringmc_entry_counter(entry));
    } else if (status == RINGMC_OK && request_reads(request)) {
        (void)fputs("hit\t", stdout);
        output_field(entry_value(entry));
        if (request->op == RINGMC_OP_INSPECT) {
            write_details(ringmc_entry_item(entry));
        } else if (request_reads_cas(request)) {
            (void)printf("\t%" PRIu64, ringmc_item_cas(ringmc_entry_item(entry)));
        }
        (void)putchar('\n');
    } else {
        (void)puts(request_outcome(request, entry));
    }
}

static void run_verb(struct shell *shell, const struct verb *verb)
{
    struct request request = {.op = verb->op};
    ringmc_error error;
    if (!request_read(&request, verb->pattern, shell->words.list + 1, shell->words.count - 1,
                      &error)) {
        ringmc_error usage;
        (void)fail(&usage, "%.400s; usage: %s %s", error.message, verb->name, verb->pattern);
        refuse_line(shell, usage.message);
        return;
    }
    request_run(&request, shell->batch);
    struct table table = request_table(&request, FORMAT_JSON_LINES);
    for (size_t i = 0; i < request.key_count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(shell->batch, i);
        if (shell->json) {
            request_write_row(&request, i, entry, &table);
        } else {
            write_answer(&request, entry);
        }
        if (ringmc_entry_status(entry) < 0) {
            shell->status = worse_status(shell->status, ringmc_entry_status(entry));
        }
    }
}

/* A program that drives the shell gets it as one line, like any other answer. */
static void write_help(const struct shell *shell)
{
    static const struct column columns[] = {{"help", COLUMN_TEXT, false}};
    const char *separator = output_is_terminal() && !shell->json ? "\n" : "; ";
    char text[1024] = "";
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        const size_t used = strlen(text);
        (void)snprintf(text + used, sizeof text - used, "%s %s%s%s", verbs[i].name,
                       verbs[i].pattern, separator, i + 1 == COUNT_OF(verbs) ? "quit" : "");
    }
    if (shell->json) {
        struct table table = table_start(FORMAT_JSON_LINES, columns, COUNT_OF(columns));
        table_row(&table, (struct bytes[]){bytes_of(text)});
    } else {
        (void)puts(text);
    }
}

/* False to end the shell. */
static bool run_words(struct shell *shell)
{
    const struct bytes name = shell->words.list[0];
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (bytes_are(name, verbs[i].name)) {
            run_verb(shell, &verbs[i]);
            return true;
        }
    }
    if (bytes_are(name, "quit") || bytes_are(name, "exit")) {
        return false;
    }
    if (bytes_are(name, "help")) {
        write_help(shell);
    } else {
        ringmc_error error;
        (void)fail(&error, "there is no command '%.*s'; try help", quoted_length(name), name.start);
        refuse_line(shell, error.message);
    }
    return true;
}

static void prompt(const struct shell *shell, const char *text)
{
    if (shell->interactive) {
        (void)fputs(text, stderr);
        (void)fflush(stderr);
    }
}

static bool run_next_line(struct shell *shell, struct input *input)
{
    size_t length = 0;
    ringmc_error error;
    prompt(shell, "ringmc> ");
    char *line = input_line(input, &length);
    if (!line) {
        prompt(shell, "\n");
        if (input->failed) {
            refuse_line(shell, input->error.message);
        }
        return false;
    }
    if (!words_split(&shell->words, line, length, &error)) {
        refuse_line(shell, error.message);
        return true;
    }
    return shell->words.count == 0 || run_words(shell);
}

enum exit_status run_shell(struct invocation *invocation)
{
    if (!invocation_limit_operands(invocation, 0)) {
        return STATUS_USAGE;
    }
    const enum exit_status readiness = invocation_make_client(invocation);
    if (readiness != STATUS_DONE) {
        return readiness;
    }
    struct shell shell = {.batch = must_have(ringmc_batch_new(invocation->client)),
                          .json = invocation->format == FORMAT_JSON,
                          .interactive = input_is_terminal()};
    struct input input = {.limit = invocation->max_value + LINE_ALLOWANCE};
    prompt(&shell, "Type help for the commands. Put a value with blanks in quotes.\n");
    while (run_next_line(&shell, &input)) {
        output_flush();
    }
    input_release(&input);
    free(shell.words.list);
    ringmc_batch_free(shell.batch);
    return shell.interactive ? STATUS_DONE : shell.status;
}

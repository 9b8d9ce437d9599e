#include "help.h"

#include "invocation.h"

enum {
    TEXT_COLUMN = 24,
    LINE_WIDTH = 80
};

/* Go on from `column` with `text`, wrapped in the right-hand column. Returns the new column. */
static size_t write_wrapped(FILE *out, size_t column, const char *text)
{
    for (struct bytes rest = bytes_of(text); rest.length > 0;) {
        const struct bytes word = bytes_cut(&rest, ' ');
        if (column + 1 + word.length >= LINE_WIDTH) {
            (void)fputc('\n', out);
            column = 0;
        }
        const size_t blanks = column < TEXT_COLUMN ? TEXT_COLUMN - column : 1;
        (void)fprintf(out, "%*s%.*s", (int)blanks, "", (int)word.length, word.start);
        column += blanks + word.length;
    }
    return column;
}

static size_t write_entry(FILE *out, const char *prefix, const char *name, const char *argument,
                          const char *text)
{
    const int used = fprintf(out, "  %s%s%s%s", prefix, name, *argument ? " " : "", argument);
    return write_wrapped(out, used < 0 || used > TEXT_COLUMN - 2 ? LINE_WIDTH : (size_t)used, text);
}

static void write_option(FILE *out, const ringmc_option_info *info)
{
    const size_t column =
        write_entry(out, "--", info->name, info->argument ? info->argument : "", info->summary);
    if (info->default_value[0] != '\0') {
        char note[LINE_WIDTH];
        (void)snprintf(note, sizeof note, "[%s]", info->default_value);
        (void)write_wrapped(out, column, note);
    }
    (void)fputc('\n', out);
}

static void write_flags(FILE *out, uint32_t flags)
{
    for (enum flag flag = 0; flag < FLAG_COUNT; flag++) {
        if (flags >> flag & 1) {
            write_option(out, flag_info(flag));
        }
    }
}

static void write_overview(FILE *out)
{
    (void)fputs("Usage: ringmc [OPTIONS] COMMAND [ARGS]\n\n"
                "Reads and writes a pool of memcached servers, and shows where keys go.\n\n"
                "Commands:\n",
                out);
    for (size_t i = 0; command_at(i); i++) {
        const struct command *command = command_at(i);
        (void)write_entry(out, "", command->name, command->operands, command->summary);
        (void)fputc('\n', out);
    }
    (void)fputs("\nOptions, before or after the command:\n", out);
    write_flags(out, COMMON_FLAGS);
    (void)fputs("\nSettings, with their [defaults]:\n", out);
    for (size_t i = 0; ringmc_options_describe(i); i++) {
        write_option(out, ringmc_options_describe(i));
    }
    (void)fputc('\n', out);
    size_t column = write_entry(out, "", "Dialects:", "", "");
    for (size_t i = 0; ringmc_dialect_name(i); i++) {
        column = write_wrapped(out, column, ringmc_dialect_name(i));
    }
    (void)fputs("\n\nWithout --servers or --servers-file, the list comes from RINGMC_SERVERS,\n"
                "MEMCACHED_SERVERS or MEMCACHE_SERVERS, and else is localhost:11211.\n"
                "With --discover it comes from that endpoint alone.\n"
                "In a list, dns+NAME:PORT and dnssrv+NAME stand for the servers that DNS gives.\n\n"
                "Exit status: 0 done; 1 miss, not stored or not found; 2 bad usage, key or\n"
                "configuration; 3 a server failed, also in part.\n",
                out);
}

void help_write(FILE *out, const struct command *command)
{
    if (!command) {
        write_overview(out);
        return;
    }
    (void)fprintf(out, "Usage: ringmc %s [OPTIONS]%s%s\n\n%c%s.\n%s\nOptions:\n", command->name,
                  command->operands[0] != '\0' ? " " : "", command->operands,
                  command->summary[0] - 'a' + 'A', command->summary + 1, command->details);
    write_flags(out, command->flags);
    write_flags(out, COMMON_FLAGS & ~(FLAG_BIT(HELP) | FLAG_BIT(VERSION)));
    (void)fprintf(out,
                  "'ringmc --help' lists the settings, such as --dialect and --timeout.\n\n"
                  "Example:\n  ringmc %s\n",
                  command->example);
}

enum exit_status run_help(struct invocation *invocation)
{
    const struct command *command = NULL;
    if (!invocation_limit_operands(invocation, 1)) {
        return STATUS_USAGE;
    }
    if (invocation->operand_count > 0) {
        command = command_named(invocation->operands[0].start);
        if (!command) {
            return STATUS_USAGE;
        }
    }
    help_write(stdout, command);
    return STATUS_DONE;
}

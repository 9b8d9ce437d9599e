/* The tables of commands and flags. Parsing, help and dispatch all come from them. */
#ifndef TOOL_COMMANDS_H
#define TOOL_COMMANDS_H

#include "tool.h"

/* The tool's own flags. The library's settings are flags too; see ringmc_options_describe(). */
enum flag {
    FLAG_SERVERS,
    FLAG_SERVERS_FILE,
    FLAG_PREVIOUS_FILE,
    FLAG_PASSWORD_FILE,
    FLAG_JSON,
    FLAG_VERBOSE,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_TTL,
    FLAG_EXPIRY,
    FLAG_FLAGS,
    FLAG_CAS,
    FLAG_GROUP,
    FLAG_YES,
    FLAG_PROMETHEUS,
    FLAG_INTERVAL,
    FLAG_ROUNDS,
    FLAG_SVG,
    FLAG_TO,
    FLAG_TO_FILE,
    FLAG_DELETE_OLD,
    FLAG_DRY_RUN,
    FLAG_RATE,
    FLAG_LOG,
    FLAG_COUNT
};

#define FLAG_BIT(name) (UINT32_C(1) << FLAG_##name)

/* Those that every command takes. */
#define COMMON_FLAGS                                                                               \
    (FLAG_BIT(SERVERS) | FLAG_BIT(SERVERS_FILE) | FLAG_BIT(PREVIOUS_FILE) |                        \
     FLAG_BIT(PASSWORD_FILE) | FLAG_BIT(JSON) | FLAG_BIT(VERBOSE) | FLAG_BIT(HELP) |               \
     FLAG_BIT(VERSION))

/* Defaults of the commands that list keys, as a crawler pauses for longer than a worker does. */
#define LISTING_TIMEOUT "5s"
#define LISTING_DEADLINE "30s"

const ringmc_option_info *flag_info(enum flag flag);

struct invocation;

typedef enum exit_status command_fn(struct invocation *invocation);

struct command {
    const char *name;
    const char *operands; /* as in the help: "KEY [VALUE]", "KEY..." */
    const char *summary;
    const char *details;
    const char *example;
    command_fn *run;
    uint32_t flags; /* beyond the common ones */
    ringmc_op op;   /* what it sends, if `run` serves several commands */
};

/* NULL past the last. */
const struct command *command_at(size_t index);

/* NULL after a complaint. */
const struct command *command_named(const char *name);

command_fn run_servers, run_route, run_item, run_shell, run_ping, run_version, run_stats, run_flush,
    run_top, run_ring, run_plan, run_keys, run_detect, run_migrate, run_exec, run_help;

#endif

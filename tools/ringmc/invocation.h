/* One run of the tool: its command line, and the server list and client that follow from it. */
#ifndef TOOL_INVOCATION_H
#define TOOL_INVOCATION_H

#include "commands.h"
#include "output.h"

struct invocation {
    const struct command *command; /* NULL if none was given */
    struct bytes *operands;        /* each ends in a NUL */
    size_t operand_count;
    char *const *program;          /* for exec, as its argv; NULL if none was given */
    const char *flags[FLAG_COUNT]; /* NULL if not given; "" for a switch that was */
    const char **settings;         /* as given, in the order of ringmc_options_describe() */
    ringmc_options *options;
    size_t max_value;
    bool logs_in;
    bool shares_journal;
    bool has_password;
    bool discovers;
    enum format format;
    char **ejected; /* the servers that an item command has warned of */
    size_t ejected_count;

    ringmc_servers *previous; /* from --previous or --previous-file */
    ringmc_servers *target;   /* from --to or --to-file */
    ringmc_servers *servers;
    ringmc_client *client;
};

/* False after a complaint. Release it either way. */
bool invocation_parse(struct invocation *invocation, int argc, char **argv);

/* The list as it is written in a flag, a file or the environment. NULL after a complaint. */
ringmc_servers *invocation_read_servers(const struct invocation *invocation);

/* Set `servers`. Any status but STATUS_DONE comes after a complaint. */
enum exit_status invocation_load_servers(struct invocation *invocation);

/* The same, and set `client`, which has connected to nothing but the source of its list. */
enum exit_status invocation_make_client(struct invocation *invocation);

/* The same, but the client keeps to `servers`, whatever that source says later. */
enum exit_status invocation_make_fixed_client(struct invocation *invocation);

/* Replace a list's dns+ and dnssrv+ entries by their servers. A complaint starts with `prefix`. */
enum exit_status invocation_look_up(const struct invocation *invocation, ringmc_servers **servers,
                                    const char *prefix);

/* The value that a setting was given. NULL if none, or an empty one. */
const char *invocation_setting(const struct invocation *invocation, const char *name);

/* Change a setting for what is made from now on. `value` must be valid, and is not copied. */
void invocation_override(struct invocation *invocation, const char *name, const char *value);

/* The value of a flag that takes a number from 1 up, if it was given. False after a complaint. */
bool invocation_count(const struct invocation *invocation, enum flag flag, uint64_t *count);

/* Whether there are `most` operands at most. False after a complaint. */
bool invocation_limit_operands(const struct invocation *invocation, size_t most);

/* Complain of `problem`, and show how the command is used. */
enum exit_status invocation_misused(const struct invocation *invocation, const char *problem);

void invocation_release(struct invocation *invocation);

#endif

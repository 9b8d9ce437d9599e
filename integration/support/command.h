/* Running a program as a user or a script would. */
#ifndef INTEGRATION_SUPPORT_COMMAND_H
#define INTEGRATION_SUPPORT_COMMAND_H

#include "pool/process.h"
#include "support/stream.h"

struct command {
    const char *const *argv; /* as in ARGS(RINGMC_TOOL, "get", "key") */
    /* "NAME=value" sets and "NAME" unsets. The user's own server lists are never passed on. */
    const char *const *environment;
    const char *input;
    size_t input_length;  /* 0 if `input` is text */
    bool terminal_input;  /* a terminal instead of a pipe, without echo */
    bool terminal_output; /* a terminal of 80 columns instead of a pipe; LF stays LF */
};

/* Its text is scratch memory. */
struct outcome {
    int status; /* the exit status, or 128 plus the signal that ended it */
    const char *out;
    size_t out_length;
    const char *err;
};

/* An environment for programs that take no timeout. Their 500 ms then last for 50 s. */
extern const char *const with_slow_clock[];

/* Run it to its end. A sanitizer's report on its standard error fails the test. */
struct outcome run_command(const struct command *command);

/* A command that is running. A test may signal the process, and use or close the streams. */
struct dialogue {
    struct process process;
    struct stream to;
    struct stream from;
    struct stream errors;
    bool terminal_input;
};

/* `command->input` is not sent. */
struct dialogue dialogue_start(const struct command *command);

/* Send `line` and an LF, and return the next line of output without its end. */
const char *dialogue_ask(struct dialogue *dialogue, const char *line);

/* End its input and wait for it. The outcome has the output that was not read yet. */
struct outcome dialogue_finish(struct dialogue *dialogue);

#endif

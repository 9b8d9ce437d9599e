#include "support/command.h"

#include "support/scratch.h"
#include "support/wait.h"

#include <check.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <termios.h>
#include <unistd.h>

/* LD_PRELOAD cannot take a path with a space. */
const char *const with_slow_clock[] = {"LD_PRELOAD=libslow-clock.so",
                                       ("LD_LIBRARY_PATH=" SUPPORT_BUILD_DIR), NULL};

static size_t count_strings(const char *const *strings)
{
    size_t count = 0;
    while (strings && strings[count]) {
        count++;
    }
    return count;
}

static bool is_named_in(const char *variable, const char *const *names)
{
    const size_t length = strcspn(variable, "=");
    for (size_t i = 0; names && names[i]; i++) {
        if (strcspn(names[i], "=") == length && memcmp(names[i], variable, length) == 0) {
            return true;
        }
    }
    return false;
}

static const char **make_environment(const char *const *changes)
{
    static const char *const withheld[] = {"RINGMC_SERVERS",   "MEMCACHED_SERVERS",
                                           "MEMCACHE_SERVERS", "RINGMC_PASSWORD",
                                           "NO_COLOR",         NULL};
    const char *const *inherited = (const char *const *)environ;
    const char **all = calloc(count_strings(inherited) + count_strings(changes) + 1, sizeof *all);
    ck_assert_ptr_nonnull(all);
    size_t count = 0;
    for (size_t i = 0; inherited && inherited[i]; i++) {
        if (!is_named_in(inherited[i], withheld) && !is_named_in(inherited[i], changes)) {
            all[count++] = inherited[i];
        }
    }
    for (size_t i = 0; changes && changes[i]; i++) {
        if (strchr(changes[i], '=')) {
            all[count++] = changes[i];
        }
    }
    return all;
}

static void open_terminal(int *ours, int *theirs)
{
    *ours = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    ck_assert_msg(*ours >= 0 && unlockpt(*ours) == 0, "no terminal: %s", strerror(errno));
    *theirs = ioctl(*ours, TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
    struct termios modes;
    ck_assert_int_eq(tcgetattr(*theirs, &modes), 0);
    modes.c_lflag &= ~(tcflag_t)ECHO;
    modes.c_oflag &= ~(tcflag_t)OPOST;
    ck_assert_int_eq(tcsetattr(*theirs, TCSANOW, &modes), 0);
    const struct winsize size = {.ws_row = 24, .ws_col = 80};
    ck_assert_int_eq(ioctl(*theirs, TIOCSWINSZ, &size), 0);
}

/* Opens the channel that becomes the command's descriptor `number`, and returns our end. */
static struct stream open_channel(struct process_plan *plan, int number, bool terminal)
{
    struct stream ours = {0};
    if (terminal) {
        open_terminal(&ours.fd, &plan->standard[number]);
    } else {
        int ends[2];
        ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
        ours.fd = ends[number == STDIN_FILENO];
        plan->standard[number] = ends[number != STDIN_FILENO];
    }
    ck_assert_int_eq(fcntl(ours.fd, F_SETFL, O_NONBLOCK), 0);
    return ours;
}

struct dialogue dialogue_start(const struct command *command)
{
    const char **environment = make_environment(command->environment);
    struct process_plan plan = {.argv = command->argv, .environment = environment};
    struct dialogue dialogue = {.terminal_input = command->terminal_input};
    dialogue.to = open_channel(&plan, STDIN_FILENO, command->terminal_input);
    dialogue.from = open_channel(&plan, STDOUT_FILENO, command->terminal_output);
    /* A file, which takes any amount while nobody reads. */
    dialogue.errors.fd = memfd_create("stderr", MFD_CLOEXEC);
    plan.standard[STDERR_FILENO] = dialogue.errors.fd;

    const int error = process_start(&dialogue.process, &plan);
    close(plan.standard[STDIN_FILENO]);
    close(plan.standard[STDOUT_FILENO]);
    free(environment);
    ck_assert_msg(error == 0, "cannot run %s: %s", command->argv[0], strerror(error));
    return dialogue;
}

const char *dialogue_ask(struct dialogue *dialogue, const char *line)
{
    const bool sent = stream_write_text(&dialogue->to, textf("%s\n", line));
    const char *answer = sent ? stream_read_line(&dialogue->from) : NULL;
    if (!answer) {
        const struct outcome outcome = dialogue_finish(dialogue);
        ck_abort_msg("no answer to '%.300s'; status %d: %.1000s", line, outcome.status,
                     outcome.err);
    }
    return answer;
}

/* Output is collected meanwhile, or both sides could wait for each other. */
static void feed(struct dialogue *dialogue, const char *input, size_t length)
{
    const int64_t start_ms = now_ms();
    for (size_t sent = 0; sent < length;) {
        struct pollfd watches[] = {
            {.fd = dialogue->to.fd, .events = POLLOUT},
            {.fd = dialogue->from.ended ? -1 : dialogue->from.fd, .events = POLLIN},
        };
        if (poll(watches, 2, PATIENCE_MS) <= 0) {
            keep_waiting(start_ms, "the command to read its input", __FILE__, __LINE__);
        }
        if (watches[1].revents) {
            stream_fill(&dialogue->from);
        }
        const ssize_t count = write_quietly(dialogue->to.fd, input + sent, length - sent);
        if (count < 0 && errno != EAGAIN && errno != EINTR) {
            return;
        }
        sent += count > 0 ? (size_t)count : 0;
    }
}

struct outcome dialogue_finish(struct dialogue *dialogue)
{
    /* Closing a terminal would drop what was typed ahead. One Ctrl-D may only end a line. */
    if (dialogue->terminal_input && dialogue->to.fd >= 0) {
        stream_write_text(&dialogue->to, "\4\4");
    } else {
        stream_close(&dialogue->to);
    }
    struct outcome outcome = {0};
    dialogue->from.patient = true; /* it may have much to compute; Check ends one that hangs */
    outcome.out = stream_read_rest(&dialogue->from, &outcome.out_length);
    wait_until(process_has_ended(&dialogue->process));
    outcome.status = process_wait(&dialogue->process);
    lseek(dialogue->errors.fd, 0, SEEK_SET);
    outcome.err = stream_read_rest(&dialogue->errors, NULL);
    stream_close(&dialogue->to);
    stream_close(&dialogue->from);
    stream_close(&dialogue->errors);

    if (strstr(outcome.err, "Sanitizer") || strstr(outcome.err, ": runtime error: ")) {
        ck_abort_msg("%.3500s", outcome.err);
    }
    return outcome;
}

struct outcome run_command(const struct command *command)
{
    struct dialogue dialogue = dialogue_start(command);
    if (command->input) {
        feed(&dialogue, command->input,
             command->input_length ? command->input_length : strlen(command->input));
    }
    return dialogue_finish(&dialogue);
}

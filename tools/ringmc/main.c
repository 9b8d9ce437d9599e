#include "help.h"
#include "invocation.h"

#include <fcntl.h>
#include <locale.h>
#include <unistd.h>

/* A connection would take a closed stream's descriptor, and a server would get our output. */
static void hold_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0) {
            /* The wrong way round, so that using the stream still fails. */
            (void)open("/dev/null", (fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) | O_CLOEXEC);
        }
    }
}

static enum exit_status run(struct invocation *invocation)
{
    if (invocation->flags[FLAG_HELP]) {
        help_write(stdout, invocation->command);
        return STATUS_DONE;
    }
    if (invocation->flags[FLAG_VERSION]) {
        (void)printf("ringmc %s\n", ringmc_version());
        return STATUS_DONE;
    }
    if (!invocation->command) {
        help_write(stderr, NULL);
        return STATUS_USAGE;
    }
    return invocation->command->run(invocation);
}

int main(int argc, char **argv)
{
    hold_closed_streams();
    (void)setlocale(LC_CTYPE, ""); /* for the terminal's encoding; numbers stay as in C */
    (void)setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    output_start();

    struct invocation invocation;
    const enum exit_status status =
        invocation_parse(&invocation, argc, argv) ? run(&invocation) : STATUS_USAGE;
    invocation_release(&invocation);
    output_flush();
    return (int)status;
}

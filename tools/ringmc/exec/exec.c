/* The exec command: become a program that runs on the drop-in libmemcached. */
#include "exec/loader.h"
#include "exec/rehearsal.h"

#include <errno.h>
#include <unistd.h>

static bool pass_on_settings(const struct invocation *invocation)
{
    struct settings settings = {0};
    const bool passed =
        settings_gather(&settings, invocation) && rehearse(&settings) && settings_export(&settings);
    settings_release(&settings);
    return passed;
}

/*
 * The program gets the signal state and the descriptors that the tool was given. So nothing on the
 * way here may change a signal, or keep a descriptor without O_CLOEXEC.
 */
enum exit_status run_exec(struct invocation *invocation)
{
    char *const *program = invocation->program;
    if (!program) {
        return invocation_misused(invocation, "PROGRAM is missing");
    }
    if (!pass_on_settings(invocation) || !loader_prefer_dropin()) {
        return STATUS_USAGE;
    }
    if (!loader_obeys_for(program[0])) {
        return STATUS_CANNOT_RUN;
    }
    (void)execvp(program[0], program);
    const int code = errno;
    complain("cannot run '%.300s': %s", program[0], strerror(code));
    return code == ENOENT ? STATUS_NO_PROGRAM : STATUS_CANNOT_RUN;
}

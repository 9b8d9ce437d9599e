#include "programs/fpm.h"

#include <glob.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* Its name has PHP's version. */
static const char *find_fpm(void)
{
    glob_t found;
    ck_assert_msg(glob("/usr/sbin/php-fpm*", 0, NULL, &found) == 0, "there is no PHP-FPM");
    const char *path = textf("%s", found.gl_pathv[found.gl_pathc - 1]);
    globfree(&found);
    return path;
}

static const char *write_configuration(const char *socket, const char *pool_lines)
{
    return temp_file("fpm.conf", textf("[global]\n"
                                       "error_log = /dev/null\n"
                                       "[test]\n"
                                       "listen = %s\n"
                                       "pm = static\n"
                                       "pm.max_children = 1\n"
                                       "clear_env = yes\n"
                                       "php_flag[display_errors] = off\n"
                                       "php_flag[log_errors] = on\n"
                                       "%s\n",
                                       socket, pool_lines ? pool_lines : ""));
}

static bool is_listening(const struct endpoint *endpoint)
{
    const int fd = endpoint_connect(endpoint);
    return fd >= 0 && close(fd) == 0;
}

struct fpm fpm_start(const struct fpm_config *config)
{
    struct fpm fpm = {0};
    ck_assert(endpoint_at_path(&fpm.endpoint, textf("%s/fpm.sock", temp_folder())));
    const char *file = write_configuration(fpm.endpoint.address, config->pool_lines);
    fpm.master = program_start(&(struct program){
        .library = config->library,
        .argv = ARGS(find_fpm(), PHP_FLAGS, "--nodaemonize", "--force-stderr",
                     "--allow-to-run-as-root", "--fpm-config", file),
        .options = config->options,
        .real_time = config->real_time,
        /* Sessions take no timeout, and PHP would bind the library past the slow clock. */
        .load_early = !config->real_time,
    });
    const struct process *master = &fpm.master.dialogue.process;
    wait_until(is_listening(&fpm.endpoint) || process_has_ended(master));
    if (process_has_ended(master)) {
        ck_abort_msg("PHP-FPM did not start: %.2000s", program_finish(&fpm.master).err);
    }
    return fpm;
}

void fpm_stop(struct fpm *fpm)
{
    ck_assert_int_eq(kill(fpm->master.dialogue.process.pid, SIGTERM), 0);
    const struct outcome outcome = program_finish(&fpm->master);
    ck_assert_msg(outcome.status == 0 && !strstr(outcome.err, "SIGSEGV") &&
                      !strstr(outcome.err, "SIGABRT"),
                  "status %d: %.2000s", outcome.status, outcome.err);
    endpoint_release(&fpm->endpoint);
}

struct page fpm_visit(const struct fpm *fpm, const char *script, const char *list,
                      const char *visitor)
{
    /* cgi-fcgi sends its environment along, which must not be how options reach the worker. */
    const struct outcome outcome = run_command(&(struct command){
        .argv = ARGS("cgi-fcgi", "-bind", "-connect", fpm->endpoint.address),
        .environment =
            ARGS("REQUEST_METHOD=GET", textf("SCRIPT_FILENAME=%s", script),
                 textf("SERVERS=%s", list), textf("VISITOR=%s", visitor), "RINGMC_OPTIONS"),
    });
    static const char gap[] = "\r\n\r\n";
    const char *headers_end = strstr(outcome.out, gap);
    ck_assert_msg(outcome.status == 0 && headers_end, "no page; status %d: %.2000s", outcome.status,
                  outcome.err);
    return (struct page){.body = headers_end + strlen(gap), .warnings = outcome.err};
}

/* A real PHP-FPM with one worker, and requests to it as a web server would send them. */
#ifndef INTEGRATION_PROGRAMS_FPM_H
#define INTEGRATION_PROGRAMS_FPM_H

#include "programs/program.h"

struct fpm_config {
    enum library library;
    const char *options;    /* RINGMC_OPTIONS in the master's environment, or NULL */
    const char *pool_lines; /* more of the pool's configuration, or NULL */
    bool real_time;         /* as in struct program */
};

struct fpm {
    struct running master;
    struct endpoint endpoint;
};

struct fpm fpm_start(const struct fpm_config *config);

/* Fails the test if it ran on the wrong library, or if its worker crashed. */
void fpm_stop(struct fpm *fpm);

struct page {
    const char *body;
    const char *warnings;
};

/* `script` gets the last two as SERVERS and VISITOR. */
struct page fpm_visit(const struct fpm *fpm, const char *script, const char *list,
                      const char *visitor);

#endif

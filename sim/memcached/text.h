/* The text protocol: classic commands in text.c, meta commands in meta.c. */
#ifndef SIM_MEMCACHED_TEXT_H
#define SIM_MEMCACHED_TEXT_H

#include "memcached/commands.h"

#define MC_BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"

struct mc_line {
    struct mc_session *session;
    enum mc_verb verb;
    bool with_cas;          /* gets and gats */
    struct mc_bytes words;  /* what is left of the line */
    struct mc_bytes *input; /* what comes after it */
    bool is_waiting;        /* its value has not all arrived, so nothing was done */
};

bool mc_text_step(struct mc_session *session, struct mc_bytes *input);

/* Fill in a store's value. False if that has to wait, or the command has had its error reply. */
bool mc_text_take_value(struct mc_line *line, struct mc_command *command, size_t length,
                        bool drops_old);

/* The classic reply that is one line. */
const char *mc_text_reply(enum mc_verb verb, enum mc_outcome outcome);

void mc_meta_get(struct mc_line *line);
void mc_meta_set(struct mc_line *line);
void mc_meta_delete(struct mc_line *line);
void mc_meta_count(struct mc_line *line);

#endif

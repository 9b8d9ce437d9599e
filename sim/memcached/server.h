/*
 * The inside of a server and its sessions. session.c hands bytes to a protocol (text.c, meta.c,
 * binary.c), which spells out what commands.c has done to the items.
 */
#ifndef SIM_MEMCACHED_SERVER_H
#define SIM_MEMCACHED_SERVER_H

#include "memcached/items.h"

enum {
    MC_KEY_MAX = 250
};

struct mc_server {
    struct mc_settings settings;
    struct mc_items items;
    int64_t started_s;
    uint64_t flush_count;
    char *cluster; /* the body of the answer to `config get cluster`, or NULL */
    mc_observer *observer;
    void *observer_context;
};

struct mc_session {
    struct mc_server *server;
    void *context;
    struct mc_queue input;
    struct mc_queue output;
    size_t to_swallow; /* what is still to come of a refused value */
    int64_t now_s;
    /* Runs the command that starts `input` and cuts it off. False if it is not whole yet. */
    bool (*protocol)(struct mc_session *session, struct mc_bytes *input);
    bool is_logged_in;
    bool has_hung_up;
};

static inline const char *mc_server_version(const struct mc_server *server)
{
    return server->settings.lacks_meta ? "1.5.22" : "1.6.18";
}

static inline bool mc_session_needs_login(const struct mc_session *session)
{
    return session->server->settings.user && !session->is_logged_in;
}

/* False if they are wrong. */
bool mc_session_log_in(struct mc_session *session, struct mc_bytes user, struct mc_bytes password);

static inline void mc_say_bytes(struct mc_session *session, struct mc_bytes bytes)
{
    mc_queue_add(&session->output, bytes);
}

static inline void mc_say(struct mc_session *session, const char *text)
{
    mc_say_bytes(session, mc_text(text));
}

static inline void mc_say_number(struct mc_session *session, const char *before, uint64_t number)
{
    char digits[MC_NUMBER_SIZE];
    mc_say(session, before);
    mc_say_bytes(session, mc_spell_number(number, digits));
}

#endif

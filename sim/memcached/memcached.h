/*
 * A model of memcached 1.6.18: bytes in, bytes out, at a time that the caller names. It has no
 * socket, clock, thread or chance. conformance/ holds it to the real one.
 *
 *     mc_session_feed(session, bytes, length);
 *     while (mc_session_output(session).length < room && mc_session_step(session, now_s)) {}
 *     mc_session_take(session, send(mc_session_output(session)));
 *
 * It knows the commands and meta flags that the library sends, and refuses others.
 *
 * `now_s` is Unix time in whole seconds, later than 1970-02-01, and never goes back. A restart is
 * a new server. Running out of the process's own memory aborts.
 */
#ifndef SIM_MEMCACHED_MEMCACHED_H
#define SIM_MEMCACHED_MEMCACHED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct mc_server;
struct mc_session;

struct mc_bytes {
    const char *data;
    size_t length;
};

/* All zeros is a default memcached. */
struct mc_settings {
    size_t item_size_max; /* -I; 0 for 1 MiB. The key and about 59 bytes count. */
    bool refuses_flush;   /* -F */
    bool is_full;         /* -M with no memory left: every store is refused */
    bool lacks_meta;      /* before 1.6: meta commands get ERROR */
    uint32_t pid;         /* for `stats` */
    const char *user;     /* if set, text wants a login as with -Y, and binary as with -S */
    const char *password; /* both are borrowed */
};

/* Its bytes are the server's, and last until the next call that changes the server. */
struct mc_item {
    struct mc_bytes key; /* never in base64 */
    struct mc_bytes value;
    uint32_t flags;
    uint64_t cas;
    int64_t expires_s; /* the first second in which it is gone; 0 for never */
    bool is_stale;     /* marked by `md I` */
};

/* What a command does, in whichever protocol it came. A get of many keys is many gets. */
enum mc_verb {
    MC_GET,
    MC_TOUCH, /* also gat, and `mg` with a T flag */
    MC_SET,
    MC_ADD,
    MC_REPLACE,
    MC_APPEND,
    MC_PREPEND,
    MC_CAS,
    MC_INCR,
    MC_DECR,
    MC_DELETE,
    MC_INVALIDATE,
    MC_FLUSH,
    MC_VERSION,
    MC_CONFIG
};

enum mc_outcome {
    MC_DONE,       /* a hit, or the change was made */
    MC_MISS,       /* no such item */
    MC_NOT_STORED, /* add, replace, append or prepend: the condition failed */
    MC_EXISTS,     /* the CAS value differs */
    MC_NOT_NUMBER,
    MC_TOO_LARGE, /* after these two the old item is gone, if it was a set or any `ms` */
    MC_NO_MEMORY,
    MC_REFUSED /* a forbidden flush, or `config` on a server with no list */
};

struct mc_event {
    enum mc_verb verb;
    enum mc_outcome outcome;
    struct mc_bytes key;        /* empty for flush, version and config */
    struct mc_bytes value;      /* what a store sent; empty if too large or out of memory */
    uint64_t number;            /* incr's or decr's delta, a CAS value to match, flush's delay */
    const struct mc_item *item; /* what the key holds afterwards, or NULL */
    void *session_context;
    int64_t now_s;
};

/* Called after each command. It may peek at the server but not change it. */
typedef void mc_observer(void *context, const struct mc_event *event);

/* `settings` may be NULL. */
struct mc_server *mc_server_new(const struct mc_settings *settings, int64_t now_s);

/* Free its sessions first. Accepts NULL. */
void mc_server_free(struct mc_server *server);

/* They may be changed between commands. */
struct mc_settings *mc_server_settings(struct mc_server *server);

void mc_server_observe(struct mc_server *server, mc_observer *observer, void *context);

/* Answer `config get cluster` with `nodes`, "HOST|IP|PORT HOST|IP|PORT"; with ERROR for NULL. */
void mc_server_set_cluster(struct mc_server *server, uint64_t version, const char *nodes);

/* False if a get would miss. It changes nothing. `item` may be NULL. */
bool mc_server_peek(const struct mc_server *server, struct mc_bytes key, int64_t now_s,
                    struct mc_item *item);

/* Store an item with flags 0 and no lifetime, unobserved. */
void mc_server_put(struct mc_server *server, struct mc_bytes key, struct mc_bytes value,
                   int64_t now_s);

/* Drop an item, as for lack of room. False if there was none. */
bool mc_server_evict(struct mc_server *server, struct mc_bytes key);

/* Drop the item that `choice`, any number, picks. False if there are none. */
bool mc_server_evict_any(struct mc_server *server, uint64_t choice);

/* Visit the items that a get would find, in an order that depends only on the history. */
void mc_server_each(const struct mc_server *server, int64_t now_s,
                    void (*visit)(void *context, const struct mc_item *item), void *context);

/* A connection. Its first byte chooses text or binary. `context` is for its events. */
struct mc_session *mc_session_new(struct mc_server *server, void *context);

/* What it has not run is lost. Accepts NULL. */
void mc_session_free(struct mc_session *session);

/* Buffer bytes from the client. Nothing runs. */
void mc_session_feed(struct mc_session *session, const void *bytes, size_t length);

/* How many fed bytes have not been used yet. */
size_t mc_session_backlog(const struct mc_session *session);

/* Run one command. False if it needs more bytes, or has hung up. */
bool mc_session_step(struct mc_session *session, int64_t now_s);

/* The replies not yet taken. They last until the session's next step or take. */
struct mc_bytes mc_session_output(const struct mc_session *session);

void mc_session_take(struct mc_session *session, size_t length);

/* The server closes the connection once the output is sent: after `quit`, or on garbage. */
bool mc_session_has_hung_up(const struct mc_session *session);

#endif

/* A real memcached and the simulation's model of it, which get the same bytes. */
#ifndef INTEGRATION_MODEL_TWIN_H
#define INTEGRATION_MODEL_TWIN_H

#include "memcached/bytes.h"
#include "support/harness.h"

struct twin {
    struct pool *pool;
    struct mc_server *model;
    int64_t now_s; /* the model's time: the real server's when it was last read */
    uint64_t dice; /* says where bytes are split */
};

/* One connection to each. */
struct twin_link {
    struct twin *twin;
    struct stream real;
    struct mc_session *model;
    bool is_binary;
};

/* `arguments` for the real one, or NULL, and the settings that mean the same. */
struct twin twin_start(const char *const *arguments, const char *const *environment,
                       struct mc_settings settings);

void twin_stop(struct twin *twin);

struct twin_link twin_connect(struct twin *twin);

/* Fails the test if the real server has said more than the model, or only one has hung up. */
void twin_close(struct twin_link *link);

/* Send `script` in pieces to the model alone. Its replies last until the link is next used. */
struct mc_bytes ask_model(struct twin_link *link, struct mc_bytes script);

/* Send `script` in pieces to both, and fail the test unless their replies are the same. */
struct mc_bytes assert_alike(struct twin_link *link, struct mc_bytes script);

#endif

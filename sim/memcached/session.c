#include "memcached/binary.h"
#include "memcached/text.h"

#include <stdlib.h>

struct mc_session *mc_session_new(struct mc_server *server, void *context)
{
    struct mc_session *session = mc_resize(NULL, sizeof *session);
    *session = (struct mc_session){.server = server, .context = context};
    return session;
}

void mc_session_free(struct mc_session *session)
{
    if (session) {
        free(session->input.memory);
        free(session->output.memory);
        free(session);
    }
}

static void swallow(struct mc_session *session, struct mc_bytes *bytes)
{
    const size_t length = bytes->length < session->to_swallow ? bytes->length : session->to_swallow;
    (void)mc_cut(bytes, length);
    session->to_swallow -= length;
}

void mc_session_feed(struct mc_session *session, const void *bytes, size_t length)
{
    if (length > 0) {
        struct mc_bytes fresh = {bytes, length};
        swallow(session, &fresh);
        mc_queue_add(&session->input, fresh);
    }
}

size_t mc_session_backlog(const struct mc_session *session)
{
    return mc_queue_bytes(&session->input).length;
}

bool mc_session_step(struct mc_session *session, int64_t now_s)
{
    struct mc_bytes input = mc_queue_bytes(&session->input);
    if (input.length == 0 || session->has_hung_up) {
        return false;
    }
    if (!session->protocol) {
        const bool is_binary = (uint8_t)input.data[0] == MC_BINARY_REQUEST;
        session->protocol = is_binary ? mc_binary_step : mc_text_step;
    }
    session->now_s = now_s;
    if (!session->protocol(session, &input)) {
        return false;
    }
    swallow(session, &input);
    mc_queue_drop(&session->input, mc_session_backlog(session) - input.length);
    return true;
}

struct mc_bytes mc_session_output(const struct mc_session *session)
{
    return mc_queue_bytes(&session->output);
}

void mc_session_take(struct mc_session *session, size_t length)
{
    mc_queue_drop(&session->output, length);
}

bool mc_session_has_hung_up(const struct mc_session *session)
{
    return session->has_hung_up;
}

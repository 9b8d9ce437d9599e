#include "net/resolver_channel.h"

#include "base/clock.h"
#include "base/error.h"
#include "net/socket.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    TRIES = 6,      /* each twice as patient as the last */
    MOST_ROUNDS = 8 /* in one go: a turn to TCP takes four if the name server is quick */
};

#define LONGEST_PATIENCE (1 * RINGMC_SECOND)

int64_t ringmc_name_patience(const ringmc_options *options)
{
    return ringmc_earlier(options->timeout / 4, LONGEST_PATIENCE);
}

static void on_socket_change(void *data, ares_socket_t fd, int readable, int writable)
{
    struct ringmc_name_channel *channel = data;
    const short events = (short)((readable ? POLLIN : 0) | (writable ? POLLOUT : 0));
    size_t slot = 0;
    while (slot < channel->socket_count && channel->sockets[slot].fd != fd) {
        slot++;
    }
    if (slot == RINGMC_MOST_NAME_SOCKETS || channel->rules.hands_off) {
        return;
    }
    if (events != 0) {
        channel->sockets[slot] = (struct pollfd){.fd = fd, .events = events};
        channel->socket_count += slot == channel->socket_count;
    } else if (slot < channel->socket_count) {
        channel->sockets[slot] = channel->sockets[--channel->socket_count];
    }
    /* If this fails, the timer still advances the look-up. */
    if (channel->watcher) {
        (void)channel->watcher->watch(channel->watcher, fd, events);
    }
}

int ringmc_name_channel_open(struct ringmc_name_channel *channel, const ringmc_options *options,
                             struct ringmc_watcher *watcher, int64_t patience)
{
    *channel = (struct ringmc_name_channel){.watcher = watcher};
    struct ares_options settings = {
        .timeout = (int)(patience / RINGMC_MS + 1),
        .tries = TRIES,
        .sock_state_cb = on_socket_change,
        .sock_state_cb_data = channel,
    };
    int mask = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_MAXTIMEOUTMS
    /* Or it would be 5 s, which is too little for a look-up that rare calls carry forward. */
    settings.maxtimeout = settings.timeout << TRIES;
    mask |= patience > LONGEST_PATIENCE ? ARES_OPT_MAXTIMEOUTMS : 0;
#endif
    const int outcome = ares_init_options(&channel->ares, &settings, mask);
    if (outcome != ARES_SUCCESS) {
        return outcome;
    }
    ringmc_resolver_use_safe_sockets(channel->ares, &channel->rules);
    return options->nameserver ? ares_set_servers_ports_csv(channel->ares, options->nameserver)
                               : ARES_SUCCESS;
}

static bool process_sockets(struct ringmc_name_channel *channel)
{
    /* A copy, as processing opens and closes sockets. */
    struct pollfd ready[RINGMC_MOST_NAME_SOCKETS];
    const size_t count = channel->socket_count;
    memcpy(ready, channel->sockets, sizeof ready);
    if (count == 0 || poll(ready, count, 0) <= 0) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (ready[i].revents != 0) {
            ares_process_fd(channel->ares,
                            (ready[i].revents & ~POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD,
                            (ready[i].revents & POLLOUT) ? ready[i].fd : ARES_SOCKET_BAD);
        }
    }
    return true;
}

bool ringmc_name_channel_process(struct ringmc_name_channel *channel)
{
    size_t rounds = 0;
    while (rounds < MOST_ROUNDS && process_sockets(channel)) {
        rounds++;
    }
    ares_process_fd(channel->ares, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    return rounds > 0;
}

bool ringmc_name_channel_forgive(struct ringmc_name_channel *channel, int outcome)
{
    /* An older c-ares reports a SERVFAIL from every name server as a refused connection. */
    if (outcome != ARES_ESERVFAIL && outcome != ARES_EREFUSED && outcome != ARES_ECONNREFUSED) {
        return false;
    }
    channel->rules.passes_failures = true;
    channel->passed_failure = outcome;
    return true;
}

/* c-ares reports a full descriptor table as a missing file or a refusing name server. */
static int local_shortage(void)
{
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return ringmc_errno_is_local(errno) ? errno : 0;
    }
    (void)close(fd);
    return 0;
}

static bool is_no_name(int outcome)
{
    return outcome == ARES_ENOTFOUND || outcome == ARES_ENODATA;
}

int ringmc_name_channel_blame(struct ringmc_name_channel *channel, int outcome)
{
    const int cause = outcome == ARES_SUCCESS ? ARES_ENODATA : outcome;
    channel->shortage = local_shortage();
    return is_no_name(cause) && channel->passed_failure != 0 ? channel->passed_failure : cause;
}

bool ringmc_name_channel_found_no_name(const struct ringmc_name_channel *channel, int cause)
{
    return channel->shortage == 0 && is_no_name(cause);
}

ringmc_status ringmc_name_channel_fail(const struct ringmc_name_channel *channel, int cause,
                                       ringmc_error *error)
{
    if (cause == ARES_ENOMEM) {
        return RINGMC_FAIL_NOMEM(error);
    }
    if (channel->shortage != 0) {
        return ringmc_fail_errno(error, RINGMC_ESYSTEM, "cannot resolve the name",
                                 channel->shortage);
    }
    return RINGMC_FAIL(error, RINGMC_EDOWN, "cannot resolve the name: %s", ares_strerror(cause));
}

void ringmc_name_channel_close(struct ringmc_name_channel *channel)
{
    if (channel->ares) {
        ares_destroy(channel->ares);
        channel->ares = NULL;
    }
}

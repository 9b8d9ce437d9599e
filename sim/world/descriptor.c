#include "world/descriptor.h"

enum {
    FIRST_FD = 3
};

struct sim_socket *sim_socket_open(void)
{
    struct sim_process *process = sim_this_process();
    struct sim_usage *usage = &process->usage;
    if (usage->descriptors >= process->descriptor_limit) {
        return NULL;
    }
    size_t fd = process->lowest_free > FIRST_FD ? process->lowest_free : FIRST_FD;
    while (fd < process->socket_slots && process->sockets[fd]) {
        fd++;
    }
    if (fd >= process->socket_slots) {
        process->socket_slots = fd + 1;
        process->sockets = sim_reserve(process->sockets, (fd + 1) * sizeof *process->sockets);
    }
    struct sim_socket *socket = sim_allocate(sizeof *socket);
    *socket = (struct sim_socket){.process = process, .fd = (int)fd};
    process->sockets[fd] = socket;
    process->lowest_free = fd + 1;
    if (++usage->descriptors > usage->peak_descriptors) {
        usage->peak_descriptors = usage->descriptors;
    }
    return socket;
}

static bool has_waiter(const struct sim_socket *socket)
{
    return socket->waiter && socket->waiter->waits == socket->wait_number;
}

void sim_socket_free(struct sim_socket *socket)
{
    struct sim_process *process = socket->process;
    if (has_waiter(socket) && socket->waiter->is_waiting && !socket->waiter->may_poll_closed) {
        sim_fail("descriptor %d is closed while fiber %zu waits for it", socket->fd,
                 socket->waiter->index);
    }
    process->sockets[socket->fd] = NULL;
    process->lowest_free = sim_smaller(process->lowest_free, (size_t)socket->fd);
    process->usage.descriptors--;
    sim_release(socket);
}

struct sim_socket *sim_socket_find(int fd, const char *call)
{
    const struct sim_process *process = sim_this_process();
    if (fd < 0 || (size_t)fd >= process->socket_slots || !process->sockets[fd]) {
        sim_fail("%s() of descriptor %d, which is not open in process %zu", call, fd,
                 process->index);
    }
    return process->sockets[fd];
}

/* Those that wait for something else look, and wait on. */
static void wake_process(const struct sim_process *process)
{
    for (struct sim_fiber *fiber = sim_world.newest_fiber; fiber; fiber = fiber->older) {
        if (fiber->process == process && !fiber->wanted_lock) {
            sim_wake(fiber);
        }
    }
}

void sim_socket_set_ready(struct sim_socket *socket, short ready)
{
    const int news = ready & ~socket->ready;
    socket->ready = ready;
    if (socket->has_had_two_waiters && news != 0) {
        wake_process(socket->process);
    } else if ((news & socket->wanted) != 0 && has_waiter(socket)) {
        sim_wake(socket->waiter);
    }
}

static short wanted_by(const struct pollfd *entry)
{
    return (short)(entry->events | POLLERR | POLLHUP);
}

static short readiness(const struct pollfd *entry)
{
    const struct sim_fiber *self = sim_this_fiber();
    if (self->may_poll_closed && !self->process->sockets[entry->fd]) {
        return POLLNVAL;
    }
    return (short)(sim_socket_find(entry->fd, "poll")->ready & wanted_by(entry));
}

static int count_ready(struct pollfd *entries, size_t count)
{
    int ready = 0;
    for (struct pollfd *entry = entries; count-- > 0; entry++) {
        entry->revents = 0;
        if (entry->fd >= 0) {
            entry->revents = readiness(entry);
            ready += entry->revents != 0;
        }
    }
    return ready;
}

static void enlist(struct sim_fiber *self, const struct pollfd *entry)
{
    struct sim_socket *socket = self->process->sockets[entry->fd];
    socket->has_had_two_waiters |= has_waiter(socket);
    socket->waiter = self;
    socket->wait_number = self->waits;
    socket->wanted = wanted_by(entry);
}

int sim_poll_until(struct pollfd *entries, size_t count, int64_t until)
{
    struct sim_fiber *self = sim_this_fiber();
    if (self->locks_held > 0 && until > sim_world.now) {
        sim_fail("fiber %zu waits for the network while it holds a lock", self->index);
    }
    for (;;) {
        const int ready = count_ready(entries, count);
        if (ready > 0 || sim_world.now >= until) {
            return ready;
        }
        for (size_t i = 0; i < count; i++) {
            if (entries[i].fd >= 0) {
                enlist(self, &entries[i]);
            }
        }
        sim_note_progress();
        sim_wait(until);
    }
}

/*
 * c-ares and the name server behind it. As in c-ares, a channel has a descriptor while it has
 * queries, and a look-up goes on to its next round trip only when the library processes an answer.
 */
#include "world/conn.h"
#include "world/srv_reply.h"

#define CARES_NO_DEPRECATED
#include <ares.h>
#include <arpa/nameser.h>
#include <netinet/in.h>
#include <string.h>

SIM_SEAM(ares_init_options);
SIM_SEAM(ares_set_servers_ports_csv);
SIM_SEAM(ares_set_socket_functions);
SIM_SEAM(ares_getaddrinfo);
SIM_SEAM(ares_search);
SIM_SEAM(ares_freeaddrinfo);
SIM_SEAM(ares_process_fd);
SIM_SEAM(ares_timeout);
SIM_SEAM(ares_destroy);

/* Two parameters are const in a newer c-ares. */
#if ARES_VERSION >= 0x011b00
#define NEWLY_CONST const
#else
#define NEWLY_CONST
#endif

enum {
    MOST_ADDRESSES = 16,
    MOST_QUERIES = 4
};

struct addresses {
    size_t count;
    size_t servers[MOST_ADDRESSES];
};

struct sim_name {
    struct sim_name *next;
    struct addresses addresses;
    size_t rotations;
    char text[];
};

struct query {
    struct ares_channeldata *channel;
    ares_addrinfo_callback callback;
    ares_callback srv_callback; /* in its place */
    void *data;
    char *name; /* NULL for a free slot */
    bool is_over_tcp;
    int family;
    uint32_t round_trips_left;
    int tries;
    int64_t resend_at;
    struct sim_timer arrival;
    bool has_answer;
    int outcome;
    struct addresses addresses;
};

struct ares_channeldata {
    struct ares_options options;
    struct sim_socket *socket;
    struct query queries[MOST_QUERIES];
};

struct answer {
    struct ares_addrinfo info;
    struct ares_addrinfo_node nodes[MOST_ADDRESSES];
    struct sockaddr_in addresses[MOST_ADDRESSES];
};

struct sim_name_service *sim_name_service(void)
{
    return &sim_world.name_service;
}

static struct sim_name *find_name(const char *text)
{
    struct sim_name *name = sim_world.names;
    while (name && strcmp(name->text, text) != 0) {
        name = name->next;
    }
    return name;
}

void sim_name_set(const char *name, struct sim_server *const *servers, size_t count)
{
    if (count > MOST_ADDRESSES) {
        sim_fail("%s cannot have %zu addresses", name, count);
    }
    struct sim_name *entry = find_name(name);
    if (!entry) {
        entry = sim_allocate(sizeof *entry + strlen(name) + 1);
        memcpy(entry->text, name, strlen(name) + 1);
        entry->rotations = 0;
        entry->next = sim_world.names;
        sim_world.names = entry;
    }
    SIM_TRACE("%s has %zu addresses, from %s", name, count, count > 0 ? servers[0]->ip : "none");
    entry->addresses.count = count;
    for (size_t i = 0; i < count; i++) {
        entry->addresses.servers[i] = servers[i]->index;
    }
}

static struct addresses in_turn(struct sim_name *name)
{
    struct addresses addresses = name->addresses;
    const size_t first = sim_world.name_service.rotates ? name->rotations++ : 0;
    for (size_t i = 0; i < addresses.count; i++) {
        addresses.servers[i] = name->addresses.servers[(first + i) % addresses.count];
    }
    return addresses;
}

static struct addresses look_up(const char *text)
{
    struct sim_name *name = find_name(text);
    if (name) {
        return in_turn(name);
    }
    for (size_t i = 0; i < sim_world.server_count; i++) {
        if (strcmp(sim_world.servers[i]->name, text) == 0) {
            return (struct addresses){1, {i}};
        }
    }
    return (struct addresses){0};
}

static void on_arrival(void *data)
{
    struct query *query = data;
    query->has_answer = true;
    query->addresses = look_up(query->name);
    query->outcome = query->addresses.count > 0 ? ARES_SUCCESS : ARES_ENOTFOUND;
    if (query->outcome == ARES_SUCCESS && query->family == AF_INET6) {
        query->outcome = ARES_ENODATA;
    }
    if (sim_world.name_service.fails) {
        query->outcome = ARES_ESERVFAIL;
    }
    sim_socket_set_ready(query->channel->socket, POLLIN);
}

static void send_query(struct query *query)
{
    const struct sim_name_service *service = &sim_world.name_service;
    sim_before_call();
    const bool is_lost =
        sim_one_in(service->lose_one_in) || (service->ignores_ipv6 && query->family != AF_INET);
    SIM_TRACE("asks for %s%s", query->name, is_lost ? ", in vain" : "");
    query->resend_at = sim_world.now + (query->channel->options.timeout * SIM_MS << query->tries++);
    if (!is_lost && !sim_timer_is_set(&query->arrival)) {
        sim_timer_set(&query->arrival, sim_world.now + service->latency);
    }
    sim_after_call();
}

static struct ares_addrinfo *make_answer(const struct addresses *addresses)
{
    struct answer *answer = sim_allocate_zeroed(sizeof *answer);
    for (size_t i = addresses->count; i-- > 0;) {
        answer->addresses[i].sin_family = AF_INET;
        answer->addresses[i].sin_addr.s_addr =
            htonl(SIM_FIRST_IP + (uint32_t)addresses->servers[i]);
        answer->nodes[i] = (struct ares_addrinfo_node){
            .ai_ttl = (int)sim_world.name_service.lifetime,
            .ai_family = AF_INET,
            .ai_addrlen = sizeof answer->addresses[i],
            .ai_addr = (struct sockaddr *)&answer->addresses[i],
            .ai_next = answer->info.nodes,
        };
        answer->info.nodes = &answer->nodes[i];
    }
    return &answer->info;
}

void sim_seam_ares_freeaddrinfo(struct ares_addrinfo *info)
{
    sim_release(info);
}

static void give_targets(const struct query *query, int outcome)
{
    uint8_t reply[2048];
    const char *targets[MOST_ADDRESSES];
    for (size_t i = 0; i < query->addresses.count; i++) {
        targets[i] = sim_world.servers[query->addresses.servers[i]]->name;
    }
    const size_t length = sim_srv_reply(reply, targets, query->addresses.count);
    query->srv_callback(query->data, outcome, 0, reply, (int)length);
}

static void end_query(struct query *query, int outcome)
{
    SIM_TRACE("the look-up of %s ends: %s", query->name, ares_strerror(outcome));
    sim_timer_cancel(&query->arrival);
    sim_release(query->name);
    query->name = NULL;
    if (query->srv_callback) {
        give_targets(query, outcome);
        return;
    }
    query->callback(query->data, outcome, 0,
                    outcome == ARES_SUCCESS ? make_answer(&query->addresses) : NULL);
}

static void report_socket(const struct ares_channeldata *channel, bool is_readable)
{
    channel->options.sock_state_cb(channel->options.sock_state_cb_data, channel->socket->fd,
                                   is_readable, 0);
}

static void close_if_unused(struct ares_channeldata *channel)
{
    for (size_t i = 0; i < MOST_QUERIES; i++) {
        if (channel->queries[i].name) {
            return;
        }
    }
    if (channel->socket) {
        report_socket(channel, false);
        sim_socket_free(channel->socket);
        channel->socket = NULL;
    }
}

int sim_seam_ares_init_options(ares_channel *channel, NEWLY_CONST struct ares_options *options,
                               int mask)
{
#ifdef ARES_OPT_MAXTIMEOUTMS
    mask &= ~ARES_OPT_MAXTIMEOUTMS;
#endif
    if (mask != (ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB)) {
        sim_fail("the c-ares options %#x are not simulated", (unsigned)mask);
    }
    sim_before_call();
    *channel = sim_allocate_zeroed(sizeof **channel);
    (*channel)->options = *options;
    sim_after_call();
    return ARES_SUCCESS;
}

/* There is one name server, whatever its address. */
int sim_seam_ares_set_servers_ports_csv(ares_channel channel, const char *servers)
{
    (void)channel;
    (void)servers;
    return ARES_SUCCESS;
}

void sim_seam_ares_set_socket_functions(ares_channel channel,
                                        const struct ares_socket_functions *functions, void *data)
{
    (void)channel;
    (void)functions;
    (void)data;
}

#if ARES_VERSION >= 0x012200
SIM_SEAM(ares_set_socket_functions_ex);
SIM_SEAM(getsockname);

ares_status_t
sim_seam_ares_set_socket_functions_ex(ares_channel channel,
                                      const struct ares_socket_functions_ex *functions, void *data)
{
    (void)channel;
    (void)functions;
    (void)data;
    return ARES_SUCCESS;
}

/* Only c-ares would call it, through those functions. */
int sim_seam_getsockname(int fd, __SOCKADDR_ARG address, socklen_t *length)
{
    (void)address;
    (void)length;
    sim_fail("getsockname(%d) is not simulated", fd);
}
#endif

static struct query *free_query(struct ares_channeldata *channel)
{
    for (size_t i = 0; i < MOST_QUERIES; i++) {
        if (!channel->queries[i].name) {
            return &channel->queries[i];
        }
    }
    sim_fail("more than %d queries on a channel are not simulated", MOST_QUERIES);
}

static void begin_query(ares_channel channel, const char *name, struct query wanted)
{
    struct query *query = free_query(channel);
    *query = wanted;
    query->channel = channel;
    query->name = memcpy(sim_allocate(strlen(name) + 1), name, strlen(name) + 1);
    query->round_trips_left = sim_world.name_service.round_trips + sim_world.name_service.truncates;
    query->arrival = (struct sim_timer){.fire = on_arrival, .data = query};
    sim_world.name_service.look_ups++;
    if (!channel->socket) {
        channel->socket = sim_socket_open();
        if (!channel->socket) {
            end_query(query, ARES_ECONNREFUSED);
            return;
        }
        report_socket(channel, true);
    }
    send_query(query);
}

void sim_seam_ares_getaddrinfo(ares_channel channel, const char *name, const char *service,
                               const struct ares_addrinfo_hints *hints,
                               ares_addrinfo_callback callback, void *data)
{
    (void)service;
    begin_query(channel, name,
                (struct query){.callback = callback, .data = data, .family = hints->ai_family});
}

void sim_seam_ares_search(ares_channel channel, const char *name, int dns_class, int type,
                          ares_callback callback, void *data)
{
    if (dns_class != ns_c_in || type != ns_t_srv) {
        sim_fail("records of type %d are not simulated", type);
    }
    begin_query(channel, name,
                (struct query){.srv_callback = callback, .data = data, .family = AF_INET});
}

static void take_answer(struct query *query)
{
    query->has_answer = false;
    if (query->round_trips_left <= 1 || query->outcome == ARES_ESERVFAIL) {
        end_query(query, query->outcome);
        return;
    }
    query->round_trips_left--;
    query->is_over_tcp = sim_world.name_service.truncates && query->round_trips_left == 1;
    query->tries = 0;
    sim_timer_cancel(&query->arrival);
    send_query(query);
}

static void process_query(struct query *query, bool reads)
{
    /* An answer over TCP takes several turns, so it cannot overtake the timeout. */
    const bool is_last_try_over = query->is_over_tcp && sim_world.now >= query->resend_at;
    if (reads && query->has_answer && !is_last_try_over) {
        take_answer(query);
    } else if (sim_world.now < query->resend_at) {
        return;
    } else if (!is_last_try_over && query->tries < query->channel->options.tries) {
        send_query(query);
    } else {
        end_query(query, ARES_ETIMEOUT);
    }
}

void sim_seam_ares_process_fd(ares_channel channel, ares_socket_t readable, ares_socket_t writable)
{
    (void)writable;
    sim_before_call();
    const bool reads = channel->socket && channel->socket->fd == readable;
    if (reads) {
        sim_socket_set_ready(channel->socket, 0);
    }
    for (size_t i = 0; i < MOST_QUERIES; i++) {
        if (channel->queries[i].name) {
            process_query(&channel->queries[i], reads);
        }
    }
    close_if_unused(channel);
    sim_after_call();
}

struct timeval *sim_seam_ares_timeout(NEWLY_CONST struct ares_channeldata *channel,
                                      struct timeval *longest, struct timeval *storage)
{
    int64_t wait = longest ? longest->tv_sec * SIM_SECOND + longest->tv_usec : SIM_NEVER;
    for (size_t i = 0; i < MOST_QUERIES; i++) {
        const struct query *query = &channel->queries[i];
        if (query->name && query->resend_at - sim_world.now < wait) {
            wait = sim_later(query->resend_at - sim_world.now, 0);
        }
    }
    *storage = (struct timeval){wait / SIM_SECOND, wait % SIM_SECOND};
    return wait == SIM_NEVER ? NULL : storage;
}

void sim_seam_ares_destroy(ares_channel channel)
{
    for (size_t i = 0; i < MOST_QUERIES; i++) {
        if (channel->queries[i].name) {
            end_query(&channel->queries[i], ARES_EDESTRUCTION);
        }
    }
    close_if_unused(channel);
    sim_release(channel);
}

#include "names/name_server.h"

#include "client/checks.h"
#include "support/thread.h"

#include <arpa/inet.h>
#include <arpa/nameser.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum {
    MOST_NAMES = 8,
    MOST_IPS = 200,
    /* Bits and bytes of a header. */
    REPLY_FLAGS = 0x85,
    TRUNCATED = 0x02,
    FLAGS_AT = 2,
    CODE_AT = 3,
    ANSWER_COUNT_AT = 7
};

struct record {
    const char *name;
    const char *ips[MOST_IPS + 1];
};

struct name_server {
    struct endpoint endpoint; /* of the UDP socket */
    int udp;
    int tcp;
    int stop[2];
    pthread_t thread;
    pthread_mutex_t lock; /* of the rest */
    struct record records[MOST_NAMES];
    enum name_fault fault;
    bool was_lost[2]; /* IPv4, IPv6 */
    size_t queries;
};

struct packet {
    uint8_t bytes[MOST_IPS * 64];
    size_t length;
};

/* The name's record, or else the first free one. */
static struct record *find_record(struct name_server *server, const char *name)
{
    struct record *record = server->records;
    while (record->name && strcasecmp(record->name, name) != 0) {
        require(++record < server->records + MOST_NAMES);
    }
    return record;
}

/* Cuts the packet off after its question, and returns that one's type. */
static int read_question(struct packet *packet, char name[NS_PACKETSZ])
{
    size_t at = NS_HFIXEDSZ;
    size_t used = 0;
    while (packet->bytes[at] != 0) {
        const size_t length = packet->bytes[at++];
        require(at + length + NS_QFIXEDSZ < packet->length);
        memcpy(name + used, packet->bytes + at, length);
        name[used + length] = '.';
        used += length + 1;
        at += length;
    }
    name[used > 0 ? used - 1 : 0] = '\0';
    packet->length = at + 1 + NS_QFIXEDSZ;
    memset(packet->bytes + ANSWER_COUNT_AT, 0, NS_HFIXEDSZ - ANSWER_COUNT_AT);
    return packet->bytes[at + 2];
}

/* Returns its size. */
static size_t write_target(uint8_t *data, const char *text)
{
    const unsigned long port = strtoul(strchr(text, ' '), NULL, 10);
    const uint8_t numbers[] = {0, 0, 0, 0, (uint8_t)(port >> 8), (uint8_t)port};
    uint8_t *end = mempcpy(data, numbers, sizeof numbers);
    for (size_t length = 0; (length = strcspn(text, ". ")) > 0;) {
        *end++ = (uint8_t)length;
        end = mempcpy(end, text, length);
        text += length + (text[length] == '.');
    }
    *end++ = 0;
    return (size_t)(end - data);
}

/* Returns its size, or 0 if the record is of another type. */
static size_t write_data(uint8_t *data, int type, const char *text)
{
    if (type == ns_t_srv) {
        return strchr(text, ' ') ? write_target(data, text) : 0;
    }
    const size_t size = type == ns_t_a ? NS_INADDRSZ : NS_IN6ADDRSZ;
    return inet_pton(type == ns_t_a ? AF_INET : AF_INET6, text, data) == 1 ? size : 0;
}

static void add_answer(struct packet *packet, int type, const char *ip)
{
    /* The question's name, and a lifetime of an hour, which a reconnect must not wait out. */
    uint8_t start[] = {0xc0, NS_HFIXEDSZ, 0, (uint8_t)type, 0, ns_c_in, 0, 0, 14, 16, 0, 0};
    uint8_t *end = packet->bytes + packet->length;
    const size_t size = write_data(end + sizeof start, type, ip);
    if (size > 0) {
        start[sizeof start - 1] = (uint8_t)size;
        memcpy(end, start, sizeof start);
        packet->length += sizeof start + size;
        packet->bytes[ANSWER_COUNT_AT]++;
    }
}

static bool fails(enum name_fault fault, const struct record *record, int type)
{
    return fault == NAMES_ALL_FAIL || (fault == NAMES_IPV4_FAILS && type == ns_t_a) ||
           (fault == NAMES_IPV6_FAILS && type == ns_t_aaaa) ||
           (record->ips[0] && strcmp(record->ips[0], "SERVFAIL") == 0);
}

static void add_answers(struct packet *packet, const struct record *record, int type, bool over_udp)
{
    const size_t question_end = packet->length;
    for (const char *const *ip = record->ips; *ip; ip++) {
        add_answer(packet, type, *ip);
    }
    if (over_udp && packet->length > NS_PACKETSZ) {
        packet->length = question_end;
        packet->bytes[ANSWER_COUNT_AT] = 0;
        packet->bytes[FLAGS_AT] |= TRUNCATED;
    }
}

static bool is_dropped(struct name_server *server, bool ipv6)
{
    const bool is_first = !server->was_lost[ipv6];
    server->was_lost[ipv6] = true;
    return server->fault == NAMES_IGNORED || (server->fault == NAMES_IPV6_IGNORED && ipv6) ||
           (server->fault == NAMES_FIRST_LOST && is_first);
}

/* Turn a query into its reply. False if there is to be none. */
static bool answer(struct name_server *server, struct packet *packet, bool over_udp)
{
    char name[NS_PACKETSZ];
    const int type = read_question(packet, name);
    pthread_mutex_lock(&server->lock);
    const enum name_fault fault = server->fault;
    const struct record *record = find_record(server, name);
    packet->bytes[FLAGS_AT] = REPLY_FLAGS;
    packet->bytes[CODE_AT] = record->ips[0] ? ns_r_noerror : ns_r_nxdomain;
    if (fails(fault, record, type)) {
        packet->bytes[CODE_AT] = ns_r_servfail;
    } else if (fault == NAMES_TRUNCATED && over_udp) {
        packet->bytes[FLAGS_AT] |= TRUNCATED;
    } else if (fault == NAMES_GARBLED) {
        packet->bytes[ANSWER_COUNT_AT] = UINT8_MAX;
    } else {
        add_answers(packet, record, type, over_udp);
    }
    const bool dropped = is_dropped(server, type == ns_t_aaaa);
    server->queries++;
    pthread_mutex_unlock(&server->lock);
    return !dropped;
}

static void serve_datagram(struct name_server *server)
{
    struct packet packet = {0};
    struct sockaddr_storage sender;
    socklen_t size = sizeof sender;
    const ssize_t length =
        recvfrom(server->udp, packet.bytes, NS_PACKETSZ, 0, (struct sockaddr *)&sender, &size);
    packet.length = (size_t)length;
    if (length > NS_HFIXEDSZ && answer(server, &packet, true)) {
        sendto(server->udp, packet.bytes, packet.length, 0, (struct sockaddr *)&sender, size);
    }
}

static void serve_connection(struct name_server *server)
{
    struct stream stream = {.fd = accept4(server->tcp, NULL, NULL, SOCK_CLOEXEC)};
    for (const char *prefix = NULL; (prefix = stream_read(&stream, 2)) != NULL;) {
        struct packet packet = {.length = (uint8_t)prefix[1]};
        const char *query = stream_read(&stream, packet.length);
        require(query && prefix[0] == 0);
        memcpy(packet.bytes, query, packet.length);
        if (answer(server, &packet, false)) {
            const uint16_t length = htons((uint16_t)packet.length);
            stream_write(&stream, &length, sizeof length);
            stream_write(&stream, packet.bytes, packet.length);
        }
    }
    stream_close(&stream);
}

static void *serve(void *data)
{
    struct name_server *server = data;
    struct pollfd watches[] = {
        {server->stop[0], POLLIN, 0}, {server->udp, POLLIN, 0}, {server->tcp, POLLIN, 0}};
    while (poll(watches, COUNT_OF(watches), -1) > 0 && watches[0].revents == 0) {
        if (watches[1].revents != 0) {
            serve_datagram(server);
        } else {
            serve_connection(server);
        }
    }
    return NULL;
}

/* A free TCP port may be taken for UDP. */
static bool take_port(struct name_server *server, bool ipv6)
{
    require(endpoint_reserve(&server->endpoint, ipv6));
    if (bind(server->udp, &server->endpoint.socket.any, server->endpoint.length) == 0) {
        return true;
    }
    endpoint_release(&server->endpoint);
    return false;
}

struct name_server *name_server_start(bool ipv6)
{
    struct name_server *server = calloc(1, sizeof *server);
    require(server && pipe2(server->stop, O_CLOEXEC) == 0);
    pthread_mutex_init(&server->lock, NULL);
    server->udp = socket(ipv6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    require(server->udp >= 0);
    wait_until(take_port(server, ipv6));
    server->tcp = endpoint_listen(&server->endpoint);
    require(server->tcp >= 0);
    server->thread = start_background_thread(serve, server);
    return server;
}

void name_server_stop(struct name_server *server)
{
    close(server->stop[1]);
    pthread_join(server->thread, NULL);
    close(server->stop[0]);
    close(server->udp);
    close(server->tcp);
    endpoint_release(&server->endpoint);
    pthread_mutex_destroy(&server->lock);
    free(server);
}

const char *name_server_address(const struct name_server *server)
{
    return server->endpoint.address;
}

void name_server_set(struct name_server *server, const char *name, const char *const *ips)
{
    pthread_mutex_lock(&server->lock);
    struct record *record = find_record(server, name);
    *record = (struct record){.name = name};
    for (size_t i = 0; ips && ips[i]; i++) {
        require(i < MOST_IPS);
        record->ips[i] = ips[i];
    }
    pthread_mutex_unlock(&server->lock);
}

void name_server_fault(struct name_server *server, enum name_fault fault)
{
    pthread_mutex_lock(&server->lock);
    server->fault = fault;
    memset(server->was_lost, 0, sizeof server->was_lost);
    pthread_mutex_unlock(&server->lock);
}

size_t name_server_queries(struct name_server *server)
{
    pthread_mutex_lock(&server->lock);
    const size_t queries = server->queries;
    pthread_mutex_unlock(&server->lock);
    return queries;
}

/* One word of a server list. Calls that return text return NULL, or a static cause of failure. */
#ifndef RINGMC_CONFIG_SERVER_ADDRESS_H
#define RINGMC_CONFIG_SERVER_ADDRESS_H

#include "config/server_span.h"

#include <stdint.h>

/* How much of host:port:weight was written, which decides what the next word means. */
enum ringmc_server_form {
    RINGMC_FORM_HOST,
    RINGMC_FORM_PORT,   /* or a socket's path */
    RINGMC_FORM_WEIGHT, /* after a colon */
    RINGMC_FORM_QUERY   /* the weight came after a '?' */
};

enum ringmc_entry_kind {
    RINGMC_ENTRY_SERVER,
    RINGMC_ENTRY_DNS, /* dns+NAME:PORT */
    RINGMC_ENTRY_SRV  /* dnssrv+NAME */
};

struct ringmc_server_spec {
    enum ringmc_entry_kind kind;
    struct ringmc_span host; /* or a socket's path */
    struct ringmc_span name; /* empty for none */
    uint16_t port;           /* 0 for a socket or SRV records */
    uint32_t weight;
    enum ringmc_server_form form;
    size_t line;
};

extern const char ringmc_login_refused[];

const char *ringmc_read_address(struct ringmc_span word, struct ringmc_server_spec *spec);

const char *ringmc_read_weight(struct ringmc_span word, struct ringmc_server_spec *spec);

const char *ringmc_read_name(struct ringmc_span word, struct ringmc_server_spec *spec);

/* Whether `word` is meant as a server even where a node name could stand. */
bool ringmc_is_plainly_server(struct ringmc_span word);

/* Without brackets; a zone such as %eth0 may follow. */
bool ringmc_is_ipv6(struct ringmc_span text);

/* Whether a socket's path can be written without --SOCKET="...". */
bool ringmc_is_plain_path(struct ringmc_span path);

#endif

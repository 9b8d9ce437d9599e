/* Certificates and password files, made while a test runs. The files are scratch. */
#ifndef INTEGRATION_CLIENT_CREDENTIALS_H
#define INTEGRATION_CLIENT_CREDENTIALS_H

#include <stdbool.h>

#define USER "alice"
#define PASSWORD "Tr0ub4dor&3-x7Qz"

/* Paths of PEM files. */
struct certificate {
    const char *file;
    const char *key;
};

struct certificate_order {
    const struct certificate *issuer; /* NULL to sign itself */
    const char *names;                /* as in "DNS:localhost,IP:127.0.0.1"; NULL for a CA */
    bool expired;
};

struct certificate make_certificate(struct certificate_order order);

/* A CA that signs itself. */
struct certificate make_authority(void);

/* For the loopback addresses and localhost. */
struct certificate make_local_certificate(const struct certificate *issuer);

/* What follows `memcached -Z -o`. With `client_ca`, it demands a certificate from that CA. */
const char *tls_server_options(struct certificate own, const struct certificate *client_ca);

/* What follows `memcached -Y`, for USER. */
const char *make_password_file(const char *password);

/* The environment variable that lets USER into `memcached -S`. */
const char *make_sasl_variable(const char *password);

#endif

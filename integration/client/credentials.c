#include "client/credentials.h"

#include "client/checks.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <stdio.h>

enum {
    DAY_S = 24 * 60 * 60
};

static FILE *open_file(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);
    require(file);
    return file;
}

static void add_extension(X509 *x509, int kind, const char *value)
{
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, NULL, kind, value);
    require(extension && X509_add_ext(x509, extension, -1) == 1);
    X509_EXTENSION_free(extension);
}

static X509 *draft(const struct certificate_order *order, EVP_PKEY *key)
{
    static long serial;
    X509 *x509 = X509_new();
    const char *subject = textf("ringmc test %ld", ++serial);
    require(x509 && X509_set_version(x509, X509_VERSION_3) && X509_set_pubkey(x509, key));
    require(ASN1_INTEGER_set(X509_get_serialNumber(x509), serial));
    require(X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), "O", MBSTRING_ASC,
                                       (const unsigned char *)subject, -1, -1, 0));
    require(X509_gmtime_adj(X509_getm_notBefore(x509), -2L * DAY_S));
    require(X509_gmtime_adj(X509_getm_notAfter(x509), order->expired ? -DAY_S : DAY_S));
    add_extension(x509, order->names ? NID_subject_alt_name : NID_basic_constraints,
                  order->names ? order->names : "critical,CA:TRUE");
    return x509;
}

static void sign(X509 *x509, const X509 *issuer, EVP_PKEY *key)
{
    require(X509_set_issuer_name(x509, X509_get_subject_name(issuer)));
    require(X509_sign(x509, key, EVP_sha256()) > 0);
}

static void sign_from_files(X509 *x509, const struct certificate *issuer)
{
    FILE *file = open_file(issuer->file, "re");
    FILE *key_file = open_file(issuer->key, "re");
    X509 *parent = PEM_read_X509(file, NULL, NULL, NULL);
    EVP_PKEY *key = PEM_read_PrivateKey(key_file, NULL, NULL, NULL);
    require(parent && key && fclose(file) == 0 && fclose(key_file) == 0);
    sign(x509, parent, key);
    X509_free(parent);
    EVP_PKEY_free(key);
}

static struct certificate save(const X509 *x509, const EVP_PKEY *key)
{
    const char *folder = temp_folder();
    const struct certificate paths = {textf("%s/cert.pem", folder), textf("%s/key.pem", folder)};
    FILE *file = open_file(paths.file, "we");
    FILE *key_file = open_file(paths.key, "we");
    require(PEM_write_X509(file, x509));
    require(PEM_write_PrivateKey(key_file, key, NULL, NULL, 0, NULL, NULL));
    require(fclose(file) == 0 && fclose(key_file) == 0);
    return paths;
}

struct certificate make_certificate(struct certificate_order order)
{
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    require(key);
    X509 *x509 = draft(&order, key);
    if (order.issuer) {
        sign_from_files(x509, order.issuer);
    } else {
        sign(x509, x509, key);
    }
    const struct certificate paths = save(x509, key);
    X509_free(x509);
    EVP_PKEY_free(key);
    return paths;
}

struct certificate make_authority(void)
{
    return make_certificate((struct certificate_order){0});
}

struct certificate make_local_certificate(const struct certificate *issuer)
{
    return make_certificate(
        (struct certificate_order){.issuer = issuer, .names = "DNS:localhost,IP:127.0.0.1,IP:::1"});
}

const char *tls_server_options(struct certificate own, const struct certificate *client_ca)
{
    return textf("ssl_chain_cert=%s,ssl_key=%s%s", own.file, own.key,
                 client_ca ? textf(",ssl_verify_mode=2,ssl_ca_cert=%s", client_ca->file) : "");
}

const char *make_password_file(const char *password)
{
    return temp_file("passwords", textf(USER ":%s\n", password));
}

const char *make_sasl_variable(const char *password)
{
    const char *folder = temp_folder();
    const char *database = textf("%s/sasldb", folder);
    const char *settings = textf("mech_list: plain\nsasldb_path: %s\n", database);
    write_file(textf("%s/memcached.conf", folder), TEXT(settings));
    const struct outcome outcome = run_command(&(struct command){
        .argv = ARGS("/usr/sbin/saslpasswd2", "-p", "-c", "-a", "memcached", "-f", database, USER),
        .input = password,
    });
    ck_assert_msg(outcome.status == 0, "saslpasswd2: %s", outcome.err);
    return textf("SASL_CONF_PATH=%s", folder);
}

#include "cipher.h"

#include "process.h"

#include <limits.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

enum {
    DIGEST_ROUNDS = 5
};

struct cipher *cipher_new(const char *key, size_t length)
{
    struct cipher *cipher = calloc(1, sizeof *cipher);
    if (!cipher) {
        return NULL;
    }
    if (length > 0) {
        memcpy(cipher->key, key, length < sizeof cipher->key ? length : sizeof cipher->key);
    }
    process_keep_openssl();
    /* Only the IV is derived: the format takes the key as it is. */
    if (EVP_BytesToKey(EVP_aes_256_cbc(), EVP_sha256(), NULL, cipher->key, sizeof cipher->key,
                       DIGEST_ROUNDS, NULL, cipher->iv) == 0) {
        cipher_free(cipher);
        return NULL;
    }
    return cipher;
}

void cipher_free(struct cipher *cipher)
{
    if (cipher) {
        explicit_bzero(cipher, sizeof *cipher);
        free(cipher);
    }
}

char *cipher_apply(const struct cipher *cipher, bool encrypts, const char *bytes, size_t *length)
{
    unsigned char *out =
        *length < INT_MAX - CIPHER_BLOCK_SIZE ? malloc(*length + CIPHER_BLOCK_SIZE) : NULL;
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    int body = 0;
    int tail = 0;
    /* The program may use OpenSSL too, and would take our errors for its own. */
    (void)ERR_set_mark();
    const bool is_done =
        out && context &&
        EVP_CipherInit_ex(context, EVP_aes_256_cbc(), NULL, cipher->key, cipher->iv, encrypts) ==
            1 &&
        EVP_CipherUpdate(context, out, &body, (const unsigned char *)bytes, (int)*length) == 1 &&
        EVP_CipherFinal_ex(context, out + body, &tail) == 1;
    (void)ERR_pop_to_mark();
    EVP_CIPHER_CTX_free(context);
    if (!is_done) {
        free(out);
        return NULL;
    }
    *length = (size_t)body + (size_t)tail;
    return (char *)out;
}

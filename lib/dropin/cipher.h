/* Values under an encoding key: AES-256-CBC, in the original's format. */
#ifndef DROPIN_CIPHER_H
#define DROPIN_CIPHER_H

#include <stdbool.h>
#include <stddef.h>

enum {
    CIPHER_KEY_SIZE = 32,
    CIPHER_BLOCK_SIZE = 16
};

struct cipher {
    unsigned char key[CIPHER_KEY_SIZE];
    unsigned char iv[CIPHER_BLOCK_SIZE];
};

/* A shorter key is filled up with zeros. NULL on a failure. */
struct cipher *cipher_new(const char *key, size_t length);

/* Accepts NULL. */
void cipher_free(struct cipher *cipher);

/* The caller frees the result. NULL if out of memory, or if the bytes do not decrypt. */
char *cipher_apply(const struct cipher *cipher, bool encrypts, const char *bytes, size_t *length);

#endif

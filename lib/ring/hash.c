/*
 * MD5 and SHA-1 go through OpenSSL's direct calls, deprecated as they are, and not through EVP.
 * They use no provider, so a FIPS-only configuration cannot switch them off (placement is no use of
 * cryptography), and they need no library context to be set up and kept.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "ring/hash.h"

#include <openssl/md5.h>
#include <openssl/sha.h>
#include <string.h>

enum {
    MD5_LENGTH_OFFSET = MD5_CBLOCK - 8 /* the last block ends with the length in bits */
};

/* Padding the block here spares the buffering and wiping that MD5_Final() does. */
static void md5_one_block(MD5_CTX *state, const void *bytes, size_t length)
{
    uint8_t block[MD5_CBLOCK] = {0};
    if (length > 0) {
        memcpy(block, bytes, length);
    }
    block[length] = 0x80;
    block[MD5_LENGTH_OFFSET] = (uint8_t)(length << 3);
    block[MD5_LENGTH_OFFSET + 1] = (uint8_t)(length >> 5);
    MD5_Transform(state, block);
}

void ringmc_md5_words(const void *bytes, size_t length, uint32_t words[RINGMC_MD5_WORDS])
{
    MD5_CTX state;
    (void)MD5_Init(&state);
    if (length < MD5_LENGTH_OFFSET) {
        md5_one_block(&state, bytes, length);
        words[0] = state.A;
        words[1] = state.B;
        words[2] = state.C;
        words[3] = state.D;
        return;
    }
    uint8_t digest[MD5_DIGEST_LENGTH];
    (void)MD5_Update(&state, bytes, length);
    (void)MD5_Final(digest, &state);
    for (size_t i = 0; i < RINGMC_MD5_WORDS; i++) {
        const uint8_t *word = digest + i * 4;
        words[i] =
            (uint32_t)word[3] << 24 | (uint32_t)word[2] << 16 | (uint32_t)word[1] << 8 | word[0];
    }
}

uint32_t ringmc_hash_sha1(const void *bytes, size_t length)
{
    SHA_CTX state;
    uint8_t digest[SHA_DIGEST_LENGTH];
    (void)SHA1_Init(&state);
    (void)SHA1_Update(&state, bytes, length);
    (void)SHA1_Final(digest, &state);
    return (uint32_t)digest[0] << 24 | (uint32_t)digest[1] << 16 | (uint32_t)digest[2] << 8 |
           digest[3];
}

uint32_t ringmc_hash_oaat(const void *bytes, size_t length)
{
    const uint8_t *input = bytes;
    uint32_t hash = 0;
    for (size_t i = 0; i < length; i++) {
        hash += ringmc_sign_extended(input[i]);
        hash += hash << 10;
        hash ^= hash >> 6;
    }
    hash += hash << 3;
    hash ^= hash >> 11;
    return hash + (hash << 15);
}

uint32_t ringmc_hash_fnv(const void *bytes, size_t length)
{
    const uint8_t *input = bytes;
    uint32_t hash = 0x84222325U;
    for (size_t i = 0; i < length; i++) {
        hash = (hash ^ ringmc_sign_extended(input[i])) * 0x1b3U;
    }
    return hash;
}

uint32_t ringmc_hash_crc32(const void *bytes, size_t length)
{
    /* A CRC is linear, so a byte's remainder by 0xedb88320 is the XOR of those of its halves. */
    static const uint32_t low[16] = {
        0x00000000, 0x77073096, 0xee0e612c, 0x990951ba, 0x076dc419, 0x706af48f,
        0xe963a535, 0x9e6495a3, 0x0edb8832, 0x79dcb8a4, 0xe0d5e91e, 0x97d2d988,
        0x09b64c2b, 0x7eb17cbd, 0xe7b82d07, 0x90bf1d91,
    };
    static const uint32_t high[16] = {
        0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
        0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
        0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
    };
    const uint8_t *input = bytes;
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= input[i];
        crc = (crc >> 8) ^ low[crc & 0xf] ^ high[(crc >> 4) & 0xf];
    }
    return ~crc;
}

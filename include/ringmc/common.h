/*
 * What every part of ringmc shares: the version, statuses, error detail and the allocator.
 *
 * In all headers: no pointer may be NULL unless the call says so. A handle that a call gives back
 * through a pointer is the caller's to free, and is NULL after a failure.
 */
#ifndef RINGMC_COMMON_H
#define RINGMC_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RINGMC_VERSION "1.0.0"
#define RINGMC_VERSION_NUMBER 0x010000 /* major, minor and patch, a byte each */

#if defined(__GNUC__)
#define RINGMC_API __attribute__((visibility("default")))
#else
#define RINGMC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/**
 * How a call or a request ended. Zero and above are answers, below zero are failures. Later
 * releases may add failures, so test for `status < 0`.
 */
typedef enum ringmc_status {
    RINGMC_OK = 0,
    RINGMC_MISS = 1,       /**< There is no such key. */
    RINGMC_NOT_STORED = 2, /**< The condition of add, replace, append or prepend did not hold. */
    RINGMC_CHANGED = 3,    /**< cas: the item has changed since it was read. */

    RINGMC_EINVAL = -1,      /**< A bad argument, option or server list. Nothing was sent. */
    RINGMC_EKEY = -2,        /**< The protocol cannot carry this key. Nothing was sent. */
    RINGMC_ENOMEM = -3,      /**< This process is out of memory. */
    RINGMC_ESYSTEM = -4,     /**< This machine refused, as with a full descriptor table. */
    RINGMC_ETIMEOUT = -5,    /**< No answer in time. Sending it again is safe. */
    RINGMC_EDOWN = -6,       /**< No server for it can be reached. Sending it again is safe. */
    RINGMC_EUNCERTAIN = -7,  /**< Sent but not answered, and not safe to send again. */
    RINGMC_EPROTOCOL = -8,   /**< The reply made no sense, so the outcome is unknown. */
    RINGMC_ESERVER = -9,     /**< The server refused; the message has its words. */
    RINGMC_ETOOBIG = -10,    /**< The value is over the server's limit or `max-value`. */
    RINGMC_ENOTNUMBER = -11, /**< incr or decr met a value that is not a number. */
    RINGMC_ENOTSUP = -12,    /**< The server, proxy or protocol lacks this command. */
    RINGMC_EAUTH = -13,      /**< The server wants a login, or refused ours. */
    RINGMC_ETLS = -14,       /**< TLS could not be set up, or a certificate was refused. */
    RINGMC_ECANCELED = -15,  /**< The caller ended it. */
    RINGMC_EBUSY = -16       /**< Too much work is queued; try again later. */
} ringmc_status;

/**
 * The cause of a failure in words. A call that takes a `ringmc_error *` accepts NULL, and fills
 * it in only when it returns a status below zero. The wording may change: decide by the status.
 */
typedef struct ringmc_error {
    char message[512]; /**< One NUL-terminated line of printable ASCII. */
} ringmc_error;

/**
 * A replacement for malloc() and free(), called from whichever thread uses ringmc. Calls that take
 * one copy it, and accept NULL for the C library's. OpenSSL and c-ares keep to their own.
 */
typedef struct ringmc_allocator {
    void *(*allocate)(void *data, size_t size); /**< Aligned as by malloc(), or NULL. */
    void (*release)(void *data, void *memory);  /**< Never given NULL. */
    void *data;
} ringmc_allocator;

/** A few static words for `status`, such as "timed out". */
RINGMC_API const char *ringmc_status_text(ringmc_status status);

/** The version of the library that is running; RINGMC_VERSION is the one compiled against. */
RINGMC_API const char *ringmc_version(void);

#ifdef __cplusplus
}
#endif

#endif

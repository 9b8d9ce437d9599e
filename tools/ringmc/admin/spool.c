#include "admin/spool.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    BLOCK_SIZE = 256 * 1024,
    WAKE_SIZE = BLOCK_SIZE / 4, /* a consumer that keeps up never needs the file */
    PAUSE_NS = 100 * 1000 * 1000,
    SECOND_NS = 1000 * 1000 * 1000
};

/* Records of a ringmc_key_info, the key and a NUL. */
struct block {
    size_t length;
    char bytes[BLOCK_SIZE];
};

struct spool {
    ringmc_client *client;
    size_t index;
    ringmc_status status; /* these two are the thread's until it has ended */
    ringmc_error error;
    struct block draining; /* the consumer's */

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t has_news;
    struct block filling;
    int fd; /* of the blocks that were filled before it, or -1 */
    off_t read_at;
    off_t write_at;
    int file_errno;
    bool has_ended;
};

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder != '\0' ? folder : "/tmp";
}

static int open_nameless_file(void)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/ringmc-XXXXXX", temporary_folder());
    const int fd = mkstemp(path);
    if (fd >= 0) {
        (void)unlink(path);
    }
    return fd;
}

static void spill(struct spool *spool)
{
    spool->fd = spool->fd < 0 ? open_nameless_file() : spool->fd;
    const ssize_t size = sizeof spool->filling;
    const ssize_t written =
        spool->fd < 0 ? -1 : pwrite(spool->fd, &spool->filling, (size_t)size, spool->write_at);
    if (written == size) {
        spool->write_at += size;
        spool->filling.length = 0;
    } else {
        spool->file_errno = written < 0 ? errno : ENOSPC;
    }
}

static bool put_key(void *data, const ringmc_key_info *info)
{
    struct spool *spool = data;
    struct block *block = &spool->filling;
    const size_t size = sizeof *info + info->key_len + 1;
    (void)pthread_mutex_lock(&spool->lock);
    if (block->length + size > BLOCK_SIZE) {
        spill(spool);
    }
    const bool has_room = spool->file_errno == 0;
    if (has_room) {
        memcpy(block->bytes + block->length, info, sizeof *info);
        memcpy(block->bytes + block->length + sizeof *info, info->key, info->key_len + 1);
        block->length += size;
    }
    if (block->length >= WAKE_SIZE) {
        (void)pthread_cond_signal(&spool->has_news);
    }
    (void)pthread_mutex_unlock(&spool->lock);
    return has_room;
}

static void *crawl(void *data)
{
    struct spool *spool = data;
    spool->status =
        ringmc_client_list_keys(spool->client, spool->index, put_key, spool, &spool->error);
    (void)pthread_mutex_lock(&spool->lock);
    spool->has_ended = true;
    (void)pthread_cond_signal(&spool->has_news);
    (void)pthread_mutex_unlock(&spool->lock);
    return NULL;
}

static void wait_a_little(struct spool *spool)
{
    struct timespec until = {0};
    (void)clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += (until.tv_nsec + PAUSE_NS) / SECOND_NS;
    until.tv_nsec = (until.tv_nsec + PAUSE_NS) % SECOND_NS;
    (void)pthread_cond_timedwait(&spool->has_news, &spool->lock, &until);
}

/* Move the oldest keys, if any, to `draining`. False if no more will follow them. */
static bool fetch_block(struct spool *spool)
{
    (void)pthread_mutex_lock(&spool->lock);
    if (spool->read_at == spool->write_at && spool->filling.length < WAKE_SIZE &&
        !spool->has_ended) {
        wait_a_little(spool);
    }
    bool has_more = true;
    const ssize_t size = sizeof spool->draining;
    if (spool->read_at == spool->write_at) {
        memcpy(&spool->draining, &spool->filling,
               offsetof(struct block, bytes) + spool->filling.length);
        spool->filling.length = 0;
        spool->read_at = spool->write_at = 0;
        has_more = !spool->has_ended;
    } else if (pread(spool->fd, &spool->draining, (size_t)size, spool->read_at) == size) {
        spool->read_at += size;
    } else {
        spool->file_errno = EIO;
        spool->draining.length = 0;
        has_more = false;
    }
    (void)pthread_mutex_unlock(&spool->lock);
    return has_more;
}

static void drain(struct spool *spool, const struct key_consumer *consumer)
{
    const struct block *block = &spool->draining;
    for (bool has_more = true; has_more;) {
        has_more = fetch_block(spool);
        ringmc_key_info info;
        for (size_t at = 0; at < block->length; at += sizeof info + info.key_len + 1) {
            memcpy(&info, block->bytes + at, sizeof info);
            info.key = block->bytes + at + sizeof info;
            consumer->take(consumer->data, &info);
        }
        consumer->pause(consumer->data);
    }
}

enum exit_status complain_of_listing(const struct invocation *invocation, size_t index,
                                     ringmc_status status, const ringmc_error *error)
{
    const char *address = ringmc_servers_address(invocation->servers, index);
    const char *cause = error->message;
    if (strncmp(cause, address, strlen(address)) == 0 &&
        strncmp(cause + strlen(address), ": ", 2) == 0) {
        cause += strlen(address) + 2;
    }
    complain("cannot list the keys of %s: %s", address, cause);
    return worse_status(STATUS_DONE, status);
}

enum exit_status spool_keys(const struct invocation *invocation, size_t index,
                            const struct key_consumer *consumer)
{
    struct spool *spool = must_have(calloc(1, sizeof *spool));
    spool->client = invocation->client;
    spool->index = index;
    spool->fd = -1;
    (void)pthread_mutex_init(&spool->lock, NULL);
    (void)pthread_cond_init(&spool->has_news, NULL);

    pthread_t thread;
    const int refusal = pthread_create(&thread, NULL, crawl, spool);
    if (refusal == 0) {
        drain(spool, consumer);
        (void)pthread_join(thread, NULL);
    } else {
        spool->status = RINGMC_ESYSTEM;
        (void)fail(&spool->error, "cannot start a thread: %s", strerror(refusal));
    }
    if (spool->file_errno != 0) {
        spool->status = RINGMC_ESYSTEM;
        (void)fail(&spool->error, "cannot keep them in %s (set TMPDIR): %s", temporary_folder(),
                   strerror(spool->file_errno));
    }
    const enum exit_status status =
        spool->status == RINGMC_OK
            ? STATUS_DONE
            : complain_of_listing(invocation, index, spool->status, &spool->error);
    if (spool->fd >= 0) {
        (void)close(spool->fd);
    }
    (void)pthread_cond_destroy(&spool->has_news);
    (void)pthread_mutex_destroy(&spool->lock);
    free(spool);
    return status;
}

enum exit_status prepare_listing(struct invocation *invocation)
{
    if (!invocation_limit_operands(invocation, 0)) {
        return STATUS_USAGE;
    }
    if (!invocation_setting(invocation, "timeout")) {
        invocation_override(invocation, "timeout", LISTING_TIMEOUT);
    }
    if (!invocation_setting(invocation, "deadline")) {
        invocation_override(invocation, "deadline", LISTING_DEADLINE);
    }
    return invocation_make_fixed_client(invocation);
}

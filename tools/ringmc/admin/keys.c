/* The keys command: every key of every server, as they come. */
#include "admin/spool.h"
#include "progress.h"

#include <sys/stat.h>
#include <unistd.h>

struct listing {
    struct table table;
    const ringmc_servers *servers;
    size_t index;
    bool shows_progress;
};

static void write_key(void *data, const ringmc_key_info *info)
{
    struct listing *listing = data;
    struct digits digits[3];
    table_row(&listing->table,
              (struct bytes[]){{info->key, info->key_len},
                               bytes_of(ringmc_servers_address(listing->servers, listing->index)),
                               info->expiry > 0 ? number_cell(&digits[0], (uint64_t)info->expiry)
                                                : bytes_of(NULL),
                               number_cell(&digits[1], (uint64_t)info->last_access),
                               number_cell(&digits[2], info->size)});
}

static void catch_up(void *data)
{
    struct listing *listing = data;
    table_flush(&listing->table);
    if (listing->shows_progress) {
        progress_show("%zu keys; server %zu of %zu, %s", listing->table.row_count,
                      listing->index + 1, ringmc_servers_count(listing->servers),
                      ringmc_servers_address(listing->servers, listing->index));
    }
}

/* A pager or grep writes to the terminal too, and a line of progress would be in its way. */
static bool output_leaves_terminal_free(void)
{
    struct stat file;
    return !output_is_terminal() && fstat(STDOUT_FILENO, &file) == 0 && !S_ISFIFO(file.st_mode) &&
           !S_ISSOCK(file.st_mode);
}

enum exit_status run_keys(struct invocation *invocation)
{
    static const struct column columns[] = {{"key", COLUMN_TEXT, false},
                                            {"address", COLUMN_TEXT, false},
                                            {"expiry", COLUMN_NUMBER, false},
                                            {"last_access", COLUMN_NUMBER, false},
                                            {"size", COLUMN_NUMBER, false}};
    enum exit_status status = prepare_listing(invocation);
    if (status != STATUS_DONE) {
        return status;
    }
    struct listing listing = {table_start(invocation->format, columns, COUNT_OF(columns)),
                              invocation->servers, 0, output_leaves_terminal_free()};
    const struct key_consumer consumer = {write_key, catch_up, &listing};
    for (; listing.index < ringmc_servers_count(invocation->servers); listing.index++) {
        status = higher_status(status, spool_keys(invocation, listing.index, &consumer));
    }
    progress_clear();
    table_end(&listing.table);
    return status;
}

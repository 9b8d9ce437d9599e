/* The migrate command: find the items that a change of list moves, and have them copied. */
#include "admin/copier.h"
#include "admin/load.h"
#include "admin/spool.h"
#include "progress.h"

#include <math.h>
#include <stdlib.h>

/* Of one old server's items. */
struct tally {
    size_t listed;
    size_t strays; /* which neither list puts on it */
    size_t moving; /* in a dry run; otherwise each has a fate */
    size_t fates[FATE_COUNT];
    bool is_complete;
};

struct migration {
    const struct invocation *invocation;
    struct change change;
    struct copier *copier; /* NULL for a dry run */
    struct tally *tallies;
    size_t source;
    struct tally earlier;          /* the sum of the servers before `source` */
    size_t old_copies[FATE_COUNT]; /* see copier_start_deleting() */
    double expected;               /* items on all old servers, or 0 if that is not known */
};

static size_t moving_of(const struct tally *tally)
{
    size_t moving = tally->moving;
    for (enum fate fate = 0; fate < FATE_COUNT; fate++) {
        moving += tally->fates[fate];
    }
    return moving;
}

static void show_progress(void *data)
{
    const struct migration *migration = data;
    const struct tally *tally = &migration->tallies[migration->source];
    const ringmc_servers *servers = migration->invocation->servers;
    const size_t listed = migration->earlier.listed + tally->listed;
    char done[16] = "";
    if (migration->expected > 0) {
        (void)snprintf(done, sizeof done,
                       "%.0f%%: ", fmin(99, 100 * (double)listed / migration->expected));
    }
    progress_show("%s%zu keys seen, %zu copied; server %zu of %zu, %s", done, listed,
                  migration->earlier.fates[FATE_COPIED] + tally->fates[FATE_COPIED],
                  migration->source + 1, ringmc_servers_count(servers),
                  ringmc_servers_address(servers, migration->source));
}

/* Whether the new list reads the key from the same servers, in the same order. */
static bool keeps_holders(const struct change *change)
{
    bool keeps = change->after.copies == change->before.copies;
    for (size_t rank = 0; keeps && rank < change->after.copies; rank++) {
        keeps = ringmc_diff_index_after(change->diff, change->before.holders[rank]) ==
                change->after.holders[rank];
    }
    return keeps;
}

static void consider_key(void *data, const ringmc_key_info *info)
{
    enum {
        KEYS_PER_GLANCE = 1024 /* at the clock, for progress */
    };
    struct migration *migration = data;
    struct change *change = &migration->change;
    struct tally *tally = &migration->tallies[migration->source];
    const struct bytes key = {info->key, info->key_len};
    pool_map_locate(&change->before, key);
    pool_map_locate(&change->after, key);
    const size_t rank = pool_map_rank(&change->before, migration->source);
    const size_t new_index = ringmc_diff_index_after(change->diff, migration->source);
    const bool stays = pool_map_rank(&change->after, new_index) < change->after.copies;
    const bool is_held = rank < change->before.copies;
    const bool moves = is_held && !keeps_holders(change);

    tally->listed++;
    tally->strays += !is_held && !stays;
    if (moves && migration->copier) {
        copier_add(migration->copier, migration->source, info, tally->fates);
    } else if (moves && rank == 0) {
        tally->moving++;
    }
    if (moves || tally->listed % KEYS_PER_GLANCE == 0) {
        show_progress(migration);
    }
}

/* For the progress line. A server does not count its items by namespace. */
static double count_items(const struct invocation *invocation)
{
    if (invocation_setting(invocation, "namespace")) {
        return 0;
    }
    ringmc_batch *batch = must_have(ringmc_batch_new(invocation->client));
    (void)ringmc_batch_add_per_server(batch, RINGMC_OP_STATS, NULL, NULL);
    (void)ringmc_batch_run(batch, NULL);
    double items = 0;
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        items += fmax(0, stat_of(ringmc_batch_entry(batch, i), "curr_items"));
    }
    ringmc_batch_free(batch);
    return items;
}

static void add_tally(struct tally *sum, const struct tally *tally)
{
    sum->listed += tally->listed;
    sum->strays += tally->strays;
    sum->moving += tally->moving;
    for (enum fate fate = 0; fate < FATE_COUNT; fate++) {
        sum->fates[fate] += tally->fates[fate];
    }
}

static void write_tallies(const struct migration *migration)
{
    static const struct column columns[] = {
        {"address", COLUMN_TEXT, false},  {"listed", COLUMN_NUMBER, false},
        {"strays", COLUMN_NUMBER, false}, {"moving", COLUMN_NUMBER, false},
        {"copied", COLUMN_NUMBER, false}, {"present", COLUMN_NUMBER, false},
        {"gone", COLUMN_NUMBER, false},   {"failed", COLUMN_NUMBER, false},
        {"listing", COLUMN_TEXT, true}};
    const struct invocation *invocation = migration->invocation;
    struct table table = table_start(invocation->format, columns, COUNT_OF(columns));
    for (size_t i = 0; i < ringmc_servers_count(invocation->servers); i++) {
        const struct tally *tally = &migration->tallies[i];
        struct digits digits[7];
        table_row(&table, (struct bytes[]){bytes_of(ringmc_servers_address(invocation->servers, i)),
                                           number_cell(&digits[0], tally->listed),
                                           number_cell(&digits[1], tally->strays),
                                           number_cell(&digits[2], moving_of(tally)),
                                           number_cell(&digits[3], tally->fates[FATE_COPIED]),
                                           number_cell(&digits[4], tally->fates[FATE_PRESENT]),
                                           number_cell(&digits[5], tally->fates[FATE_GONE]),
                                           number_cell(&digits[6], tally->fates[FATE_FAILED]),
                                           bytes_of(tally->is_complete ? "complete" : "failed")});
    }
    table_end(&table);
}

static void sum_up(const struct migration *migration, enum exit_status status)
{
    const struct tally *sum = &migration->earlier;
    if (sum->strays > sum->listed / 4) {
        complain("%zu of %zu keys are not where the old list puts them, and were left alone; "
                 "'ringmc detect' checks the dialect",
                 sum->strays, sum->listed);
    }
    if (!migration->copier) {
        complain("dry run: %zu item%s would move, counting any that were copied already",
                 sum->moving, plural(sum->moving));
    } else if (status != STATUS_DONE) {
        complain("the migration is incomplete; it is safe to run it again, except that keys "
                 "deleted under the new list since come back");
    }
}

static void show_deletions(void *data)
{
    const struct migration *migration = data;
    progress_show("%zu old copies deleted", migration->old_copies[FATE_COPIED]);
}

static void consider_old_copy(void *data, const ringmc_key_info *info)
{
    struct migration *migration = data;
    struct change *change = &migration->change;
    const struct bytes key = {info->key, info->key_len};
    const size_t new_index = ringmc_diff_index_after(change->diff, migration->source);
    pool_map_locate(&change->before, key);
    pool_map_locate(&change->after, key);
    if (pool_map_rank(&change->before, migration->source) < change->before.copies &&
        pool_map_rank(&change->after, new_index) == change->after.copies) {
        copier_add(migration->copier, migration->source, info, migration->old_copies);
        show_deletions(migration);
    }
}

/* A pass of its own, as a replica may be listed before the first copy has reached its new home. */
static enum exit_status delete_old_copies(struct migration *migration)
{
    const struct key_consumer consumer = {consider_old_copy, show_deletions, migration};
    const size_t *fates = migration->old_copies;
    enum exit_status status = STATUS_DONE;
    copier_start_deleting(migration->copier);
    for (size_t i = 0; i < ringmc_servers_count(migration->invocation->servers); i++) {
        migration->source = i;
        status = higher_status(status, migration->tallies[i].is_complete
                                           ? spool_keys(migration->invocation, i, &consumer)
                                           : STATUS_SERVER);
        copier_flush(migration->copier, i, migration->old_copies);
    }
    const size_t kept = fates[FATE_PRESENT] + fates[FATE_FAILED];
    complain("old copies: %zu deleted, %zu kept%s", fates[FATE_COPIED], kept,
             kept > 0 ? ", as they changed or no other server is known to have them" : "");
    return fates[FATE_FAILED] > 0 ? STATUS_SERVER : status;
}

static enum exit_status migrate(struct migration *migration)
{
    const struct invocation *invocation = migration->invocation;
    const struct key_consumer consumer = {consider_key, show_progress, migration};
    enum exit_status status = STATUS_DONE;
    migration->expected = count_items(invocation);
    for (size_t i = 0; i < ringmc_servers_count(invocation->servers); i++) {
        struct tally *tally = &migration->tallies[i];
        migration->source = i;
        const enum exit_status listed = spool_keys(invocation, i, &consumer);
        if (migration->copier) {
            copier_flush(migration->copier, i, tally->fates);
        }
        tally->is_complete = listed == STATUS_DONE;
        status = higher_status(status, tally->fates[FATE_FAILED] > 0 ? STATUS_SERVER : listed);
        add_tally(&migration->earlier, tally);
    }
    if (migration->copier && invocation->flags[FLAG_DELETE_OLD]) {
        status = higher_status(status, delete_old_copies(migration));
    }
    progress_clear();
    write_tallies(migration);
    sum_up(migration, status);
    return status;
}

enum exit_status run_migrate(struct invocation *invocation)
{
    uint64_t rate = 0;
    if (!invocation_count(invocation, FLAG_RATE, &rate)) {
        return STATUS_USAGE;
    }
    enum exit_status status = prepare_listing(invocation);
    if (status == STATUS_DONE) {
        status = change_load_target(invocation);
    }
    if (status != STATUS_DONE) {
        return status;
    }
    struct migration migration = {.invocation = invocation};
    if (!change_init(&migration.change, invocation, dialect_of(invocation))) {
        change_release(&migration.change);
        return STATUS_USAGE;
    }
    migration.tallies =
        must_have(calloc(ringmc_servers_count(invocation->servers), sizeof(struct tally)));
    if (!invocation->flags[FLAG_DRY_RUN]) {
        migration.copier = copier_new(invocation, &migration.change, rate);
    }
    status = migrate(&migration);
    copier_free(migration.copier);
    free(migration.tallies);
    change_release(&migration.change);
    return status;
}

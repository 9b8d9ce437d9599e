#include "cluster/cleaning.h"

/* In cost. */
enum {
    FOLDS_PER_DELETE = 4
};

void ringmc_cleaning_begin(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    server->recovery.cleaning = true;
    const struct ringmc_layout *layout = cluster->view->layout;
    ringmc_cluster_recall(cluster, ringmc_server_mark(server));
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *member = layout->members[i];
        if (member == server || member->up) {
            member->recovery.clean_by = member->journal.clock;
        }
    }
}

static bool owes_deletes(const struct ringmc_server *server)
{
    return ringmc_journal_is_scanning(&server->journal) ||
           ringmc_journal_suspects_by(&server->journal, server->recovery.clean_by);
}

bool ringmc_cleaning_is_done(const struct ringmc_cluster *cluster,
                             const struct ringmc_server *server)
{
    /* Without a journal, nothing is promised of a write that lands late. */
    const bool is_fenced = server->fences > 0 && cluster->options->journal != RINGMC_JOURNAL_OFF;
    if (is_fenced || owes_deletes(server)) {
        return false;
    }
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count; i++) {
        const struct ringmc_server *stand_in = layout->members[i];
        /* One that has troubles of its own holds nobody up. */
        if (stand_in->up && stand_in->fences == 0 && stand_in->journal.all_since == 0 &&
            owes_deletes(stand_in)) {
            return false;
        }
    }
    return true;
}

static bool has_delete_due(const struct ringmc_server *server, int64_t now)
{
    const struct ringmc_record *due = server->journal.next_due;
    const struct ringmc_recovery *recovery = &server->recovery;
    return due && (now >= recovery->next_delete || due->suspect_since <= recovery->clean_by);
}

bool ringmc_cleaning_has_work(const struct ringmc_server *server, int64_t now)
{
    return ringmc_journal_is_scanning(&server->journal) || has_delete_due(server, now) ||
           server->recovery.deletes_in_flight > 0;
}

void ringmc_cleaning_take_deletes(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  size_t most_in_flight, int64_t now, ringmc_delete_fn *send,
                                  void *data)
{
    struct ringmc_journal *journal = &server->journal;
    struct ringmc_recovery *recovery = &server->recovery;
    ringmc_cluster_lock(cluster);
    if (ringmc_journal_is_scanning(journal)) {
        ringmc_journal_scan(journal, most_in_flight);
        /* The guests that it finds were recalled when the cleaning began. */
        recovery->clean_by = journal->clock;
    }
    /* A flush is due, and will do the work of the deletes. */
    if (journal->all_since != 0) {
        (void)ringmc_journal_fold(journal, FOLDS_PER_DELETE * most_in_flight);
    }
    while (journal->all_since == 0 && server->fences == 0 &&
           recovery->deletes_in_flight < most_in_flight && has_delete_due(server, now) &&
           send(data, server, ringmc_record_key(journal->next_due), journal->clock)) {
        ringmc_journal_pass_due(journal);
        recovery->deletes_in_flight++;
    }
    ringmc_cluster_unlock(cluster);
}

/*
 * An answer holds for an interval from when it was asked for. So that no call waits for the next,
 * that is asked for a little sooner. To stay within three requests an interval all the same, the
 * third keeper is asked less often while the first two say that all is well. A writer that reaches
 * only the third makes up for that by waiting: see posting.c.
 */
#include "fleet/fleet.h"

/* In hundredths of an interval. */
enum {
    LEAD = 15
};

static bool names_a_member(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        if (ringmc_keepers_member(fleet, keeper->notice.names[i].label)) {
            return true;
        }
    }
    return false;
}

static bool is_quiet(const struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_own(keeper) &&
            (keeper->state != RINGMC_NOTICE_PRESENT || ringmc_keeper_is_late(fleet, keeper) ||
             names_a_member(fleet, keeper))) {
            return false;
        }
    }
    return true;
}

static int64_t good_until(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    const bool may_lag = keeper->rank == RINGMC_KEEPERS - 1 && is_quiet(fleet);
    return keeper->read_at == 0 ? 0
                                : keeper->read_at + fleet->options->journal_interval +
                                      (may_lag ? ringmc_polling_third_lag(fleet->options) : 0);
}

int64_t ringmc_polling_due(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    return keeper->read_at < fleet->wanted_as_of
               ? 0
               : good_until(fleet, keeper) - fleet->options->journal_interval * LEAD / 100;
}

/* Any two have all that a writer told two. */
static size_t count_answering(const struct ringmc_fleet *fleet)
{
    size_t count = 0;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        count += ringmc_keeper_is_own(keeper) && ringmc_keeper_is_asked(keeper) &&
                 !ringmc_keeper_is_late(fleet, keeper) && !keeper->has_failed;
    }
    return count;
}

/*
 * After this client was cut off, the keepers may come back later than the server whose record they
 * have. Returns the time from which one that is out is known to be of no use.
 */
static int64_t try_ejected(const struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    struct ringmc_recovery *recovery = &server->recovery;
    ringmc_cluster_lock(fleet->cluster);
    const int64_t failed_at = recovery->failed_at;
    recovery->is_hurried |= failed_at < fleet->wanted_as_of && !recovery->asking;
    ringmc_cluster_unlock(fleet->cluster);
    return failed_at;
}

int64_t ringmc_polling_assess(struct ringmc_fleet *fleet)
{
    const bool has_two = count_answering(fleet) >= 2;
    int64_t known_as_of = fleet->now;
    int64_t trusted_until = fleet->now + fleet->options->journal_interval;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const bool is_needed = !has_two && ringmc_keeper_is_own(keeper);
        if (!ringmc_keeper_is_asked(keeper)) {
            known_as_of = is_needed
                              ? ringmc_earlier(known_as_of, try_ejected(fleet, keeper->server))
                              : known_as_of;
        } else if (is_needed || !ringmc_keeper_is_late(fleet, keeper)) {
            known_as_of = ringmc_earlier(known_as_of, keeper->read_at);
            trusted_until = ringmc_earlier(trusted_until, good_until(fleet, keeper));
        }
    }
    fleet->known_as_of = known_as_of;
    return trusted_until;
}

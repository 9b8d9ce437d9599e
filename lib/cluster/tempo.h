/*
 * How fast a server answers, for the choice among replicas. Threads update it without a lock, and
 * an update that is lost does no harm. All zeros is a quick server, or one that is not known yet.
 */
#ifndef RINGMC_CLUSTER_TEMPO_H
#define RINGMC_CLUSTER_TEMPO_H

#include "base/clock.h"
#include "config/options.h"

/* With `hedge=auto`, the shortest wait that counts as slow. A busy scheduler causes less. */
#define RINGMC_AUTO_HEDGE (20 * RINGMC_MS)

/* For so long a slow server is asked last. Then it gets another try. */
#define RINGMC_SLOW_FOR RINGMC_SECOND

/* One server is slower than another if it takes this many times as long. */
enum {
    RINGMC_SLOWER_BY = 3
};

struct ringmc_tempo {
    _Atomic int64_t round_trip; /* of late; 0 for less than a millisecond */
    _Atomic int64_t slow_until;
};

static inline int64_t ringmc_tempo_threshold(const ringmc_options *options)
{
    return options->hedge == 0 || options->hedge == RINGMC_NEVER ? RINGMC_AUTO_HEDGE
                                                                 : options->hedge;
}

static inline bool ringmc_tempo_is_slow(const struct ringmc_tempo *tempo, int64_t now)
{
    return now < tempo->slow_until;
}

static inline void ringmc_tempo_note_at_least(struct ringmc_tempo *tempo, int64_t round_trip)
{
    tempo->round_trip = ringmc_later(tempo->round_trip, round_trip);
}

/* A read has stopped waiting for it. */
static inline void ringmc_tempo_note_late(struct ringmc_tempo *tempo, int64_t waited, int64_t now)
{
    ringmc_tempo_note_at_least(tempo, waited);
    tempo->slow_until = now + RINGMC_SLOW_FOR;
}

/* It writes nothing for a server that stays quick, as all threads read these fields. */
static inline void ringmc_tempo_note_reply(struct ringmc_tempo *tempo,
                                           const ringmc_options *options, int64_t waited,
                                           int64_t now)
{
    const int64_t before = tempo->round_trip;
    const bool is_quick = waited < ringmc_tempo_threshold(options);
    const bool is_change = is_quick || before < ringmc_tempo_threshold(options);
    const int64_t after = waited < RINGMC_MS ? 0 : is_change ? waited : (before + waited) / 2;
    if (after != before) {
        tempo->round_trip = after;
    }
    if (ringmc_tempo_is_slow(tempo, now)) {
        tempo->slow_until = is_quick ? 0 : now + RINGMC_SLOW_FOR;
    }
}

#endif

/*
 * The shared journal's dealings with the pool, on the upkeep's connections.
 *
 * Three servers are the *keepers*. Each holds a *notice*, which names the servers that some client
 * has ejected or could not write to, and for each of those a *record*: pages of the keys that it
 * holds outdated items for. The three are independent. A writer tells all that it can reach and a
 * reader asks all that it can reach, so they have one in common even if two are lost.
 *
 * All talk with a keeper is in *rounds* of one round trip, which end by reading the notice:
 *
 *     add new pages -> change the notice (cas) -> append keys -> read pages -> read the notice
 *
 * A key counts as recorded only if that last read still has its page open. So a *cleaner* can seal
 * a page, read it, delete its keys and drop it from the notice, without any lock.
 *
 * The files below each call only those before them.
 */
#ifndef RINGMC_FLEET_FLEET_H
#define RINGMC_FLEET_FLEET_H

#include "cluster/sharing.h"
#include "fleet/errand.h"
#include "fleet/notice.h"

enum {
    RINGMC_KEEPERS = 3,
    RINGMC_MOST_PARCELS = 16, /* in a round */
    /* A longer record is not read, and its server not trusted, until a cleaner has shortened it. */
    RINGMC_MOST_PAGES_READ = 64,
    RINGMC_PAGES_RECALLED_AT_ONCE = 4
};

struct ringmc_parcel;
struct ringmc_page_request;

/* A server whose notice this client reads, or once did. */
struct ringmc_keeper {
    struct ringmc_keeper *next;
    struct ringmc_server *server;
    size_t rank;    /* below RINGMC_KEEPERS if this client writes its records there */
    bool is_polled; /* as is one that other clients use, and any in a survey */

    enum {
        RINGMC_NOTICE_UNKNOWN,
        RINGMC_NOTICE_MISSING, /* or damaged */
        RINGMC_NOTICE_PRESENT
    } state;
    struct ringmc_notice notice;
    uint64_t cas; /* 0 if there is no item, or the server has no CAS values */
    bool has_item;
    int64_t notice_at; /* when that was asked for */
    int64_t read_at;   /* all that it had on record by then has been read, or cannot be */

    bool has_failed;      /* in its last round */
    bool was_interrupted; /* since its last notice, so it may have been restarted */
    int64_t next_round;   /* after this side's own trouble */
    int64_t intact_since; /* it has had its notice from then on, and has answered; or 0 */
    int64_t rests_until;  /* after it has refused to store */

    uint64_t posted;       /* the ticket up to which it has the outbox, or has been spared it */
    uint64_t saved;        /* the last that it really got */
    int64_t lone_wait_end; /* when readers have heard of that, if no other keeper has it */
    bool must_turn_page;
    int64_t retried_at; /* while it was out, for the sake of the outbox */

    /* The round under way. */
    struct ringmc_errand errand;
    bool is_in_round;
    bool reads_pages; /* all that its last notice had */
    int64_t sent_at;
    int64_t waited; /* or for that retry */
    const struct ringmc_command *change;
    const struct ringmc_command *look;
    struct ringmc_parcel *parcels;
    uint64_t posts_to;
    struct ringmc_page_request *pages;

    /* Pages that its notice has dropped, from `first` to `end`. */
    struct ringmc_name litter;
};

struct ringmc_cleaner {
    enum ringmc_cleaner_stage {
        RINGMC_CLEANER_IDLE,
        RINGMC_CLEANER_CLAIMING,
        RINGMC_CLEANER_SEALING,
        RINGMC_CLEANER_PROBING,
        RINGMC_CLEANER_PAUSING,
        RINGMC_CLEANER_DELETING,
        RINGMC_CLEANER_FLUSHING,
        RINGMC_CLEANER_TRIMMING
    } stage;
    struct ringmc_server *server;
    int64_t since; /* in this stage */
    bool flushes;
    uint64_t clean_by; /* a time of the server's listed keys */
    struct ringmc_errand errand;
    const struct ringmc_command *question;
    const struct ringmc_command **deletes;
    size_t delete_count;
    uint64_t deletes_sent_at;
};

struct ringmc_recall {
    enum {
        RINGMC_RECALL_IDLE,
        RINGMC_RECALL_CLAIMING,
        RINGMC_RECALL_READING,
        RINGMC_RECALL_DELETING,
        RINGMC_RECALL_DONE /* but for telling the keeper */
    } stage;
    struct ringmc_server *keeper;
    struct ringmc_name name; /* as it was in that keeper's notice */
    uint32_t end;            /* of the pages in hand */
    bool has_gap;
    uint64_t ticket;
    int64_t next_try;
    struct ringmc_errand errand;
    const struct ringmc_command *claim;
    const struct ringmc_command *pages[RINGMC_PAGES_RECALLED_AT_ONCE];
};

/* All zeros is ready. One thread at a time. */
struct ringmc_fleet {
    /* For this step. */
    struct ringmc_cluster *cluster;
    const ringmc_options *options;
    struct ringmc_conn_group *group;
    const struct ringmc_view *view;
    int64_t now; /* later in each */
    int64_t wall;
    int64_t since_last_step; /* as far as anybody was waiting */

    struct ringmc_layout *layout;  /* that the next two are for */
    struct ringmc_server **ranked; /* its members, by label */
    struct ringmc_keeper *keepers;
    bool has_all_keepers; /* unless memory ran out */

    int64_t known_as_of; /* every keeper's `read_at`, but for those that can be done without */
    int64_t wanted_as_of;
    int64_t woke_at;      /* since when calls have been waiting after an idle time; or 0 */
    int64_t first_answer; /* how long that took then */
    int64_t stayed;       /* for how long they have waited since for work that they do not need */
    bool is_checking;     /* a server that others have ejected: see hearsay.c */
    bool has_news;        /* in this step */
    bool is_unheard;      /* no keeper takes its records, which has been reported */
    bool has_told_of_cas;
    uint64_t chance;

    /* See founding.c. */
    bool is_surveying;
    bool has_surveyed;
    bool may_found;
    bool saw_gone;
    bool saw_eviction;
    int64_t inquest_from;
    bool has_seen_loss;

    struct ringmc_cleaner cleaner;
    struct ringmc_recall recall;
};

/* fleet.c. Returns when the next step is due. */
int64_t ringmc_fleet_step(struct ringmc_fleet *fleet, struct ringmc_conn_group *group,
                          const struct ringmc_view *view);

/* Its requests have all ended. It is then ready again. */
void ringmc_fleet_release(struct ringmc_fleet *fleet);

/* keepers.c: who they are */

/* Follow the view's lists, and decide which are polled. */
void ringmc_keepers_choose(struct ringmc_fleet *fleet);

/* NULL if no member has that label. */
struct ringmc_server *ringmc_keepers_member(const struct ringmc_fleet *fleet, uint64_t label);

/* Forget its notice. */
void ringmc_keeper_forget(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

void ringmc_keeper_free(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

static inline bool ringmc_keeper_is_own(const struct ringmc_keeper *keeper)
{
    return keeper->rank < RINGMC_KEEPERS;
}

/* Whether the server is up, or on its way back. */
static inline bool ringmc_fleet_answers(const struct ringmc_server *server)
{
    return server->up || server->recovery.cleaning;
}

static inline bool ringmc_keeper_is_asked(const struct ringmc_keeper *keeper)
{
    return keeper->is_polled && ringmc_fleet_answers(keeper->server);
}

/* How long a server may keep calls waiting that others have no need of it for. */
int64_t ringmc_fleet_patience(const struct ringmc_fleet *fleet);

static inline bool ringmc_keeper_is_late(const struct ringmc_fleet *fleet,
                                         const struct ringmc_keeper *keeper)
{
    return keeper->is_in_round && keeper->waited >= ringmc_fleet_patience(fleet);
}

/* Whether it can be expected to change its notice soon. */
bool ringmc_keeper_is_willing(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper);

/* The server's name in that keeper's notice, or NULL. */
static inline struct ringmc_name *ringmc_keeper_name(const struct ringmc_keeper *keeper,
                                                     const struct ringmc_server *server)
{
    return ringmc_notice_find(&keeper->notice, server->shared.label);
}

/* Have all keepers read again. */
static inline void ringmc_fleet_want_news(struct ringmc_fleet *fleet, int64_t as_of)
{
    fleet->wanted_as_of = ringmc_later(fleet->wanted_as_of, as_of);
}

/* Tell the operator, once for each time that the server is named. */
void ringmc_fleet_report_loss(const struct ringmc_fleet *fleet, struct ringmc_server *server,
                              const char *cause);

/* recall.c: the copies that an outage leaves on stand-ins */

/* Let go of the pages that are no longer needed for that. `name` is in a draft. */
void ringmc_recall_amend(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                         struct ringmc_name *name);

void ringmc_recall_step(struct ringmc_fleet *fleet);

/* hearsay.c: the servers that others have ejected */

/* On waking, try them. True while an answer is awaited. */
bool ringmc_hearsay_check(struct ringmc_fleet *fleet);

void ringmc_hearsay_amend(const struct ringmc_fleet *fleet, struct ringmc_name *name);

/* names.c: the servers that clients keep away from. A draft has room for all that it may get. */

/* Find or add the server's name. NULL if the notice is full. */
struct ringmc_name *ringmc_names_add(struct ringmc_fleet *fleet, struct ringmc_notice *draft,
                                     uint64_t label);

void ringmc_names_amend(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                        struct ringmc_notice *draft);

/* Tell the routers which servers the notices name. False if out of memory. */
bool ringmc_names_publish(const struct ringmc_fleet *fleet);

/* founding.c: notices that are missing */

/* A keeper's notice has vanished. Call it before that is forgotten. */
void ringmc_founding_note_gone(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper);

/* True while it is not yet known what was lost. */
bool ringmc_founding_step(struct ringmc_fleet *fleet);

/* Whether the keeper's notice may be changed, or made. */
bool ringmc_founding_allows(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper);

void ringmc_founding_amend(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                           struct ringmc_notice *draft);

/* posting.c: from the outbox to the records */

/* Take the next letters for the keeper, and give them pages in `draft`. */
void ringmc_posting_pack(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper,
                         struct ringmc_notice *draft);
void ringmc_posting_send(struct ringmc_keeper *keeper);

/* After its round, with the new notice. False if it refused them. */
bool ringmc_posting_confirm(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

/* Release the callers whose letters have arrived. True while some are left. */
bool ringmc_posting_settle(struct ringmc_fleet *fleet);

/* reading.c: from the records to the listed keys */

void ringmc_reading_ask(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

/* After its round, with the new notice. Whether no page is left that it did not ask for. */
bool ringmc_reading_take(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

/* Decide which servers' items can be trusted. */
void ringmc_reading_review(struct ringmc_fleet *fleet);

/* cleaner.c */

void ringmc_cleaner_amend(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                          struct ringmc_notice *draft);

/* Whether it waits for pages of that keeper. */
bool ringmc_cleaner_wants_pages(const struct ringmc_fleet *fleet,
                                const struct ringmc_keeper *keeper);

void ringmc_cleaner_step(struct ringmc_fleet *fleet);

/* polling.c: when keepers are asked, and for how long their answers hold */

int64_t ringmc_polling_due(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper);

/* Set `known_as_of`, and return until when calls may begin. */
int64_t ringmc_polling_assess(struct ringmc_fleet *fleet);

/* For how long after a server is named all readers may not have asked the third keeper. */
static inline int64_t ringmc_polling_third_lag(const ringmc_options *options)
{
    return options->journal_interval * 7 / 10;
}

/* round.c */

void ringmc_round_begin_if_needed(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);
void ringmc_round_end(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper);

#endif

#include "cluster/kin.h"

#include <string.h>
#include <sys/mman.h>

struct ringmc_kin_slot {
    _Atomic uint64_t cleaned_through; /* a time of the parent's journal */
    _Atomic int64_t flushing_until;
};

/* Only pages that are written take memory. */
enum {
    SLOT_COUNT = 65536,
    TABLE_SIZE = SLOT_COUNT * sizeof(struct ringmc_kin_slot)
};

void ringmc_kin_expect_children(struct ringmc_kin *kin)
{
    if (!kin->children) {
        void *table =
            mmap(NULL, TABLE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        kin->children = table != MAP_FAILED ? table : NULL;
    }
}

static void unmap(struct ringmc_kin_slot *table)
{
    if (table) {
        (void)munmap(table, TABLE_SIZE);
    }
}

void ringmc_kin_become_child(struct ringmc_kin *kin)
{
    unmap(kin->elders[RINGMC_MOST_ELDERS - 1]);
    for (size_t elder = RINGMC_MOST_ELDERS - 1; elder > 0; elder--) {
        kin->elders[elder] = kin->elders[elder - 1];
    }
    kin->elders[0] = kin->children;
    kin->children = NULL;
}

void ringmc_kin_inherit(struct ringmc_server *server)
{
    uint64_t *inherited = server->recovery.inherited;
    memmove(inherited + 1, inherited, (RINGMC_MOST_ELDERS - 1) * sizeof *inherited);
    inherited[0] = server->listed && server->journal.is_dirty ? server->journal.clock : 0;
}

void ringmc_kin_release(struct ringmc_kin *kin)
{
    for (size_t elder = 0; elder < RINGMC_MOST_ELDERS; elder++) {
        unmap(kin->elders[elder]);
    }
    unmap(kin->children);
}

void ringmc_kin_disown(struct ringmc_server *server)
{
    memset(server->recovery.inherited, 0, sizeof server->recovery.inherited);
}

static struct ringmc_kin_slot *slot_of(struct ringmc_kin_slot *table,
                                       const struct ringmc_server *server)
{
    return table && server->id < SLOT_COUNT ? &table[server->id] : NULL;
}

static void learn(struct ringmc_server *server, uint64_t cleaned_through)
{
    if (cleaned_through > server->recovery.cleaned_by_kin) {
        server->recovery.cleaned_by_kin = cleaned_through;
        ringmc_journal_forget(&server->journal, cleaned_through);
    }
}

/* NULL if nothing of that elder's is left to clean. */
static struct ringmc_kin_slot *elders_slot(const struct ringmc_kin *kin, size_t elder,
                                           const struct ringmc_server *server)
{
    return server->recovery.inherited[elder] != 0 ? slot_of(kin->elders[elder], server) : NULL;
}

static void tell_elders(const struct ringmc_kin *kin, struct ringmc_server *server)
{
    for (size_t elder = 0; elder < RINGMC_MOST_ELDERS; elder++) {
        struct ringmc_kin_slot *slot = elders_slot(kin, elder, server);
        const uint64_t inherited = server->recovery.inherited[elder];
        uint64_t cleaned = slot ? slot->cleaned_through : inherited;
        while (cleaned < inherited &&
               !atomic_compare_exchange_weak(&slot->cleaned_through, &cleaned, inherited)) {
        }
    }
    ringmc_kin_disown(server);
}

void ringmc_kin_compare_notes(const struct ringmc_kin *kin, struct ringmc_server *server)
{
    const struct ringmc_kin_slot *children = slot_of(kin->children, server);
    if (children) {
        learn(server, children->cleaned_through);
    }
    for (size_t elder = 0; elder < RINGMC_MOST_ELDERS; elder++) {
        const struct ringmc_kin_slot *slot = elders_slot(kin, elder, server);
        /* Beyond the fork, our clock and the elder's count different things. */
        const uint64_t inherited = server->recovery.inherited[elder];
        const uint64_t cleaned = slot ? slot->cleaned_through : 0;
        learn(server, cleaned < inherited ? cleaned : inherited);
    }
    if (!server->journal.is_dirty) {
        tell_elders(kin, server);
    }
}

bool ringmc_kin_claim_flush(const struct ringmc_kin *kin, struct ringmc_server *server, int64_t now,
                            int64_t until)
{
    /* With the eldest that knew of the need, as all its descendants do too. */
    struct ringmc_kin_slot *slot = NULL;
    for (size_t elder = 0; elder < RINGMC_MOST_ELDERS; elder++) {
        struct ringmc_kin_slot *elders = elders_slot(kin, elder, server);
        if (elders && server->journal.all_last <= server->recovery.inherited[elder]) {
            slot = elders;
        }
    }
    int64_t claimed = slot ? slot->flushing_until : 0;
    return !slot || (now >= claimed &&
                     atomic_compare_exchange_strong(&slot->flushing_until, &claimed, until));
}

#include "history/fault.h"

enum {
    OUTAGE = MAY_EJECT | MAY_FAIL | MAY_LOSE
};

static const struct {
    const char *name;
    unsigned traits;
} kinds[FAULT_KINDS] = {
    [FAULT_KILL] = {"kill", OUTAGE},
    [FAULT_REFUSE] = {"refuse", OUTAGE},
    [FAULT_FREEZE] = {"freeze", OUTAGE | MAY_SILENCE},
    [FAULT_SLOW_SERVER] = {"slow-server", OUTAGE | MAY_SILENCE},
    [FAULT_CUT_UP] = {"cut-up", OUTAGE | MAY_SILENCE | MAY_HOLD},
    [FAULT_CUT_DOWN] = {"cut-down", OUTAGE | MAY_SILENCE | MAY_HOLD},
    [FAULT_CUT_BOTH] = {"cut-both", OUTAGE | MAY_SILENCE | MAY_HOLD},
    [FAULT_RESET] = {"reset", MAY_EJECT | MAY_FAIL | ONLY_BREAKS},
    [FAULT_LOST_REPLY] = {"lost-reply", MAY_EJECT | MAY_FAIL | ONLY_BREAKS},
    [FAULT_LOST_BYTES] = {"lost-bytes", OUTAGE | MAY_SILENCE},
    [FAULT_LATE_BYTES] = {"late-bytes", OUTAGE | MAY_SILENCE | MAY_HOLD},
    [FAULT_STUCK_CONN] = {"stuck-connection", OUTAGE | MAY_SILENCE | MAY_HOLD},
    [FAULT_SLOW_LINK] = {"slow-link", MAY_FAIL | MAY_LOSE},
    [FAULT_FORGET_IDLE] = {"forget-idle", MAY_FAIL | MAY_LOSE},
    [FAULT_CONN_LIMIT] = {"connection-limit", OUTAGE},
    [FAULT_OWN_LIMIT] = {"own-connection-limit", MAY_FAIL | MAY_LOSE},
    [FAULT_FULL_SERVER] = {"full-server", MAY_FAIL | MAY_LOSE},
    [FAULT_EVICTION] = {"eviction", MAY_LOSE},
    [FAULT_NO_DELETES] = {"no-deletes", MAY_FAIL | MAY_LOSE | REFUSES_DELETES},
    [FAULT_NAMES] = {"name-server", OUTAGE | MAY_SILENCE | DELAYS_PROBES},
    [FAULT_MOVE] = {"name-move", MAY_MOVE | MAY_FAIL | MAY_LOSE},
    [FAULT_PAUSE_THREAD] = {"pause-thread", PAUSES},
    [FAULT_PAUSE_PROCESS] = {"pause-process", PAUSES},
    [FAULT_NO_DESCRIPTORS] = {"no-descriptors", MAY_FAIL | MAY_LOSE},
    [FAULT_NO_MEMORY] = {"no-memory", MAY_FAIL | MAY_LOSE | STARVES},
};

const char *fault_name(enum fault_kind kind)
{
    return kinds[kind].name;
}

unsigned fault_traits(enum fault_kind kind)
{
    return kinds[kind].traits;
}

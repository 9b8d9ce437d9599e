/* The kinds of fault, and what each may be held responsible for. */
#ifndef SIM_RANDOM_FAULT_H
#define SIM_RANDOM_FAULT_H

#include "history/moment.h"

enum fault_kind {
    FAULT_KILL,
    FAULT_REFUSE,
    FAULT_FREEZE,
    FAULT_SLOW_SERVER,
    FAULT_CUT_UP,
    FAULT_CUT_DOWN,
    FAULT_CUT_BOTH,
    FAULT_RESET,
    FAULT_LOST_REPLY,
    FAULT_LOST_BYTES,
    FAULT_LATE_BYTES,
    FAULT_STUCK_CONN,
    FAULT_SLOW_LINK,
    FAULT_FORGET_IDLE,
    FAULT_CONN_LIMIT,
    FAULT_OWN_LIMIT,
    FAULT_FULL_SERVER,
    FAULT_EVICTION,
    FAULT_NO_DELETES,
    FAULT_NAMES,
    FAULT_MOVE,
    FAULT_PAUSE_THREAD,
    FAULT_PAUSE_PROCESS,
    FAULT_NO_DESCRIPTORS,
    FAULT_NO_MEMORY,
    FAULT_KINDS
};

enum fault_trait {
    MAY_EJECT = 1 << 0,
    MAY_FAIL = 1 << 1,    /* a call */
    MAY_LOSE = 1 << 2,    /* an item, also by letting a delete arrive late */
    MAY_HOLD = 1 << 3,    /* a write, while the server answers on other connections */
    MAY_SILENCE = 1 << 4, /* the server, as opposed to having it refuse */
    ONLY_BREAKS = 1 << 5, /* a connection, and leaves nothing on its way */
    STARVES = 1 << 6,     /* the client of memory */
    PAUSES = 1 << 7,
    REFUSES_DELETES = 1 << 8,
    DELAYS_PROBES = 1 << 9, /* even of the servers that it spares */
    MAY_MOVE = 1 << 10      /* a name, while its address is well */
};

struct fault {
    struct span when; /* with the time for which its effects linger */
    enum fault_kind kind;
    uint8_t servers;
    uint8_t clients;
    uint32_t spared; /* a byte for each client: the servers whose addresses it knew */
    uint32_t conn;   /* 0 if it is not about one */
};

const char *fault_name(enum fault_kind kind);
unsigned fault_traits(enum fault_kind kind);

#endif

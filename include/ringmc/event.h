/* What a client tells its operator. ringmc_options_set_event_callback() asks for it. */
#ifndef RINGMC_EVENT_H
#define RINGMC_EVENT_H

#include <ringmc/common.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Later releases may add events. */
typedef enum ringmc_event {
    RINGMC_EVENT_EJECTED = 0,          /**< A server failed, and gets no more requests. */
    RINGMC_EVENT_PROBING = 1,          /**< It is tried again; the cause is its last failure. */
    RINGMC_EVENT_READMITTED = 2,       /**< It is back, and no outdated item will be read there. */
    RINGMC_EVENT_RING_REBUILT = 3,     /**< After an ejection, a readmission or a new list. */
    RINGMC_EVENT_JOURNAL_OVERFLOW = 4, /**< A journal has lost keys: old items may remain. */
    RINGMC_EVENT_DISCOVERY_FAILED = 5, /**< A poll failed; the last good list stays. */
    RINGMC_EVENT_MOVED = 6             /**< Its name leads elsewhere, and all connections follow. */
} ringmc_event;

/**
 * `server` is an address, or "" if the event concerns no one server. Both strings last for the
 * call. It runs inside a ringmc call, on any thread that uses the client and perhaps on several at
 * once. It may read the client's metrics and servers, but must not send requests or free anything.
 */
typedef void ringmc_event_fn(void *data, ringmc_event event, const char *server, const char *cause);

/** A few static words for `event`, such as "ejected". */
RINGMC_API const char *ringmc_event_text(ringmc_event event);

#ifdef __cplusplus
}
#endif

#endif

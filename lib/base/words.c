/* The words for statuses and events, and the version. */
#include <ringmc/event.h>

const char *ringmc_status_text(ringmc_status status)
{
    switch (status) {
    case RINGMC_OK:
        return "ok";
    case RINGMC_MISS:
        return "not found";
    case RINGMC_NOT_STORED:
        return "not stored";
    case RINGMC_CHANGED:
        return "changed since it was read";
    case RINGMC_EINVAL:
        return "invalid argument";
    case RINGMC_EKEY:
        return "invalid key";
    case RINGMC_ENOMEM:
        return "out of memory";
    case RINGMC_ESYSTEM:
        return "system error";
    case RINGMC_ETIMEOUT:
        return "timed out";
    case RINGMC_EDOWN:
        return "server down";
    case RINGMC_EUNCERTAIN:
        return "outcome unknown";
    case RINGMC_EPROTOCOL:
        return "protocol error";
    case RINGMC_ESERVER:
        return "refused by the server";
    case RINGMC_ETOOBIG:
        return "value too large";
    case RINGMC_ENOTNUMBER:
        return "not a number";
    case RINGMC_ENOTSUP:
        return "not supported";
    case RINGMC_EAUTH:
        return "authentication failed";
    case RINGMC_ETLS:
        return "TLS error";
    case RINGMC_ECANCELED:
        return "cancelled";
    case RINGMC_EBUSY:
        return "busy";
    }
    return "unknown status";
}

const char *ringmc_version(void)
{
    return RINGMC_VERSION;
}

const char *ringmc_event_text(ringmc_event event)
{
    switch (event) {
    case RINGMC_EVENT_EJECTED:
        return "ejected";
    case RINGMC_EVENT_PROBING:
        return "probing";
    case RINGMC_EVENT_READMITTED:
        return "readmitted";
    case RINGMC_EVENT_RING_REBUILT:
        return "ring rebuilt";
    case RINGMC_EVENT_JOURNAL_OVERFLOW:
        return "journal overflow";
    case RINGMC_EVENT_DISCOVERY_FAILED:
        return "discovery failed";
    case RINGMC_EVENT_MOVED:
        return "moved";
    }
    return "unknown event";
}

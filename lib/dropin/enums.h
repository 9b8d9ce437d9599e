/*
 * libmemcached's enums, in the order of their values. Each is a list, so that the enum, its words
 * and the test against the original's headers all come from one place.
 */
#ifndef DROPIN_ENUMS_H
#define DROPIN_ENUMS_H

/* Programs compare these texts, so they are spelled as the original prints them. */
#define MC_CODES(X)                                                                                \
    X(SUCCESS, "SUCCESS")                                                                          \
    X(FAILURE, "FAILURE")                                                                          \
    X(HOST_LOOKUP_FAILURE, "getaddrinfo() or getnameinfo() HOSTNAME LOOKUP FAILURE")               \
    X(CONNECTION_FAILURE, "CONNECTION FAILURE")                                                    \
    X(CONNECTION_BIND_FAILURE, "CONNECTION BIND FAILURE")                                          \
    X(WRITE_FAILURE, "WRITE FAILURE")                                                              \
    X(READ_FAILURE, "READ FAILURE")                                                                \
    X(UNKNOWN_READ_FAILURE, "UNKNOWN READ FAILURE")                                                \
    X(PROTOCOL_ERROR, "PROTOCOL ERROR")                                                            \
    X(CLIENT_ERROR, "CLIENT ERROR")                                                                \
    X(SERVER_ERROR, "SERVER ERROR")                                                                \
    X(ERROR, "ERROR was returned by server")                                                       \
    X(DATA_EXISTS, "CONNECTION DATA EXISTS")                                                       \
    X(DATA_DOES_NOT_EXIST, "CONNECTION DATA DOES NOT EXIST")                                       \
    X(NOTSTORED, "NOT STORED")                                                                     \
    X(STORED, "STORED")                                                                            \
    X(NOTFOUND, "NOT FOUND")                                                                       \
    X(MEMORY_ALLOCATION_FAILURE, "MEMORY ALLOCATION FAILURE")                                      \
    X(PARTIAL_READ, "PARTIAL READ")                                                                \
    X(SOME_ERRORS, "SOME ERRORS WERE REPORTED")                                                    \
    X(NO_SERVERS, "NO SERVERS DEFINED")                                                            \
    X(END, "SERVER END")                                                                           \
    X(DELETED, "SERVER DELETE")                                                                    \
    X(VALUE, "SERVER VALUE")                                                                       \
    X(STAT, "STAT VALUE")                                                                          \
    X(ITEM, "ITEM VALUE")                                                                          \
    X(ERRNO, "SYSTEM ERROR")                                                                       \
    X(FAIL_UNIX_SOCKET, "COULD NOT OPEN UNIX SOCKET")                                              \
    X(NOT_SUPPORTED, "ACTION NOT SUPPORTED")                                                       \
    X(NO_KEY_PROVIDED, "A KEY LENGTH OF ZERO WAS PROVIDED")                                        \
    X(FETCH_NOTFINISHED, "FETCH WAS NOT COMPLETED")                                                \
    X(TIMEOUT, "A TIMEOUT OCCURRED")                                                               \
    X(BUFFERED, "ACTION QUEUED")                                                                   \
    X(BAD_KEY_PROVIDED, "A BAD KEY WAS PROVIDED/CHARACTERS OUT OF RANGE")                          \
    X(INVALID_HOST_PROTOCOL, "THE HOST TRANSPORT PROTOCOL DOES NOT MATCH THAT OF THE CLIENT")      \
    X(SERVER_MARKED_DEAD, "SERVER IS MARKED DEAD")                                                 \
    X(UNKNOWN_STAT_KEY, "ENCOUNTERED AN UNKNOWN STAT KEY")                                         \
    X(E2BIG, "ITEM TOO BIG")                                                                       \
    X(INVALID_ARGUMENTS, "INVALID ARGUMENTS")                                                      \
    X(KEY_TOO_BIG, "KEY RETURNED FROM SERVER WAS TOO LARGE")                                       \
    X(AUTH_PROBLEM, "FAILED TO SEND AUTHENTICATION TO SERVER")                                     \
    X(AUTH_FAILURE, "AUTHENTICATION FAILURE")                                                      \
    X(AUTH_CONTINUE, "CONTINUE AUTHENTICATION")                                                    \
    X(PARSE_ERROR, "ERROR OCCURED WHILE PARSING")                                                  \
    X(PARSE_USER_ERROR, "USER INITIATED ERROR OCCURED WHILE PARSING")                              \
    X(DEPRECATED, "DEPRECATED")                                                                    \
    X(IN_PROGRESS, "OPERATION IN PROCESS")                                                         \
    X(SERVER_TEMPORARILY_DISABLED, "SERVER HAS FAILED AND IS DISABLED UNTIL TIMED RETRY")          \
    X(SERVER_MEMORY_ALLOCATION_FAILURE, "SERVER FAILED TO ALLOCATE OBJECT")

#define MC_BEHAVIORS(X)                                                                            \
    X(NO_BLOCK)                                                                                    \
    X(TCP_NODELAY)                                                                                 \
    X(HASH)                                                                                        \
    X(KETAMA)                                                                                      \
    X(SOCKET_SEND_SIZE)                                                                            \
    X(SOCKET_RECV_SIZE)                                                                            \
    X(CACHE_LOOKUPS)                                                                               \
    X(SUPPORT_CAS)                                                                                 \
    X(POLL_TIMEOUT)                                                                                \
    X(DISTRIBUTION)                                                                                \
    X(BUFFER_REQUESTS)                                                                             \
    X(USER_DATA)                                                                                   \
    X(SORT_HOSTS)                                                                                  \
    X(VERIFY_KEY)                                                                                  \
    X(CONNECT_TIMEOUT)                                                                             \
    X(RETRY_TIMEOUT)                                                                               \
    X(KETAMA_WEIGHTED)                                                                             \
    X(KETAMA_HASH)                                                                                 \
    X(BINARY_PROTOCOL)                                                                             \
    X(SND_TIMEOUT)                                                                                 \
    X(RCV_TIMEOUT)                                                                                 \
    X(SERVER_FAILURE_LIMIT)                                                                        \
    X(IO_MSG_WATERMARK)                                                                            \
    X(IO_BYTES_WATERMARK)                                                                          \
    X(IO_KEY_PREFETCH)                                                                             \
    X(HASH_WITH_PREFIX_KEY)                                                                        \
    X(NOREPLY)                                                                                     \
    X(USE_UDP)                                                                                     \
    X(AUTO_EJECT_HOSTS)                                                                            \
    X(NUMBER_OF_REPLICAS)                                                                          \
    X(RANDOMIZE_REPLICA_READ)                                                                      \
    X(CORK)                                                                                        \
    X(TCP_KEEPALIVE)                                                                               \
    X(TCP_KEEPIDLE)                                                                                \
    X(LOAD_FROM_FILE)                                                                              \
    X(REMOVE_FAILED_SERVERS)                                                                       \
    X(DEAD_TIMEOUT)                                                                                \
    X(SERVER_TIMEOUT_LIMIT)

#define MC_DISTRIBUTIONS(X)                                                                        \
    X(MODULA)                                                                                      \
    X(CONSISTENT)                                                                                  \
    X(CONSISTENT_KETAMA)                                                                           \
    X(RANDOM)                                                                                      \
    X(CONSISTENT_KETAMA_SPY)                                                                       \
    X(CONSISTENT_WEIGHTED)                                                                         \
    X(VIRTUAL_BUCKET)

#define MC_HASHES(X)                                                                               \
    X(DEFAULT)                                                                                     \
    X(MD5)                                                                                         \
    X(CRC)                                                                                         \
    X(FNV1_64)                                                                                     \
    X(FNV1A_64)                                                                                    \
    X(FNV1_32)                                                                                     \
    X(FNV1A_32)                                                                                    \
    X(HSIEH)                                                                                       \
    X(MURMUR)                                                                                      \
    X(JENKINS)                                                                                     \
    X(MURMUR3)                                                                                     \
    X(CUSTOM)

#define MC_AS_CODE(name, text) MC_##name,
#define MC_AS_BEHAVIOR(name) MC_BEHAVIOR_##name,
#define MC_AS_DISTRIBUTION(name) MC_DISTRIBUTION_##name,
#define MC_AS_HASH(name) MC_HASH_##name,

enum mc_code {
    MC_CODES(MC_AS_CODE) MC_CODE_COUNT
};

enum mc_behavior {
    MC_BEHAVIORS(MC_AS_BEHAVIOR) MC_BEHAVIOR_COUNT
};

enum mc_distribution {
    MC_DISTRIBUTIONS(MC_AS_DISTRIBUTION) MC_DISTRIBUTION_COUNT
};

enum mc_hash {
    MC_HASHES(MC_AS_HASH) MC_HASH_COUNT
};

enum mc_callback {
    MC_CALLBACK_NAMESPACE = 0,
    MC_CALLBACK_USER_DATA = 1,
    MC_CALLBACK_CLEANUP_FUNCTION = 2,
    MC_CALLBACK_CLONE_FUNCTION = 3,
    MC_CALLBACK_GET_FAILURE = 7,
    MC_CALLBACK_DELETE_TRIGGER = 8
};

enum mc_connection {
    MC_CONNECTION_TCP = 0,
    MC_CONNECTION_UNIX_SOCKET = 2
};

#endif

/* Configuration strings, such as "--SERVER=cache1:11211/?2 --BINARY-PROTOCOL". */
#include "handle.h"
#include "message.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_NESTED_FILES = 8,
    SHORTEST_BARE_WORD = 3,
    LONGEST_LINE = 65536
};

struct parser {
    mc_handle *handle;
    char *next; /* in a copy of the line */
    char *file; /* to read after the string itself */
    size_t depth;
    bool has_hash;
    bool has_namespace;
    bool has_ended; /* this line */
    ringmc_error error;
};

struct name {
    const char *word;
    uint32_t value;
};

static const struct name switches[] = {
    {"--BINARY-PROTOCOL", MC_BEHAVIOR_BINARY_PROTOCOL},
    {"--BUFFER-REQUESTS", MC_BEHAVIOR_BUFFER_REQUESTS},
    {"--HASH-WITH-NAMESPACE", MC_BEHAVIOR_HASH_WITH_PREFIX_KEY},
    {"--NOREPLY", MC_BEHAVIOR_NOREPLY},
    {"--RANDOMIZE-REPLICA-READ", MC_BEHAVIOR_RANDOMIZE_REPLICA_READ},
    {"--SORT-HOSTS", MC_BEHAVIOR_SORT_HOSTS},
    {"--SUPPORT-CAS", MC_BEHAVIOR_SUPPORT_CAS},
    {"--TCP-KEEPALIVE", MC_BEHAVIOR_TCP_KEEPALIVE},
    {"--TCP-KEEPIDLE", MC_BEHAVIOR_TCP_KEEPIDLE},
    {"--TCP-NODELAY", MC_BEHAVIOR_TCP_NODELAY},
    {"--USE-UDP", MC_BEHAVIOR_USE_UDP},
    {"--VERIFY-KEY", MC_BEHAVIOR_VERIFY_KEY},
    {NULL, 0},
};

static const struct name numbers[] = {
    {"--CONNECT-TIMEOUT=", MC_BEHAVIOR_CONNECT_TIMEOUT},
    {"--IO-BYTES-WATERMARK=", MC_BEHAVIOR_IO_BYTES_WATERMARK},
    {"--IO-KEY-PREFETCH=", MC_BEHAVIOR_IO_KEY_PREFETCH},
    {"--IO-MSG-WATERMARK=", MC_BEHAVIOR_IO_MSG_WATERMARK},
    {"--NUMBER-OF-REPLICAS=", MC_BEHAVIOR_NUMBER_OF_REPLICAS},
    {"--POLL-TIMEOUT=", MC_BEHAVIOR_POLL_TIMEOUT},
    {"--RCV-TIMEOUT=", MC_BEHAVIOR_RCV_TIMEOUT},
    {"--REMOVE-FAILED-SERVERS=", MC_BEHAVIOR_REMOVE_FAILED_SERVERS},
    {"--RETRY-TIMEOUT=", MC_BEHAVIOR_RETRY_TIMEOUT},
    {"--SND-TIMEOUT=", MC_BEHAVIOR_SND_TIMEOUT},
    {"--SOCKET-RECV-SIZE=", MC_BEHAVIOR_SOCKET_RECV_SIZE},
    {"--SOCKET-SEND-SIZE=", MC_BEHAVIOR_SOCKET_SEND_SIZE},
    {NULL, 0},
};

static const struct name hashes[] = {
    {"MD5", MC_HASH_MD5},           {"CRC", MC_HASH_CRC},         {"FNV1_64", MC_HASH_FNV1_64},
    {"FNV1A_64", MC_HASH_FNV1A_64}, {"FNV1_32", MC_HASH_FNV1_32}, {"FNV1A_32", MC_HASH_FNV1A_32},
    {"MURMUR", MC_HASH_MURMUR},     {"JENKINS", MC_HASH_JENKINS}, {NULL, 0},
};

static const struct name distributions[] = {
    {"CONSISTENT", MC_DISTRIBUTION_CONSISTENT},
    {"MODULA", MC_DISTRIBUTION_MODULA},
    {"RANDOM", MC_DISTRIBUTION_RANDOM},
    {NULL, 0},
};

/* Pieces. Each is false if it is not next. */

static bool take(struct parser *parser, const char *word)
{
    const bool is_next = strncasecmp(parser->next, word, strlen(word)) == 0;
    parser->next += is_next ? strlen(word) : 0;
    return is_next;
}

static bool take_name(struct parser *parser, const struct name *names, uint32_t *value)
{
    while (names->word && !take(parser, names->word)) {
        names++;
    }
    *value = names->value;
    return names->word != NULL;
}

static bool take_number(struct parser *parser, uint32_t *number)
{
    if (!isdigit((unsigned char)*parser->next)) {
        return false;
    }
    *number = (uint32_t)strtoull(parser->next, &parser->next, 10);
    return true;
}

typedef char word_room[MC_HOST_ROOM];

static bool copy_word(struct parser *parser, size_t length, word_room word)
{
    if (length == 0 || length >= MC_HOST_ROOM) {
        return false;
    }
    memcpy(word, parser->next, length);
    word[length] = '\0';
    parser->next += length;
    return true;
}

/* Letters, digits and inner ._- but no number. A host may begin with dns+ or dnssrv+. */
static bool take_bare_word(struct parser *parser, const char *inner, word_room word)
{
    const char *start = parser->next;
    size_t length = 0;
    while (isalnum((unsigned char)start[length]) ||
           (start[length] && strchr(inner, start[length]))) {
        length++;
    }
    return length >= SHORTEST_BARE_WORD && isalnum((unsigned char)start[0]) &&
           isalnum((unsigned char)start[length - 1]) && strspn(start, "0123456789") < length &&
           copy_word(parser, length, word);
}

static bool take_word(struct parser *parser, word_room word)
{
    return take(parser, "\"")
               ? copy_word(parser, strcspn(parser->next, "\""), word) && take(parser, "\"")
               : take_bare_word(parser, "._-", word);
}

/* Options. Each reads what follows its name. */

static bool take_weight(struct parser *parser, uint32_t *weight)
{
    *weight = 1;
    return !take(parser, "/?") || take_number(parser, weight);
}

static bool read_server(struct parser *parser)
{
    word_room host;
    uint32_t port = 0;
    uint32_t weight = 0;
    return take_bare_word(parser, "._-+", host) &&
           (!take(parser, ":") || take_number(parser, &port)) && take_weight(parser, &weight) &&
           memcached_server_add_with_weight(parser->handle, host, (uint16_t)port, weight) ==
               MC_SUCCESS;
}

static bool read_socket(struct parser *parser)
{
    word_room path;
    uint32_t weight = 0;
    return take_word(parser, path) && take_weight(parser, &weight) &&
           memcached_server_add_unix_socket_with_weight(parser->handle, path, weight) == MC_SUCCESS;
}

static bool read_namespace(struct parser *parser)
{
    word_room prefix;
    const bool is_first = !parser->has_namespace;
    parser->has_namespace = true;
    return is_first && take_word(parser, prefix) &&
           memcached_callback_set(parser->handle, MC_CALLBACK_NAMESPACE, prefix) == MC_SUCCESS;
}

static bool set(const struct parser *parser, mc_behavior behavior, uint32_t value)
{
    return memcached_behavior_set(parser->handle, behavior, value) == MC_SUCCESS;
}

static bool read_hash(struct parser *parser)
{
    uint32_t hash = 0;
    const bool is_first = !parser->has_hash;
    parser->has_hash = true;
    return is_first && take_name(parser, hashes, &hash) && set(parser, MC_BEHAVIOR_HASH, hash);
}

static bool read_distribution(struct parser *parser)
{
    uint32_t value = 0;
    return take_name(parser, distributions, &value) &&
           set(parser, MC_BEHAVIOR_DISTRIBUTION, value) &&
           (!take(parser, ",") ||
            (take_name(parser, hashes, &value) && set(parser, MC_BEHAVIOR_KETAMA_HASH, value)));
}

static bool read_pool_min(struct parser *parser)
{
    return take_number(parser, &parser->handle->pool_initial);
}

static bool read_pool_max(struct parser *parser)
{
    return take_number(parser, &parser->handle->pool_most);
}

static bool read_file_name(struct parser *parser)
{
    word_room path;
    free(parser->file);
    parser->file = take_word(parser, path) ? strdup(path) : NULL;
    return parser->file != NULL;
}

static bool parse_file(struct parser *parser, const char *path);

static bool read_include(struct parser *parser)
{
    word_room path;
    return take_word(parser, path) && parse_file(parser, path);
}

static bool read_end(struct parser *parser)
{
    parser->has_ended = true;
    return true;
}

static bool read_reset(struct parser *parser)
{
    return memcached_reset(parser->handle) == MC_SUCCESS;
}

/* memcached_version() asks when the program wants to know. */
static bool read_fetch_version(struct parser *parser)
{
    (void)parser;
    return true;
}

static bool read_option(struct parser *parser)
{
    static const struct {
        const char *word;
        bool (*read)(struct parser *parser);
    } options[] = {
        {"--SERVER=", read_server},
        {"--SOCKET=", read_socket},
        {"--NAMESPACE=", read_namespace},
        {"--HASH=", read_hash},
        {"--DISTRIBUTION=", read_distribution},
        {"--POOL-MIN=", read_pool_min},
        {"--POOL-MAX=", read_pool_max},
        {"--CONFIGURE-FILE=", read_file_name},
        {"--FETCH-VERSION", read_fetch_version},
        {"INCLUDE ", read_include},
        {"END", read_end},
        {"RESET", read_reset},
    };
    uint32_t behavior = 0;
    uint32_t value = 0;
    if (take_name(parser, switches, &behavior)) {
        return set(parser, behavior, 1);
    }
    if (take_name(parser, numbers, &behavior)) {
        return take_number(parser, &value) && set(parser, behavior, value);
    }
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (take(parser, options[i].word)) {
            return options[i].read(parser);
        }
    }
    return false;
}

/* Lines */

static bool parse_line(struct parser *parser, char *line)
{
    char *const outer = parser->next;
    parser->next = line;
    do {
        const char *start = parser->next;
        if (!read_option(parser) || !strchr(" \r\n", *parser->next)) {
            if (parser->error.message[0] == '\0') {
                message_print(&parser->error, "cannot use the option '%.*s'",
                              (int)(strcspn(start, " \r\n") % LONGEST_LINE), start);
            }
            return false;
        }
    } while (!parser->has_ended && take(parser, " "));
    const bool is_whole = parser->has_ended || parser->next[strspn(parser->next, "\r\n")] == '\0';
    if (!is_whole) {
        message_print(&parser->error, "options go on one line, with one space between them");
    }
    parser->next = outer;
    parser->has_ended = false;
    return is_whole;
}

static bool parse_file(struct parser *parser, const char *path)
{
    FILE *file = parser->depth < MOST_NESTED_FILES ? fopen(path, "re") : NULL;
    char *line = malloc(LONGEST_LINE);
    bool is_good = file && line;
    if (!is_good) {
        message_print(&parser->error, "cannot read the file %.300s", path);
    }
    parser->depth++;
    while (is_good && fgets(line, LONGEST_LINE, file)) {
        is_good = strchr("#\r\n", line[0]) ? line[0] != '\0' : parse_line(parser, line);
    }
    parser->depth--;
    free(line);
    if (file) {
        is_good = is_good && !ferror(file);
        (void)fclose(file);
    }
    return is_good;
}

static mc_code configure(mc_handle *handle, const char *text, size_t text_len, ringmc_error *error)
{
    struct parser parser = {.handle = handle};
    char *line = strndup(text, text_len);
    if (!line) {
        return MC_MEMORY_ALLOCATION_FAILURE;
    }
    bool is_good = parse_line(&parser, line);
    char *file = parser.file;
    parser.file = NULL;
    if (is_good && file) {
        is_good = parse_file(&parser, file);
        HANDLE_VALUE(handle, LOAD_FROM_FILE) = 1;
    }
    free(file);
    free(parser.file);
    free(line);
    *error = parser.error;
    return is_good ? MC_SUCCESS : MC_PARSE_ERROR;
}

mc_handle *memcached(const char *text, size_t text_len)
{
    if (!text != (text_len == 0)) {
        return NULL;
    }
    text = text ? text : secure_getenv("LIBMEMCACHED");
    text_len = text_len > 0 || !text ? text_len : strlen(text);
    mc_handle *handle = memcached_create(NULL);
    ringmc_error error;
    if (handle && text_len > 0 && configure(handle, text, text_len, &error) != MC_SUCCESS) {
        memcached_free(handle);
        return NULL;
    }
    return handle;
}

mc_code libmemcached_check_configuration(const char *text, size_t text_len, char *message,
                                         size_t message_room)
{
    mc_handle handle;
    ringmc_error error = {"no configuration was given"};
    const mc_code code = text && text_len > 0
                             ? configure(memcached_create(&handle), text, text_len, &error)
                             : MC_INVALID_ARGUMENTS;
    if (code != MC_INVALID_ARGUMENTS) {
        memcached_free(&handle);
    }
    if (message && message_room > 0) {
        (void)snprintf(message, message_room, "%s", code == MC_SUCCESS ? "" : error.message);
    }
    return code;
}

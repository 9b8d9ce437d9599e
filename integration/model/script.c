#include "model/script.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdarg.h>
#include <stdio.h>

static const struct {
    const char *classic;
    const char *meta_flags;
    uint8_t opcode;
} spellings[] = {
    [MC_GET] = {"get", " v f", 0x0c},
    [MC_TOUCH] = {"touch", "", 0x1c},
    [MC_SET] = {"set", "", 0x01},
    [MC_ADD] = {"add", " ME c", 0x02},
    [MC_REPLACE] = {"replace", " MR", 0x03},
    [MC_APPEND] = {"append", " MA", 0x0e},
    [MC_PREPEND] = {"prepend", " MP", 0x0f},
    [MC_CAS] = {"cas", "", 0x01},
    [MC_INCR] = {"incr", " v", 0x05},
    [MC_DECR] = {"decr", " v MD", 0x06},
    [MC_DELETE] = {"delete", "", 0x04},
    [MC_INVALIDATE] = {"delete", " I", 0x04},
    [MC_FLUSH] = {"flush_all", "", 0x08},
};

static bool stores(enum mc_verb verb)
{
    return verb >= MC_SET && verb <= MC_CAS;
}

static bool counts(enum mc_verb verb)
{
    return verb == MC_INCR || verb == MC_DECR;
}

__attribute__((format(printf, 2, 3))) static void add(struct mc_queue *script, const char *format,
                                                      ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    mc_queue_add(script, mc_text(text));
}

static void add_classic_line(struct mc_queue *script, struct order order)
{
    const char *name = spellings[order.verb].classic;
    if (order.verb == MC_GET && order.is_variant) {
        add(script, "gets %s absent %s", order.key, order.key);
    } else if (order.verb == MC_TOUCH && order.is_variant) {
        add(script, "gat%s %d %s", order.flags ? "s" : "", order.lifetime, order.key);
    } else if (order.verb == MC_TOUCH) {
        add(script, "touch %s %d", order.key, order.lifetime);
    } else if (order.verb == MC_FLUSH) {
        add(script, order.lifetime ? "flush_all %d" : "flush_all", order.lifetime);
    } else {
        add(script, "%s %s", name, order.key);
    }
    if (stores(order.verb)) {
        add(script, " %" PRIu32 " %d %zu", order.flags, order.lifetime, order.value.length);
    }
    if (counts(order.verb) || order.verb == MC_CAS) {
        add(script, " %" PRIu64, order.number);
    }
}

static void add_meta_line(struct mc_queue *script, struct order order)
{
    const enum mc_verb verb = order.verb;
    const bool reads = verb == MC_GET || verb == MC_TOUCH;
    const bool needs_base64 = strchr(order.key, ' ') || order.is_variant;
    unsigned char encoded[512];
    EVP_EncodeBlock(encoded, (const unsigned char *)order.key, (int)strlen(order.key));
    add(script, "m%c %s",
        reads          ? 'g'
        : stores(verb) ? 's'
        : counts(verb) ? 'a'
                       : 'd',
        needs_base64 ? (const char *)encoded : order.key);
    if (stores(verb)) {
        add(script, " %zu F%" PRIu32, order.value.length, order.flags);
    }
    add(script, "%s%s", needs_base64 ? " b" : "", spellings[verb].meta_flags);
    if (reads && order.flags) {
        add(script, verb == MC_GET ? " c s" : " v f c");
    }
    if (stores(verb) || verb == MC_TOUCH || (verb == MC_INVALIDATE && order.lifetime)) {
        add(script, " T%d", order.lifetime);
    }
    if (counts(verb) || verb == MC_CAS || (verb == MC_DELETE && order.flags)) {
        add(script, " %c%" PRIu64, counts(verb) ? 'D' : 'C', order.number);
    }
    add(script, " O%zu", mc_queue_bytes(script).length);
}

static char *put_integer(char *out, uint64_t number, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        *out++ = (char)(number >> (8 * (size - 1 - i)));
    }
    return out;
}

void spell_packet(struct mc_queue *script, struct packet packet)
{
    char header[24] = {'\x80', (char)packet.opcode};
    put_integer(header + 2, packet.key.length, 2);
    put_integer(header + 4, packet.extras.length, 1);
    put_integer(header + 8, packet.extras.length + packet.key.length + packet.value.length, 4);
    put_integer(header + 12, mc_queue_bytes(script).length + 1, 4);
    put_integer(header + 16, packet.cas, 8);
    mc_queue_add(script, (struct mc_bytes){header, sizeof header});
    mc_queue_add(script, packet.extras);
    mc_queue_add(script, packet.key);
    mc_queue_add(script, packet.value);
}

static void add_binary(struct mc_queue *script, struct order order)
{
    const enum mc_verb verb = order.verb;
    char extras[20];
    char *end = extras;
    if (counts(verb)) {
        end = put_integer(put_integer(put_integer(end, order.number, 8), 0, 8), UINT32_MAX, 4);
    } else if (stores(verb) && verb != MC_APPEND && verb != MC_PREPEND) {
        end = put_integer(put_integer(end, order.flags, 4), (uint32_t)order.lifetime, 4);
    } else if (verb == MC_TOUCH || verb == MC_FLUSH) {
        end = put_integer(end, (uint32_t)order.lifetime, 4);
    }
    const uint8_t variant = verb == MC_GET ? 0x0d : verb == MC_TOUCH ? 0x23 : 0;
    const struct packet packet = {
        .opcode = order.is_variant && variant ? variant : spellings[verb].opcode,
        .extras = {extras, (size_t)(end - extras)},
        .key = mc_text(verb == MC_FLUSH ? "" : order.key),
        .value = stores(verb) ? order.value : mc_text(""),
        .cas = verb == MC_CAS || verb == MC_INVALIDATE ? order.number : 0,
    };
    spell_packet(script, packet);
    if (packet.opcode == 0x0d) {
        /* As a miss has no reply, this shows that the get has run. */
        spell_packet(script, (struct packet){.opcode = 0x0a});
    }
}

void spell(struct mc_queue *script, enum protocol protocol, struct order order)
{
    if (protocol == BINARY) {
        add_binary(script, order);
        return;
    }
    if (order.verb != MC_FLUSH && (protocol == META || strchr(order.key, ' '))) {
        add_meta_line(script, order);
    } else {
        add_classic_line(script, order);
    }
    if (stores(order.verb)) {
        add(script, "\r\n");
        mc_queue_add(script, order.value);
    }
    add(script, "\r\n");
}

#include "escape.h"

#include <langinfo.h>

enum {
    NOT_UTF8 = 0x110000 /* past the last character */
};

bool locale_is_utf8(void)
{
    return strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

/* The character at `at`, and its length in bytes. A byte that starts none is NOT_UTF8. */
static uint32_t character_at(struct bytes bytes, size_t at, size_t *length)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    const uint8_t lead = (uint8_t)bytes.start[at];
    *length = 1;
    if (lead < 0x80) {
        return lead;
    }
    const size_t more = (size_t)(lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
    if (more == 0 || lead >= 0xf8 || more >= bytes.length - at) {
        return NOT_UTF8;
    }
    uint32_t code = lead & (0x3fU >> more);
    for (size_t i = 1; i <= more; i++) {
        const uint8_t byte = (uint8_t)bytes.start[at + i];
        if ((byte & 0xc0) != 0x80) {
            return NOT_UTF8;
        }
        code = code << 6 | (byte & 0x3fU);
    }
    if (code < smallest[more] || code >= NOT_UTF8 || (code >= 0xd800 && code < 0xe000)) {
        return NOT_UTF8;
    }
    *length += more;
    return code;
}

/* C1 controls, line separators, and the marks that reorder a line. */
static bool is_wide_control(uint32_t code)
{
    return code < 0xa0 || code == 0x061c || code == 0x200e || code == 0x200f ||
           (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

static bool stays(uint32_t code, enum escape_style style, bool ascii_only)
{
    if (code >= 0x80) {
        return style == ESCAPE_ECHO || (!ascii_only && code != NOT_UTF8 && !is_wide_control(code));
    }
    if (code == '\t' || code == '\n') {
        return style == ESCAPE_DOCUMENT;
    }
    return code >= ' ' && code != 0x7f && (code != '\\' || style != ESCAPE_FIELD);
}

/* The escapes that fields and JSON have in common. */
static bool write_short_escape(FILE *out, uint32_t code)
{
    static const char meanings[] = "\t\n\r\\";
    static const char letters[] = "tnr\\";
    const char *found = code > 0 && code < 0x80 ? strchr(meanings, (int)code) : NULL;
    if (found) {
        (void)putc_unlocked('\\', out);
        (void)putc_unlocked(letters[found - meanings], out);
    }
    return found != NULL;
}

static void write_hex(FILE *out, char letter, uint32_t number, int digits)
{
    (void)putc_unlocked('\\', out);
    (void)putc_unlocked(letter, out);
    while (digits-- > 0) {
        (void)putc_unlocked("0123456789abcdef"[number >> 4 * digits & 0xf], out);
    }
}

void escape_write(FILE *out, struct bytes bytes, enum escape_style style, bool ascii_only)
{
    for (size_t at = 0, length = 0; at < bytes.length; at += length) {
        const uint32_t code = character_at(bytes, at, &length);
        const bool plain = stays(code, style, ascii_only);
        for (size_t i = at; i < at + length; i++) {
            if (plain) {
                (void)putc_unlocked(bytes.start[i], out);
            } else if (!write_short_escape(out, code)) {
                write_hex(out, 'x', (uint8_t)bytes.start[i], 2);
            }
        }
    }
}

char *escape_copy(struct bytes bytes, enum escape_style style, bool ascii_only)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_have(open_memstream(&text, &length));
    escape_write(out, bytes, style, ascii_only);
    const bool whole = !ferror(out);
    return must_have(fclose(out) == 0 && whole ? text : NULL);
}

static void write_json_character(FILE *out, uint32_t code)
{
    if (write_short_escape(out, code)) {
        return;
    }
    if (code == '"') {
        (void)fputs("\\\"", out);
    } else if (code >= ' ' && code < 0x7f) {
        (void)putc_unlocked((int)code, out);
    } else if (code < 0x10000) {
        write_hex(out, 'u', code, 4);
    } else {
        write_hex(out, 'u', 0xd800 + ((code - 0x10000) >> 10), 4);
        write_hex(out, 'u', 0xdc00 + (code & 0x3ff), 4);
    }
}

bool escape_json(FILE *out, struct bytes bytes)
{
    bool exact = true;
    (void)putc_unlocked('"', out);
    for (size_t at = 0, length = 0; at < bytes.length; at += length) {
        const uint32_t code = character_at(bytes, at, &length);
        exact = exact && code != NOT_UTF8;
        write_json_character(out, code == NOT_UTF8 ? 0xfffd : code);
    }
    (void)putc_unlocked('"', out);
    return exact;
}

void escape_base64(FILE *out, struct bytes bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < bytes.length; at += 3) {
        const size_t left = bytes.length - at;
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++) {
            group = group << 8 | (i < left ? (uint8_t)bytes.start[at + i] : 0U);
        }
        for (size_t i = 0; i < 4; i++) {
            (void)putc_unlocked(i <= left ? digits[group >> (18 - 6 * i) & 0x3f] : '=', out);
        }
    }
}

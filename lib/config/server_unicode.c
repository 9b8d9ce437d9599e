#include "config/server_unicode.h"

#include "base/error.h"
#include "base/memory.h"

enum {
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    SURROGATES_END = 0xe000,
    BYTE_ORDER_MARK = 0xfeff,
    LAST_CHARACTER = 0x10ffff
};

struct encoding {
    size_t width;
    bool big_endian;
};

static bool is_character(uint32_t code)
{
    return code <= LAST_CHARACTER && (code < HIGH_SURROGATE || code >= SURROGATES_END);
}

static bool take_unit(struct ringmc_span *text, struct encoding encoding, uint32_t *unit)
{
    if (ringmc_span_length(*text) < encoding.width) {
        return false;
    }
    *unit = 0;
    for (size_t i = 0; i < encoding.width; i++) {
        *unit = *unit << 8 | (uint8_t)text->start[encoding.big_endian ? i : encoding.width - 1 - i];
    }
    text->start += encoding.width;
    return true;
}

static bool take_wide(struct ringmc_span *text, struct encoding encoding, uint32_t *code)
{
    uint32_t low = 0;
    if (!take_unit(text, encoding, code)) {
        return false;
    }
    if (encoding.width == 2 && *code >= HIGH_SURROGATE && *code < LOW_SURROGATE &&
        take_unit(text, encoding, &low) && low >= LOW_SURROGATE && low < SURROGATES_END) {
        *code = 0x10000 + ((*code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
    }
    return is_character(*code);
}

/* A list starts with a byte-order mark or with ASCII, and either gives a wide encoding away. */
static const struct encoding *wide_encoding(struct ringmc_span text)
{
    static const struct encoding encodings[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < RINGMC_COUNT_OF(encodings); i++) {
        struct ringmc_span rest = text;
        uint32_t first = 0;
        if (take_unit(&rest, encodings[i], &first) &&
            (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))) {
            return &encodings[i];
        }
    }
    return NULL;
}

static size_t put_utf8(uint32_t code, uint8_t bytes[4])
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    const size_t more = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (size_t i = more; i > 0; i--, code >>= 6) {
        bytes[i] = (uint8_t)(0x80 | (code & 0x3f));
    }
    bytes[0] = (uint8_t)(leads[more] | code);
    return more + 1;
}

ringmc_status ringmc_text_to_utf8(struct ringmc_span *text, struct ringmc_buffer *storage,
                                  const ringmc_allocator *allocator, ringmc_error *error)
{
    const struct encoding *encoding = wide_encoding(*text);
    if (!encoding) {
        return RINGMC_OK;
    }
    for (size_t line = 1; text->start < text->end;) {
        uint32_t code = 0;
        uint8_t bytes[4];
        if (!take_wide(text, *encoding, &code)) {
            return RINGMC_FAIL(error, RINGMC_EINVAL, "line %zu: broken UTF-%zu; save it as UTF-8",
                               line, encoding->width * 8);
        }
        if (!ringmc_buffer_append(storage, allocator, bytes, put_utf8(code, bytes))) {
            return RINGMC_FAIL_NOMEM(error);
        }
        line += code == '\n';
    }
    *text = (struct ringmc_span){storage->bytes, storage->bytes + storage->length};
    return RINGMC_OK;
}

static bool take_utf8(struct ringmc_span *text, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    const uint8_t lead = (uint8_t)*text->start++;
    *code = lead;
    if (lead < 0x80) {
        return true;
    }
    const size_t more = (size_t)(lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
    if (more == 0 || lead >= 0xf8 || more > ringmc_span_length(*text)) {
        return false;
    }
    *code &= 0x3fU >> more;
    for (size_t i = 0; i < more; i++) {
        const uint8_t byte = (uint8_t)*text->start++;
        if ((byte & 0xc0) != 0x80) {
            return false;
        }
        *code = *code << 6 | (byte & 0x3fU);
    }
    return *code >= smallest[more] && is_character(*code);
}

static bool is_visible(uint32_t code)
{
    /* The widest range has the spaces, direction marks and curly quotes of word processors. */
    static const uint32_t hidden[][2] = {{0x00, 0x1f},     {0x7f, 0xa0},     {0xad, 0xad},
                                         {0x061c, 0x061c}, {0x2000, 0x206f}, {0x3000, 0x3000},
                                         {0xfeff, 0xfeff}};
    for (size_t i = 0; i < RINGMC_COUNT_OF(hidden); i++) {
        if (code >= hidden[i][0] && code <= hidden[i][1]) {
            return false;
        }
    }
    return true;
}

bool ringmc_text_is_visible(struct ringmc_span text)
{
    while (text.start < text.end) {
        uint32_t code = 0;
        if (!take_utf8(&text, &code) || !is_visible(code)) {
            return false;
        }
    }
    return true;
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/text_encoding.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define DOS_END_OF_FILE '\x1a'
#define SAMPLE_BYTES 4096
#define MAX_GROWTH 3 // bytes of UTF-8 for one byte of any other encoding

typedef struct {
    const char *name, *mark;
    size_t unit_bytes, low_byte_at;
} WideEncoding;

static const WideEncoding wide_encodings[] = {
    {"UTF-32LE", "\xff\xfe\0\0", 4, 0},
    {"UTF-32BE", "\0\0\xfe\xff", 4, 3},
    {"UTF-16LE", "\xff\xfe", 2, 0},
    {"UTF-16BE", "\xfe\xff", 2, 1},
};

static bool is_control(unsigned char letter) {
    return letter < ' ' && !(letter >= '\t' && letter <= '\r') && letter != DOS_END_OF_FILE &&
           letter != '\033';
}

// Without a mark, wide text shows itself by the zeros around its ASCII letters.
static bool holds_wide_ascii(const unsigned char *bytes, size_t count, const WideEncoding *wide) {
    const size_t units = min_size(count, SAMPLE_BYTES) / wide->unit_bytes;
    size_t ascii_units = 0;
    for (const unsigned char *unit = bytes; unit < bytes + units * wide->unit_bytes;
         unit += wide->unit_bytes) {
        bool narrow = unit[wide->low_byte_at] < 0x80;
        for (size_t i = 0; i < wide->unit_bytes; i++)
            narrow &= i == wide->low_byte_at || unit[i] == 0;
        if (narrow && is_control(unit[wide->low_byte_at]))
            return false;
        ascii_units += narrow;
    }
    return ascii_units > units / 4;
}

static const WideEncoding *find_wide_encoding(const char *bytes, size_t count) {
    const WideEncoding *end = wide_encodings + COUNT_OF(wide_encodings);
    for (const WideEncoding *wide = wide_encodings; wide < end; wide++)
        if (count >= wide->unit_bytes && memcmp(bytes, wide->mark, wide->unit_bytes) == 0)
            return wide;
    for (const WideEncoding *wide = wide_encodings; wide < end; wide++)
        if (holds_wide_ascii((const unsigned char *)bytes, count, wide))
            return wide;
    return NULL;
}

bool text_is_likely(const char *bytes, size_t count) {
    if (find_wide_encoding(bytes, count))
        return true;
    for (size_t i = 0; i < min_size(count, SAMPLE_BYTES); i++)
        if (is_control((unsigned char)bytes[i]))
            return false;
    return true;
}

static bool is_utf8(const char *text, size_t count) {
    const unsigned char *bytes = (const unsigned char *)text;
    for (size_t at = 0; at < count;) {
        const unsigned lead = bytes[at++];
        if (lead < 0x80)
            continue;
        const size_t followers = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
        if (lead < 0xc2 || lead > 0xf4 || followers > count - at)
            return false;
        uint32_t code = lead & (0x3fU >> followers);
        for (size_t i = 0; i < followers; i++, at++) {
            if ((bytes[at] & 0xc0) != 0x80)
                return false;
            code = code << 6 | (bytes[at] & 0x3fU);
        }
        const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
        if (code < least[followers] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
            return false;
    }
    return true;
}

static size_t line_bytes(const char *bytes, size_t count) {
    size_t length = 0;
    while (length < count && bytes[length] != '\n' && bytes[length] != '\r')
        length++;
    return min_size(length + 1, count);
}

// Western text is often well-formed Shift-JIS too. But kana and the common kanji start with bytes
// that it uses only for quotes and dashes, next to ASCII. Negative: cannot be Shift-JIS.
static long count_japanese_letters(const unsigned char *bytes, size_t count) {
    long letters = 0;
    for (size_t at = 0; at < count; at++) {
        const unsigned lead = bytes[at];
        if (lead < 0x80 || (lead > 0xa0 && lead < 0xe0))
            continue;
        if (lead == 0x80 || lead == 0xa0 || lead > 0xfc || ++at == count || bytes[at] < 0x40)
            return -1;
        const bool punctuation = lead == 0x84 || lead == 0x85 || (lead >= 0x91 && lead <= 0x97);
        letters += lead < 0xa0 && (!punctuation || bytes[at] >= 0x80);
    }
    return letters;
}

static const char *legacy_encoding(const char *bytes, size_t count) {
    long letters = 0;
    for (size_t at = 0, length = 0; at < count; at += length) {
        length = line_bytes(bytes + at, count - at);
        if (is_utf8(bytes + at, length))
            continue;
        const long found = count_japanese_letters((const unsigned char *)bytes + at, length);
        if (found < 0)
            return "CP1252";
        letters += found;
    }
    return letters > 0 ? "CP932" : "CP1252";
}

// Appends at `*out`. What the encoding does not define becomes a question mark.
static bool convert(const char *encoding, size_t unit_bytes, const char *bytes, size_t count,
                    char **out, Error *error) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return error_set(error, "this system cannot convert from %s; save the file as UTF-8",
                         encoding);
    char *in = (char *)bytes;
    size_t room = MAX_GROWTH * count;
    while (iconv(converter, &in, &count, out, &room) == (size_t)-1 && errno == EILSEQ) {
        *(*out)++ = '?';
        room--;
        in += unit_bytes;
        count -= unit_bytes;
    }
    iconv_close(converter);
    return count == 0 || unit_bytes == 1 ||
           error_set(error, "it is truncated in the middle of a %s letter", encoding);
}

// Line by line, since a file that two editors have touched may hold both UTF-8 and the other.
static bool convert_narrow(const char *bytes, size_t count, char **out, Error *error) {
    const char *encoding = legacy_encoding(bytes, count);
    for (size_t at = 0, length = 0; at < count; at += length) {
        length = line_bytes(bytes + at, count - at);
        if (is_utf8(bytes + at, length))
            *out = mempcpy(*out, bytes + at, length);
        else if (!convert(encoding, 1, bytes + at, length, out, error))
            return false;
    }
    return true;
}

// Drops byte-order marks, which joined files have in the middle too, and padding at the end.
static bool tidy(char *text, char *end, Error *error) {
    while (end > text && end[-1] == DOS_END_OF_FILE)
        end--;
    *end = '\0';
    char *out = text;
    for (const char *in = text; in < end; in++) {
        if (is_control((unsigned char)*in))
            return error_set(error, "it holds binary data, not text; save it as plain text");
        if (*in == UTF8_MARK[0] && strncmp(in, UTF8_MARK, 3) == 0)
            in += 2;
        else
            *out++ = *in;
    }
    *out = '\0';
    return true;
}

char *text_decode(const char *bytes, size_t count, Error *error) {
    const WideEncoding *wide = find_wide_encoding(bytes, count);
    if (!wide && count >= 3 && memcmp(bytes, UTF8_MARK, 3) == 0) {
        bytes += 3;
        count -= 3;
    }
    const bool plain = !wide && is_utf8(bytes, count);
    char *text = malloc((plain ? 1 : MAX_GROWTH) * count + 1), *end = text;
    bool done = text || error_no_memory(error);
    if (done && plain)
        end = mempcpy(text, bytes, count);
    else if (done)
        done = wide ? convert(wide->name, wide->unit_bytes, bytes, count, &end, error)
                    : convert_narrow(bytes, count, &end, error);
    if (done && tidy(text, end, error))
        return text;
    free(text);
    return NULL;
}

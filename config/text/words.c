// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/words.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define TYPOGRAPHIC_MINUS "\u2212"
#define EN_DASH "\u2013"

// No-break, narrow no-break, thin, zero-width and ideographic: invisible in an editor.
static const char *const wide_spaces[] = {"\u00a0", "\u202f", "\u2009", "\u200b", "\u3000"};

static const struct {
    const char *opening, *closing;
} quotes[] = {{"\"", "\""},         {"'", "'"},           {"\u201c", "\u201d"},
              {"\u2018", "\u2019"}, {"\u201e", "\u201c"}, {"\u201d", "\u201d"}};

static size_t prefix_bytes(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
}

size_t words_space_bytes(const char *text) {
    if ((unsigned char)*text < 0x80)
        return isspace((unsigned char)*text) != 0;
    size_t bytes = 0;
    for (size_t i = 0; !bytes && i < COUNT_OF(wide_spaces); i++)
        bytes = prefix_bytes(text, wide_spaces[i]);
    return bytes;
}

char *words_skip_spaces(const char *text) {
    while (words_space_bytes(text))
        text += words_space_bytes(text);
    return (char *)text;
}

char *words_trim(char *text) {
    text = words_skip_spaces(text);
    char *end = text;
    for (char *next = text; *next; next = words_skip_spaces(end))
        end = next + 1;
    *end = '\0';
    return text;
}

// The lengths of the opening quote, of what is quoted, and of the closing quote; or zeros.
typedef struct {
    size_t opening, inside, closing;
} Quoted;

static Quoted find_quoted(const char *text) {
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        const size_t opening = prefix_bytes(text, quotes[i].opening);
        const char *end = opening ? strstr(text + opening, quotes[i].closing) : NULL;
        if (end)
            return (Quoted){opening, (size_t)(end - text) - opening, strlen(quotes[i].closing)};
    }
    return (Quoted){0};
}

size_t words_quoted_bytes(const char *text) {
    const Quoted quoted = find_quoted(text);
    return quoted.opening + quoted.inside + quoted.closing;
}

char *words_unquote(char *text) {
    text = words_trim(text);
    const Quoted quoted = find_quoted(text);
    if (!quoted.opening || text[quoted.opening + quoted.inside + quoted.closing] != '\0')
        return text;
    text[quoted.opening + quoted.inside] = '\0';
    return text + quoted.opening;
}

static bool may_group_thousands(const char *number) {
    number += *number == '-' || *number == '+';
    const size_t leading = strspn(number, DIGITS);
    return leading >= 1 && leading <= 3 && *number != '0' && number[leading] == ',' &&
           strspn(number + leading + 1, DIGITS) == 3 && number[leading + 4] == '\0';
}

// Japanese keyboards type U+FF01 to U+FF5E in place of ASCII's signs and digits.
static char *narrow_wide_forms(char *text) {
    char *out = text;
    for (const unsigned char *in = (unsigned char *)text; *in; in++) {
        const bool wide = in[0] == 0xef && (in[1] == 0xbc || in[1] == 0xbd) && in[2] > 0x80;
        *out++ = (char)(wide ? (in[1] - 0xbc) * 0x40 + in[2] - 0x60 : *in);
        in += wide ? 2 : 0;
    }
    *out = '\0';
    return text;
}

NumberForm words_number_form(const char *text, double *number) {
    char buffer[128];
    const size_t length = strlen(text);
    if (length >= sizeof buffer)
        return NOT_A_NUMBER;
    char *plain = words_trim(narrow_wide_forms(memcpy(buffer, text, length + 1)));
    if (prefix_bytes(plain, TYPOGRAPHIC_MINUS) || prefix_bytes(plain, EN_DASH)) {
        plain += 2;
        *plain = '-';
    }
    if (plain[strspn(plain, DIGITS "+-.,eE")] != '\0')
        return NOT_A_NUMBER;
    char *comma = strchr(plain, ',');
    const NumberForm form = !comma                       ? NUMBER_PLAIN
                            : may_group_thousands(plain) ? NUMBER_AMBIGUOUS
                                                         : NUMBER_DECIMAL_COMMA;
    if (comma)
        *comma = '.';
    char *end = NULL;
    *number = strtod(plain, &end); // the program never leaves the C locale
    return end != plain && *end == '\0' && isfinite(*number) ? form : NOT_A_NUMBER;
}

bool words_parse_number(const char *text, double *number) {
    const NumberForm form = words_number_form(text, number);
    return form == NUMBER_PLAIN || form == NUMBER_DECIMAL_COMMA;
}

bool words_resemble_number(const char *text) {
    static const char *const failures[] = {"nan", "inf",  "infinity", "na",
                                           "n/a", "#n/a", "nan(ind)"};
    text += prefix_bytes(text, TYPOGRAPHIC_MINUS);
    text += strspn(text, "+-.,");
    for (size_t i = 0; i < COUNT_OF(failures); i++)
        if (strcasecmp(text, failures[i]) == 0)
            return true;
    return isdigit((unsigned char)*text);
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

size_t words_distance(const char *a, const char *b) {
    enum { LONGEST = 64 };
    const size_t a_length = strnlen(a, LONGEST), b_length = strnlen(b, LONGEST);
    size_t rows[3][LONGEST + 1] = {0};
    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        for (size_t j = 0; j <= b_length; j++) {
            row[j] = i == 0 || j == 0 ? i + j
                                      : min_size(above[j - 1] + !same_letter(a[i - 1], b[j - 1]),
                                                 min_size(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = min_size(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

bool words_is_near(const char *word, const char *candidate) {
    if (!candidate)
        return false;
    const bool word_is_shorter = strlen(word) < strlen(candidate);
    const char *shorter = word_is_shorter ? word : candidate;
    const char *longer = word_is_shorter ? candidate : word;
    const char *part = strlen(shorter) >= 3 ? strcasestr(longer, shorter) : NULL;
    const size_t slips =
        strlen(longer) < 3 ? 0 : min_size(max_size((strlen(longer) + 1) / 4, 1), 3);
    return (part && (part == longer || !isalpha((unsigned char)part[-1]))) ||
           words_distance(word, candidate) <= slips;
}

bool words_choose(const char *text, const char *const *choices, size_t *index, Error *error) {
    error_write(error, "\"%s\" is not one of", text);
    for (size_t i = 0; choices[i]; i++) {
        if (strcasecmp(text, choices[i]) == 0) {
            *index = i;
            return true;
        }
        error_write(error, "%s%s %s", error->text, i ? "," : "", choices[i]);
    }
    return false;
}

const char *words_nearer(const char *word, const char *best, const char *candidate) {
    if (best && words_is_near(word, best) != words_is_near(word, candidate))
        return words_is_near(word, best) ? best : candidate;
    return !best || words_distance(word, candidate) < words_distance(word, best) ? candidate : best;
}

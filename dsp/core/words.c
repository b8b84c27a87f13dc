#include "dsp/core/words.h"

#include "dsp/core/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define TYPOGRAPHIC_MINUS "\xe2\x88\x92"

char *words_trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    size_t length = strlen(text);
    while (length > 0 && isspace((unsigned char)text[length - 1]))
        length--;
    text[length] = '\0';
    return text;
}

static bool may_group_thousands(const char *number) {
    number += *number == '-' || *number == '+';
    const size_t leading = strspn(number, DIGITS);
    return leading >= 1 && leading <= 3 && *number != '0' && number[leading] == ',' &&
           strspn(number + leading + 1, DIGITS) == 3 && number[leading + 4] == '\0';
}

bool words_parse_number(const char *text, double *number) {
    char buffer[128];
    const size_t length = strlen(text);
    if (length >= sizeof buffer)
        return false;
    char *plain = words_trim(memcpy(buffer, text, length + 1));
    if (strncmp(plain, TYPOGRAPHIC_MINUS, 3) == 0) {
        plain += 2;
        *plain = '-';
    }
    if (plain[strspn(plain, DIGITS "+-.,eE")] != '\0' || may_group_thousands(plain))
        return false;
    char *comma = strchr(plain, ',');
    if (comma)
        *comma = '.';
    char *end = NULL;
    *number = strtod(plain, &end); // the program never leaves the C locale
    return end != plain && *end == '\0' && isfinite(*number);
}

size_t words_distance(const char *a, const char *b) {
    enum { LONGEST = 64 };
    const size_t a_length = strnlen(a, LONGEST), b_length = strnlen(b, LONGEST);
    size_t row[LONGEST + 1];
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t diagonal = row[0];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            const bool same = tolower((unsigned char)a[i - 1]) == tolower((unsigned char)b[j - 1]);
            const size_t replaced = diagonal + !same;
            diagonal = row[j];
            row[j] = min_size(replaced, min_size(row[j], row[j - 1]) + 1);
        }
    }
    return row[b_length];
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
    return !best || words_distance(word, candidate) < words_distance(word, best) ? candidate : best;
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/eq_words.h"

#include "config/text/words.h"
#include "dsp/base/memory.h"

#include <ctype.h>
#include <string.h>

static bool is_one_of(const char *text, size_t bytes, const char *const *known, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strlen(known[i]) == bytes && strncasecmp(text, known[i], bytes) == 0)
            return true;
    return false;
}

// Of a run of text without spaces.
static size_t first_word_bytes(const char *text, size_t bytes) {
    static const char *const labels[] = {"Fc", "Gain", "Q"};
    static const char *const units[] = {"Hz", "kHz", "dB", "ms", "samples"};
    for (size_t at = 1; at < bytes; at++)
        if ((strchr("+-.0123456789", text[at]) && is_one_of(text, at, labels, COUNT_OF(labels))) ||
            (isdigit((unsigned char)text[at - 1]) &&
             is_one_of(text + at, bytes - at, units, COUNT_OF(units))))
            return at;
    return bytes;
}

bool eq_words_split(EqWords *words, const char *text, size_t bytes, Error *error) {
    const char *const end = text + bytes;
    words->count = words->next = 0;
    for (text = words_skip_spaces(text); text < end; text = words_skip_spaces(text)) {
        size_t length = 0;
        while (text + length < end && length < EQ_WORD_BYTES && !words_space_bytes(text + length))
            length++;
        if (length == EQ_WORD_BYTES)
            return error_set(error, "a word is over %d bytes long", EQ_WORD_BYTES - 1);
        if (words->count == EQ_MAX_WORDS)
            return error_set(error, "it has over %d words", EQ_MAX_WORDS);
        length = first_word_bytes(text, length);
        *(char *)mempcpy(words->words[words->count++], text, length) = '\0';
        text += length;
    }
    return true;
}

const char *eq_words_peek(const EqWords *words) {
    return words->next < words->count ? words->words[words->next] : "";
}

bool eq_words_at_number(const EqWords *words) {
    double number = 0;
    return words_number_form(eq_words_peek(words), &number) != NOT_A_NUMBER;
}

bool eq_words_take(EqWords *words, const char *word) {
    const bool found = strcasecmp(eq_words_peek(words), word) == 0;
    words->next += found;
    return found;
}

bool eq_words_take_number(EqWords *words, const char *what, const char *unit, double *number,
                          Error *error) {
    const char *word = eq_words_peek(words);
    if (!word[0])
        return error_set(error, "%s is missing", what);
    if (words_number_form(word, number) == NOT_A_NUMBER)
        return error_set(error, "\"%s\" stands where %s should, and is not a number", word, what);
    words->next++;
    if (unit)
        eq_words_take(words, unit);
    return true;
}

bool eq_words_finish(const EqWords *words, Error *error) {
    return words->next == words->count ||
           error_set(error, "\"%s\" has no meaning here", eq_words_peek(words));
}

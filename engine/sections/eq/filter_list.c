// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/eq/filter_list.h"

#include "config/foreign/eq_words.h"
#include "config/text/words.h"
#include "dsp/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct {
    const char *name;
    EqFamily family;
    BiquadKind kind;
} Kind;

static const Kind kinds[] = {
    {"peak", EQ_COOKBOOK, BIQUAD_PEAK},
    {"lowshelf", EQ_COOKBOOK, BIQUAD_LOWSHELF},
    {"highshelf", EQ_COOKBOOK, BIQUAD_HIGHSHELF},
    {"highpass", EQ_COOKBOOK, BIQUAD_HIGHPASS},
    {"lowpass", EQ_COOKBOOK, BIQUAD_LOWPASS},
    {"bandpass", EQ_COOKBOOK, BIQUAD_BANDPASS},
    {"notch", EQ_COOKBOOK, BIQUAD_NOTCH},
    {"allpass", EQ_COOKBOOK, BIQUAD_ALLPASS},
    {"butterworth-highpass", EQ_BUTTERWORTH, BIQUAD_HIGHPASS},
    {"butterworth-lowpass", EQ_BUTTERWORTH, BIQUAD_LOWPASS},
    {"linkwitz-riley-highpass", EQ_LINKWITZ_RILEY, BIQUAD_HIGHPASS},
    {"linkwitz-riley-lowpass", EQ_LINKWITZ_RILEY, BIQUAD_LOWPASS},
};

static bool same_but_for_dashes(const char *a, const char *b) {
    for (;; a++, b++) {
        a += strspn(a, "-_");
        b += strspn(b, "-_");
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return !*a && !*b;
    }
}

static const Kind *take_kind(EqWords *words, Error *error) {
    const char *word = eq_words_peek(words), *nearest = NULL;
    if (eq_words_at_number(words))
        return error_null(error, "a filter starts with its kind, such as peak. Commas separate the "
                                 "filters, so use decimal points");
    words->next++;
    for (const Kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        if (same_but_for_dashes(word, kind->name))
            return kind;
        nearest = words_nearer(word, nearest, kind->name);
    }
    if (words_is_near(word, nearest))
        error_write(error, "\"%s\" is no kind of filter; did you mean %s? There are", word,
                    nearest);
    else
        error_write(error, "\"%s\" is no kind of filter. There are", word);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        error_write(error, "%s%s %s", error->text, i ? "," : "", kinds[i].name);
    return NULL;
}

static bool read_filter(EqWords *words, EqCurve *curve, Error *error) {
    const Kind *kind = take_kind(words, error);
    if (!kind)
        return false;
    EqFilter filter = {kind->family, kind->kind, .q = M_SQRT1_2,
                       .order = kind->family == EQ_LINKWITZ_RILEY ? 4 : 2};
    if (!eq_words_take_number(words, "the frequency in Hz", "Hz", &filter.frequency_hz, error))
        return false;
    if (eq_words_take(words, "kHz"))
        filter.frequency_hz *= 1000;
    if (eq_kind_has_gain(kind->kind) &&
        !eq_words_take_number(words, "the gain in dB", "dB", &filter.gain_db, error))
        return false;
    const bool has_q = kind->family == EQ_COOKBOOK;
    if ((eq_words_take(words, has_q ? "Q" : "order") || words->next < words->count) &&
        !eq_words_take_number(words, has_q ? "the Q" : "the order", NULL,
                              has_q ? &filter.q : &filter.order, error))
        return false;
    return eq_words_finish(words, error) && eq_curve_add_filter(curve, &filter, error);
}

bool filter_list_read(const char *text, EqCurve *curve, Error *error) {
    EqWords words;
    for (size_t bytes = 0; *text; text += bytes + (text[bytes] == ',')) {
        text = words_skip_spaces(text);
        bytes = strcspn(text, ",");
        if (!eq_words_split(&words, text, bytes, error))
            return false;
        if (words.count == 0 || (words.count == 1 && eq_words_take(&words, "none")))
            continue;
        if (!read_filter(&words, curve, error))
            return error_prefix(error, "\"%.*s\": ", bytes < 80 ? (int)bytes : 80, text);
    }
    return true;
}

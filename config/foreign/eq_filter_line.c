// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/eq_filter_line.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <string.h>

#define DIGITS "0123456789"

// What Equalizer APO takes where a line gives no width, to match REW.
static const double SHELF_SLOPE = 0.9, NOTCH_Q = 30;
static const double DB_PER_OCTAVE_AT_FULL_SLOPE = 12;

typedef struct {
    const char *name;
    BiquadKind kind;
    enum { PLAIN, FIRST_ORDER, CORNER } form; // CORNER: with a slope, Fc is the shelf's corner
} Type;

static const Type types[] = {
    {"PK", BIQUAD_PEAK, PLAIN},
    {"PEQ", BIQUAD_PEAK, PLAIN},
    {"Modal", BIQUAD_PEAK, PLAIN},
    {"LP", BIQUAD_LOWPASS, PLAIN},
    {"HP", BIQUAD_HIGHPASS, PLAIN},
    {"LPQ", BIQUAD_LOWPASS, PLAIN},
    {"HPQ", BIQUAD_HIGHPASS, PLAIN},
    {"LP1", BIQUAD_LOWPASS, FIRST_ORDER},
    {"HP1", BIQUAD_HIGHPASS, FIRST_ORDER},
    {"BP", BIQUAD_BANDPASS, PLAIN},
    {"LS", BIQUAD_LOWSHELF, CORNER},
    {"HS", BIQUAD_HIGHSHELF, CORNER},
    {"LSC", BIQUAD_LOWSHELF, PLAIN},
    {"HSC", BIQUAD_HIGHSHELF, PLAIN},
    {"LSQ", BIQUAD_LOWSHELF, PLAIN},
    {"HSQ", BIQUAD_HIGHSHELF, PLAIN},
    {"LS_Q", BIQUAD_LOWSHELF, PLAIN},
    {"HS_Q", BIQUAD_HIGHSHELF, PLAIN},
    {"NO", BIQUAD_NOTCH, PLAIN},
    {"Notch", BIQUAD_NOTCH, PLAIN},
    {"AP", BIQUAD_ALLPASS, PLAIN},
};

// NAN where the line does not say.
typedef struct {
    double frequency_hz, gain_db, q, octaves, db_per_octave;
} Fields;

#define NO_FIELDS ((Fields){NAN, NAN, NAN, NAN, NAN})

static const Type *take_type(EqWords *words, Error *error) {
    for (const Type *type = types; type < types + COUNT_OF(types); type++)
        if (eq_words_take(words, type->name))
            return type;
    return error_null(error,
                      "the filter type \"%s\" cannot be played; PK, LS, HS, LSC, HSC, LP, HP, "
                      "LPQ, HPQ, LP1, HP1, BP, NO, AP and IIR can",
                      eq_words_peek(words));
}

static bool is_shelf(const Type *type) {
    return type->kind == BIQUAD_LOWSHELF || type->kind == BIQUAD_HIGHSHELF;
}

static bool others_have(const EqWords *words, char mark) {
    for (size_t i = 0; i < words->count; i++)
        if (i != words->next && strchr(words->words[i], mark))
            return true;
    return false;
}

// REW groups thousands as its user's country does: 1,250 or 1.250 or 1 250. The line's other
// numbers show which mark is the decimal one.
static bool ungroup_thousands(EqWords *words, Error *error) {
    if (words->next == words->count)
        return true;
    char *word = words->words[words->next];
    const size_t leading = strspn(word, DIGITS);
    if (leading < 1 || leading > 2 || word[0] == '0')
        return true;
    const char mark = word[leading];
    if (!mark && words->next + 1 < words->count) {
        char *rest = words->words[words->next + 1];
        if (strspn(rest, DIGITS) == 3 && strlen(rest) + leading < EQ_WORD_BYTES) {
            memmove(rest + leading, rest, strlen(rest) + 1);
            memcpy(rest, word, leading);
            words->next++;
        }
        return true;
    }
    if ((mark != ',' && mark != '.') || strspn(word + leading + 1, DIGITS) != 3)
        return true;
    const char other_mark = mark == ',' ? '.' : ',';
    if (word[leading + 4] == other_mark || others_have(words, other_mark)) {
        memmove(word + leading, word + leading + 1, strlen(word + leading));
        return true;
    }
    const bool inaudible_as_thousands = leading == 2 && strncmp(word, "24", 2) > 0;
    return inaudible_as_thousands ||
           error_set(error,
                     "\"%s\" Hz may be a fraction or thousands; write %.*s%.3s or %.*s.%.3s0", word,
                     (int)leading, word, word + leading + 1, (int)leading, word,
                     word + leading + 1);
}

static bool take_frequency(EqWords *words, double *frequency_hz, Error *error) {
    const bool in_khz =
        words->next + 1 < words->count && strcasecmp(words->words[words->next + 1], "kHz") == 0;
    if ((!in_khz && !ungroup_thousands(words, error)) ||
        !eq_words_take_number(words, "the frequency", in_khz ? "kHz" : "Hz", frequency_hz, error))
        return false;
    *frequency_hz *= in_khz ? 1000 : 1;
    return true;
}

static bool take_field(EqWords *words, Fields *fields, Error *error) {
    if (eq_words_take(words, "Fc"))
        return take_frequency(words, &fields->frequency_hz, error);
    if (eq_words_take(words, "Gain"))
        return eq_words_take_number(words, "the gain", "dB", &fields->gain_db, error);
    if (eq_words_take(words, "Q"))
        return eq_words_take_number(words, "the Q", NULL, &fields->q, error);
    if (eq_words_take(words, "BW") && eq_words_take(words, "Oct"))
        return eq_words_take_number(words, "the bandwidth", NULL, &fields->octaves, error);
    if (eq_words_take(words, "T60")) { // what REW chose a modal filter's Q for
        double decay_ms = 0;
        eq_words_take(words, "target");
        return eq_words_take_number(words, "the decay time", "ms", &decay_ms, error);
    }
    return eq_words_finish(words, error);
}

static void shape_shelf(const Type *type, const Fields *fields, EqFilter *filter) {
    const bool sloped = !isnan(fields->db_per_octave);
    const double slope = sloped ? fields->db_per_octave / DB_PER_OCTAVE_AT_FULL_SLOPE : SHELF_SLOPE;
    const double a = gain_from_db(filter->gain_db / 2);
    filter->q = 1 / sqrt((a + 1 / a) * (1 / slope - 1) + 2);
    if (sloped && type->form == CORNER) {
        const double corner_to_centre = pow(10, fabs(filter->gain_db) / (80 * slope));
        filter->frequency_hz *=
            type->kind == BIQUAD_LOWSHELF ? corner_to_centre : 1 / corner_to_centre;
    }
}

static bool add_filter(const Type *type, const Fields *fields, EqCurve *curve, Error *error) {
    const bool has_gain = eq_kind_has_gain(type->kind);
    if (isnan(fields->frequency_hz) || (has_gain && isnan(fields->gain_db)))
        return error_set(error, "the %s filter has no %s", type->name,
                         isnan(fields->frequency_hz) ? "Fc" : "Gain");
    EqFilter filter = {type->form == FIRST_ORDER ? EQ_BUTTERWORTH : EQ_COOKBOOK,
                       type->kind,
                       fields->frequency_hz,
                       has_gain ? fields->gain_db : 0,
                       type->kind == BIQUAD_NOTCH ? NOTCH_Q : M_SQRT1_2,
                       .order = 1};
    if (!isnan(fields->q)) {
        filter.q = fields->q;
    } else if (is_shelf(type)) {
        shape_shelf(type, fields, &filter);
        if (!(filter.q > 0))
            return error_set(error, "a shelf of %g dB cannot slope by %g dB an octave",
                             filter.gain_db, fields->db_per_octave);
    } else if (!isnan(fields->octaves)) {
        const double step_rad = 2 * M_PI * filter.frequency_hz / curve->rate_hz;
        filter.q = 0.5 / sinh(M_LN2 / 2 * fields->octaves * step_rad / sin(step_rad));
    } else if (type->kind == BIQUAD_PEAK || type->kind == BIQUAD_ALLPASS) {
        return error_set(error, "the %s filter has neither Q nor BW Oct", type->name);
    }
    return eq_curve_add_filter(curve, &filter, error);
}

static bool read_coefficients(EqWords *words, EqCurve *curve, Error *error) {
    double order = 0, b[3] = {0}, a[3] = {0};
    eq_words_take(words, "Order");
    if (!eq_words_take_number(words, "the order", NULL, &order, error))
        return false;
    if (order != 1 && order != 2)
        return error_set(error,
                         "an IIR filter of order %g cannot be played; split it into filters "
                         "of order 1 or 2",
                         order);
    eq_words_take(words, "Coefficients");
    for (size_t i = 0, count = (size_t)order + 1; i < 2 * count; i++)
        if (!eq_words_take_number(words, "a coefficient", NULL, i < count ? &b[i] : &a[i - count],
                                  error))
            return false;
    const Biquad stage = {b[0] / a[0], b[1] / a[0], b[2] / a[0], a[1] / a[0], a[2] / a[0]};
    return eq_words_finish(words, error) && eq_curve_add_stage(curve, stage, error);
}

bool eq_filter_line_read(EqWords *words, EqCurve *curve, Error *error) {
    if (eq_words_take(words, "OFF"))
        return true;
    if (!eq_words_take(words, "ON"))
        return error_set(error, "a filter starts with ON or OFF, not \"%s\"", eq_words_peek(words));
    if (eq_words_take(words, "None"))
        return true;
    if (eq_words_take(words, "IIR"))
        return read_coefficients(words, curve, error);
    const Type *type = take_type(words, error);
    if (!type)
        return false;
    // REW's "LS Q" and "HP Q" are names, with the Q's value further on.
    const bool named_with_q = eq_words_take(words, "Q");
    if (named_with_q && eq_words_at_number(words))
        words->next--;
    Fields fields = NO_FIELDS;
    if (is_shelf(type) && eq_words_at_number(words) &&
        !eq_words_take_number(words, "the slope", "dB", &fields.db_per_octave, error))
        return false;
    while (words->next < words->count)
        if (!take_field(words, &fields, error))
            return false;
    if (type->form == CORNER && !named_with_q && !isnan(fields.q))
        notice("the %s filter at %g Hz has a Q, so Fc is taken as its middle, as in AutoEQ; "
               "Equalizer APO would take it as the corner. Write %sC to say so",
               type->name, fields.frequency_hz, type->name);
    return add_filter(type, &fields, curve, error);
}

bool eq_filter_row_read(EqWords *words, EqCurve *curve, Error *error) {
    if (!eq_words_take(words, "True"))
        return true;
    if (!eq_words_take(words, "Auto"))
        eq_words_take(words, "Manual");
    if (eq_words_take(words, "None"))
        return true;
    const Type *type = take_type(words, error);
    if (!type)
        return false;
    // The other types leave cells empty, which cannot be told apart once tabs have become spaces.
    if (!eq_kind_has_gain(type->kind))
        return error_set(error,
                         "a table's %s filter cannot be read; use REW's \"Export filter "
                         "settings as text\"",
                         type->name);
    Fields fields = NO_FIELDS;
    const bool has_q = type->form != CORNER;
    return eq_words_take_number(words, "the frequency", NULL, &fields.frequency_hz, error) &&
           eq_words_take_number(words, "the gain", NULL, &fields.gain_db, error) &&
           (has_q ? eq_words_take_number(words, "the Q", NULL, &fields.q, error)
                  : eq_words_finish(words, error)) &&
           add_filter(type, &fields, curve, error);
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_text_header.h"

#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>

#define LEAST_INTEGER_PEAK 16 // above this, samples are scaled as integers

typedef enum { RATE, INTERVAL, PEAK, LENGTH, SCALE, FRACTION_BITS, GAIN, UNUSED } Fact;

// A blank stands for any blanks, dashes and underscores, or none.
static const struct {
    const char *label;
    Fact fact;
} labels[] = {
    {"sample rate", RATE},
    {"sampling rate", RATE},
    {"sampling frequency", RATE},
    {"sample frequency", RATE},
    {"sampling freq", RATE},
    {"samples per second", RATE},
    {"abtastrate", RATE},
    {"srate", RATE},
    {"rate", RATE},
    {"fs", RATE},
    {"sr", RATE},
    {"sample interval", INTERVAL},
    {"sampling interval", INTERVAL},
    {"sample period", INTERVAL},
    {"sampling period", INTERVAL},
    {"peak value", PEAK},
    {"response length", LENGTH},
    {"scale", SCALE},
    {"scaled", SCALE},
    {"scaling", SCALE},
    {"fraction length", FRACTION_BITS},
    {"fractional bits", FRACTION_BITS},
    {"gain", GAIN},
    {"attenuation", GAIN},
    {"preamp", GAIN},
    {"multiply", GAIN},
    {"divide", GAIN},
    {"peak index", UNUSED},
    {"start time", UNUSED},
    {"data offset", UNUSED},
};

// What follows the label, if the text starts with it as whole words; or NULL.
static const char *after_label(const char *text, const char *label) {
    for (; *label; label++)
        if (*label == ' ')
            text += strspn(text, " \t-_");
        else if (tolower((unsigned char)*text++) != *label)
            return NULL;
    return isalpha((unsigned char)*text) ? NULL : text;
}

static const char *find_label(const char *text, const char *label) {
    for (const char *at = text; *at; at++)
        if ((at == text || !isalpha((unsigned char)at[-1])) && after_label(at, label))
            return after_label(at, label);
    return NULL;
}

// The number that the text starts with, and what follows it. A rate's comma may group thousands.
static const char *read_number(const char *text, bool rate, double *number) {
    char word[40];
    size_t bytes = min_size(strspn(text, "0123456789+-.,eE"), sizeof word - 1);
    while (bytes > 0 && !isdigit((unsigned char)text[bytes - 1]))
        bytes--;
    *(char *)mempcpy(word, text, bytes) = '\0';
    const NumberForm form = words_number_form(word, number);
    if (rate && form == NUMBER_AMBIGUOUS && !after_label(words_skip_spaces(text + bytes), "khz"))
        *number *= 1000;
    return form == NOT_A_NUMBER ? NULL : text + bytes;
}

// The number after a label, past such words as "factor", "(Hz)" and "before normalisation".
static const char *number_after(const char *text, bool rate, double *number) {
    const char *digit = text + strcspn(text, "0123456789,;");
    if (!isdigit((unsigned char)*digit) || digit - text > 30)
        return NULL;
    while (digit > text && strchr("-.", digit[-1]))
        digit--;
    const char *rest = read_number(digit, rate, number);
    double second = 0;
    if (rest && (*rest == '^' || *rest == '/') && read_number(rest + 1, false, &second))
        *number = *rest == '^' ? pow(*number, second) : *number / second;
    return rest;
}

// `unit` follows the number, and `label` may hold a unit in brackets.
static void note(TextHeader *header, Fact fact, double number, const char *unit,
                 const char *label) {
    unit = words_skip_spaces(unit);
    const bool kilo =
        after_label(unit, "khz") || after_label(unit, "k") || strcasestr(label, "(khz)");
    const bool milli = after_label(unit, "ms") || strstr(label, "(ms)");
    const bool micro = after_label(unit, "us") || strstr(label, "(us)") || strstr(label, "µs");
    const bool decibels = strncasecmp(unit, "db", 2) == 0 || strcasestr(label, "(db");
    if (fact == RATE && number * (kilo ? 1000 : 1) >= MIN_RATE_HZ && header->rate_hz == 0)
        header->rate_hz = round(number * (kilo ? 1000 : 1));
    else if (fact == INTERVAL)
        header->interval_s = number * (milli ? 1e-3 : micro ? 1e-6 : 1);
    else if (fact == PEAK && (header->normalised || strcasestr(label, "normali")))
        header->peak = decibels ? gain_from_db(number) : fabs(number);
    else if (fact == LENGTH && !milli)
        header->length = number;
    else if (fact == SCALE)
        header->scale = decibels ? gain_from_db(number) : number;
    else if (fact == FRACTION_BITS)
        header->scale = pow(2, number);
}

// "44100 Hz" with no label is a rate if it is one that converters have, and so is no cut-off.
static void find_bare_facts(TextHeader *header, const char *remark) {
    for (const char *at = remark; *at; at++) {
        if (at > remark && (isalnum((unsigned char)at[-1]) || strchr(".,", at[-1])))
            continue;
        double number = 0;
        const char *rest = read_number(at + (*at == 'Q'), true, &number);
        if (rest && *at == 'Q' && (number == 15 || number == 23 || number == 31))
            header->scale = pow(2, number);
        if (!rest || *at == 'Q')
            continue;
        rest = words_skip_spaces(rest);
        const double hz = after_label(rest, "khz")  ? round(1000 * number)
                          : after_label(rest, "hz") ? number
                                                    : 0;
        if (hz > 0 && (fmod(hz, 44100) == 0 || fmod(hz, 48000) == 0 || hz == 32000))
            note(header, RATE, hz, "", "");
    }
}

bool text_header_read_remark(TextHeader *header, const char *remark, size_t line, Error *error) {
    if (strcasestr(remark, "Freq(Hz)") || strcasestr(remark, "Measurement data measured by REW"))
        return error_set(error, "this is a frequency response, which holds no filter; in REW, "
                                "export the impulse response");
    header->not_normalised |= strcasestr(remark, "not normali") || strcasestr(remark, "unnormali");
    header->normalised |= strcasestr(remark, "IR is normali") != NULL;
    // These lines of REW's hold names that the user chose, and the signal that measured.
    if (strcasestr(remark, "Measurement:") || strcasestr(remark, "Source:") ||
        strcasestr(remark, "Excitation:") || strcasestr(remark, "Note:"))
        return true;
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        const Fact fact = labels[i].fact;
        const char *after = find_label(remark, labels[i].label);
        double number = 0;
        const char *rest = after ? number_after(after, fact == RATE, &number) : NULL;
        if (!rest)
            continue;
        note(header, fact, number, rest, remark);
        if (fact == GAIN && number != (strcasestr(remark, "db") ? 0 : 1))
            header->gain_line = line;
    }
    find_bare_facts(header, remark);
    return true;
}

bool text_header_read_labelled(TextHeader *header, double number, const char *label) {
    const char *words = label + strspn(label, "/#;% \t");
    if (after_label(words, "hz") || after_label(words, "khz")) {
        note(header, RATE, number, words, "");
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (labels[i].fact != GAIN && after_label(words, labels[i].label) &&
            (labels[i].fact != RATE || number >= 8)) {
            note(header, labels[i].fact, number, "", words);
            return true;
        }
    return false;
}

bool text_header_check(const TextHeader *header, size_t taps, Error *error) {
    const char *path = header->path;
    if (header->length > (double)taps)
        return error_set(error, "%s is truncated: it has %zu of its %.0f samples; export it again",
                         path, taps, header->length);
    if (header->normalised && !(header->peak > 0 && header->peak < FLT_MAX))
        return error_set(error, "%s is normalised but does not give its peak; export it again",
                         path);
    if (header->interval_s != 0 && !(round(1 / header->interval_s) >= MIN_RATE_HZ &&
                                     round(1 / header->interval_s) <= MAX_RATE_HZ))
        return error_set(error, "%s has a sample interval of %g s; the limits are %d and %d Hz",
                         path, header->interval_s, MIN_RATE_HZ, MAX_RATE_HZ);
    return header->rate_hz <= MAX_RATE_HZ ||
           error_set(error, "%s has a sample rate of %g Hz; the limit is %d Hz", path,
                     header->rate_hz, MAX_RATE_HZ);
}

// An interval that was printed with few digits misses its rate by a few hertz.
static double rate_from_interval_hz(double interval_s) {
    const double rate_hz = round(1 / interval_s);
    static const double steps_hz[] = {11025, 8000};
    for (size_t i = 0; i < COUNT_OF(steps_hz); i++)
        if (fabs(remainder(rate_hz, steps_hz[i])) < 5e-4 * rate_hz)
            return rate_hz - remainder(rate_hz, steps_hz[i]);
    return rate_hz;
}

double text_header_rate_hz(const TextHeader *header, const FilterRequest *request) {
    const bool has_interval = header->interval_s > 0;
    const double stated_hz =
        has_interval ? rate_from_interval_hz(header->interval_s) : header->rate_hz;
    if (stated_hz == 0)
        return 0;
    const double rate_hz =
        request->file_rate_hz > 0 && !has_interval ? request->file_rate_hz : stated_hz;
    if (request->file_rate_hz > 0 && request->file_rate_hz != stated_hz)
        notice("%s states a sample rate of %g Hz, and %g Hz is given for it; it is read at %g Hz",
               header->path, stated_hz, request->file_rate_hz, rate_hz);
    return rate_hz;
}

double text_header_gain(const TextHeader *header, double peak) {
    if (header->gain_line)
        notice("%s:%zu speaks of a gain, which is not applied; if the samples lack it, set gain_db",
               header->path, header->gain_line);
    const bool at_one = fabs(peak - 1) < 1e-4;
    if (header->normalised || (header->peak > 0 && at_one && !header->not_normalised))
        return header->peak;
    const double scale = header->scale;
    if (scale == 0 || scale == 1)
        return 1;
    // Some state what the samples were multiplied by, and others what they must be. Only a gain
    // that brings full-scale samples down is certain.
    const double gain = scale > 1 && peak > LEAST_INTEGER_PEAK ? 1 / scale
                        : scale > 0 && scale < 1               ? scale
                                                               : 1;
    if (gain == 1)
        notice("%s states a scale of %g, which is not applied; if the samples lack it, set gain_db",
               header->path, scale);
    else
        notice("%s states a scale of %g, so its samples are multiplied by %g", header->path, scale,
               gain);
    return gain;
}

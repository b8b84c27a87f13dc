// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_formats.h"
#include "config/audio/filter_limits.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define USUAL_RATE_HZ 48000

// What the header of an export from REW says; zero where it says nothing.
typedef struct {
    bool normalised;
    double peak, length, interval_s;
} RewHeader;

typedef struct {
    const char *path;
    RewHeader header;
    float *samples; // room for one a line
    size_t taps;
    size_t ambiguous_line; // the first with a number such as 1,234
    bool has_decimal_comma;
} Parser;

double filter_assumed_rate_hz(const char *path, const FilterRequest *request) {
    if (request->file_rate_hz > 0)
        return request->file_rate_hz;
    const double rate_hz = request->rate_hz > 0 ? request->rate_hz : USUAL_RATE_HZ;
    notice(
        "%s states no sample rate and is taken to be at %g Hz; file_rate in [matrix] settles that",
        path, rate_hz);
    return rate_hz;
}

static bool read_remark(Parser *parser, const char *remark, Error *error) {
    if (strcasestr(remark, "Freq(Hz)") || strcasestr(remark, "Measurement data measured by REW"))
        return error_set(error, "this is a frequency response, which holds no filter; in REW, "
                                "export the impulse response");
    if (strcasestr(remark, "IR is normali"))
        parser->header.normalised = true;
    return true;
}

// A line of REW's header starts with a number, as a sample does.
static bool read_labelled_number(RewHeader *header, const char *label, double number) {
    static const char *const unused[] = {"Peak index", "Start time", "Data offset"};
    if (strcasestr(label, "Peak value"))
        header->peak = fabs(number);
    else if (strcasestr(label, "Response length"))
        header->length = number;
    else if (strcasestr(label, "Sample interval"))
        header->interval_s = number;
    else
        for (size_t i = 0; !strcasestr(label, unused[i]);)
            if (++i == COUNT_OF(unused))
                return false;
    return true;
}

// Cuts the first word off the line, and returns what follows it.
static char *split_word(char *line) {
    char *end = line + words_quoted_bytes(line);
    while (*end && !words_space_bytes(end) && !strchr("#;/", *end))
        end++;
    char *rest = *end ? end + 1 : end;
    const bool comment = *end == '#';
    *end = '\0';
    while (end > line && end[-1] == ',')
        *--end = '\0';
    return comment ? end : words_skip_spaces(rest);
}

static bool add_sample(Parser *parser, double number, NumberForm form, size_t line, Error *error) {
    if (fabs(number) > FLT_MAX)
        return error_set(error, "%g is non-finite as a sample", number);
    if (form == NUMBER_AMBIGUOUS && !parser->ambiguous_line)
        parser->ambiguous_line = line;
    parser->has_decimal_comma |= form == NUMBER_DECIMAL_COMMA;
    parser->samples[parser->taps++] = (float)number;
    return true;
}

static bool parse_line(Parser *parser, char *text, size_t line, Error *error) {
    text = words_unquote(text);
    if (*text == '*')
        return read_remark(parser, text, error);
    if (!text[strspn(text, ",;\"")] || strchr("#;%", *text) || strncmp(text, "//", 2) == 0)
        return true;
    char *rest = split_word(text);
    const char *word = words_unquote(text);
    double number = 0, second = 0;
    const NumberForm form = words_number_form(word, &number);
    if (form == NOT_A_NUMBER && parser->taps == 0 && !words_resemble_number(word)) {
        if (strpbrk(word, "0123456789"))
            notice("%s:%zu is taken for a title", parser->path, line);
        return true;
    }
    if (form == NOT_A_NUMBER)
        return error_set(error, "\"%.60s\" is %s; a filter as text has one number a line", word,
                         strcasestr(word, "nan") || strcasestr(word, "inf") ? "a non-finite sample"
                                                                            : "not a number");
    if (parser->taps == 0 && *rest == '/' && read_labelled_number(&parser->header, rest, number))
        return true;
    split_word(rest);
    if (words_number_form(words_unquote(rest), &second) != NOT_A_NUMBER)
        return error_set(error, "the line has several numbers; a filter as text has one a line, "
                                "with no column of times or frequencies");
    return add_sample(parser, number, form, line, error);
}

static bool check_complete(const Parser *parser, const char *path, Error *error) {
    const RewHeader *header = &parser->header;
    if (parser->taps == 0)
        return error_set(error,
                         "%s is empty of numbers: it is no sound file, and a filter as text "
                         "has one number a line",
                         path);
    if (parser->ambiguous_line && !parser->has_decimal_comma)
        return error_set(error,
                         "%s:%zu: the comma may mark decimals or thousands; use a decimal point",
                         path, parser->ambiguous_line);
    if (header->length > (double)parser->taps)
        return error_set(error, "%s is truncated: it has %zu of its %.0f samples; export it again",
                         path, parser->taps, header->length);
    if (header->normalised && !(header->peak > 0 && header->peak < FLT_MAX))
        return error_set(error, "%s is normalised but does not give its peak; export it again",
                         path);
    if (header->interval_s != 0 && !(round(1 / header->interval_s) >= MIN_RATE_HZ &&
                                     round(1 / header->interval_s) <= MAX_RATE_HZ))
        return error_set(error, "%s has a sample interval of %g s; the limits are %d and %d Hz",
                         path, header->interval_s, MIN_RATE_HZ, MAX_RATE_HZ);
    return true;
}

static FilterMatrix *make_filter(const Parser *parser, const char *path,
                                 const FilterRequest *request, Error *error) {
    const RewHeader *header = &parser->header;
    const double rate_hz = header->interval_s > 0 ? round(1 / header->interval_s)
                                                  : filter_assumed_rate_hz(path, request);
    FilterMatrix *filters = filter_allocate(1, 1, parser->taps, rate_hz, path, error);
    const float gain = header->normalised ? (float)header->peak : 1;
    for (size_t tap = 0; filters && tap < parser->taps; tap++)
        filters->paths->samples[tap] = gain * parser->samples[tap];
    return filters;
}

FilterMatrix *filter_read_text(TextFile *text, const char *path, const FilterRequest *request,
                               Error *error) {
    Parser parser = {.path = path};
    bool read =
        memory_check(memory_for_floats(text->line_count, 1), path, error) &&
        ((parser.samples = calloc(text->line_count + 1, sizeof(float))) || error_no_memory(error));
    for (size_t line = 1; read && line <= text->line_count; line++)
        read = parse_line(&parser, text->lines[line - 1], line, error) ||
               error_prefix(error, "%s:%zu: ", path, line);
    FilterMatrix *filters = read && check_complete(&parser, path, error)
                                ? make_filter(&parser, path, request, error)
                                : NULL;
    free(parser.samples);
    return filters;
}

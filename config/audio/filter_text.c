// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_formats.h"
#include "config/audio/filter_limits.h"
#include "config/audio/filter_text_header.h"
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/base/sizes.h"
#include "dsp/signal/samples.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define USUAL_RATE_HZ 48000
#define MAX_TITLE_BYTES 256

typedef struct {
    const char *path;
    TextHeader header;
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
    if (!text[strspn(text, ",;\"")])
        return true;
    if (strchr("*#;%", *text) || strncmp(text, "//", 2) == 0)
        return text_header_read_remark(&parser->header, text, line, error);
    char whole[MAX_TITLE_BYTES] = "";
    if (parser->taps == 0)
        snprintf(whole, sizeof whole, "%s", text);
    char *rest = split_word(text);
    const char *word = words_unquote(text);
    double number = 0, second = 0;
    const NumberForm form = words_number_form(word, &number);
    if (form == NOT_A_NUMBER && parser->taps == 0 && !words_resemble_number(word)) {
        if (strpbrk(word, "0123456789") && !strpbrk(word, "=:"))
            notice("%s:%zu is taken for a title", parser->path, line);
        return text_header_read_remark(&parser->header, whole, line, error);
    }
    if (form == NOT_A_NUMBER)
        return error_set(error, "\"%.60s\" is %s; a filter as text has one number a line", word,
                         strcasestr(word, "nan") || strcasestr(word, "inf") ? "a non-finite sample"
                                                                            : "not a number");
    if (parser->taps == 0 &&
        text_header_read_labelled(
            &parser->header, number,
            whole + min_size(strlen(whole), (size_t)(word - text) + strlen(word))))
        return true;
    split_word(rest);
    if (words_number_form(words_unquote(rest), &second) != NOT_A_NUMBER)
        return error_set(error, "the line has several numbers; a filter as text has one a line, "
                                "with no column of times or frequencies");
    return add_sample(parser, number, form, line, error);
}

static bool check_complete(const Parser *parser, const char *path, Error *error) {
    if (parser->taps == 0)
        return error_set(error,
                         "%s is empty of numbers: it is no sound file, and a filter as text "
                         "has one number a line",
                         path);
    if (parser->ambiguous_line && !parser->has_decimal_comma)
        return error_set(error,
                         "%s:%zu: the comma may mark decimals or thousands; use a decimal point",
                         path, parser->ambiguous_line);
    return text_header_check(&parser->header, parser->taps, error);
}

static FilterMatrix *make_filter(const Parser *parser, const char *path,
                                 const FilterRequest *request, Error *error) {
    const double stated_hz = text_header_rate_hz(&parser->header, request);
    const double rate_hz = stated_hz > 0 ? stated_hz : filter_assumed_rate_hz(path, request);
    FilterMatrix *filters = filter_allocate(1, 1, parser->taps, rate_hz, path, error);
    const float gain =
        (float)text_header_gain(&parser->header, samples_peak(parser->samples, parser->taps));
    for (size_t tap = 0; filters && tap < parser->taps; tap++)
        filters->paths->samples[tap] = gain * parser->samples[tap];
    return filters;
}

FilterMatrix *filter_read_text(TextFile *text, const char *path, const FilterRequest *request,
                               Error *error) {
    Parser parser = {.path = path, .header.path = path};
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

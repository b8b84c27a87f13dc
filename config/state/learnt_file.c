// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/learnt_file.h"

#include "config/files/atomic_file.h"
#include "config/text/json_file.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/signal/samples.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT "hedron-transaural"
enum { VERSION = 1, FLOAT_DIGITS = 9, MAX_LEARNT_TAPS = 1 << 21 };

static json_t *responses_to_json(const FilterMatrix *responses) {
    json_t *rows = json_array();
    int failures = 0;
    for (size_t input = 0; input < responses->inputs; input++) {
        json_t *row = json_array();
        for (size_t ear = 0; ear < EARS; ear++) {
            const Filter *path = filter_matrix_path(responses, input, ear);
            json_t *taps = json_array();
            for (size_t tap = 0; tap < path->taps; tap++)
                failures |= json_array_append_new(taps, json_real(path->samples[tap]));
            failures |= json_array_append_new(row, taps);
        }
        failures |= json_array_append_new(rows, row);
    }
    if (!failures)
        return rows;
    json_decref(rows);
    return NULL;
}

bool learnt_file_write(const char *path, const Learnt *learnt, uint64_t layout, Error *error) {
    char layout_text[17];
    snprintf(layout_text, sizeof layout_text, "%016" PRIx64, layout);
    json_t *document =
        json_pack("{ss si ss ss sf sf so}", "format", FORMAT, "version", VERSION, "method",
                  adapt_method_names[learnt->method], "layout", layout_text, "rate_hz",
                  learnt->responses->rate_hz, "delay_s", learnt->delay_s, "responses",
                  responses_to_json(learnt->responses));
    char *text = json_dumps(document, JSON_COMPACT | JSON_REAL_PRECISION(FLOAT_DIGITS));
    json_decref(document);
    const bool written =
        text ? atomic_file_write(path, text, strlen(text), error) : error_no_memory(error);
    free(text);
    return written;
}

static bool read_path(const json_t *taps, FilterMatrix *responses, size_t input, size_t ear,
                      Error *error) {
    const size_t count = json_array_size(taps);
    if (count == 0 || count > MAX_LEARNT_TAPS)
        return error_set(error, "response %zu, %zu is not a list of 1 to %d numbers", input + 1,
                         ear + 1, MAX_LEARNT_TAPS);
    float *samples = filter_matrix_extend(responses, input, ear, count);
    if (!samples)
        return error_no_memory(error);
    for (size_t tap = 0; tap < count; tap++) {
        const json_t *value = json_array_get(taps, tap);
        if (!json_is_number(value) || fabs(json_number_value(value)) > SAMPLE_LIMIT)
            return error_set(error, "tap %zu of response %zu, %zu is no sample", tap + 1, input + 1,
                             ear + 1);
        samples[tap] = (float)json_number_value(value);
    }
    return true;
}

static bool read_responses(const json_t *rows, double rate_hz, Learnt *learnt, Error *error) {
    const size_t count = json_array_size(rows);
    if (count < EARS || count > (learnt->method == ADAPT_FULL ? MAX_CHANNELS : EARS))
        return error_set(error, "it has responses for %zu loudspeakers", count);
    if (rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ || fabs(learnt->delay_s) > 60)
        return error_set(error, "its rate_hz or delay_s is out of range");
    learnt->responses = filter_matrix_create(count, EARS, 0, rate_hz);
    if (!learnt->responses)
        return error_no_memory(error);
    for (size_t input = 0; input < count; input++) {
        const json_t *row = json_array_get(rows, input);
        if (json_array_size(row) != EARS)
            return error_set(error, "loudspeaker %zu does not have two responses", input + 1);
        for (size_t ear = 0; ear < EARS; ear++)
            if (!read_path(json_array_get(row, ear), learnt->responses, input, ear, error))
                return false;
    }
    return true;
}

static bool read_document(json_t *document, Learnt *learnt, uint64_t *layout, Error *error) {
    const char *format, *method_name, *layout_text;
    double version, rate_hz;
    json_t *rows;
    json_error_t problem;
    if (json_unpack(document, "{ss sF}", "format", &format, "version", &version) != 0 ||
        strcmp(format, FORMAT) != 0)
        return error_set(error, "it is not a file that /NAME/save wrote");
    if (version != VERSION)
        return error_set(error, "it is of version %g, and this Hedron reads version %d", version,
                         VERSION);
    if (json_unpack_ex(document, &problem, 0, "{ss ss sF sF so}", "method", &method_name, "layout",
                       &layout_text, "rate_hz", &rate_hz, "delay_s", &learnt->delay_s, "responses",
                       &rows) != 0)
        return error_set(error, "%s", problem.text);
    size_t method;
    if (!words_choose(method_name, adapt_method_names + ADAPT_FULL, &method, error))
        return error_prefix(error, "method: ");
    learnt->method = (AdaptMethod)(ADAPT_FULL + method);
    *layout = strtoull(layout_text, NULL, 16);
    return read_responses(rows, rate_hz, learnt, error);
}

bool learnt_file_read(const char *path, Learnt *learnt, uint64_t *layout, Error *error) {
    TextFile *file = text_file_read(path, error);
    if (!file)
        return false;
    json_error_t problem;
    json_t *document = json_file_parse(file, &problem);
    text_file_destroy(file);
    const bool read = document ? read_document(document, learnt, layout, error)
                               : error_set(error, "line %d: %s", problem.line, problem.text);
    json_decref(document);
    if (read)
        return true;
    learnt_release(learnt);
    return error_prefix(error, "%s holds no usable filters, so learn and save them again: ", path);
}

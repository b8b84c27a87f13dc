// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/learnt_file.h"

#include "config/files/atomic_file.h"
#include "config/text/json_file.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/signal/samples.h"
#include "dsp/transaural/adapt/pose_memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT "hedron-transaural"
enum {
    VERSION = 1,
    POSES_VERSION = 2,
    DIGITS_PER_TAP = 8,
    FLOAT_DIGITS = 9,
    MAX_LEARNT_TAPS = 1 << 21
};

static const char *const axis_names[POSE_AXES] = {POSE_AXIS_NAMES};
static const char hex_digits[] = "0123456789abcdef";

static json_t *taps_to_numbers(const Filter *path) {
    json_t *taps = json_array();
    int failures = 0;
    for (size_t tap = 0; tap < path->taps; tap++)
        failures |= json_array_append_new(taps, json_real(path->samples[tap]));
    if (!failures)
        return taps;
    json_decref(taps);
    return NULL;
}

static json_t *taps_to_string(const Filter *path) {
    char *text = malloc(path->taps * DIGITS_PER_TAP + 1);
    for (size_t tap = 0; text && tap < path->taps; tap++) {
        uint32_t bits;
        memcpy(&bits, &path->samples[tap], sizeof bits);
        for (size_t digit = DIGITS_PER_TAP; digit-- > 0; bits >>= 4)
            text[tap * DIGITS_PER_TAP + digit] = hex_digits[bits & 15];
    }
    json_t *taps = text ? json_stringn_nocheck(text, path->taps * DIGITS_PER_TAP) : NULL;
    free(text);
    return taps;
}

static json_t *responses_to_json(const FilterMatrix *responses, json_t *(*code)(const Filter *)) {
    json_t *rows = json_array();
    int failures = 0;
    for (size_t input = 0; input < responses->inputs; input++) {
        const Filter *ears = filter_matrix_path(responses, input, 0);
        failures |= json_array_append_new(
            rows, json_pack("[oo]", code(&ears[LEFT_EAR]), code(&ears[RIGHT_EAR])));
    }
    if (!failures)
        return rows;
    json_decref(rows);
    return NULL;
}

static bool add_poses(json_t *document, const PoseSet *set) {
    json_t *poses = json_array();
    int failures = 0;
    for (const KnownPose *known = set->known; known < set->known + set->count; known++) {
        json_t *pose = json_object();
        for (size_t axis = 0; axis < POSE_AXES; axis++)
            failures |=
                json_object_set_new(pose, axis_names[axis], json_real(known->pose.on[axis]));
        failures |=
            json_object_set_new(pose, "responses", responses_to_json(known->plant, taps_to_string));
        failures |= json_array_append_new(poses, pose);
    }
    return (json_object_set_new(document, "poses", poses) | failures) == 0;
}

bool learnt_file_write(const char *path, const Learnt *learnt, uint64_t layout, Error *error) {
    char layout_text[17];
    snprintf(layout_text, sizeof layout_text, "%016" PRIx64, layout);
    json_t *document = json_pack(
        "{ss si ss ss sf sf so}", "format", FORMAT, "version",
        learnt->poses ? POSES_VERSION : VERSION, "method", adapt_method_names[learnt->method],
        "layout", layout_text, "rate_hz", learnt->responses->rate_hz, "delay_s", learnt->delay_s,
        "responses",
        responses_to_json(learnt->responses, learnt->poses ? taps_to_string : taps_to_numbers));
    const bool whole = !learnt->poses || add_poses(document, learnt->poses);
    char *text =
        whole ? json_dumps(document, JSON_COMPACT | JSON_REAL_PRECISION(FLOAT_DIGITS)) : NULL;
    json_decref(document);
    const bool written =
        text ? atomic_file_write(path, text, strlen(text), error) : error_no_memory(error);
    free(text);
    return written;
}

// NAN for what is no number.
static double tap_at(const json_t *taps, size_t tap) {
    if (!json_is_string(taps)) {
        const json_t *value = json_array_get(taps, tap);
        return json_is_number(value) ? json_number_value(value) : NAN;
    }
    const char *text = json_string_value(taps) + tap * DIGITS_PER_TAP;
    uint32_t bits = 0;
    for (size_t digit = 0; digit < DIGITS_PER_TAP; digit++) {
        const char *found = memchr(hex_digits, text[digit], sizeof hex_digits - 1);
        if (!found)
            return NAN;
        bits = bits << 4 | (uint32_t)(found - hex_digits);
    }
    float sample;
    memcpy(&sample, &bits, sizeof sample);
    return sample;
}

static bool read_path(const json_t *taps, FilterMatrix *responses, size_t input, size_t ear,
                      Error *error) {
    const size_t digits = json_string_length(taps);
    const size_t count = digits ? digits / DIGITS_PER_TAP : json_array_size(taps);
    if (count == 0 || count > MAX_LEARNT_TAPS || digits % DIGITS_PER_TAP)
        return error_set(error, "response %zu, %zu is not a list of 1 to %d numbers", input + 1,
                         ear + 1, MAX_LEARNT_TAPS);
    float *samples = filter_matrix_extend(responses, input, ear, count);
    if (!samples)
        return error_no_memory(error);
    for (size_t tap = 0; tap < count; tap++) {
        const double sample = tap_at(taps, tap);
        if (!(fabs(sample) <= SAMPLE_LIMIT))
            return error_set(error, "tap %zu of response %zu, %zu is no sample", tap + 1, input + 1,
                             ear + 1);
        samples[tap] = (float)sample;
    }
    return true;
}

static bool read_rows(const json_t *rows, FilterMatrix *responses, Error *error) {
    for (size_t input = 0; input < responses->inputs; input++) {
        const json_t *row = json_array_get(rows, input);
        if (json_array_size(row) != EARS)
            return error_set(error, "loudspeaker %zu does not have two responses", input + 1);
        for (size_t ear = 0; ear < EARS; ear++)
            if (!read_path(json_array_get(row, ear), responses, input, ear, error))
                return false;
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
    return learnt->responses ? read_rows(rows, learnt->responses, error) : error_no_memory(error);
}

static bool read_pose(const json_t *entry, Learnt *learnt, Error *error) {
    HeadPose pose;
    for (size_t axis = 0; axis < POSE_AXES; axis++) {
        const json_t *value = json_object_get(entry, axis_names[axis]);
        pose.on[axis] = json_number_value(value);
        if (!json_is_number(value) || fabs(pose.on[axis]) > 360)
            return error_set(error, "its %s is missing or out of range", axis_names[axis]);
    }
    FilterMatrix *plant =
        filter_matrix_create(learnt->responses->inputs, EARS, 0, learnt->responses->rate_hz);
    return pose_set_add(learnt->poses, pose, plant)
               ? read_rows(json_object_get(entry, "responses"), plant, error)
               : error_no_memory(error);
}

static bool read_poses(const json_t *entries, Learnt *learnt, Error *error) {
    const size_t count = json_array_size(entries);
    if (learnt->method != ADAPT_FULL || count == 0 || count > MAX_LEARNT_POSES)
        return error_set(error, "version %d has the method full, and 1 to %d poses", POSES_VERSION,
                         MAX_LEARNT_POSES);
    learnt->poses = pose_set_create();
    for (size_t i = 0; learnt->poses && i < count; i++)
        if (!read_pose(json_array_get(entries, i), learnt, error))
            return error_prefix(error, "pose %zu: ", i + 1);
    return (learnt->poses && pose_set_prepare(learnt->poses, true)) || error_no_memory(error);
}

static bool read_document(json_t *document, Learnt *learnt, uint64_t *layout, Error *error) {
    const char *format, *method_name, *layout_text;
    double version, rate_hz;
    json_t *rows;
    json_error_t problem;
    if (json_unpack(document, "{ss sF}", "format", &format, "version", &version) != 0 ||
        strcmp(format, FORMAT) != 0)
        return error_set(error, "it is not a file that /NAME/save wrote");
    if (version != VERSION && version != POSES_VERSION)
        return error_set(error, "it is of version %g, and this Hedron reads versions %d and %d",
                         version, VERSION, POSES_VERSION);
    if (json_unpack_ex(document, &problem, 0, "{ss ss sF sF so}", "method", &method_name, "layout",
                       &layout_text, "rate_hz", &rate_hz, "delay_s", &learnt->delay_s, "responses",
                       &rows) != 0)
        return error_set(error, "%s", problem.text);
    size_t method;
    if (!words_choose(method_name, adapt_method_names + ADAPT_FULL, &method, error))
        return error_prefix(error, "method: ");
    learnt->method = (AdaptMethod)(ADAPT_FULL + method);
    *layout = strtoull(layout_text, NULL, 16);
    return read_responses(rows, rate_hz, learnt, error) &&
           (version == VERSION || read_poses(json_object_get(document, "poses"), learnt, error));
}

// As it was written, it is one line, and may be longer than a text's may be.
static json_t *parse_as_written(const char *path) {
    Error ignored;
    const int descriptor = path_open_to_read(path, &ignored);
    struct stat status;
    const bool sized = descriptor >= 0 && fstat(descriptor, &status) == 0 &&
                       S_ISREG(status.st_mode) && (size_t)status.st_size <= MAX_TEXT_BYTES;
    FILE *file = sized ? fdopen(descriptor, "r") : NULL;
    json_t *document = file ? json_loadf(file, JSON_REJECT_DUPLICATES, NULL) : NULL;
    if (file)
        fclose(file);
    else if (descriptor >= 0)
        close(descriptor);
    return document;
}

bool learnt_file_read(const char *path, Learnt *learnt, uint64_t *layout, Error *error) {
    json_t *document = parse_as_written(path);
    json_error_t problem = {0};
    if (!document) {
        TextFile *file = text_file_read(path, error);
        if (!file)
            return false;
        document = json_file_parse(file, &problem);
        text_file_destroy(file);
    }
    const bool read = document ? read_document(document, learnt, layout, error)
                               : error_set(error, "line %d: %s", problem.line, problem.text);
    json_decref(document);
    if (read)
        return true;
    learnt_release(learnt);
    return error_prefix(error, "%s holds no usable filters, so learn and save them again: ", path);
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_file.h"

#include "config/audio/filter_arrangement.h"
#include "config/audio/filter_formats.h"
#include "config/audio/filter_limits.h"
#include "config/audio/sound_file.h"
#include "config/foreign/brutefir_filters.h"
#include "config/foreign/conf_filters.h"
#include "config/foreign/known_formats.h"
#include "config/sofa/sofa_file.h"
#include "config/text/text_encoding.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HEAD_BYTES 4096
#define SILENCE_DB (-50) // below the peak; above the noise before a measured response
#define LONG_SILENCE_S 0.06
#define SUSPECT_PEAK 100

typedef enum { KIND_SOUND, KIND_RAW, KIND_TEXT, KIND_SOFA } FileKind;

// By content, and by name only where there is no header to go by.
static bool find_kind(const char *path, const FilterRequest *request, FileKind *kind,
                      Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return false;
    char head[HEAD_BYTES] = {0};
    const ssize_t count = pread(descriptor, head, sizeof head, 0);
    close(descriptor);
    if (count <= 0)
        return error_set(error, "%s is %s", path, count == 0 ? "empty" : "not a regular file");
    if (request->format != FILTER_FORMAT_AUTO)
        *kind = request->format == FILTER_FORMAT_TEXT ? KIND_TEXT : KIND_RAW;
    else if (memcmp(head, "\211HDF", 4) == 0 || strcasecmp(path_extension(path), "sofa") == 0)
        *kind = KIND_SOFA;
    else if (memcmp(head, "RIFF", 4) == 0)
        *kind = KIND_SOUND;
    else if (filter_has_raw_extension(path))
        *kind = count == HEAD_BYTES && text_is_likely(head, HEAD_BYTES) ? KIND_TEXT : KIND_RAW;
    else
        *kind = text_is_likely(head, (size_t)count) ? KIND_TEXT : KIND_SOUND;
    if (request->pick_count && *kind != KIND_SOFA)
        return error_set(
            error, "%s is no SOFA file, so it has no measurements or directions to pick", path);
    if (request->skip_bytes && *kind != KIND_RAW)
        return error_set(error, "skip_bytes is for raw samples; give the format of %s too", path);
    return true;
}

static FilterMatrix *read_text(const char *path, const FilterRequest *request, Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text)
        return NULL;
    FilterMatrix *filters = NULL;
    if (brutefir_recognise(text)) {
        BruteFile *file = brutefir_file_parse(text, path, error);
        filters = file ? brutefir_file_filters(file, request, error) : NULL;
        brutefir_file_destroy(file);
    } else if (conf_file_recognise(text)) {
        ConfFile *conf = conf_file_parse(text, path, error);
        filters = conf ? conf_file_filters(conf, request, error) : NULL;
        conf_file_destroy(conf);
    } else {
        filters = filter_read_text(text, path, request, error);
    }
    text_file_destroy(text);
    return filters;
}

static FilterMatrix *read_one(const char *path, const FilterRequest *request, Error *error) {
    FileKind kind = KIND_SOUND;
    if (!find_kind(path, request, &kind, error))
        return NULL;
    FilterMatrix *filters = kind == KIND_SOFA   ? sofa_file_read_filters(path, request, error)
                            : kind == KIND_TEXT ? read_text(path, request, error)
                            : kind == KIND_RAW  ? filter_read_raw(path, request, error)
                                                : filter_read_sound(path, request, error);
    if (!filters)
        known_format_explain(path, USE_FILTER, error);
    filters = filter_resample(filters, NULL, request->rate_hz, path, error);
    return filter_share(filters, path, request, error);
}

// Moves a part's paths into the whole, from an input and an output on.
static void place(FilterMatrix *whole, FilterMatrix *part, size_t input, size_t output) {
    for (size_t row = 0; row < part->inputs; row++)
        for (size_t column = 0; column < part->outputs; column++) {
            Filter *path = filter_matrix_path(part, row, column);
            *filter_matrix_path(whole, input + row, output + column) = *path;
            *path = (Filter){0};
        }
}

static FilterMatrix *join(FilterMatrix *const *parts, const char *const *paths, size_t count,
                          const FilterRequest *request, Error *error) {
    size_t inputs = 0, outputs = 0;
    for (size_t i = 0; i < count; i++) {
        inputs += parts[i]->inputs;
        outputs += parts[i]->outputs;
    }
    const bool singles = inputs == count && outputs == count;
    const bool diagonal =
        request->diagonal || (singles && request->outputs == count && request->inputs == count);
    const bool by_path = !diagonal && singles && request->inputs * request->outputs == count;
    for (size_t i = 0; !diagonal && i < count; i++)
        if (parts[i]->outputs != parts[0]->outputs)
            return error_null(error, "wrong channel count: %s has %zu channels, but %s has %zu",
                              paths[i], parts[i]->outputs, paths[0], parts[0]->outputs);
    if (!diagonal) {
        inputs = by_path ? request->inputs : inputs;
        outputs = by_path ? request->outputs : parts[0]->outputs;
    }
    FilterMatrix *whole =
        filter_check_channels(request->inputs_are_places ? 0 : inputs, outputs, "the list of files",
                              error)
            ? filter_allocate(inputs, outputs, 0, parts[0]->rate_hz, *paths, error)
            : NULL;
    for (size_t i = 0, input = 0, output = 0; whole && i < count; i++) {
        place(whole, parts[i], by_path ? i / outputs : input, by_path ? i % outputs : output);
        input += parts[i]->inputs;
        output += diagonal ? parts[i]->outputs : 0;
    }
    return whole;
}

static FilterMatrix *read_several(const char *const *paths, size_t count,
                                  const FilterRequest *request, Error *error) {
    FilterMatrix **parts = calloc(count, sizeof(FilterMatrix *));
    if (!parts) {
        error_no_memory(error);
        return NULL;
    }
    FilterRequest each = *request;
    each.inputs = each.outputs = 0;
    size_t read = 0;
    while (read < count && (parts[read] = read_one(paths[read], &each, error)))
        each.rate_hz = parts[read++]->rate_hz;
    FilterMatrix *whole = read == count ? join(parts, paths, count, request, error) : NULL;
    for (size_t i = 0; i < read; i++)
        filter_matrix_destroy(parts[i]);
    free(parts);
    return whole;
}

static bool check_counts(const FilterMatrix *filters, const char *name,
                         const FilterRequest *request, Error *error) {
    const bool by_path = request->is_played && request->outputs && !request->inputs &&
                         filters->inputs == 1 && filters->outputs % request->outputs == 0;
    if (request->outputs && request->outputs != filters->outputs)
        return error_set(
            error, "wrong channel count: %s has channels for %zu output%s, not %zu%s", name,
            filters->outputs, filters->outputs == 1 ? "" : "s", request->outputs,
            by_path ? "; for a channel for each path, give the inputs too, or layout = paths" : "");
    if (request->inputs && request->inputs != filters->inputs)
        return error_set(error, "wrong channel count: %s has filters for %zu input%s, not %zu",
                         name, filters->inputs, filters->inputs == 1 ? "" : "s", request->inputs);
    return true;
}

static size_t count_silent_frames(const FilterMatrix *filters, double peak) {
    const double threshold = peak * gain_from_db(SILENCE_DB);
    size_t frames = filter_matrix_longest_taps(filters);
    for (size_t i = 0; i < filters->inputs * filters->outputs; i++)
        for (size_t tap = 0; tap < min_size(frames, filters->paths[i].taps); tap++)
            if (fabsf(filters->paths[i].samples[tap]) > threshold)
                frames = tap;
    return frames;
}

static void advance(FilterMatrix *filters, size_t frames) {
    for (size_t i = 0; frames && i < filters->inputs * filters->outputs; i++) {
        Filter *path = &filters->paths[i];
        if (path->taps > frames) {
            path->taps -= frames;
            memmove(path->samples, path->samples + frames, path->taps * sizeof(float));
        } else {
            free(path->samples);
            *path = (Filter){0};
        }
    }
}

static bool review_and_advance(FilterMatrix *filters, const char *name, size_t advance_frames,
                               Error *error) {
    const double peak = filter_matrix_peak(filters);
    if (!isfinite(peak))
        return error_set(error, "%s gives non-finite samples; check its gains", name);
    const size_t silent = count_silent_frames(filters, peak);
    const double left_s = ((double)silent - (double)advance_frames) / filters->rate_hz;
    if (peak > SUSPECT_PEAK)
        notice("%s has taps of up to %.0f, a gain of over %.0f dB; if they are scaled as integers, "
               "lower gain_db",
               name, peak, floor(db_from_gain(peak)));
    if (peak == 0)
        notice("%s holds only silence", name);
    else if (advance_frames > silent)
        notice("%s starts after %zu frames, so an advance of %zu cuts into the response", name,
               silent, advance_frames);
    else if (left_s >= LONG_SILENCE_S)
        notice(
            "%s has %.0f ms of leading silence, which adds to the latency; in [matrix], advance = "
            "%zu cuts it",
            name, 1000 * left_s, silent);
    advance(filters, advance_frames);
    return true;
}

FilterMatrix *filter_file_read(const char *const *paths, size_t path_count,
                               const FilterRequest *request, Error *error) {
    if (path_count == 0)
        return error_null(error, "name a filter file");
    const char *name = path_count == 1 ? paths[0] : "the list of files";
    FilterMatrix *filters = path_count == 1 ? read_one(paths[0], request, error)
                                            : read_several(paths, path_count, request, error);
    if (filters && check_counts(filters, name, request, error) &&
        review_and_advance(filters, name, request->advance_frames, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

bool filter_file_write(const char *path, const FilterMatrix *filters, Error *error) {
    SoundWriter *writer =
        sound_writer_open(path, filters->outputs, filters->rate_hz, SOUND_WHOLE, error);
    bool written = writer && sound_writer_tag_inputs(writer, filters->inputs, error);
    const size_t taps = max_size(filter_matrix_longest_taps(filters), 1);
    for (size_t input = 0; written && input < filters->inputs; input++)
        // In stretches over which no path ends.
        for (size_t start = 0, end = taps; written && start < taps; start = end, end = taps) {
            const float *channels[MAX_CHANNELS];
            for (size_t output = 0; output < filters->outputs; output++) {
                const Filter *filter = filter_matrix_path(filters, input, output);
                channels[output] = start < filter->taps ? filter->samples + start : NULL;
                end = start < filter->taps ? min_size(end, filter->taps) : end;
            }
            written = sound_writer_append_channels(writer, channels, end - start, error);
        }
    if (!written)
        sound_writer_abandon(writer);
    return written && sound_writer_finish(writer, error);
}

// SPDX-License-Identifier: GPL-3.0-or-later
// Filters in sound files, with or without a header.
#include "config/audio/filter_arrangement.h"
#include "config/audio/filter_formats.h"
#include "config/audio/filter_limits.h"
#include "config/audio/filter_raw_width.h"
#include "config/audio/sound_file.h"
#include "config/foreign/conf_file.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <limits.h>
#include <sndfile.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define LITTLE SF_ENDIAN_LITTLE
#define BIG SF_ENDIAN_BIG
#define NATIVE SF_ENDIAN_CPU
#define IN_EACH_ORDER(X, name, type, bytes)                                                        \
    X(name "le", (type) | LITTLE, bytes)                                                           \
    X(name "be", (type) | BIG, bytes) X(name "ne", (type) | NATIVE, bytes)
#define EACH_RAW_FORMAT(X)                                                                         \
    X("s8", SF_FORMAT_PCM_S8, 1)                                                                   \
    IN_EACH_ORDER(X, "s16_", SF_FORMAT_PCM_16, 2)                                                  \
    IN_EACH_ORDER(X, "s24_", SF_FORMAT_PCM_24, 3)                                                  \
    IN_EACH_ORDER(X, "s24_3", SF_FORMAT_PCM_24, 3)                                                 \
    IN_EACH_ORDER(X, "s24_4", SF_FORMAT_PCM_32, 4)                                                 \
    IN_EACH_ORDER(X, "s32_", SF_FORMAT_PCM_32, 4)                                                  \
    IN_EACH_ORDER(X, "float_", SF_FORMAT_FLOAT, 4)                                                 \
    IN_EACH_ORDER(X, "float64_", SF_FORMAT_DOUBLE, 8)

// Samples of another type, read as floats, are all but certain to peak outside this range.
#define LEAST_PLAUSIBLE_PEAK 1e-9
#define MOST_PLAUSIBLE_PEAK 1e3

typedef struct {
    const char *name;
    int type; // libsndfile's
    size_t sample_bytes;
} RawFormat;

#define AS_NAME(name, type, bytes) name,
#define AS_FORMAT(name, type, bytes) {name, type, bytes},
const char *const filter_format_names[] = {"auto", "text", EACH_RAW_FORMAT(AS_NAME) NULL};
static const RawFormat raw_formats[] = {EACH_RAW_FORMAT(AS_FORMAT)};

static const struct {
    const char *extension, *format;
    bool conventional; // the ending says the format; else it is a guess
} raw_extensions[] = {{"dbl", "float64_le", true}, {"f64", "float64_le", true},
                      {"pcm", "float_le", true},   {"f32", "float_le", true},
                      {"raw", "float_le", false},  {"bin", "float_le", false}};

// mcfx's own tools leave the input count of a packed file in a configuration of the same name.
static size_t inputs_from_companion(const char *path) {
    char companion[PATH_MAX];
    const int stem_bytes = (int)(strlen(path) - strlen(path_extension(path)));
    snprintf(companion, sizeof companion, "%.*sconf", stem_bytes, path);
    Error ignored;
    TextFile *text = path_is_file(companion) ? text_file_read(companion, &ignored) : NULL;
    ConfFile *conf = text ? conf_file_parse(text, companion, &ignored) : NULL;
    const size_t inputs = conf && conf->impulse_count == 1 ? conf->impulses->packed_inputs : 0;
    conf_file_destroy(conf);
    text_file_destroy(text);
    if (inputs > 1)
        notice("%s is taken to pack %zu inputs, as %s says", path, inputs, companion);
    return inputs;
}

static bool count_inputs(const SoundFacts *facts, const char *path, const FilterRequest *request,
                         size_t *inputs, Error *error) {
    if (facts->tagged_inputs > 0 && request->inputs &&
        (size_t)facts->tagged_inputs != request->inputs)
        return error_set(
            error, "wrong channel count: the tag of %s says that it packs %ld inputs, not %zu",
            path, facts->tagged_inputs, request->inputs);
    *inputs = facts->tagged_inputs > 0 ? (size_t)facts->tagged_inputs
              : request->inputs        ? request->inputs
                                       : max_size(inputs_from_companion(path), 1);
    if (!request->inputs_are_places &&
        !filter_check_channels(*inputs, facts->channels, path, error))
        return false;
    return facts->frames % *inputs == 0 ||
           error_set(error,
                     "the %zu frames of %s do not divide among %zu inputs: the input count is "
                     "wrong, or the file is truncated%s",
                     facts->frames, path, *inputs,
                     request->is_played ? ". For a filter on each channel, set diagonal = on" : "");
}

// The rows follow one another in the file.
static FilterMatrix *read_rows(SoundReader *reader, const SoundFacts *facts, size_t rows,
                               const char *path, Error *error) {
    const size_t taps = facts->frames / rows;
    FilterMatrix *filters =
        filter_allocate(rows, facts->channels, taps, facts->rate_hz, path, error);
    for (size_t row = 0; filters && row < rows; row++) {
        float *channels[MAX_CHANNELS];
        for (size_t channel = 0; channel < facts->channels; channel++)
            channels[channel] = filter_matrix_path(filters, row, channel)->samples;
        if (!sound_reader_read_channels(reader, channels, taps, error)) {
            filter_matrix_destroy(filters);
            return NULL;
        }
    }
    return filters;
}

// Takes over the row.
static FilterMatrix *spread_on_diagonal(FilterMatrix *row, const char *path, Error *error) {
    if (!row)
        return NULL;
    FilterMatrix *filters =
        filter_allocate(row->outputs, row->outputs, 0, row->rate_hz, path, error);
    for (size_t channel = 0; filters && channel < row->outputs; channel++) {
        *filter_matrix_path(filters, channel, channel) = row->paths[channel];
        row->paths[channel] = (Filter){0};
    }
    filter_matrix_destroy(row);
    return filters;
}

// Closes the reader.
static FilterMatrix *read_opened(SoundReader *reader, const SoundFacts *facts, const char *path,
                                 const FilterRequest *request, Error *error) {
    if (!reader)
        return NULL;
    FilterMatrix *filters = NULL;
    size_t inputs = 0;
    const bool tagged = facts->tagged_inputs > 1 && request->layout == LAYOUT_AUTO;
    const bool diagonal = request->diagonal || facts->tagged_inputs == -1;
    const bool shared = !tagged && facts->channels == 1 && filter_shared_channels(request) > 1;
    const FilterLayout layout =
        tagged || diagonal ? LAYOUT_PACKED : filter_choose_layout(facts->channels, path, request);
    if (facts->frames == 0)
        error_write(error, "%s is empty: it has a header but no samples", path);
    else if (diagonal || shared)
        filters = spread_on_diagonal(read_rows(reader, facts, 1, path, error), path, error);
    else if (layout != LAYOUT_PACKED)
        filters =
            filter_arrange(read_rows(reader, facts, 1, path, error), layout, path, request, error);
    else if (count_inputs(facts, path, request, &inputs, error))
        filters = read_rows(reader, facts, inputs, path, error);
    if (filters && request->inputs && inputs > 1 && facts->tagged_inputs == 0 &&
        (!request->outputs || request->outputs == filters->outputs))
        filter_notice_if_not_packed(filters, path, request);
    sound_reader_close(reader);
    return filters;
}

FilterMatrix *filter_read_sound(const char *path, const FilterRequest *request, Error *error) {
    SoundFacts facts;
    SoundReader *reader = sound_reader_open(path, &facts, error);
    if (reader)
        sound_reader_convert_fuma(reader, request->fuma, &facts);
    return read_opened(reader, &facts, path, request, error);
}

static size_t raw_extension_index(const char *path) {
    size_t i = 0;
    while (i < COUNT_OF(raw_extensions) &&
           strcasecmp(path_extension(path), raw_extensions[i].extension) != 0)
        i++;
    return i;
}

bool filter_has_raw_extension(const char *path) {
    return raw_extension_index(path) < COUNT_OF(raw_extensions);
}

static const RawFormat *raw_format(const char *path, const FilterRequest *request) {
    if (request->format >= FILTER_FORMAT_FIRST_RAW)
        return &raw_formats[request->format - FILTER_FORMAT_FIRST_RAW];
    const RawFormat *format = raw_formats;
    while (strcmp(format->name, raw_extensions[raw_extension_index(path)].format) != 0)
        format++;
    return format;
}

// BruteFIR's manual puts 24 bits in the high bytes of the four, and its program in the low ones.
// Only the low ones leave the whole filter below 2^-7 of full scale.
static void scale_24_bits_in_32(FilterMatrix *filters) {
    if (filter_matrix_peak(filters) >= 0x1p-7)
        return;
    for (size_t input = 0; input < filters->inputs; input++)
        for (size_t tap = 0; tap < filters->paths[input].taps; tap++) {
            float *sample = &filters->paths[input].samples[tap];
            *sample = 256 * *sample - (*sample >= 0x1p-8 ? 2.0F : 0); // a sign not extended
        }
}

static FilterMatrix *read_raw_as(const RawFormat *format, const char *path,
                                 const FilterRequest *request, Error *error) {
    struct stat status;
    if (stat(path, &status) == 0 && (size_t)status.st_size > request->skip_bytes &&
        ((size_t)status.st_size - request->skip_bytes) % format->sample_bytes != 0)
        return error_null(error, "%s is truncated, or is not %s: it ends in the middle of a sample",
                          path, format->name);
    SoundFacts facts;
    SoundReader *reader =
        sound_reader_open_raw(path, format->type, request->skip_bytes,
                              filter_assumed_rate_hz(path, request), &facts, error);
    FilterMatrix *filters = read_opened(reader, &facts, path, request, error);
    if (filters && strncmp(format->name, "s24_4", strlen("s24_4")) == 0)
        scale_24_bits_in_32(filters);
    return filters;
}

static WidthVerdict judge_width(const RawFormat *format, const char *path, size_t skip_bytes) {
    const bool wide = strcmp(format->name, "float64_le") == 0;
    return wide || strcmp(format->name, "float_le") == 0
               ? filter_raw_judge_width(path, skip_bytes, wide)
               : WIDTH_FITS;
}

FilterMatrix *filter_read_raw(const char *path, const FilterRequest *request, Error *error) {
    const RawFormat *format = raw_format(path, request);
    FilterMatrix *filters = read_raw_as(format, path, request, error);
    const WidthVerdict verdict =
        filters ? judge_width(format, path, request->skip_bytes) : WIDTH_FITS;
    const char *other = format->sample_bytes == sizeof(double) ? "float_le" : "float64_le";
    if (request->format != FILTER_FORMAT_AUTO) {
        if (verdict == WIDTH_WRONG)
            notice("%s is read as %s, as its format says, but looks like %s", path, format->name,
                   other);
        return filters;
    }
    const double peak = filters ? filter_matrix_peak(filters) : 0;
    if (filters &&
        (peak < LEAST_PLAUSIBLE_PEAK || peak > MOST_PLAUSIBLE_PEAK || verdict == WIDTH_WRONG)) {
        if (verdict == WIDTH_WRONG)
            error_write(error, "%s seems to hold samples of another width, %s", path, other);
        else
            error_write(error, "%s would peak at %.3g, which is not plausible", path, peak);
        filter_matrix_destroy(filters);
        filters = NULL;
    }
    if (!filters)
        error_write(error,
                    "%s (it has no header and was read as %s; format in [matrix] names another)",
                    error->text, format->name);
    else if (verdict == WIDTH_DOUBTFUL || !raw_extensions[raw_extension_index(path)].conventional)
        notice("%s has no header and is read as %s; format in [matrix] settles that", path,
               format->name);
    return filters;
}

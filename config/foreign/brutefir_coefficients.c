// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/brutefir_coefficients.h"

#include "config/audio/filter_formats.h"
#include "config/audio/filter_limits.h"
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// BruteFIR looks in the current folder. A project that was moved keeps its subfolders, so each
// ending of the name is tried beside the configuration too. Release with free.
static char *find_file(const BruteFile *file, const char *name, Error *error) {
    for (const char *ending = name; *ending;) {
        char *path = path_beside(file->path, ending);
        if (path && ending == name && path_is_file(name) && !path_is_same_file(path, name)) {
            if (path_is_file(path))
                notice("%s: %s is taken from the current folder, as BruteFIR does, though there is "
                       "one beside the configuration too",
                       file->path, name);
            free(path);
            path = strdup(name);
        }
        if (!path)
            return error_null(error, "out of memory");
        if (path_is_file(path)) {
            if (ending != name)
                notice("%s: there is no %s, so %s is taken", file->path, name, path);
            return path;
        }
        free(path);
        ending += strcspn(ending, "/");
        ending += strspn(ending, "/");
    }
    return error_null(error, "cannot find %s", name);
}

static FilterMatrix *read_file(const BruteFile *file, const char *name,
                               const FilterRequest *request, Error *error) {
    if (request->format <= FILTER_FORMAT_TEXT && request->skip_bytes)
        return error_null(error, "skip cannot be played with the format \"text\"; remove it, since "
                                 "titles are passed over");
    char *path = find_file(file, name, error);
    FilterMatrix *filter = NULL;
    if (path && request->format > FILTER_FORMAT_TEXT) {
        filter = filter_read_raw(path, request, error);
    } else if (path) {
        TextFile *text = text_file_read(path, error);
        filter = text ? filter_read_text(text, path, request, error) : NULL;
        text_file_destroy(text);
    }
    filter = filter_resample(filter, NULL, request->rate_hz, path, error);
    free(path);
    return filter;
}

static FilterMatrix *read_source(const BruteFile *file, const Token *block, FilterRequest *request,
                                 Error *error) {
    const Token *name = brutefir_value(file, block, "filename");
    const Token *format = brutefir_value(file, block, "format");
    if (!name)
        return error_null(error, "it has no filename");
    if (name->kind != TOKEN_STRING)
        return error_null(error, "coefficients in shared memory cannot be played; name a file");
    if (strcmp(name->text, "dirac pulse") == 0) {
        FilterMatrix *pulse = filter_allocate(1, 1, 1, request->rate_hz, file->path, error);
        if (pulse)
            pulse->paths->samples[0] = 1;
        return pulse;
    }
    if (format && strcasecmp(format->text, "processed") == 0)
        return error_null(error, "the format \"processed\" is BruteFIR's own and cannot be played; "
                                 "name the text or raw file that it was made from");
    if (format && !words_choose(format->text, filter_format_names, &request->format, error))
        return NULL;
    return read_file(file, name->text, request, error);
}

FilterMatrix *brutefir_coefficients_read(const BruteFile *file, const Token *block, double rate_hz,
                                         Error *error) {
    double skip = 0, blocks = -1;
    if (!brutefir_integer(file, brutefir_value(file, block, "skip"), 0, INT32_MAX, &skip, error) ||
        !brutefir_integer(file, brutefir_value(file, block, "blocks"), -1, (double)file->blocks,
                          &blocks, error))
        return NULL;
    FilterRequest request = {.rate_hz = rate_hz,
                             .file_rate_hz = rate_hz,
                             .format = FILTER_FORMAT_TEXT,
                             .skip_bytes = (size_t)skip};
    const Token *attenuation = brutefir_value(file, block, "attenuation");
    FilterMatrix *matrix = attenuation && attenuation->kind != TOKEN_NUMBER
                               ? error_null(error, "its attenuation is not a number")
                               : read_source(file, block, &request, error);
    if (!matrix) {
        error_write_prefix(error, "%s:%zu: coeff \"%.60s\": ", file->path, block->line,
                           block[1].text);
        return NULL;
    }
    Filter *filter = matrix->paths;
    const size_t taps = file->block_frames * (blocks > 0 ? (size_t)blocks : file->blocks);
    if (filter->taps > taps && samples_peak(filter->samples + taps, filter->taps - taps) > 0)
        notice("%s:%zu: coeff \"%.60s\" is cut from %zu to %zu taps, as BruteFIR does", file->path,
               block->line, block[1].text, filter->taps, taps);
    filter->taps = min_size(filter->taps, taps);
    const float gain = attenuation ? (float)gain_from_db(-attenuation->number) : 1;
    for (size_t tap = 0; tap < filter->taps; tap++)
        filter->samples[tap] *= gain;
    return matrix;
}

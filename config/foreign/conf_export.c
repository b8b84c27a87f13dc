// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/conf_export.h"

#include "config/files/atomic_file.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_CHANNELS = 64, MOST_TAPS = 1048576, PARTITION_FRAMES = 256 };

static const char *file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool conf_export_check(const FilterMatrix *filters, const char *wav_path, Error *error) {
    const size_t taps = filter_matrix_longest_taps(filters);
    if (filters->inputs > MOST_CHANNELS || filters->outputs > MOST_CHANNELS || taps > MOST_TAPS)
        return error_set(error,
                         "jconvolver takes at most %d inputs, %d outputs and %d taps, and these "
                         "filters have %zu, %zu and %zu",
                         MOST_CHANNELS, MOST_CHANNELS, MOST_TAPS, filters->inputs, filters->outputs,
                         taps);
    for (const char *letter = file_name(wav_path); *letter; letter++)
        if (iscntrl((unsigned char)*letter))
            return error_set(error, "jconvolver cannot name a file with a tab or a line break");
    return true;
}

static void print_escaped(FILE *stream, const char *name) {
    for (; *name; name++) {
        if (strchr(" \"'\\", *name))
            fputc('\\', stream);
        fputc(*name, stream);
    }
}

static void print_configuration(FILE *stream, const FilterMatrix *filters, const char *wav_name) {
    const size_t taps = filter_matrix_longest_taps(filters);
    fprintf(stream,
            "# Filters from hedron export, for a sample rate of %.0f Hz.\n"
            "#              inputs outputs partition taps\n"
            "/convolver/new %zu %zu %d %zu\n"
            "#             input output gain delay offset length channel file\n",
            filters->rate_hz, filters->inputs, filters->outputs, PARTITION_FRAMES, taps);
    for (size_t input = 0; input < filters->inputs; input++)
        for (size_t output = 0; output < filters->outputs; output++) {
            const Filter *path = filter_matrix_path(filters, input, output);
            if (!path->samples)
                continue;
            fprintf(stream, "/impulse/read %zu %zu 1 0 %zu %zu %zu ", input + 1, output + 1,
                    input * taps, path->taps, output + 1);
            print_escaped(stream, wav_name);
            fputc('\n', stream);
        }
}

bool conf_export_write(const char *path, const FilterMatrix *filters, const char *wav_path,
                       Error *error) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&text, &bytes);
    if (!stream)
        return error_no_memory(error);
    print_configuration(stream, filters, file_name(wav_path));
    const bool done =
        fclose(stream) == 0 ? atomic_file_write(path, text, bytes, error) : error_no_memory(error);
    free(text);
    return done;
}

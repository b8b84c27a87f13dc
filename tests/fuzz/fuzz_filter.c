// SPDX-License-Identifier: GPL-3.0-or-later
// Filters as text and as raw samples, and the chunks of sound files. The first byte picks how.
#include "config/audio/filter_formats.h"
#include "config/audio/sound_chunks.h"
#include "tests/fuzz/file_target.h"

#include <fcntl.h>

static FilterMatrix *read_as(const char *path, uint8_t choice, Error *error) {
    size_t formats = FILTER_FORMAT_FIRST_RAW;
    while (filter_format_names[formats])
        formats++;
    const FilterRequest request = {
        .file_rate_hz = 48000, .format = choice % formats, .skip_bytes = choice / formats};
    if (choice != '*' && request.format >= FILTER_FORMAT_FIRST_RAW)
        return filter_read_raw(path, &request, error);
    TextFile *text = text_file_read(path, error);
    FilterMatrix *filters = text ? filter_read_text(text, path, &request, error) : NULL;
    text_file_destroy(text);
    return filters;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0)
        return 0;
    const char *path = write_input(data + 1, size - 1);
    const int descriptor = open(path, O_RDONLY);
    expect(sound_chunks_read(descriptor).tagged_inputs >= -1);
    close(descriptor);
    Error error;
    FilterMatrix *filters = read_as(path, data[0], &error);
    expect(!filters || filter_matrix_longest_taps(filters) > 0);
    filter_matrix_destroy(filters);
    return 0;
}

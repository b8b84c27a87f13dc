// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_file.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/measure/cepstrum.h"
#include "engine/cli/command.h"
#include "engine/tools/measure/sidecar.h"

#include <stdlib.h>

// The energy of the change against that of the response, in dB; NAN without memory.
static double lifter_path(Filter *path, LifterWindow window, size_t width) {
    double *const response = malloc(path->taps * sizeof *response);
    for (size_t i = 0; response && i < path->taps; i++)
        response[i] = path->samples[i];
    Cepstrum *const cepstrum = response ? cepstrum_create(response, path->taps) : NULL;
    double change = 0, energy = 0, change_db = NAN;
    if (cepstrum) {
        cepstrum_lifter(cepstrum, window, width, response);
        for (size_t i = 0; i < path->taps; i++) {
            change += pow(response[i] - path->samples[i], 2);
            energy += pow(path->samples[i], 2);
            path->samples[i] = (float)response[i];
        }
        change_db = db_from_power(energy > 0 ? change / energy : 0);
    }
    cepstrum_destroy(cepstrum);
    free(response);
    return change_db;
}

static bool lifter_matrix(FilterMatrix *matrix, LifterWindow window, size_t width, Error *error) {
    const size_t path_count = matrix->inputs * matrix->outputs;
    // Four arrays of doubles, each up to twice the oversampled length.
    if (!memory_check(
            memory_for_floats(filter_matrix_longest_taps(matrix), 16 * CEPSTRUM_OVERSAMPLING),
            "the cepstrum of so long a response", error))
        return false;
    double greatest_db = -INFINITY;
    puts("input output  change dB");
    for (size_t i = 0; i < path_count; i++) {
        if (!matrix->paths[i].samples)
            continue;
        const double change_db = lifter_path(&matrix->paths[i], window, width);
        if (isnan(change_db))
            return error_no_memory(error);
        printf("%5zu %6zu %10.1f\n", i / matrix->outputs + 1, i % matrix->outputs + 1, change_db);
        fflush(stdout);
        greatest_db = fmax(greatest_db, change_db);
    }
    if (greatest_db > 6)
        return error_set(error, "the result is no longer the response: its zeros lie too near the "
                                "unit circle for this --width; try a wider one");
    if (greatest_db > -10)
        notice("a change of %.1f dB is more than noise: the window has removed part of the "
               "response, and a larger --width keeps more",
               greatest_db);
    return true;
}

static int run(const Call *call) {
    size_t window = LIFTER_HAMMING, width = 0;
    FilterRequest request = {0};
    if (!call_choice(call, "window", lifter_window_names, &window) ||
        !call_count(call, "width", 1, 16 * MAX_TAPS, &width) ||
        !call_count(call, "inputs", 1, MAX_TAPS, &request.inputs))
        return EXIT_WRONG_CALL;
    if (width == 0)
        return call_wrong(call, "lifter needs --width FRAMES: about as long as the true response");
    if (!path_is_wav(call->operands[1]))
        return call_wrong(call, "OUT must be a .wav file, not \"%s\"", call->operands[1]);
    Error error;
    FilterMatrix *const matrix = filter_file_read(call->operands, 1, &request, &error);
    const bool done = matrix && lifter_matrix(matrix, (LifterWindow)window, width, &error) &&
                      filter_file_write(call->operands[1], matrix, &error);
    filter_matrix_destroy(matrix);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command lifter_command = {
    .name = "lifter",
    .operands = "IN OUT",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Repair responses that clock jitter has spread noise over",
    .details =
        "Keeps the low quefrencies of each response's complex cepstrum (Yano and Hatano), with "
        "its delay and polarity. This helps short responses measured by MLS. It also removes "
        "echoes later than the width, so it does not suit a room.",
    .options =
        (const Option[]){{"width", "FRAMES", "The highest quefrency that is kept", 0},
                         {"window", "NAME",
                          "rectangular, hann, hamming (the default), blackman or blackman-harris",
                          0},
                         {"inputs", "N", "The loudspeakers in a matrix that does not say", 0},
                         {0}},
    .examples = "hedron lifter driver.wav repaired.wav --width 64",
    .run = run,
};

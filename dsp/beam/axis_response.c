// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/axis_response.h"

#include "dsp/beam/mode_matching.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// responses[node][driver]
static void sum_spectra(const Radiation *radiation, const Filter *filters,
                        const double complex *responses, const Stencil *stencils, RealFft *fft,
                        double complex *sum) {
    const double bin_hz = radiation->rate_hz / (double)fft->size;
    for (size_t l = 0; l < radiation->drivers; l++) {
        const ArrayDriver *driver = &radiation->layout[l];
        if (driver->dead)
            continue;
        real_fft_forward_from(fft, filters[l].samples, filters[l].taps);
        const double complex step = cexp(2 * M_PI * I * bin_hz * driver->delay_s);
        double complex untrimmed = 1 / driver->gain;
        for (size_t bin = 0; bin < fft->bins; bin++) {
            sum[bin] += times(times(fft->spectrum[bin], untrimmed),
                              stencil_apply(&stencils[bin], &responses[l], radiation->drivers));
            untrimmed = times(untrimmed, step);
        }
    }
}

bool axis_response_of_beam(const Radiation *radiation, const Filter *filters, Vector axis,
                           float *response) {
    const FrequencyGrid *grid = &radiation->grid;
    const size_t size = next_power_of_two(filters->taps), bins = size / 2 + 1;
    RealFft *fft = real_fft_create(size);
    double complex *responses = calloc(grid->count * radiation->drivers, sizeof *responses);
    double complex *sum = calloc(bins, sizeof *sum);
    Stencil *stencils = calloc(bins, sizeof *stencils);
    const bool ready = fft && responses && sum && stencils;
    if (ready) {
        radiation_toward(radiation, axis, responses);
        for (size_t bin = 0; bin < bins; bin++)
            stencils[bin] = stencil_at(grid->nodes_hz, grid->count,
                                       (double)bin * radiation->rate_hz / (double)size);
        sum_spectra(radiation, filters, responses, stencils, fft, sum);
        memcpy(fft->spectrum, sum, bins * sizeof *sum);
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < filters->taps; tap++)
            response[tap] += (float)fft->time[tap];
    }
    real_fft_destroy(fft);
    free(responses);
    free(sum);
    free(stencils);
    return ready;
}

bool axis_response_of_bank(const Radiation *radiation, const FilterMatrix *bank, float *response) {
    const size_t taps = bank->paths->taps;
    FilterMatrix *beam = filter_matrix_create(1, bank->outputs, taps, bank->rate_hz);
    bool done = beam != NULL;
    for (size_t face = 0; done && face < DODECAHEDRON_FACES; face++) {
        bank_steer(bank, dodecahedron_face(face), beam->paths);
        done = axis_response_of_beam(radiation, beam->paths, dodecahedron_face(face), response);
    }
    for (size_t tap = 0; tap < taps; tap++)
        response[tap] /= DODECAHEDRON_FACES;
    filter_matrix_destroy(beam);
    return done;
}

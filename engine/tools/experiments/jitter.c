// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/jitter.h"

#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static const double LOW_PASS_HZ = 20000;
enum { LOW_PASS_ORDER = 8, LOW_PASS_DELAY_FRAMES = 32 };

static double complex butterworth_gain(double frequency_hz) {
    double complex gain = 1;
    for (int pole = 0; pole < LOW_PASS_ORDER; pole++) {
        const double complex place = I * cexp(I * M_PI * (pole + 0.5) / LOW_PASS_ORDER);
        gain *= -place / (I * frequency_hz / LOW_PASS_HZ - place);
    }
    return gain;
}

// A period's spectrum among the oversampled bins. Its Nyquist bin is shared with its image.
static double complex widened(const RealFft *fft, const double complex *spectrum, size_t bin) {
    return bin >= fft->bins ? 0 : 2 * bin == fft->size ? spectrum[bin] / 2 : spectrum[bin];
}

static void oversample(JitterBench *bench) {
    const Excitation *const excitation = bench->excitation;
    RealFft *const fine = bench->fine_fft;
    for (size_t bin = 0; bin < fine->bins; bin++)
        fine->spectrum[bin] =
            JITTER_OVERSAMPLING * widened(excitation->fft, excitation->spectrum, bin);
    real_fft_inverse(fine);
    memcpy(bench->fine, fine->time, fine->size * sizeof *fine->time);
}

static void model_system(JitterBench *bench, Response system) {
    RealFft *const fft = bench->excitation->fft;
    if (system.frames > 0)
        real_fft_forward_from(fft, system.samples, min_size(system.frames, fft->size));
    for (size_t bin = 0; bin < bench->fine_fft->bins; bin++) {
        const double cycles_per_frame = (double)bin / (double)fft->size;
        if (system.frames > 0)
            bench->system[bin] = bin < fft->bins ? fft->spectrum[bin] : 0;
        else
            bench->system[bin] = butterworth_gain(cycles_per_frame * JITTER_RATE_HZ) *
                                 cexp(-2 * M_PI * I * cycles_per_frame * LOW_PASS_DELAY_FRAMES);
    }
}

static const double complex *spectrum_of(const JitterBench *bench, const double *response) {
    RealFft *const fft = bench->excitation->fft;
    memcpy(fft->time, response, fft->size * sizeof *response);
    real_fft_forward(fft);
    return fft->spectrum;
}

static bool prepare(JitterBench *bench, Response system) {
    const RealFft *const fft = bench->excitation->fft;
    const size_t fine_size = JITTER_OVERSAMPLING * fft->size;
    bench->fine_fft = real_fft_create(fine_size);
    bench->fine = malloc(fine_size * sizeof *bench->fine);
    bench->system = malloc((fine_size / 2 + 1) * sizeof *bench->system);
    bench->truth = malloc(fft->bins * sizeof *bench->truth);
    if (!bench->fine_fft || !bench->fine || !bench->system || !bench->truth)
        return false;
    oversample(bench);
    model_system(bench, system);
    double response[JITTER_FRAMES];
    if (!jitter_measure(bench, JITTER_STEP, 0, 0, response))
        return false;
    memcpy(bench->truth, spectrum_of(bench, response), fft->bins * sizeof *bench->truth);
    return true;
}

JitterBench *jitter_bench_create(SignalKind kind, Response system) {
    JitterBench *const bench = calloc(1, sizeof *bench);
    if (!bench)
        return NULL;
    bench->excitation = excitation_create(kind, JITTER_ORDER, JITTER_RATE_HZ);
    if (bench->excitation && prepare(bench, system))
        return bench;
    jitter_bench_destroy(bench);
    return NULL;
}

void jitter_bench_destroy(JitterBench *bench) {
    if (!bench)
        return;
    excitation_destroy(bench->excitation);
    real_fft_destroy(bench->fine_fft);
    free(bench->fine);
    free(bench->system);
    free(bench->truth);
    free(bench);
}

double jitter_slope(const JitterBench *bench, bool oversampled, size_t index) {
    const double *const samples = oversampled ? bench->fine : bench->excitation->samples;
    const size_t factor = oversampled ? JITTER_OVERSAMPLING : 1;
    const size_t count = factor * bench->excitation->frames;
    return (double)factor * fabs(samples[(index + 1) % count] - samples[index % count]);
}

double jitter_steepest_slope(const JitterBench *bench, bool oversampled) {
    double steepest = 0;
    for (size_t i = 0; i < bench->fine_fft->size; i++)
        steepest = fmax(steepest, jitter_slope(bench, oversampled, i));
    return steepest;
}

double jitter_tolerance_s(double slope) {
    return 0.5 / slope / JITTER_RATE_HZ;
}

// The second of three periods is a steady state, so the convolution is circular.
bool jitter_measure(JitterBench *bench, JitterModel model, size_t frame, size_t eighths,
                    double *response) {
    RealFft *const fine = bench->fine_fft;
    const size_t first = frame * JITTER_OVERSAMPLING;
    const size_t end = model == JITTER_STEP ? fine->size : first + 1;
    for (size_t i = 0; i < fine->size; i++)
        fine->time[i] =
            bench->fine[i < first || i >= end ? i : (i + fine->size - eighths) % fine->size];
    real_fft_forward(fine);
    for (size_t bin = 0; bin < fine->bins; bin++)
        fine->spectrum[bin] *= bench->system[bin];
    real_fft_inverse(fine);
    for (size_t i = 0; i < bench->excitation->frames; i++)
        response[i] = fine->time[i * JITTER_OVERSAMPLING];
    return excitation_deconvolve(bench->excitation, response);
}

JitterError jitter_error(JitterBench *bench, const double *response) {
    const double complex *const measured = spectrum_of(bench, response);
    double energy = 0, magnitude_error = 0, complex_error = 0;
    // From the first bin: an MLS has next to no power at 0 Hz, where any slip would swamp the rest.
    for (size_t bin = 1; bin < bench->excitation->fft->bins; bin++) {
        const double magnitude = cabs(bench->truth[bin]);
        energy += magnitude * magnitude;
        magnitude_error += pow(cabs(measured[bin]) - magnitude, 2);
        complex_error += pow(cabs(measured[bin] - bench->truth[bin]), 2);
    }
    return (JitterError){db_from_power(magnitude_error / energy),
                         db_from_power(complex_error / energy)};
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/cepstrum.h"

#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

const char *const lifter_window_names[] = {"rectangular",     "hann", "hamming", "blackman",
                                           "blackman-harris", NULL};

// The spectrum at one frequency, and its change per bin.
typedef struct {
    double complex value, slope;
} Knot;

static double complex cubic_between(Knot from, Knot to, double share) {
    const double rest = 1 - share;
    return rest * rest * ((1 + 2 * share) * from.value + share * from.slope) +
           share * share * ((1 + 2 * rest) * to.value - rest * to.slope);
}

// A zero near the unit circle swings the phase by almost half a turn, and two neighbouring bins
// alone cannot tell which way. So the spectrum is followed between them wherever it turns fast.
static double phase_step(Knot from, Knot to) {
    const double direct = carg(to.value * conj(from.value));
    const double speed = fmax(cabs(from.slope), cabs(to.slope));
    if (speed < fmin(cabs(from.value), cabs(to.value)))
        return direct;
    enum { STEPS = 64 };
    double followed = 0;
    double complex previous = from.value;
    for (int step = 1; step <= STEPS; step++) {
        const double complex next = cubic_between(from, to, (double)step / STEPS);
        followed += carg(next * conj(previous));
        previous = next;
    }
    return direct + 2 * M_PI * round((followed - direct) / (2 * M_PI));
}

// With the response's middle at time zero, the spectrum turns as slowly as it can.
static void transform_centred(RealFft *fft, const double *response, size_t frames, double sign,
                              bool times_time) {
    const size_t middle = frames / 2;
    memset(fft->time, 0, fft->size * sizeof *fft->time);
    for (size_t i = 0; i < frames; i++)
        fft->time[(i + fft->size - middle) % fft->size] =
            sign * response[i] * (times_time ? (double)i - (double)middle : 1);
    real_fft_forward(fft);
}

// Leaves the logarithm in the transform's spectrum, and returns the phase at the Nyquist frequency.
static double take_logarithm(RealFft *fft, const double complex *time_weighted) {
    const double complex per_bin = -2 * M_PI * I / (double)fft->size;
    double peak = 0, phase = 0;
    for (size_t bin = 0; bin < fft->bins; bin++)
        peak = fmax(peak, cabs(fft->spectrum[bin]));
    Knot previous = {0};
    for (size_t bin = 0; bin < fft->bins; bin++) {
        Knot knot = {fft->spectrum[bin], per_bin * time_weighted[bin]};
        if (cabs(knot.value) < 1e-12 * peak) // a zero on the circle has no logarithm
            knot.value = 1e-12 * peak;
        phase += bin > 0 ? phase_step(previous, knot) : 0;
        fft->spectrum[bin] = log(cabs(knot.value)) + I * phase;
        previous = knot;
    }
    return phase;
}

static void analyse(Cepstrum *cepstrum, const double *response, double complex *time_weighted) {
    RealFft *const fft = cepstrum->fft;
    const size_t frames = cepstrum->frames;
    double sum = 0, energy = 0;
    for (size_t i = 0; i < frames; i++) {
        sum += response[i];
        energy += response[i] * response[i];
    }
    if (energy == 0)
        return;
    cepstrum->sign = sum < 0 ? -1 : 1;
    transform_centred(fft, response, frames, cepstrum->sign, true);
    memcpy(time_weighted, fft->spectrum, fft->bins * sizeof *time_weighted);
    transform_centred(fft, response, frames, cepstrum->sign, false);
    // Each zero outside the unit circle is a frame of delay, and half a turn at Nyquist. Left in,
    // the jump there would swamp the cepstrum.
    const long half_turns = lround(take_logarithm(fft, time_weighted) / M_PI);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] -=
            I * (M_PI * (double)half_turns * (double)bin / (double)(fft->bins - 1));
    cepstrum->delay_frames = (long)(frames / 2) - half_turns;
    real_fft_inverse(fft);
    memcpy(cepstrum->values, fft->time, fft->size * sizeof *fft->time);
}

Cepstrum *cepstrum_create(const double *response, size_t frames) {
    Cepstrum *cepstrum = malloc(sizeof *cepstrum);
    if (!cepstrum)
        return NULL;
    const size_t size = next_power_of_two(max_size(CEPSTRUM_OVERSAMPLING * frames, 4096));
    *cepstrum = (Cepstrum){
        .frames = frames, .values = calloc(size, sizeof(double)), .fft = real_fft_create(size)};
    double complex *const time_weighted = malloc((size / 2 + 1) * sizeof *time_weighted);
    if (cepstrum->values && cepstrum->fft && time_weighted) {
        analyse(cepstrum, response, time_weighted);
    } else {
        cepstrum_destroy(cepstrum);
        cepstrum = NULL;
    }
    free(time_weighted);
    return cepstrum;
}

void cepstrum_destroy(Cepstrum *cepstrum) {
    if (!cepstrum)
        return;
    free(cepstrum->values);
    real_fft_destroy(cepstrum->fft);
    free(cepstrum);
}

// `share` is 0 in the window's middle and 1 at its edge.
static double window_gain(LifterWindow window, double share) {
    static const double terms[LIFTER_COUNT][4] = {
        {1}, {0.5, 0.5}, {0.54, 0.46}, {0.42, 0.5, 0.08}, {0.35875, 0.48829, 0.14128, 0.01168}};
    double gain = 0;
    for (int term = 0; term < 4; term++)
        gain += terms[window][term] * cos(M_PI * term * share);
    return gain;
}

void cepstrum_lifter(const Cepstrum *cepstrum, LifterWindow window, size_t width,
                     double *response) {
    RealFft *const fft = cepstrum->fft;
    for (size_t i = 0; i < fft->size; i++) {
        const size_t quefrency = min_size(i, fft->size - i);
        fft->time[i] =
            quefrency > width
                ? 0
                : cepstrum->values[i] * window_gain(window, (double)quefrency / (double)width);
    }
    real_fft_forward(fft);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = cexp(fft->spectrum[bin]);
    real_fft_inverse(fft);
    const size_t wrap = fft->size - 1; // the size is a power of two
    for (size_t i = 0; i < cepstrum->frames; i++)
        response[i] = cepstrum->sign * fft->time[(i - (size_t)cepstrum->delay_frames) & wrap];
}

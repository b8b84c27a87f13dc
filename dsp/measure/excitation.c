// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/excitation.h"

#include "dsp/measure/mls.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double SWEEP_LOWEST_HZ = 20;

// Yano and Hatano's equation 4, moved by N/2 - m so that the pulse lies in the period's middle.
static void design_tsp(RealFft *fft, bool rising) {
    const double size = (double)fft->size, stretch = size / 4, shift = size / 2 - stretch;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        const double share = (double)bin / size;
        const double phase = 4 * M_PI * stretch * share * share + 2 * M_PI * shift * share;
        fft->spectrum[bin] = cexp(I * (rising ? -phase : phase));
    }
}

static double sweep_power(const RealFft *fft, size_t bin, double rate_hz) {
    return 1 / fmax((double)bin * rate_hz / (double)fft->size, SWEEP_LOWEST_HZ);
}

// Each frequency gets time in proportion to its power, which makes the envelope level.
static void design_sweep(RealFft *fft, double rate_hz) {
    const double start_share = 1.0 / 16, duration_share = 7.0 / 8;
    double total_power = 0, power_so_far = 0, phase = 0;
    for (size_t bin = 1; bin < fft->bins; bin++)
        total_power += sweep_power(fft, bin, rate_hz);
    fft->spectrum[0] = sqrt(sweep_power(fft, 0, rate_hz));
    for (size_t bin = 1; bin < fft->bins; bin++) {
        const double power = sweep_power(fft, bin, rate_hz);
        power_so_far += power;
        phase -= 2 * M_PI * (start_share + duration_share * power_so_far / total_power);
        fft->spectrum[bin] = sqrt(power) * cexp(I * phase);
    }
    const double nyquist_excess = remainder(phase, M_PI); // that bin must be real
    for (size_t bin = 1; bin < fft->bins; bin++)
        fft->spectrum[bin] *= cexp(-I * nyquist_excess * (double)bin / (double)(fft->bins - 1));
}

static void design(Excitation *excitation, double rate_hz) {
    RealFft *const fft = excitation->fft;
    if (excitation->kind == SIGNAL_MLS) {
        mls_generate(excitation->order, fft->time);
    } else {
        if (excitation->kind == SIGNAL_SWEEP)
            design_sweep(fft, rate_hz);
        else
            design_tsp(fft, excitation->kind == SIGNAL_TSP);
        real_fft_inverse(fft);
    }
    double peak = 0;
    for (size_t i = 0; i < excitation->frames; i++)
        peak = fmax(peak, fabs(fft->time[i]));
    for (size_t i = 0; i < excitation->frames; i++)
        excitation->samples[i] = fft->time[i] /= peak;
    real_fft_forward(fft);
    memcpy(excitation->spectrum, fft->spectrum, fft->bins * sizeof *fft->spectrum);
}

Excitation *excitation_create(SignalKind kind, unsigned order, double rate_hz) {
    Excitation *const excitation = malloc(sizeof *excitation);
    if (!excitation)
        return NULL;
    const size_t frames = ((size_t)1 << order) - (kind == SIGNAL_MLS);
    *excitation = (Excitation){.kind = kind,
                               .order = order,
                               .frames = frames,
                               .samples = malloc(frames * sizeof(double)),
                               .spectrum = malloc((frames / 2 + 1) * sizeof(double complex)),
                               .fft = real_fft_create(frames)};
    if (!excitation->samples || !excitation->spectrum || !excitation->fft) {
        excitation_destroy(excitation);
        return NULL;
    }
    design(excitation, rate_hz);
    return excitation;
}

void excitation_destroy(Excitation *excitation) {
    if (!excitation)
        return;
    free(excitation->samples);
    free(excitation->spectrum);
    real_fft_destroy(excitation->fft);
    free(excitation);
}

static void to_spectrum(RealFft *fft, const double *period) {
    memcpy(fft->time, period, fft->size * sizeof *period);
    real_fft_forward(fft);
}

static void from_spectrum(RealFft *fft, double *period) {
    real_fft_inverse(fft);
    memcpy(period, fft->time, fft->size * sizeof *period);
}

bool excitation_deconvolve(Excitation *excitation, double *period) {
    if (excitation->kind == SIGNAL_MLS)
        return mls_deconvolve(excitation->order, period);
    RealFft *const fft = excitation->fft;
    to_spectrum(fft, period);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] /= excitation->spectrum[bin];
    from_spectrum(fft, period);
    return true;
}

void excitation_advance(Excitation *excitation, double *period, double frames) {
    RealFft *const fft = excitation->fft;
    to_spectrum(fft, period);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] *= cexp(I * (2 * M_PI * frames * (double)bin / (double)fft->size));
    from_spectrum(fft, period);
}

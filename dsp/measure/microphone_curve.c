// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/microphone_curve.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static const double RINGING_S = 0.5; // of a correction in the deep bass

void microphone_curve_destroy(MicrophoneCurve *curve) {
    if (curve)
        free(curve->points);
    free(curve);
}

CurvePoint microphone_curve_at(const MicrophoneCurve *curve, double frequency_hz) {
    const CurvePoint *below = curve->points, *above = curve->points + curve->count - 1;
    const double within_hz = clamp(frequency_hz, below->frequency_hz, above->frequency_hz);
    while (above - below > 1) {
        const CurvePoint *const middle = below + (above - below) / 2;
        *(middle->frequency_hz <= within_hz ? &below : &above) = middle;
    }
    const double share =
        log(within_hz / below->frequency_hz) / log(above->frequency_hz / below->frequency_hz);
    return (CurvePoint){within_hz, below->level_db + share * (above->level_db - below->level_db),
                        below->phase_rad + share * (above->phase_rad - below->phase_rad)};
}

// Leaves the logarithm of the minimum-phase response in the spectrum, by folding its cepstrum.
static void find_minimum_phase(const MicrophoneCurve *curve, RealFft *fft, double bin_hz) {
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] =
            microphone_curve_at(curve, (double)bin * bin_hz).level_db * M_LN10 / 20;
    real_fft_inverse(fft);
    for (size_t i = 1; i < fft->size / 2; i++) {
        fft->time[i] *= 2;
        fft->time[fft->size - i] = 0;
    }
    real_fft_forward(fft);
}

// The file's phase gives way to the minimum phase over an octave beyond its ends.
static double complex with_given_phase(const MicrophoneCurve *curve, double complex logarithm,
                                       double frequency_hz) {
    const CurvePoint point = microphone_curve_at(curve, frequency_hz);
    const double share = raised_cosine(1 - fabs(log2(frequency_hz / point.frequency_hz)));
    return logarithm + I * share * (point.phase_rad - cimag(logarithm));
}

bool microphone_curve_remove(const MicrophoneCurve *curve, float *response, size_t frames,
                             double rate_hz) {
    RealFft *const fft = real_fft_create(2 * fft_fast_size(frames + (size_t)(RINGING_S * rate_hz)));
    double complex *const logarithms = fft ? malloc(fft->bins * sizeof *logarithms) : NULL;
    const bool done = logarithms;
    if (done) {
        const double bin_hz = rate_hz / (double)fft->size;
        find_minimum_phase(curve, fft, bin_hz);
        memcpy(logarithms, fft->spectrum, fft->bins * sizeof *logarithms);
        for (size_t bin = 1; curve->has_phase && bin < fft->bins; bin++)
            logarithms[bin] = with_given_phase(curve, logarithms[bin], (double)bin * bin_hz);
        real_fft_forward_from(fft, response, frames);
        for (size_t bin = 0; bin < fft->bins; bin++)
            fft->spectrum[bin] *= cexp(-logarithms[bin]);
        real_fft_inverse(fft);
        for (size_t i = 0; i < frames; i++)
            response[i] = (float)fft->time[i];
    }
    free(logarithms);
    real_fft_destroy(fft);
    return done;
}

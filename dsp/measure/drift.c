// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/drift.h"

#include "dsp/math/units.h"
#include "dsp/measure/excerpt.h"
#include "dsp/measure/lag.h"

#include <soxr.h>
#include <stdlib.h>
#include <string.h>

// Crystals differ by more than the first, which is what a warming room can mimic, and by less than
// the second.
static const double LEAST_DRIFT = 1e-7, GREATEST_DRIFT = 1e-3;
static const double STOPBAND_SHARE = 0.92;

static bool resample_window(const Sound *sound, long first, double drift, Sound *aligned) {
    if (drift == 0) {
        for (size_t channel = 0; channel < sound->channels; channel++)
            excerpt_copy(sound, channel, first, aligned->frames, aligned->samples[channel]);
        return true;
    }
    const size_t frames = (size_t)((double)aligned->frames * (1 + drift)) + 256;
    float *const window = malloc(frames * sizeof *window);
    soxr_quality_spec_t quality =
        soxr_quality_spec(SOXR_HQ, SOXR_ROLLOFF_NONE | SOXR_HI_PREC_CLOCK);
    quality.passband_end = REPEATING_BAND_SHARE;
    quality.stopband_begin = STOPBAND_SHARE;
    bool done = window;
    for (size_t channel = 0; done && channel < sound->channels; channel++) {
        size_t made = 0;
        excerpt_copy(sound, channel, first, frames, window);
        done = !soxr_oneshot(1 + drift, 1, 1, window, frames, NULL, aligned->samples[channel],
                             aligned->frames, &made, NULL, &quality, NULL) &&
               made == aligned->frames;
    }
    free(window);
    return done;
}

// The sum, over channels and neighbouring repeats, of the later spectrum times the earlier's
// conjugate. earlier[bins] is scratch.
static void sum_cross_spectra(const TakeSignal *signal, const Sound *take, double complex *cross,
                              double complex *earlier) {
    RealFft *const fft = signal->excitation->fft;
    for (size_t channel = 0; channel < take->channels; channel++)
        for (size_t repeat = 1; repeat <= signal->plan.repeats; repeat++) {
            real_fft_forward_from(fft, take->samples[channel] + repeat * fft->size, fft->size);
            for (size_t bin = 0; repeat > 1 && bin < fft->bins; bin++)
                cross[bin] += fft->spectrum[bin] * conj(earlier[bin]);
            memcpy(earlier, fft->spectrum, fft->bins * sizeof *earlier);
        }
}

// NAN without memory.
static double remaining_drift(const TakeSignal *signal, const Sound *take) {
    RealFft *const fft = signal->excitation->fft;
    double complex *const cross = calloc(2 * fft->bins, sizeof *cross);
    if (!cross)
        return NAN;
    sum_cross_spectra(signal, take, cross, cross + fft->bins);
    const Lag lag =
        lag_of_cross_spectrum(fft, cross, (long)ceil(GREATEST_DRIFT * (double)fft->size));
    free(cross);
    return fabs(lag.frames) > lag.doubt_frames ? lag.frames / (double)fft->size : 0;
}

bool drift_align(const TakeSignal *signal, TakeRecording recording, ClockLink *link, Sound *aligned,
                 double *delay_left_frames) {
    enum { PASSES = 3 };
    const double elapsed_frames = link->started ? recording.played_frame - link->played_frame : 0;
    double drift = link->drift, offset_frames = 0;
    for (int pass = 1;; pass++) {
        offset_frames = link->offset_frames + drift * elapsed_frames;
        if (!resample_window(recording.sound, recording.first_frame + lround(offset_frames), drift,
                             aligned))
            return false;
        const double remaining =
            pass < PASSES && !link->same_clock ? remaining_drift(signal, aligned) : 0;
        if (isnan(remaining))
            return false;
        const double total = (1 + drift) * (1 + remaining) - 1;
        const double better = fabs(total) < LEAST_DRIFT ? 0 : total;
        if (fabs(better - drift) < 1e-10)
            break;
        drift = better;
    }
    *link = (ClockLink){drift, recording.played_frame, offset_frames, true, link->same_clock};
    *delay_left_frames = offset_frames - round(offset_frames);
    return true;
}

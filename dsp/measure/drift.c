// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/drift.h"

#include "dsp/math/units.h"

#include <soxr.h>
#include <stdlib.h>
#include <string.h>

// Crystals differ by more than the first, which is what a warming room can mimic, and by less than
// the second.
static const double LEAST_DRIFT = 1e-7, GREATEST_DRIFT = 1e-3;
// Converters alias near the Nyquist frequency, so what is there does not repeat under drift.
static const double PASSBAND_SHARE = 0.84, STOPBAND_SHARE = 0.92;

static void copy_window(const Sound *sound, size_t channel, long first, size_t frames, float *to) {
    for (size_t i = 0; i < frames; i++) {
        const long frame = first + (long)i;
        to[i] = frame >= 0 && frame < (long)sound->frames ? sound->samples[channel][frame] : 0;
    }
}

static bool resample_window(const Sound *sound, long first, double drift, Sound *aligned) {
    if (drift == 0) {
        for (size_t channel = 0; channel < sound->channels; channel++)
            copy_window(sound, channel, first, aligned->frames, aligned->samples[channel]);
        return true;
    }
    const size_t frames = (size_t)((double)aligned->frames * (1 + drift)) + 256;
    float *const window = malloc(frames * sizeof *window);
    soxr_quality_spec_t quality =
        soxr_quality_spec(SOXR_HQ, SOXR_ROLLOFF_NONE | SOXR_HI_PREC_CLOCK);
    quality.passband_end = PASSBAND_SHARE;
    quality.stopband_begin = STOPBAND_SHARE;
    bool done = window;
    for (size_t channel = 0; done && channel < sound->channels; channel++) {
        size_t made = 0;
        copy_window(sound, channel, first, frames, window);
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

static double whole_lag_frames(RealFft *fft, const double complex *cross) {
    // Half whitened, so that neither hum nor a band of mere noise decides.
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = cross[bin] / sqrt(cabs(cross[bin]) + 1e-300);
    real_fft_inverse(fft);
    const long size = (long)fft->size, reach = (long)ceil(GREATEST_DRIFT * (double)size);
    long best = 0;
    for (long lag = -reach; lag <= reach; lag++)
        if (fft->time[(lag + size) % size] > fft->time[(best + size) % size])
            best = lag;
    return (double)best;
}

// Newton's method on the correlation. 0 where the lag does not stand out from its standard error.
static double fine_lag_frames(const RealFft *fft, const double complex *cross, double lag) {
    const size_t bins = (size_t)(PASSBAND_SHARE * (double)fft->bins);
    const double radians_per_bin = 2 * M_PI / (double)fft->size;
    double standard_error = INFINITY, step = 1;
    for (int pass = 0; pass < 12 && fabs(step) > 1e-7; pass++) {
        double slope = 0, curvature = 0, scatter = 0;
        for (size_t bin = 1; bin < bins; bin++) {
            const double omega = radians_per_bin * (double)bin;
            const double complex turned = cross[bin] * cexp(I * omega * lag);
            slope -= omega * cimag(turned);
            scatter += pow(omega * cimag(turned), 2);
            curvature += omega * omega * creal(turned);
        }
        if (!(curvature > 0))
            return 0;
        step = clamp(slope / curvature, -0.3, 0.3);
        lag += step;
        standard_error = sqrt(scatter) / curvature;
    }
    return fabs(lag) > 4 * standard_error ? lag : 0;
}

// NAN without memory.
static double remaining_drift(const TakeSignal *signal, const Sound *take) {
    RealFft *const fft = signal->excitation->fft;
    double complex *const cross = calloc(2 * fft->bins, sizeof *cross);
    if (!cross)
        return NAN;
    sum_cross_spectra(signal, take, cross, cross + fft->bins);
    const double lag = fine_lag_frames(fft, cross, whole_lag_frames(fft, cross));
    free(cross);
    return lag / (double)fft->size;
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

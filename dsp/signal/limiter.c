// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/limiter.h"

#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#define HOLD_S 0.05
#define RELEASE_DB_PER_S 40.0

Limiter limiter_at_rest(double ceiling_db, double rate_hz) {
    const double exact_ceiling = gain_from_db(ceiling_db);
    const float ceiling = (float)exact_ceiling;
    return (Limiter){.ceiling = ceiling > exact_ceiling ? nextafterf(ceiling, 0) : ceiling,
                     .gain = 1,
                     .release_factor = gain_from_db(RELEASE_DB_PER_S / rate_hz),
                     .hold_frames = (size_t)(HOLD_S * rate_hz)};
}

float limiter_gains_from_peaks(Limiter *limiter, float *peaks_then_gains, size_t frames) {
    // A peak that comes this near the ceiling renews the hold, so a steady tone gets a steady gain.
    const double renewing_peak = 0.99 * limiter->ceiling;
    double least = 1;
    for (size_t i = 0; i < frames; i++) {
        const double peak = peaks_then_gains[i];
        if (limiter->hold_frames_left > 0)
            limiter->hold_frames_left--;
        else
            limiter->gain = fmin(1, limiter->gain * limiter->release_factor);
        if (peak * limiter->gain > renewing_peak)
            limiter->hold_frames_left = limiter->hold_frames;
        if (peak * limiter->gain > limiter->ceiling)
            limiter->gain = limiter->ceiling / peak;
        peaks_then_gains[i] = (float)limiter->gain;
        least = fmin(least, limiter->gain);
    }
    return (float)least;
}

void limiter_apply(const Limiter *limiter, float *samples, const float *gains, size_t frames) {
    samples_multiply(samples, gains, frames);
    samples_clip(samples, limiter->ceiling, frames); // takes off no more than the rounding
}

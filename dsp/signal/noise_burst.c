// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/noise_burst.h"

#include "dsp/math/fft.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"

#include <stdlib.h>

static const double LOWEST_HZ = 400, HIGHEST_HZ = 5000, FADE_S = 0.01;

float *noise_burst_create(size_t frames, double rate_hz, double rms_level_db) {
    RealFft *fft = real_fft_create(fft_fast_size(frames));
    float *burst = fft ? calloc(frames, sizeof *burst) : NULL;
    if (burst) {
        Random random = {1};
        for (size_t bin = 0; bin + 1 < fft->bins; bin++) {
            const double frequency_hz = (double)bin * rate_hz / (double)fft->size;
            if (frequency_hz >= LOWEST_HZ && frequency_hz <= HIGHEST_HZ)
                fft->spectrum[bin] = cexp(I * M_PI * random_signed(&random)) / sqrt(frequency_hz);
        }
        real_fft_inverse(fft);
        double power = 0;
        for (size_t frame = 0; frame < frames; frame++)
            power += fft->time[frame] * fft->time[frame] / (double)frames;
        const double gain = gain_from_db(rms_level_db) / sqrt(power);
        const double peak = gain_from_db(rms_level_db + NOISE_BURST_CREST_DB);
        for (size_t frame = 0; frame < frames; frame++) {
            const double from_end_s = (double)min_size(frame, frames - 1 - frame) / rate_hz;
            const double fade = raised_cosine(from_end_s / FADE_S);
            burst[frame] = (float)(fade * clamp(gain * fft->time[frame], -peak, peak));
        }
    }
    real_fft_destroy(fft);
    return burst;
}

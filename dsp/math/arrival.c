// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/arrival.h"

#include "dsp/math/fractional_delay.h"

#include <math.h>

enum { SINC_HALF_TAPS = 16 };

double arrival_frames(const float *response, size_t taps) {
    double missing = 0;
    for (size_t i = 0; i < taps; i++)
        missing += 0.1 * response[i] * response[i];
    for (size_t i = 0; i < taps && missing > 0; i++) {
        const double energy = (double)response[i] * response[i];
        if (energy >= missing)
            return (double)i + missing / energy;
        missing -= energy;
    }
    return 0;
}

static void add_shifted(float *restrict target, long target_taps, const float *restrict source,
                        long source_taps, long shift, float gain) {
    const long end = source_taps + shift < target_taps ? source_taps + shift : target_taps;
    for (long i = shift > 0 ? shift : 0; i < end; i++)
        target[i] += gain * source[i - shift];
}

void add_delayed(float *target, size_t target_taps, const float *source, size_t source_taps,
                 double delay_frames, double gain) {
    const long whole = lround(delay_frames);
    const double fraction = delay_frames - (double)whole;
    const long reach = fabs(fraction) < 1e-4 ? 0 : SINC_HALF_TAPS;
    const SincWindow window = {.half_width_frames = SINC_HALF_TAPS + 0.5};
    for (long k = -reach; k <= reach; k++) {
        const double weight = reach ? windowed_sinc(window, (double)k - fraction) : 1;
        add_shifted(target, (long)target_taps, source, (long)source_taps, whole + k,
                    (float)(gain * weight));
    }
}

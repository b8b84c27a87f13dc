// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/arrival.h"

#include "dsp/math/lanes.h"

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

// target[i] += the sum over k of weights[k] * source[i - first_shift - k], for i from `from` to
// `to`.
typedef struct {
    float *target;
    const float *source, *weights;
    long source_taps, first_shift, count;
} Filtering;

static void add_weight_by_weight(const Filtering *filtering, long from, long to) {
    for (long k = 0; k < filtering->count; k++) {
        const long shift = filtering->first_shift + k, last = filtering->source_taps + shift;
        const long first = shift > from ? shift : from, end = last < to ? last : to;
        if (first < end)
            lanes_add_scaled(filtering->target + first, filtering->source + (first - shift),
                             filtering->weights[k], (size_t)(end - first));
    }
}

// The same sums, kept in registers, where every weight meets the source. Returns where it stopped.
ALSO_FOR_AVX2 static long add_block_by_block(const Filtering *filtering, long from, long to) {
    for (; from + 4 * LANES <= to; from += 4 * LANES) {
        Lanes *target = (Lanes *)(filtering->target + from);
        Lanes a = target[0], b = target[1], c = target[2], d = target[3];
        for (long k = 0; k < filtering->count; k++) {
            const Lanes *source =
                (const Lanes *)(filtering->source + (from - filtering->first_shift - k));
            const float weight = filtering->weights[k];
            a += weight * source[0];
            b += weight * source[1];
            c += weight * source[2];
            d += weight * source[3];
        }
        target[0] = a;
        target[1] = b;
        target[2] = c;
        target[3] = d;
    }
    return from;
}

// A sinc under a Hann window. From tap to tap its sine only changes sign, and its window turns on.
static void fill_weights(double fraction, double gain, float *weights) {
    const double step_rad = M_PI / (SINC_HALF_TAPS + 0.5), twice_cosine = 2 * cos(step_rad);
    double sine = -sin(M_PI * fraction); // as the first tap is an even one
    double window = cos((-SINC_HALF_TAPS - fraction) * step_rad);
    double before = cos((-SINC_HALF_TAPS - 1 - fraction) * step_rad);
    for (int k = -SINC_HALF_TAPS; k <= SINC_HALF_TAPS; k++) {
        *weights++ = (float)(gain * (1 + window) / 2 * sine / (M_PI * (k - fraction)));
        const double next = twice_cosine * window - before;
        before = window;
        window = next;
        sine = -sine;
    }
}

void add_delayed(float *target, size_t target_taps, const float *source, size_t source_taps,
                 double delay_frames, double gain) {
    const long whole = lround(delay_frames);
    const double fraction = delay_frames - (double)whole;
    const long reach = fabs(fraction) < 1e-4 ? 0 : SINC_HALF_TAPS, taps = (long)target_taps;
    float weights[2 * SINC_HALF_TAPS + 1] = {(float)gain};
    if (reach)
        fill_weights(fraction, gain, weights);
    const Filtering filtering = {target,        source,       weights, (long)source_taps,
                                 whole - reach, 2 * reach + 1};
    const long first = whole + reach < 0 ? 0 : whole + reach < taps ? whole + reach : taps;
    const long end = (long)source_taps + whole - reach;
    add_weight_by_weight(&filtering, 0, first);
    add_weight_by_weight(&filtering, add_block_by_block(&filtering, first, end < taps ? end : taps),
                         taps);
}

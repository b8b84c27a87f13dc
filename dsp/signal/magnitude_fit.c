// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/magnitude_fit.h"

#include "dsp/base/memory.h"
#include "dsp/math/comb_fft.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

// Levels are shares of the wanted peak. Below the checked one, only an excess counts as a miss.
#define PROMISED_LEVEL 0.05F
#define CHECKED_LEVEL 0.04F
// A bin may be off by these shares of the peak and of its own level: 0.01 dB at the peak, 0.026 dB
// at the promised level, and a leak of -80 dB in a stopband. The rest of the 0.05 dB is for the
// frequencies between bins.
#define TOLERANCE_OF_PEAK 1e-4F
#define TOLERANCE_OF_LEVEL 1e-3F
// A steep high-pass may not allow both. After these rounds its stopband gives way, this far.
#define STRICT_ROUNDS ((size_t)2)
#define BEARABLE_LEAK 3e-3F

#define MOST_FACTORS 4
#define FACTOR_FLOOR_POWER 1e-4F // a factor leaves deeper notches and stopbands alone
#define FACTOR_LEAST_GAIN 4      // by which it must divide the cost

#define DENSITY 3 // six points a tap; fewer for filters that would need more than LARGE_POINTS
#define LARGE_POINTS ((size_t)1 << 21)
#define STEPS_PER_ROUND 150 // after each, the bins that still miss count more
#define INSISTENCE 3
#define MOST_COARSE_STEPS (STRICT_ROUNDS * STEPS_PER_ROUND)
#define COARSE_STRICTNESS 0.7F // of the tolerance, since the bins between will be worse
#define MOST_STEPS 3000
#define MOST_POINT_STEPS ((size_t)1 << 28) // bounds a long filter's time to seconds

// LANES bins, with levels as shares of the wanted peak. They are few enough to stay in the cache.
typedef struct {
    ComplexLanes response;
    Lanes wanted;
    Lanes weight;    // below 1 outside the passband
    Lanes stiffness; // the weight over the response's power
} Bins;

enum { SAMPLES, SCRATCH, GRADIENT, DIRECTION, TAP_BUFFERS };

struct MagnitudeFit {
    float passband, free_above;
    CombFft *fft;           // for the length at hand, as is the rest
    Bins *bins;             // [fft->groups]
    Lanes *fades;           // likewise
    ComplexLanes *spectrum; // likewise
    float **taps;           // [TAP_BUFFERS][fft->taps], zero from `tap_count` on
    size_t tap_count;
    float peak;
};

#define EACH_BIN(fit, group, lane)                                                                 \
    for (size_t group = 0; (group) < (fit)->fft->groups; (group)++)                                \
        for (size_t lane = 0; (lane) < LANES; (lane)++)

static size_t density_for(size_t taps) {
    return max_size(1, min_size(DENSITY, LARGE_POINTS / (2 * taps)));
}

size_t magnitude_fit_memory_bytes(size_t at_least_taps) {
    const size_t taps = comb_fft_taps_for(at_least_taps);
    const size_t group_bytes = sizeof(Bins) + sizeof(Lanes) + 2 * sizeof(ComplexLanes);
    const size_t transform_floats = 8; // FFTW's two arrays, and its tables
    return density_for(taps) * taps / LANES * group_bytes +
           (TAP_BUFFERS + transform_floats) * taps * sizeof(float);
}

MagnitudeFit *magnitude_fit_create(double passband, double free_above) {
    MagnitudeFit *fit = malloc(sizeof *fit);
    if (fit)
        *fit = (MagnitudeFit){.passband = (float)passband, .free_above = (float)free_above};
    return fit;
}

static void release_buffers(MagnitudeFit *fit) {
    comb_fft_destroy(fit->fft);
    free(fit->bins);
    free(fit->fades);
    free(fit->spectrum);
    free(fit->taps);
    *fit = (MagnitudeFit){.passband = fit->passband, .free_above = fit->free_above};
}

void magnitude_fit_destroy(MagnitudeFit *fit) {
    if (fit)
        release_buffers(fit);
    free(fit);
}

// 1 in the passband, and 0 where the gain is free.
static float fade_at(const MagnitudeFit *fit, double frequency) {
    return (float)clamp((fit->free_above - frequency) / (fit->free_above - fit->passband), 0, 1);
}

static bool prepare_transform(MagnitudeFit *fit, size_t at_least_taps) {
    const size_t taps = comb_fft_taps_for(at_least_taps);
    if (fit->fft && fit->fft->taps == taps)
        return true;
    release_buffers(fit);
    fit->fft = comb_fft_create(at_least_taps, density_for(taps));
    if (!fit->fft)
        return false;
    fit->bins = allocate_aligned(fit->fft->groups, sizeof *fit->bins);
    fit->fades = allocate_aligned(fit->fft->groups, sizeof *fit->fades);
    fit->spectrum = allocate_aligned(fit->fft->groups, sizeof *fit->spectrum);
    fit->taps = allocate_channels(TAP_BUFFERS, taps);
    if (!fit->bins || !fit->fades || !fit->spectrum || !fit->taps) {
        release_buffers(fit);
        return false;
    }
    EACH_BIN(fit, i, lane)
        fit->fades[i][lane] = fade_at(fit, comb_fft_frequency(fit->fft, i * LANES + lane));
    return true;
}

static void clear_from(const MagnitudeFit *fit, size_t buffer, size_t first_tap) {
    memset(fit->taps[buffer] + first_tap, 0, (fit->fft->taps - first_tap) * sizeof(float));
}

static void load(MagnitudeFit *fit, const float *samples, size_t taps) {
    for (size_t i = 0; i < taps; i++)
        fit->taps[SAMPLES][i] = samples[i] / fit->peak;
    clear_from(fit, SAMPLES, taps);
}

// The spectrum's magnitudes. The floor lets them divide.
static inline void find_levels(const ComplexLanes *response, Lanes *levels) {
    const Lanes power =
        response->real * response->real + response->imaginary * response->imaginary + 1e-30F;
    for (size_t lane = 0; lane < LANES; lane++)
        (*levels)[lane] = sqrtf(power[lane]);
}

ALSO_FOR_AVX2 static void set_target(MagnitudeFit *fit, const float *wanted, size_t taps) {
    // A first scale keeps the squares within the range of floats.
    fit->peak = fmaxf(samples_peak(wanted, taps), FLT_MIN);
    load(fit, wanted, taps);
    comb_fft_forward(fit->fft, fit->taps[SAMPLES], fit->spectrum);
    Lanes peaks = {0};
    for (size_t i = 0; i < fit->fft->groups; i++) {
        Lanes levels;
        find_levels(&fit->spectrum[i], &levels);
        fit->bins[i].wanted = levels;
        peaks = LANES_PICK((fit->fades[i] == 1) & (levels > peaks), levels, peaks);
    }
    const float peak = fmaxf(samples_peak((const float *)&peaks, LANES), 1e-10F);
    fit->peak *= peak;
    for (size_t i = 0; i < fit->fft->groups; i++) {
        fit->bins[i].wanted /= peak;
        fit->bins[i].weight = fit->fades[i];
    }
}

static float strictness_of(const MagnitudeFit *fit) {
    return fit->fft->combs < fit->fft->density * fit->fft->folds ? COARSE_STRICTNESS : 1;
}

static inline void find_misses(const Bins *bins, const Lanes *excess, float strictness,
                               LaneFlags *missed) {
    const Lanes tolerance =
        strictness * TOLERANCE_OF_PEAK + strictness * TOLERANCE_OF_LEVEL * bins->wanted;
    *missed = (bins->weight >= 1) &
              ((*excess > tolerance) | ((-*excess > tolerance) & (bins->wanted > CHECKED_LEVEL)));
}

static double sum_of(const Lanes *values) {
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += (*values)[lane];
    return sum;
}

typedef struct {
    double cost;
    bool close; // every bin that counts is within tolerance
} Comparison;

// Adds a multiple of the spectrum to the response, or to nothing. The spectrum becomes the cost's
// gradient there.
ALSO_FOR_AVX2 static Comparison move_response(MagnitudeFit *fit, bool afresh, float added) {
    const float strictness = strictness_of(fit);
    Lanes cost = {0};
    LaneFlags missed = {0};
    for (size_t i = 0; i < fit->fft->groups; i++) {
        Bins *bins = &fit->bins[i];
        ComplexLanes *spectrum = &fit->spectrum[i];
        ComplexLanes response = {added * spectrum->real, added * spectrum->imaginary};
        if (!afresh) {
            response.real += bins->response.real;
            response.imaginary += bins->response.imaginary;
        }
        Lanes level;
        find_levels(&response, &level);
        const Lanes excess = level - bins->wanted, inverse_level = 1 / level;
        const Lanes weight = bins->weight * inverse_level, pull = weight * excess;
        LaneFlags misses;
        find_misses(bins, &excess, strictness, &misses);
        missed |= misses;
        cost += bins->weight * excess * excess;
        bins->response.real = response.real;
        bins->response.imaginary = response.imaginary;
        bins->stiffness = weight * inverse_level;
        spectrum->real = pull * response.real;
        spectrum->imaginary = pull * response.imaginary;
    }
    Comparison comparison = {sum_of(&cost), true};
    for (size_t lane = 0; lane < LANES; lane++)
        comparison.close &= !missed[lane];
    return comparison;
}

static Comparison take_response(MagnitudeFit *fit, size_t buffer) {
    comb_fft_forward(fit->fft, fit->taps[buffer], fit->spectrum);
    return move_response(fit, true, 1);
}

// Leaves in SCRATCH the response times the gain that it lacks. Folding the cepstrum gives that its
// minimum phase, and no tap depends on a later quefrency than its own.
ALSO_FOR_AVX2 static void multiply_by_shortfall(MagnitudeFit *fit) {
    for (size_t i = 0; i < fit->fft->groups; i++) {
        const Bins *bins = &fit->bins[i];
        const Lanes wanted = bins->wanted * bins->wanted, one = (Lanes){0} + 1;
        const Lanes height =
            LANES_PICK(wanted < FACTOR_FLOOR_POWER, wanted / FACTOR_FLOOR_POWER, one);
        Lanes level;
        find_levels(&bins->response, &level);
        Lanes shortfall = (wanted + FACTOR_FLOOR_POWER) / (level * level + FACTOR_FLOOR_POWER);
        lanes_take_logarithm(&shortfall);
        fit->spectrum[i] = (ComplexLanes){.real = bins->weight * height * height * shortfall};
    }
    comb_fft_inverse(fit->fft, fit->spectrum, fit->taps[SCRATCH]);
    fit->taps[SCRATCH][0] /= 2;
    comb_fft_forward(fit->fft, fit->taps[SCRATCH], fit->spectrum);
    EACH_BIN(fit, i, lane) {
        ComplexLanes *spectrum = &fit->spectrum[i];
        const ComplexLanes *response = &fit->bins[i].response;
        const float gain = expf(spectrum->real[lane]), angle_rad = spectrum->imaginary[lane];
        const float real = gain * cosf(angle_rad), imaginary = gain * sinf(angle_rad);
        spectrum->real[lane] = response->real[lane] * real - response->imaginary[lane] * imaginary;
        spectrum->imaginary[lane] =
            response->real[lane] * imaginary + response->imaginary[lane] * real;
    }
    comb_fft_inverse(fit->fft, fit->spectrum, fit->taps[SCRATCH]);
    clear_from(fit, SCRATCH, fit->tap_count);
}

static Comparison apply_factors(MagnitudeFit *fit, Comparison before) {
    for (int i = 0; i < MOST_FACTORS; i++) {
        multiply_by_shortfall(fit);
        const Comparison after = take_response(fit, SCRATCH);
        if (!(FACTOR_LEAST_GAIN * after.cost < before.cost))
            return take_response(fit, SAMPLES);
        memcpy(fit->taps[SAMPLES], fit->taps[SCRATCH], fit->tap_count * sizeof(float));
        before = after;
    }
    return before;
}

static void insist_on_misses(MagnitudeFit *fit, double bearable_leak) {
    for (Bins *bins = fit->bins; bins < fit->bins + fit->fft->groups; bins++) {
        Lanes excess;
        LaneFlags missed;
        find_levels(&bins->response, &excess);
        excess -= bins->wanted;
        find_misses(bins, &excess, strictness_of(fit), &missed);
        for (size_t lane = 0; lane < LANES; lane++)
            if (missed[lane] &&
                (bins->wanted[lane] > CHECKED_LEVEL || excess[lane] > bearable_leak))
                bins->weight[lane] *= INSISTENCE;
    }
}

// Polak and Ribière's rule, from the gradient in the spectrum. Leaves the direction's spectrum.
ALSO_FOR_AVX2 static void choose_direction(MagnitudeFit *fit) {
    comb_fft_inverse(fit->fft, fit->spectrum, fit->taps[SCRATCH]);
    clear_from(fit, SCRATCH, fit->tap_count);
    const Lanes *gradient = (const Lanes *)fit->taps[SCRATCH];
    Lanes *last = (Lanes *)fit->taps[GRADIENT], *direction = (Lanes *)fit->taps[DIRECTION];
    Lanes turned = {0}, before = {0};
    for (size_t i = 0; i < fit->fft->taps / LANES; i++) {
        turned += gradient[i] * (gradient[i] - last[i]);
        before += last[i] * last[i];
    }
    const float kept = sum_of(&before) > 0 ? (float)fmax(0, sum_of(&turned) / sum_of(&before)) : 0;
    for (size_t i = 0; i < fit->fft->taps / LANES; i++) {
        last[i] = gradient[i];
        direction[i] = kept * direction[i] - gradient[i];
    }
    comb_fft_forward(fit->fft, fit->taps[DIRECTION], fit->spectrum);
}

// To the least cost, if the magnitudes changed linearly along the direction.
ALSO_FOR_AVX2 static float step_length(const MagnitudeFit *fit) {
    const Lanes *gradient = (const Lanes *)fit->taps[GRADIENT];
    const Lanes *direction = (const Lanes *)fit->taps[DIRECTION];
    Lanes slope = {0}, curvature = {0};
    for (size_t i = 0; i < fit->fft->taps / LANES; i++)
        slope += gradient[i] * direction[i];
    for (size_t i = 0; i < fit->fft->groups; i++) {
        const Bins *bins = &fit->bins[i];
        const Lanes growth = fit->spectrum[i].real * bins->response.real +
                             fit->spectrum[i].imaginary * bins->response.imaginary;
        curvature += bins->stiffness * growth * growth;
    }
    const double mean_curvature = sum_of(&curvature) / (double)(LANES * fit->fft->groups);
    return mean_curvature > 0 ? (float)(-sum_of(&slope) / mean_curvature) : 0;
}

static void descend(MagnitudeFit *fit, size_t most_steps) {
    for (size_t step = 0; step < most_steps; step++) {
        if (step % STEPS_PER_ROUND == 0) { // the old direction served the old cost
            clear_from(fit, GRADIENT, 0);
            clear_from(fit, DIRECTION, 0);
        }
        if (step % STEPS_PER_ROUND == 0 && step > 0) {
            insist_on_misses(fit, step <= STRICT_ROUNDS * STEPS_PER_ROUND ? 0 : BEARABLE_LEAK);
            take_response(fit, SAMPLES);
        }
        choose_direction(fit);
        const float length = step_length(fit);
        lanes_add_scaled(fit->taps[SAMPLES], fit->taps[DIRECTION], length, fit->tap_count);
        if (move_response(fit, false, length).close)
            return;
    }
}

// Most of the way is gone on a third of the bins, and with the first weights again after that.
static void descend_in_stages(MagnitudeFit *fit) {
    if (fit->fft->density == DENSITY) {
        comb_fft_set_coarse(fit->fft, true);
        descend(fit, MOST_COARSE_STEPS);
        for (size_t i = 0; i < fit->fft->groups; i++)
            fit->bins[i].weight = fit->fades[i];
        comb_fft_set_coarse(fit->fft, false);
        take_response(fit, SAMPLES);
    }
    descend(fit, min_size(MOST_STEPS, MOST_POINT_STEPS / (2 * LANES * fit->fft->groups)));
}

ALSO_FOR_AVX2 static double largest_error_db(const MagnitudeFit *fit) {
    Lanes largest = {0};
    for (const Bins *bins = fit->bins; bins < fit->bins + fit->fft->groups; bins++) {
        Lanes excess;
        find_levels(&bins->response, &excess);
        excess -= bins->wanted;
        const Lanes share = LANES_PICK(bins->wanted > PROMISED_LEVEL,
                                       LANES_PICK(excess < 0, -excess, excess) / bins->wanted,
                                       (excess - BEARABLE_LEAK) / PROMISED_LEVEL);
        largest = LANES_PICK((bins->weight >= 1) & (share > largest), share, largest);
    }
    return db_from_gain(1 + samples_peak((const float *)&largest, LANES));
}

bool magnitude_fit_apply(MagnitudeFit *fit, const float *wanted, size_t wanted_taps, Filter *filter,
                         double *error_db) {
    if (!prepare_transform(fit, max_size(wanted_taps, filter->taps)))
        return false;
    set_target(fit, wanted, wanted_taps);
    fit->tap_count = filter->taps;
    load(fit, filter->samples, filter->taps);
    const Comparison first = take_response(fit, SAMPLES);
    if (!first.close && !apply_factors(fit, first).close)
        descend_in_stages(fit);
    for (size_t i = 0; !first.close && i < filter->taps; i++)
        filter->samples[i] = fit->peak * fit->taps[SAMPLES][i];
    *error_db = largest_error_db(fit);
    return true;
}
